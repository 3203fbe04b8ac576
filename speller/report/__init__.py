"""The session report: one HTML file that needs nothing else (docs/report.md)."""

from speller.report.page import write_report

__all__ = ["write_report"]
