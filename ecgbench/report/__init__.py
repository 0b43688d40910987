"""A Result as console text, JSON, JUnit XML or an HTML page."""

from ecgbench.report.console import to_text
from ecgbench.report.files import write_report
from ecgbench.report.html import to_html
from ecgbench.report.junit import to_junit

__all__ = ["to_html", "to_junit", "to_text", "write_report"]
