"""`read_table`: a user's file, as it was really saved, to a DataFrame."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import IO, Any, Literal

import pandas as pd

from epikit.core.checks import number, numbers, one_of
from epikit.core.columns import as_list
from epikit.core.estimator import estimator, no_effect
from epikit.data import limits
from epikit.data.archives import unpacked
from epikit.data.delimited import read_delimited
from epikit.data.missing_codes import MissingCodes
from epikit.data.r_files import is_r_file, read_r
from epikit.data.report import Reading
from epikit.data.statistical_files import read_statistical, statistical_format
from epikit.data.totals import without_totals
from epikit.data.typed_files import read_parquet
from epikit.data.workbooks import read_workbook
from epikit.errors import DataError, listing, suggestion

_UNREADABLE = {
    (b"7z\xbc\xaf", b"Rar!", b"(\xb5/\xfd"): "packed in a way that is not read. Unpack it first",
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
    header: int | bool | Sequence[int] | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    decimal: Literal[".", ","] | None = None,
    dayfirst: bool | None = None,
    latest_year: int | None = None,
    missing: Sequence[Any] | Mapping[str, Any] | None = None,
    text: Sequence[str] | None = None,
    labels: bool = True,
    totals: Literal["keep", "drop"] | None = None,
) -> pd.DataFrame:
    """Read a CSV, TSV, Excel, Stata, SAS, SPSS, R or Parquet file, judging it by its content.

    Every option is worked out from the file where the file settles it. Where it does not, the
    error names the column and the option. `ek.inferred(data)` shows what was worked out.

    Parameters
    ----------
    source : path or file object
        It may be packed as zip, gz, bz2 or xz.
    sheet : str or int, optional
        A workbook's sheet, by name or by position from 0. By default the first that has cells.
        It also picks a data frame in an RData file, or a file in a zip archive.
    header : int, pair of int or False, optional
        The row, or the two rows, of column names, counting from 1 as a spreadsheet does.
    delimiter, encoding : str, optional
    decimal : {".", ","}, optional
        The decimal mark. The other one may then separate thousands.
    dayfirst : bool, optional
        Whether 03/04/2020 is in April.
    latest_year : int, optional
        The latest year that a two-digit year may mean. By default the present one.
    missing : dict or list, optional
        Codes or labels that mean missing, by column: ``{"bmi": [999], "smoker": ["Unknown"]}``.
        Numbers match by value. A plain list applies to every column, in place of the usual
        spellings such as NA. An empty cell is always missing.
    text : list of str, optional
        Columns to leave as text, such as codes that look like numbers or dates.
    labels : bool
        Turn a column whose values all have labels into categories, which remember their codes.
    totals : {"keep", "drop"}, optional
        What to do with rows of totals. By default they are kept, with a warning; those of a
        CDC WONDER export are dropped.

    Examples
    --------
    >>> import io, epikit as ek
    >>> ek.read_table(io.StringIO("Clinic export\\n\\nid;weight\\n007;71,5\\n012;."))
        id  weight
    0  007    71.5
    1  012     NaN
    """
    one_of("dayfirst", dayfirst, (None, True, False))
    if latest_year is not None:
        latest_year = int(number("latest_year", latest_year, at_least=1800, at_most=2200))
    reading = Reading(
        sheet=sheet,
        header=_header_rows(header),
        delimiter=delimiter,
        encoding=encoding,
        decimal=decimal,
        dayfirst=dayfirst,
        latest_year=latest_year,
        missing=MissingCodes.of(missing),
        text=as_list(text),  # type: ignore[arg-type]
        labels=labels,
        totals=totals,
    )
    content = unpacked(_content(source, reading), reading)
    reader = _reader_for(content)
    data = reader(content, reading)
    if reading.sheet is not None:
        raise DataError("sheet= is for workbooks and other files of several tables; this has one.")
    if reader is not read_delimited:
        no_effect("delimiter", where="except on a text file")
    if reader not in (read_delimited, read_workbook):
        where = "on a file whose columns carry their own types"
        no_effect("header", "decimal", "dayfirst", "latest_year", where=where)
    _check_names(data, reading)
    data = without_totals(data, reading)
    reading.attach(data)
    return data


def _header_rows(header: Any) -> tuple[int, int] | None:
    if header is None or header is False:
        return None if header is None else (0, 0)
    rows = numbers("header (counting from 1)", header, at_least=1, whole=True).astype(int).tolist()
    if rows[1:] not in ([], [rows[0] + 1]):
        raise DataError("header= takes one row, or two that follow each other, such as [3, 4].")
    return rows[0], rows[-1]


def _check_names(data: pd.DataFrame, reading: Reading) -> None:
    """Every column and code that an option names must be in the file."""
    for name in reading.text:
        if name not in data.columns:
            raise DataError(f"text= names no column {name!r}. {suggestion(name, data.columns)}")
    reading.missing.check_columns(data.columns)
    for name, codes in reading.missing.by_column.items():
        if codes and name not in reading.missing_applied:
            reading.doubt(f"Column {name!r} has no {listing(codes)} for missing= to act on.")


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
    if is_r_file(content):
        return read_r
    if statistical_format(content):
        return read_statistical
    if content[257:262] == b"ustar":
        raise DataError("This file is a tar archive. Unpack it first.")
    for starts, what in _UNREADABLE.items():
        if content[:200].removeprefix(b"\xef\xbb\xbf").lstrip().startswith(starts):
            raise DataError(f"This file is {what}.")
    return read_delimited
