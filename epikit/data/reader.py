"""`read_table`: a user's file, as it was really saved, to a DataFrame."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO, Any

import pandas as pd

from epikit.core.checks import number, one_of
from epikit.core.columns import as_list
from epikit.core.errors import DataError, estimator, suggestion
from epikit.data import limits
from epikit.data.delimited import read_delimited
from epikit.data.report import Reading
from epikit.data.typed_files import read_parquet, read_statistical, statistical_format
from epikit.data.workbooks import read_workbook

_UNREADABLE = {
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf", b"RDX", b"RDA"): (
        "compressed, or one of R's own files. Unpack it, or save it from R with write.csv"
    ),
    (b"%PDF", b"\x89PNG", b"\xff\xd8\xff", b"{\\rtf"): "a document or a picture, not a table",
    (b"<?xml", b"<html", b"<HTML", b"<!DOCTYPE", b"<!doctype", b"<table"): (
        "a web page or XML. Open it in a spreadsheet and save it as CSV or xlsx"
    ),
    (b'{"', b"[{", b"{\n", b"[\n", b"{\r", b"[\r"): "JSON. Read it with pandas.read_json",
}


@estimator
def read_table(
    source: str | os.PathLike[str] | IO[Any],
    *,
    sheet: str | int | None = None,
    header: int | bool | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    latest_year: int | None = None,
    missing: Sequence[str] | None = None,
    text: Sequence[str] | None = None,
    labels: bool = True,
) -> pd.DataFrame:
    """Read a CSV, TSV, Excel, Stata, SAS, SPSS or Parquet file, judging it by its content.

    Every option is worked out from the file where the file settles it. Where it does not, the
    error names the column and the option. `ek.inferred(data)` shows what was worked out.

    Parameters
    ----------
    source : path or file object
    sheet : str or int, optional
        A workbook's sheet, by name or by position from 0. By default the first that has cells.
    header : int or False, optional
        The row that holds the column names, counting from 1 as a spreadsheet does.
    delimiter, encoding : str, optional
    decimal : {".", ","}, optional
        The decimal mark. The other one may then separate thousands.
    dayfirst : bool, optional
        Whether 03/04/2020 is in April.
    latest_year : int, optional
        The latest year that a two-digit year may mean. By default the present one.
    missing : list of str, optional
        The spellings of a missing value, such as ``["NA", "-99"]``, in place of the usual ones.
        An empty cell is always missing.
    text : list of str, optional
        Columns to leave as text, such as codes that look like numbers or dates.
    labels : bool
        For Stata and SPSS: turn a column whose values all have labels into categories.

    Examples
    --------
    >>> import io, epikit as ek
    >>> ek.read_table(io.StringIO("Clinic export\\n\\nid;weight\\n007;71,5\\n012;."))
        id  weight
    0  007    71.5
    1  012     NaN
    """
    one_of("decimal", decimal, (None, ".", ","))
    one_of("dayfirst", dayfirst, (None, True, False))
    if header is not None and header is not False:
        header = int(number("header (counting from 1)", header, at_least=1, whole=True))
    if latest_year is not None:
        latest_year = int(number("latest_year", latest_year, at_least=1800, at_most=2200))
    spellings = None if missing is None else [str(one) for one in as_list(missing)]  # type: ignore[arg-type]
    as_text = as_list(text)  # type: ignore[arg-type]
    reading = Reading(
        sheet,
        header,
        delimiter,
        encoding,
        decimal,
        dayfirst,
        latest_year,
        spellings,
        as_text,
        labels,
    )
    content = _content(source, reading)
    reader = _reader_for(content)
    if sheet is not None and reader is not read_workbook:
        raise DataError("sheet= is for Excel workbooks, and this file is not one.")
    data = reader(content, reading)
    for name in as_text:
        if name not in data.columns:
            raise DataError(f"text= names no column {name!r}. {suggestion(name, data.columns)}")
    reading.attach(data)
    return data


def _content(source: Any, reading: Reading) -> bytes:
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        if not os.path.isfile(path):
            beside = os.listdir(path.parent) if os.path.isdir(path.parent) else []
            hint = suggestion(path.name, beside) if beside else ""
            raise MissingFileError(f"There is no file {str(source)[:200]!r}. {hint}".strip())
        limits.check_bytes(path.stat().st_size, limits.MAX_FILE_BYTES, "The file")
        content = path.read_bytes()
    elif hasattr(source, "read"):
        content = _drain(source, reading)
    else:
        raise DataError(f"Give a path or an open file, not {type(source).__name__}.")
    if not content or content.isspace():
        raise DataError("The file is empty.")
    return content


class MissingFileError(DataError, FileNotFoundError):
    """Caught both as epikit's error and as Python's."""


def _drain(stream: IO[Any], reading: Reading) -> bytes:
    pieces, size = [], 0
    try:
        while piece := stream.read(2**28):
            if isinstance(piece, str):
                piece, reading.encoding = piece.encode(), "utf-8"
            pieces.append(piece)
            size += len(piece)
            limits.check_bytes(size, limits.MAX_FILE_BYTES, "The file")
    except UnicodeError:
        raise DataError(
            "The file was opened in the wrong encoding. Pass its path instead."
        ) from None
    return b"".join(pieces)


def _reader_for(content: bytes) -> Callable[[bytes, Reading], pd.DataFrame]:
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return read_workbook
    if content.startswith(b"PAR1") and b"\0" in content[:1000]:
        return read_parquet
    if statistical_format(content):
        return read_statistical
    for starts, what in _UNREADABLE.items():
        if content[:200].removeprefix(b"\xef\xbb\xbf").lstrip().startswith(starts):
            raise DataError(f"This file is {what}.")
    return read_delimited
