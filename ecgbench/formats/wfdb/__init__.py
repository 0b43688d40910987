"""WFDB records: a header, signal files and annotation files."""

from ecgbench.formats.protocol import Format
from ecgbench.formats.wfdb.reader import read_record
from ecgbench.formats.wfdb.writer import write_record

WFDB = Format("WFDB", (".hea", ".dat"), read_record, write_record, holds_counts=True)
