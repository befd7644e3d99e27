"""Excel and OpenDocument workbooks, through python-calamine."""

import io
import zipfile
import zlib
from typing import Any
from xml.parsers.expat import ExpatError

import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from epikit.data.cells import typed_table
from epikit.data.layout import columns_of, table_rows
from epikit.data.report import Reading
from epikit.data.sheet_sizes import Extent, measured
from epikit.errors import DataError

_BROKEN = (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ExpatError)


def read_workbook(content: bytes, reading: Reading) -> pd.DataFrame:
    try:
        content, extents = measured(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        rows = _rows(book, _chosen_sheet(book, extents, reading), extents)
    except _BROKEN as error:
        raise DataError(
            f"This is not a workbook that can be read ({error}). If it has a password, save the "
            "table itself as xlsx or CSV."
        ) from None
    reading.facts["format"] = "workbook"
    names, body = table_rows(rows, reading)
    return typed_table(columns_of(names, [row for _, row in body], reading), reading, None)


def _chosen_sheet(book: Any, extents: dict[str, Extent], reading: Reading) -> str:
    filled = []
    if reading.sheet is None:
        visible = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        for name in visible:
            if extents[name].cells if name in extents else book.get_sheet_by_name(name).height:
                filled.append(name)
        if not filled:
            raise DataError("Every sheet of the workbook is empty.")
    return reading.choose_table(list(book.sheet_names), filled, "sheet")


def _rows(book: Any, name: str, extents: dict[str, Extent]) -> list[list[Any]]:
    """The sheet's rows from its first on. Empty ones are cut short, as there may be a million."""
    extents.get(name, Extent()).check()
    sheet = book.get_sheet_by_name(name)
    rows = sheet.to_python(skip_empty_area=False) if sheet.height else []
    nothing: list[Any] = []
    return [row if row.count("") < len(row) else nothing for row in rows]
