"""Giving each column of raw cells its type: numbers, dates, true/false or text."""

import datetime
import re
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from epikit.core.checks import Array
from epikit.core.levels import as_number
from epikit.data import date_spellings, number_spellings
from epikit.data.missing_codes import USUAL, advice
from epikit.data.report import Reading
from epikit.errors import listing

# These could be real categories, so they count as missing only among numbers or dates.
_MISSING_NUMBER = re.compile(r"(?i)n/?a|nan|nat|null|\.[a-z_]|#(div/0|value|num|ref)!|#name\?")
_WITHHELD = re.compile(
    r"Suppressed|Not Applicable|Not Available|Missing|(?:[\d.]+ \()?Unreliable\)?"
)
_TRUTH = {"true": True, "false": False}


@dataclass(frozen=True)
class Cells:
    """A column as its distinct `values` and each row's position among them.

    Without `codes`, the values are the whole column, already plain numbers or clean text.
    """

    values: Any
    codes: Array | None = None

    @classmethod
    def of(cls, column: Any) -> "Cells":
        codes, values = pd.factorize(column, use_na_sentinel=False)
        return cls(np.asarray(values, dtype=object), codes)


def as_text(cell: Any) -> str:
    """A cell as a spreadsheet shows it."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell).strip()


@dataclass
class _Column:
    """The distinct cells that are not missing, and what most of them look like."""

    name: str
    codes: Array
    present: Array
    values: list[Any]
    kind: str = "text"

    def spread(self, values: Any, gap: Any = np.nan) -> Array:
        """One converted value for each distinct cell, back in the rows."""
        values = np.asarray(values)
        if not self.present.all():
            whole = np.full(len(self.present), gap, float if values.dtype == int else values.dtype)
            whole[self.present] = values
            values = whole
        return values[self.codes]

    def first_row(self, position: int) -> int:
        return int((self.codes == np.flatnonzero(self.present)[position]).argmax())

    @property
    def strings(self) -> list[str]:
        return [value for value in self.values if isinstance(value, str)]


def typed_table(
    columns: dict[str, Cells], reading: Reading, usual_mark: str | None
) -> pd.DataFrame:
    """Convert every column. One column's evidence of a convention settles it for the others.

    `usual_mark` is the decimal mark that the file's delimiter goes with, if any.
    """
    raw = {n: _survey(n, cells, reading) for n, cells in columns.items() if cells.codes is not None}
    numeric = {c.name: c.strings for c in raw.values() if c.kind == "number"}
    marks = number_spellings.choose_marks(numeric, reading, usual_mark)
    dated = {c.name: c.strings for c in raw.values() if c.kind == "date"}
    orders = date_spellings.choose_orders(dated, reading)
    table = {name: cells.values for name, cells in columns.items()}
    for name, column in raw.items():
        if name in marks:
            table[name] = _numbers(column, marks[name], reading)
        elif name in orders:
            table[name] = _dates(column, orders[name], reading)
        elif column.kind == "duration":
            table[name] = _durations(column)
        elif column.kind == "truth":
            truths = column.spread([int(_TRUTH[str(value).lower()]) for value in column.values])
            table[name] = truths == 1 if column.present.all() else pd.array(truths, "boolean")
        else:
            table[name] = _text(column)
    return pd.DataFrame(table, copy=False)


def _survey(name: str, cells: Cells, reading: Reading) -> _Column:
    assert cells.codes is not None
    values = [value.strip() if isinstance(value, str) else value for value in cells.values.tolist()]
    usual, words = reading.missing.keeps_usual, reading.missing.words(name)
    numbers = reading.missing.numbers(name)
    spellings = {"", *words, *(USUAL if usual else ())}
    if words:
        values = [_spelt(value, spellings) for value in values]
    if reading.wonder:
        spellings |= _withheld(name, values, cells.codes, reading)
    present = np.array([value not in spellings for value in values], dtype=bool)
    kind = "text" if name in reading.text else _kind(values, present, cells.codes)
    if kind != "text" and usual:
        present &= np.array([not _is_missing_number(value) for value in values], dtype=bool)
    if kind == "number" and any(map(number_spellings.is_identifier, compress(values, present))):
        reading.note(name, "kept as text for its leading zeros or many digits")
        kind = "text"
    if kind != "number" and numbers:
        present &= np.array([as_number(value) not in numbers for value in values], dtype=bool)
    kept = values if present.all() else list(compress(values, present))
    absent = sorted({values[i] for i in np.flatnonzero(~present)} - {""}, key=str)
    asked = any(cell in words or as_number(cell) in numbers for cell in absent)
    reading.note_missing(name, absent, asked=asked)
    if not usual and numbers and (left := sorted(USUAL.intersection(kept))):
        reading.doubt(
            f"{listing(left)} in column {name!r} was kept, since a list in missing= replaces the "
            f"usual spellings. To add to them, name the column: {advice(name, words[0])}."
        )
    codes_like_na = len(kept) > 1 and all(re.fullmatch("[A-Z]{2}", str(v)) for v in kept[:300])
    if "NA" in absent and codes_like_na and usual and "NA" not in words:
        reading.doubt(
            f"'NA' in column {name!r} was read as missing. If it is a code, pass missing=[]."
        )
    return _Column(name, cells.codes, present, kept, kind)


def _spelt(value: Any, spellings: set[str]) -> Any:
    """A spreadsheet's number or date as the text that names it, if some text does."""
    text = as_text(value).removesuffix(" 00:00:00")
    return text if text in spellings else value


