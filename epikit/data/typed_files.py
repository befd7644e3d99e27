"""Files whose columns carry their own types: Stata, SAS, SPSS and Parquet."""

import datetime
import decimal
import io
from typing import Any

import numpy as np
import pandas as pd

from epikit.core.errors import DataError, listing
from epikit.data.cells import as_text
from epikit.data.limits import check_shape
from epikit.data.report import Reading

_SAS7BDAT = bytes(12) + bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")


def statistical_format(content: bytes) -> tuple[str, str] | None:
    """The program that wrote a file and pyreadstat's reader for it, by the file's first bytes."""
    old_stata = len(content) > 4 and 102 <= content[0] <= 115 and content[1] < 3 and content[2] == 1
    if content.startswith(b"<stata_dta>") or old_stata:
        return "Stata", "read_dta"
    if content.startswith((b"$FL2", b"$FL3")):
        return "SPSS", "read_sav"
    if content.startswith(b"HEADER RECORD*******LIB"):
        return "SAS transport", "read_xport"
    return ("SAS", "read_sas7bdat") if content.startswith(_SAS7BDAT) else None


def read_statistical(content: bytes, reading: Reading) -> pd.DataFrame:
    import pyreadstat

    found = statistical_format(content)
    assert found is not None
    program, read = found[0], getattr(pyreadstat, found[1])
    try:
        _, about = read(io.BytesIO(content), metadataonly=True, encoding=reading.encoding)
        check_shape(about.number_rows or 0, about.number_columns)
        data, about = read(io.BytesIO(content), encoding=reading.encoding)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError) as error:
        raise DataError(f"This {program} file cannot be read: {error}.") from None
    reading.facts["format"] = program
    data = _tidy(data, reading, whole_numbers=True)
    for name, meaning in about.column_names_to_labels.items():
        if meaning:
            reading.note(name, meaning)
    for name, labels in about.variable_value_labels.items() if reading.labels else ():
        data[name] = _labelled(data[name], labels, reading)
    return data


def _labelled(column: pd.Series, labels: dict[Any, str], reading: Reading) -> pd.Series:
    name, present = str(column.name), column.dropna().unique().tolist()
    used = {value: labels[value] for value in sorted(present) if value in labels}
    meanings = listing([f"{as_text(value)} = {label}" for value, label in used.items()])
    if len(used) == len(present) == len(set(used.values())) > 0:
        reading.note(name, f"labels: {meanings}")
        return column.map(used).astype(pd.CategoricalDtype(list(used.values())))
    if used:
        reading.doubt(
            f"Column {name!r} keeps its codes, as only some have a label of their own: {meanings}. "
            "If one means missing, list it in missing=."
        )
    return column


def read_parquet(content: bytes, reading: Reading) -> pd.DataFrame:
    try:
        import pyarrow
        from pyarrow import parquet
    except ImportError:
        raise DataError(
            "Parquet needs pyarrow, which is in epikit's extra 'files'. Run: pip install pyarrow"
        ) from None
    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        check_shape(file.metadata.num_rows, file.metadata.num_columns)
        data = file.read().to_pandas()
    except (pyarrow.ArrowException, OSError) as error:
        raise DataError(f"This Parquet file cannot be read: {error}") from None
    reading.facts["format"] = "Parquet"
    return _tidy(data.reset_index(drop=not any(data.index.names)), reading, whole_numbers=False)


def _tidy(data: pd.DataFrame, reading: Reading, *, whole_numbers: bool) -> pd.DataFrame:
    """The types that the same table would have if it came from a CSV."""
    codes = pd.to_numeric(pd.Series(reading.missing or [], dtype=object), errors="coerce").dropna()
    tidied = {}
    for name, column in data.items():
        first = next(iter(column.dropna()), None)
        if isinstance(first, str) and column.dtype != "category":
            column = column.str.strip()
            column = column.mask(column.isin(["", *(reading.missing or [])]))
        elif isinstance(first, datetime.date) and getattr(first, "tzinfo", None) is None:
            column = column.astype("datetime64[us]")
        elif isinstance(first, int | float | decimal.Decimal) and not isinstance(first, bool):
            column = pd.to_numeric(column) if column.dtype == object else column
            column = column.mask(column.isin(codes)) if len(codes) else column
            if whole_numbers and (column.abs() < 1e15).all() and (column % 1 == 0).all():
                column = column.astype(np.int64)
        tidied[name] = column.map(as_text, na_action="ignore") if name in reading.text else column
    return pd.DataFrame(tidied)
