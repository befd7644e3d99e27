"""Stata, SAS and SPSS files, through pyreadstat."""

import codecs
import io
from typing import Any

import pandas as pd

from epikit.data.cells import as_text
from epikit.data.limits import check_shape
from epikit.data.report import Reading
from epikit.data.stored_dates import with_dates
from epikit.data.typed_files import tidied, without_missing
from epikit.errors import DataError

_SAS7BDAT = bytes(12) + bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")


def statistical_format(content: bytes) -> tuple[str, str] | None:
    """The program that wrote a file and pyreadstat's reader for it, by the file's first bytes."""
    old_stata = len(content) > 4 and 102 <= content[0] <= 115 and content[1] < 3 and content[2] == 1
    if content.startswith(b"<stata_dta>") or old_stata:
        return "Stata", "read_dta"
    if content.startswith((b"$FL2", b"$FL3")):
        return "SPSS", "read_sav"
    if b"SPSSPORT" in content[:600].replace(b"\r", b"").replace(b"\n", b"")[440:480]:
        return "SPSS portable", "read_por"
    if content.startswith(b"HEADER RECORD*******LIB"):
        return "SAS transport", "read_xport"
    return ("SAS", "read_sas7bdat") if content.startswith(_SAS7BDAT) else None


def read_statistical(content: bytes, reading: Reading) -> pd.DataFrame:
    found = statistical_format(content)
    assert found is not None
    reading.facts["format"] = found[0]
    data, about = _parsed(content, *found, reading)
    program, columns = found[0].split()[0], {}
    for name, column in data.items():
        if meaning := about.column_names_to_labels.get(name):
            reading.note(name, meaning)
        for span in about.missing_ranges.get(name, []):
            column = _without_declared(column, span["lo"], span["hi"], reading)
        labels = about.variable_value_labels.get(name, {})
        column = without_missing(column, reading, labels)
        column = with_dates(column, program, about.original_variable_types.get(name) or "", reading)
        columns[name] = tidied(column, reading, labels, whole_numbers=True)
    return pd.DataFrame(columns)


def _without_declared(column: pd.Series, low: Any, high: Any, reading: Reading) -> pd.Series:
    """SPSS lets a file name its own missing codes."""
    declared = column.eq(low) if low == high else column.between(low, high)
    reading.note_missing(str(column.name), map(as_text, column[declared].unique()), asked=False)
    return column.mask(declared)


def _parsed(content: bytes, program: str, reader: str, reading: Reading) -> tuple[Any, Any]:
    """The raw numbers and the file's description. Old files seldom say their encoding."""
    import pyreadstat

    def read(encoding: str | None) -> tuple[Any, Any]:
        options: dict[str, Any] = {"encoding": encoding} if reader != "read_por" else {}
        options |= {"user_missing": True} if reader == "read_sav" else {}
        function = getattr(pyreadstat, reader)
        _, about = function(io.BytesIO(content), metadataonly=True, **options)
        check_shape(about.number_rows or 0, about.number_columns)
        return function(io.BytesIO(content), disable_datetime_conversion=True, **options)

    failures = (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError)
    try:
        return read(_iconv_name(reading.encoding))
    except failures as error:
        problem = f"This {program} file cannot be read: {error}."
        garbled = isinstance(error, UnicodeError) or "encod" in str(error).casefold()
    if garbled and reading.encoding is None:
        try:
            found = read("CP1252")
        except failures:
            pass
        else:
            reading.doubt(
                "The file is not in UTF-8 and was read as cp1252. If its accented letters are "
                "garbled, pass encoding=."
            )
            return found
    raise DataError(problem + (" Name its code page with encoding=." if garbled else ""))


def _iconv_name(encoding: str | None) -> str | None:
    """The library underneath knows ISO-8859-1, but not Python's latin-1."""
    try:
        name = codecs.lookup(encoding).name if encoding else None
    except LookupError:
        return encoding
    spelt = {"mac-roman": "MACINTOSH", "euc_jp": "EUC-JP", "euc_kr": "EUC-KR"}
    return name and spelt.get(name, name.replace("iso8859", "iso-8859").upper())
