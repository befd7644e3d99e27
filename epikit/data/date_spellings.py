"""The usual ways to write a date, read without ever guessing the order of day and month."""

import datetime
import re
from typing import Any

from epikit.data.report import Reading
from epikit.errors import DataError

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    name[:length]: number
    for number, name in enumerate(_MONTHS.split(), start=1)
    for length in (3, 4, 9)
}
_TIME = (
    r"(?:(?:[ T:]|, )(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?"
    r" ?(?P<half>[AP]M)? ?(?P<zone>Z|UTC|[-+]\d\d:?\d\d)?)?"
)
_ISO = re.compile(
    r"[12]\d{3}-(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])(?:[ T](?:[01]\d|2[0-3])(?::[0-5]\d){1,2})?",
    re.ASCII,
)
_YEAR = r"(?P<year>\d{4}|\d\d)"
_SPELLINGS = [
    re.compile(date + _TIME, re.IGNORECASE | re.ASCII)
    for date in (
        r"(?P<year>\d{4})(?P<gap>[-/.])(?P<month>\d\d?)(?P=gap)(?P<day>\d\d?)",
        rf"(?P<first>\d\d?)(?P<gap>[-/]|\. ?)(?P<next>\d\d?)(?P=gap){_YEAR}",
        rf"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?(?P<name>[a-z]{{3,9}})[.,]?[-/ ]?{_YEAR}",
        rf"(?P<name>[a-z]{{3,9}})\.?[- ](?P<day>\d\d?)(?:st|nd|rd|th)?,?[- ]{_YEAR}",
    )
]


def _parts(text: str) -> dict[str, str] | None:
    for spelling in _SPELLINGS:
        if found := spelling.fullmatch(text):
            parts = found.groupdict()
            return parts if parts.get("name", "may").lower() in _MONTH_NUMBERS else None
    return None


def looks_like_date(text: str) -> bool:
    return _parts(text) is not None


def choose_orders(columns: dict[str, list[str]], reading: Reading) -> dict[str, bool]:
    """Whether each column puts the day first, by its own dates or else by the file's others."""
    if reading.dayfirst is not None:
        return dict.fromkeys(columns, reading.dayfirst)
    orders: dict[str, bool] = {}
    open_: dict[str, str] = {}
    for name, values in columns.items():
        proof: dict[bool, str] = {}
        for value in values:
            parts = {} if value[:4].isdigit() else _parts(value) or {}
            first, second = int(parts.get("first", 0)), int(parts.get("next", 0))
            if min(first, second) <= 12 < max(first, second) <= 31:
                proof.setdefault(first > 12, value)
            elif first != second and max(first, second) <= 12:
                open_.setdefault(name, value)
        if len(proof) == 2:
            raise DataError(
                f"Column {name!r} has the day first in {proof[True]!r} but the month first in "
                f"{proof[False]!r}. Correct the file, or pass dayfirst= or text=[{name!r}]."
            )
        if proof:
            orders[name] = True in proof
    found = set(orders.values())
    for name, value in open_.items():
        if name not in orders and len(found) == 1:
            orders[name] = True in found
        elif name not in orders and "." in value[:3] and not found:
            orders[name] = True  # nowhere is the month written first with dots
        elif name not in orders:
            raise DataError(
                f"In column {name!r}, {value!r} may have the day or the month first. "
                "Pass dayfirst=True or dayfirst=False."
            )
    for name, dayfirst in orders.items():
        reading.note(name, "day first" if dayfirst else "month first")
    return {name: orders.get(name, True) for name in columns}


def parse_all(
    name: str, values: list[Any], dayfirst: bool, reading: Reading
) -> list[datetime.datetime | None]:
    """Each value as a date and time, or None where it is not one."""
    latest = reading.latest_year or datetime.date.today().year
    dates: list[datetime.datetime | None] = []
    short = None
    for value in values:
        if isinstance(value, datetime.date):
            dates.append(datetime.datetime.fromisoformat(value.isoformat()))
            continue
        if isinstance(value, str) and _ISO.fullmatch(value):  # the usual case, and the quickest
            dates.append(datetime.datetime.fromisoformat(value))
            continue
        parts = _parts(value) if isinstance(value, str) else None
        dates.append(_date(parts, dayfirst, latest) if parts else None)
        if parts and len(parts["year"]) == 2 and dates[-1]:
            short = short or f"{value!r} is in {dates[-1].year}"
    if short and reading.latest_year is None:
        reading.doubt(
            f"Column {name!r} has two-digit years, read as {latest - 99} to {latest}: {short}. "
            "Pass latest_year= to settle it."
        )
    return dates


def _date(parts: dict[str, str], dayfirst: bool, latest: int) -> datetime.datetime | None:
    year = int(parts["year"])
    if len(parts["year"]) == 2:
        year = latest - (latest - year) % 100
    if "first" in parts:
        day, month = (int(parts[key]) for key in ("first", "next")[:: 1 if dayfirst else -1])
    else:
        day = int(parts["day"])
        month = int(parts["month"]) if "month" in parts else _MONTH_NUMBERS[parts["name"].lower()]
    hour = int(parts["hour"] or 0)
    if parts["half"]:
        hour = hour % 12 + 12 * (parts["half"].upper() == "PM")
    zone = re.sub("[^-+0-9]", "", parts["zone"] or "") or "+0000"
    ahead = int(f"{zone[0]}1") * (60 * int(zone[1:3]) + int(zone[3:]))
    try:
        moment = datetime.datetime(year, month, day, hour, int(parts["minute"] or 0))
        return moment + datetime.timedelta(minutes=-ahead, seconds=float(parts["second"] or 0))
    except (ValueError, OverflowError):
        return None
