"""The analysis of one recording as console text, JSON, a table of beats or an HTML page."""

from ecgbench.formats.beat_files import write_beats
from ecgbench.report.analysis.console import to_text
from ecgbench.report.analysis.document import to_json
from ecgbench.report.analysis.examination import Examination, examine
from ecgbench.report.analysis.html import to_html

__all__ = ["Examination", "examine", "to_html", "to_json", "to_text", "write_beats"]
