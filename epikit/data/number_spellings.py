"""Decimal marks and thousands separators."""

import re
from typing import Any

from epikit.data.report import Reading
from epikit.errors import DataError, listing

_GAPS = " \xa0\u202f\u2009'’"
_NAMES = {".": "point", ",": "comma"}


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{other}{_GAPS}])\d{{3}}(?:(?P=gap)\d{{3}})*"
    digits = rf"(?:\d+|{grouped})(?:[{mark}]\d*)?|[{mark}]\d+"
    return re.compile(rf"[-+−]?(?:(?:{digits})(?:[eE][-+]?\d+)?|[iI]nf)", re.ASCII)


_SPELLINGS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_RESPELL = {
    mark: str.maketrans({**dict.fromkeys(_GAPS + other), mark: ".", "−": "-"})
    for mark, other in (".,", ",.")
}
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．，－＋", "0123456789.,-+")
_IDENTIFIER = re.compile(r"0\d+(?:\.\d+)?|[-+]?\d{16,}", re.ASCII)


def looks_like_number(text: str) -> bool:
    return any(pattern.fullmatch(text.translate(_FULL_WIDTH)) for pattern in _SPELLINGS.values())


def is_identifier(value: Any) -> bool:
    """Whether digits would be lost if this were made a number."""
    return isinstance(value, str) and bool(_IDENTIFIER.fullmatch(value.translate(_FULL_WIDTH)))


def plain(value: Any, mark: str) -> str | None:
    """The number as Python spells it, or None if `value` is not one."""
    if isinstance(value, str):
        value = value if value.isascii() else value.translate(_FULL_WIDTH)
        return value.translate(_RESPELL[mark]) if _SPELLINGS[mark].fullmatch(value) else None
    if isinstance(value, bool) or not isinstance(value, int | float):
        return None
    return str(int(value)) if float(value).is_integer() and abs(value) < 1e15 else repr(value)


def choose_marks(
    columns: dict[str, list[str]], reading: Reading, usual: str | None
) -> dict[str, str]:
    """Each column's decimal mark. A column that goes against the rest of the file gets none."""
    if reading.decimal:
        return dict.fromkeys(columns, reading.decimal)
    proven: dict[str, str] = {}
    open_: dict[str, str] = {}
    for name, values in columns.items():
        votes = dict.fromkeys(_SPELLINGS, 0)
        for value in values:
            fits = [m for m in _SPELLINGS if ("." in value or "," in value) and plain(value, m)]
            if len(fits) == 1:
                votes[fits[0]] += 1
            elif fits:
                open_.setdefault(name, value)
        if any(votes.values()):
            proven[name] = max(votes, key=votes.__getitem__)
    found = set(proven.values())
    mark = next(iter(found)) if len(found) == 1 else usual or "."
    for name, value in open_.items():
        if name not in proven and len(found) != 1:
            _settle(name, value, usual, reading)
    against = [name for name in proven if proven[name] != mark]
    if against:
        reading.doubt(
            f"The file mixes decimal marks. It was read with a decimal {_NAMES[mark]}, and "
            f"{listing(against)} kept as text. Pass decimal= to choose."
        )
    return {name: mark for name in columns if name not in against}


def _settle(name: str, value: str, usual: str | None, reading: Reading) -> None:
    """Only a point in a comma-separated file is beyond doubt."""
    message = (
        f"In column {name!r}, {value!r} may mean {plain(value, '.')} or {plain(value, ',')}. Pass "
        "decimal='.' for the first or decimal=',' for the second."
    )
    if "," in value or usual == ",":
        raise DataError(message)
    if usual is None:
        reading.doubt(f"{message} It was read as the first.")