def _withheld(name: str, values: list[Any], codes: Array, reading: Reading) -> set[str]:
    """The words that CDC WONDER prints in place of a number. Among labels they are labels."""
    marks = {value for value in values if isinstance(value, str) and _WITHHELD.fullmatch(value)}
    others = [value for value in values if value not in marks and value != ""]
    if not all(kind_of(str(value).removesuffix("%")) == "number" for value in others):
        return set()
    if "Suppressed" in marks and not re.search("Rate|Interval|Error|%", name):
        hidden = np.isin(
            codes, [i for i, value in enumerate(values) if value == "Suppressed"]
        ).sum()
        reading.doubt(
            f"Column {name!r} is suppressed, and so missing, in {hidden:,} rows. Those hold small "
            "counts, not zeros, so sums and rates without them are biased."
        )
    return marks


def _is_missing_number(value: Any) -> bool:
    return isinstance(value, str) and len(value) < 8 and bool(_MISSING_NUMBER.fullmatch(value))


def _kind(values: list[Any], present: Array, codes: Array) -> str:
    """What at least half of the rows look like, judged on cells from all through the column."""
    positions = np.flatnonzero(present)
    if any(isinstance(values[i], datetime.timedelta) for i in positions[:500]):
        timed = all(isinstance(values[i], datetime.timedelta | datetime.time) for i in positions)
        return "duration" if timed else "text"
    positions = positions[:: len(positions) // 500 + 1]
    rows = np.bincount(codes, minlength=len(values))
    shares = dict.fromkeys(("number", "date", "truth", "text"), 0)
    for position in positions:
        if not _is_missing_number(values[position]):
            shares[kind_of(values[position])] += rows[position]
    total = sum(shares.values())
    if not total:
        return "text" if len(positions) else "number"
    if shares["truth"] == total and len(values) <= 500:
        return "truth"
    return next((kind for kind in ("date", "number") if 2 * shares[kind] >= total), "text")


def kind_of(value: Any) -> str:
    if str(value).lower() in _TRUTH:
        return "truth"
    if isinstance(value, str):
        if date_spellings.looks_like_date(value):
            return "date"
        return "number" if number_spellings.looks_like_number(value) else "text"
    if isinstance(value, datetime.date):
        return "date"
    return "number" if isinstance(value, int | float) else "text"


def _text(column: _Column, values: list[Any] | None = None) -> Any:
    words = [v if isinstance(v, str) else as_text(v) for v in values or column.values]
    # Typed while the values are still distinct: that is the slow step on a long column.
    distinct = np.full(len(column.present), np.nan, dtype=object)
    distinct[column.present] = words
    return pd.Series(distinct).array.take(column.codes)


def _numbers(column: _Column, mark: str, reading: Reading) -> Any:
    plain = [number_spellings.plain(value, mark) for value in column.values]
    if mark == "," and any("," in value for value in column.strings):
        reading.note(column.name, "decimal comma")
    if any((".,"[mark == "."]) in value for value in column.strings):
        reading.note(column.name, "thousands separators")
    if codes := reading.missing.numbers(column.name):
        gone = [text is not None and float(text) in codes for text in plain]
        reading.note_missing(column.name, compress(column.values, gone))
        column.present[np.flatnonzero(column.present)[gone]] = False
        stays = [not one for one in gone]
        column.values, plain = list(compress(column.values, stays)), list(compress(plain, stays))
    if None in plain:
        stray = plain.index(None)
        where = f"{column.values[stray]!r} in row {column.first_row(stray)}"
        reading.note(column.name, f"mostly numbers, but kept as text for {where}")
        # The numbers are respelt, so that only the stray cell is blamed when the column is used.
        return _text(column, [p or v for p, v in zip(plain, column.values, strict=True)])
    whole = plain and all(str(number).lstrip("+-").isdigit() for number in plain)
    values = np.array(plain, dtype=object).astype(np.int64 if whole else float)
    if not whole:
        _check_merged(column, plain, values, reading)
    return column.spread(values)


def _check_merged(column: _Column, plain: list[Any], values: Array, reading: Reading) -> None:
    """As diagnoses, 410.1 and 410.10 differ. As numbers they do not."""
    spellings: dict[float, int] = {}
    for i in np.flatnonzero(pd.Series(values).duplicated(keep=False)):
        first = spellings.setdefault(values[i], int(i))
        short, long = sorted((plain[first], plain[i]), key=len)
        if short != long and long.startswith(short):
            reading.doubt(
                f"In column {column.name!r}, {short} and {long} were read as one number. If they "
                f"are different codes, pass text=[{column.name!r}]."
            )
            return


def _durations(column: _Column) -> Any:
    """A spreadsheet gives a time of day for a cell under 24 hours, and a duration for one over."""
    spans = [v if isinstance(v, datetime.timedelta) else v.isoformat() for v in column.values]
    lengths = np.array([pd.Timedelta(span) for span in spans], dtype="timedelta64[us]")
    return column.spread(lengths, np.timedelta64("NaT", "us"))


def _dates(column: _Column, dayfirst: bool, reading: Reading) -> Any:
    dates = date_spellings.parse_all(column.name, column.values, dayfirst, reading)
    if None in dates:
        stray = dates.index(None)
        reading.doubt(
            f"Column {column.name!r} was kept as text, because {column.values[stray]!r} in row "
            f"{column.first_row(stray)} is not a date."
        )
        return _text(
            column, [v if d is None else d for d, v in zip(dates, column.values, strict=True)]
        )
    return column.spread(pd.array(dates, dtype="datetime64[us]"), np.datetime64("NaT", "us"))
