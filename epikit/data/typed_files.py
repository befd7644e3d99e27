"""Columns that carry their own types: what Stata, SAS, SPSS, R and Parquet files share."""

import datetime
import decimal
import io
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from epikit.core.levels import Label, as_number, is_code
from epikit.data.cells import as_text
from epikit.data.limits import check_shape
from epikit.data.missing_codes import advice
from epikit.data.report import Reading
from epikit.errors import DataError, listing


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
        data = file.read().to_pandas(date_as_object=False)
    except (pyarrow.ArrowException, OSError) as error:
        raise DataError(f"This Parquet file cannot be read: {error}") from None
    reading.facts["format"] = "Parquet"
    data = data.reset_index(drop=not any(data.index.names))
    columns = {}
    for name, column in data.items():
        if column.dtype.kind == "M" and column.dtype == "datetime64[ms]":
            column = dates_in_range(column, column.to_numpy().astype(float) / 1000, reading)
        columns[name] = tidied(column, reading)
    return pd.DataFrame(columns)


def without_missing(column: pd.Series, reading: Reading, labels: Mapping[Any, str]) -> pd.Series:
    """The column without the codes, the labels and the dates that `missing=` names."""
    name = str(column.name)
    words, numbers = reading.missing.words(name), reading.missing.numbers(name)
    if not words:
        return column
    gone = [
        value
        for value in column.dropna().unique()
        if as_text(value).removesuffix(" 00:00:00") in words
        or labels.get(value, "").strip() in filter(None, words)
        or (not isinstance(value, bool | np.bool_) and as_number(value) in numbers)
    ]
    reading.note_missing(name, [labels.get(value, as_text(value)) for value in gone])
    if column.dtype == "category":
        return column.cat.remove_categories(gone)
    return column.mask(column.isin(gone)) if gone else column


def tidied(
    column: pd.Series,
    reading: Reading,
    labels: Mapping[Any, str] | None = None,
    *,
    whole_numbers: bool = False,
) -> pd.Series:
    """The type that the same column would have if it came from a CSV, or its labels."""
    first = next(iter(column.dropna()), None)
    if isinstance(first, str) and column.dtype != "category":
        column = column.str.strip()
        column = column.mask(column == "")
    elif (
        column.dtype == object
        and isinstance(first, decimal.Decimal | Real)
        and not isinstance(first, bool)
    ):
        column = column.astype(float)
    elif isinstance(first, datetime.date) and getattr(first, "tzinfo", None) is None:
        column = column.astype("datetime64[us]")
    column = without_missing(column, reading, labels or {})
    floats = whole_numbers and column.dtype.kind == "f" and not column.hasnans
    if floats and (column.abs() < 1e15).all() and (column % 1 == 0).all():
        column = column.astype(np.int64)
    if column.name in reading.text:
        return column.astype(object).map(as_text, na_action="ignore")
    return _labelled(column, labels, reading) if labels and reading.labels else column


def _labelled(column: pd.Series, labels: Mapping[Any, str], reading: Reading) -> pd.Series:
    name, present = str(column.name), sorted(column.dropna().unique().tolist())
    used = {value: labels[value] for value in present if value in labels}
    meanings = listing([f"{as_text(value)} = {label}" for value, label in used.items()])
    if len(used) == len(present) == len(set(used.values())) > 0:
        reading.note(name, f"labels: {meanings}")
        names = pd.Index([Label(text, _plain(code)) for code, text in used.items()], dtype=object)
        if all(map(is_code, names)):  # R's factor(0:1) is saved with the codes 1 and 2
            reading.note(name, "the labels are numbers, and stand in place of the codes")
            names = pd.Index(list(used.values()))
        codes = pd.Index(present).get_indexer(column)
        return pd.Series(pd.Categorical.from_codes(codes, names), column.index, name=column.name)
    if used:
        reading.doubt(
            f"Column {name!r} keeps its codes, as only some have a label of their own: {meanings}. "
            f"If one means missing, say so, as in {advice(name, _plain(list(used)[-1]))}."
        )
    return column


def _plain(code: Any) -> Any:
    return int(code) if isinstance(code, float) and code.is_integer() else code


_EARLIEST, _LATEST = (
    np.datetime64(day, "s").astype(float) for day in ("0001-01-01", "10000-01-01")
)


def dates_in_range(column: pd.Series, seconds: Any, reading: Reading) -> pd.Series:
    """Dates from `seconds` since 1970. One beyond the years 1 to 9999 is missing, and named."""
    seconds = np.where(column.isna(), np.nan, seconds)
    outside = (seconds < _EARLIEST) | (seconds >= _LATEST)
    if outside.any():
        row = int(outside.argmax())
        value = _plain(float(column.iloc[row])) if column.dtype.kind in "iuf" else "a date"
        reading.doubt(
            f"Column {column.name!r} has {outside.sum():,} dates beyond the years 1 to 9999, such "
            f"as {value} in row {row}. They were read as missing."
        )
    return pd.Series(
        as_durations(np.where(outside, np.nan, seconds)) + np.datetime64("1970", "us"),
        column.index,
        name=column.name,
    )


def as_durations(seconds: Any) -> Any:
    """Seconds as lengths of time. The fraction is kept apart, so that it loses no digits."""
    known = np.abs(seconds) < 9e12
    fraction, whole = np.modf(np.where(known, seconds, 0))
    micro = whole.astype(np.int64) * 10**6 + (fraction * 1e6).round().astype(np.int64)
    return np.where(known, micro.astype("timedelta64[us]"), np.timedelta64("NaT", "us"))
