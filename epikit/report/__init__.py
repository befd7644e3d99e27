"""The tables of a paper, as text cells that can be saved for Word, Excel, the web or LaTeX."""

from epikit.report.characteristics import table_one
from epikit.report.models import ModelTable, model_table
from epikit.report.tables import Report

__all__ = ["ModelTable", "Report", "model_table", "table_one"]
