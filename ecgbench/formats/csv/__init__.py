"""Comma-separated text: a row a sample, a column a lead."""

from ecgbench.formats.csv.reader import read_csv
from ecgbench.formats.csv.writer import write_csv
from ecgbench.formats.protocol import Format

CSV = Format("CSV", (".csv",), read_csv, write_csv)
