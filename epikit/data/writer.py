"""Writing a table for download, so that no text in it can become a spreadsheet formula."""

import csv
import io
import re

import pandas as pd

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r\n]")
# Some spreadsheets split a line at semicolons or tabs, which would start a cell mid-text.
_AFTER_SEPARATOR = re.compile(r"(?<=[;\t])(?=[\s\"]*[=+\-@])")
_PLAIN_NUMBER = re.compile(r"[-+]?\d*\.?\d+(?:[eE][-+]?\d+)?")


def csv_text(table: pd.DataFrame) -> str:
    """The table as CSV, with its index as columns unless that only numbers the rows."""
    labelled = any(table.index.names) or table.index.dtype.kind != "i"
    header = [" ".join(map(str, c)) if isinstance(c, tuple) else c for c in table.columns]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, [*(table.index.names if labelled else []), *header]))
    for label, *row in table.itertuples(name=None):
        labels = label if table.index.nlevels > 1 else [label]
        writer.writerow(map(_cell, [*(labels if labelled else []), *row]))
    return text.getvalue()


def _cell(value: object) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    text = _AFTER_SEPARATOR.sub("'", str(value))
    return f"'{text}" if _FORMULA.match(text) and not _PLAIN_NUMBER.fullmatch(text) else text
