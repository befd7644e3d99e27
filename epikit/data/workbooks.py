"""Excel and OpenDocument workbooks, through python-calamine."""

import io
import re
import zipfile
import zlib
from typing import Any

import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from epikit.core.errors import DataError, listing, suggestion
from epikit.data import limits
from epikit.data.cells import typed_table
from epikit.data.layout import columns_of
from epikit.data.report import Reading

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>')


def read_workbook(content: bytes, reading: Reading) -> pd.DataFrame:
    try:
        if content.startswith(b"PK"):
            _check_size(content)
        rows = _chosen_sheet(CalamineWorkbook.from_filelike(io.BytesIO(content)), reading)
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise DataError(
            f"This is not a workbook that can be read ({error}). If it has a password or is a "
            "zip archive, save the table itself as xlsx or CSV."
        ) from None
    reading.facts["format"] = "workbook"
    return typed_table(columns_of(rows, reading), reading, None)


def _check_size(content: bytes) -> None:
    """Calamine fills the whole rectangle out to the farthest cell, so measure that first."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        unpacked = sum(part.file_size for part in archive.infolist())
        limits.check_bytes(unpacked, limits.MAX_UNPACKED_BYTES, "The unpacked workbook")
        for name in archive.namelist():
            if "worksheets/" not in name or not name.endswith(".xml"):
                continue
            rows, letters = 0, {b"A"}
            for cell in _FILLED_CELL.finditer(archive.read(name)):
                letters.add(cell[1])
                rows = max(rows, int(cell[2]))
            last = max(letters, key=lambda column: (len(column), column))
            columns = sum((letter - 64) * 26**place for place, letter in enumerate(last[::-1]))
            limits.check_shape(rows, columns, limits.MAX_SHEET_CELLS)


def _chosen_sheet(book: Any, reading: Reading) -> list[list[Any]]:
    names = reading.sheets = list(book.sheet_names)
    wanted = reading.sheet
    if wanted is None:
        visible = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        filled = [name for name in visible if book.get_sheet_by_name(name).height]
        if not filled:
            raise DataError("Every sheet of the workbook is empty.")
        wanted = filled[0]
        if len(filled) > 1:
            reading.doubt(f"Read the sheet {wanted!r}. Pass sheet= for {listing(filled[1:])}.")
    elif isinstance(wanted, int) and 0 <= wanted < len(names):
        wanted = names[wanted]
    elif wanted not in names:
        raise DataError(f"The workbook has no sheet {wanted!r}. {suggestion(wanted, names)}")
    reading.facts["sheet"] = str(wanted)
    sheet = book.get_sheet_by_name(wanted)
    return sheet.to_python(skip_empty_area=False) if sheet.height else []
