"""Finding the table in a grid of cells: its header, and the rows and columns that hold data."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import takewhile, zip_longest
from typing import Any

import numpy as np

from epikit.core.errors import DataError, listing
from epikit.data.cells import MISSING, Cells, as_text
from epikit.data.limits import check_shape
from epikit.data.report import Reading

Row = Sequence[Any]
SAMPLE_ROWS = 200
_VALUE = re.compile(r"[-+−<>]?[.,]?\d[\d.,:/ ]*(?:-\d[\d:\- T]*|[eE][-+]?\d+)?")
_YEAR = re.compile(r"(19|20)\d\d")


def is_value(cell: Any) -> bool:
    """Whether a cell looks like data (a number or a date) rather than a name."""
    return not isinstance(cell, str) or bool(_VALUE.fullmatch(cell.strip()))


def _filled(row: Row) -> list[Any]:
    return [cell for cell in row if not isinstance(cell, str) or cell.strip()]


def _all_names(row: Row) -> bool:
    return not any(is_value(cell) or cell.strip() in MISSING for cell in _filled(row))


def _count_values(row: Row) -> int:
    return sum(map(is_value, _filled(row)))


def find_header(rows: Sequence[Row], reading: Reading) -> int:
    """The position of the row of column names, below any title; -1 if there is none."""
    if reading.header is not None:
        if reading.header > len(rows):
            raise DataError(f"header={reading.header}, but the file has only {len(rows)} rows.")
        return int(reading.header) - 1
    used = [i for i, row in enumerate(rows) if _filled(row)][:SAMPLE_ROWS]
    if not used:
        raise DataError("The file has no cells with anything in them.")
    while len(used) > 2 and str(rows[used[0]][0]).startswith("#") and _is_comment(rows, used):
        del used[0]
    sizes = [len(_filled(rows[i])) for i in used]
    # One row with a stray extra cell must not pass for the widest, and so for the header.
    width = sorted(sizes)[-2] if len(sizes) > 2 else max(sizes)
    at = next(k for k, size in enumerate(sizes) if size >= width)
    has_values = not all(_all_names(rows[i]) for i in used[at:])
    if not (has_values and _all_names(rows[used[at]])):
        # That row is data, so the header is above it and leaves some column unnamed.
        above = [k for k in range(at) if _all_names(rows[used[k]]) and 2 * sizes[k] >= width]
        years = all(_YEAR.fullmatch(as_text(c)) for c in rows[used[at]] if is_value(c))
        above = [k for k in above if sizes[k] > 1 or (has_values and not years)]
        at = max(above, key=lambda k: (sizes[k], k), default=at)
    else:
        # A title as wide as the table is told by the empty row under it.
        below = range(at + 1, min(at + 10, len(used) - 1))
        names = list(takewhile(lambda k: _all_names(rows[used[k]]), below))
        at = next((k for k in names if _starts_block(rows, used, k) and sizes[k] >= width), at)
    if at:
        reading.facts["skipped above the header"] = listing(_filled(rows[i])[0] for i in used[:at])
    return used[at]


def _is_comment(rows: Sequence[Row], used: list[int]) -> bool:
    following = rows[used[1]]
    return str(following[0]).startswith("#") or _all_names(following)


def _starts_block(rows: Sequence[Row], used: list[int], k: int) -> bool:
    return used[k] > used[k - 1] + 1 and not _all_names(rows[used[k + 1]])


def columns_of(rows: Sequence[Row], reading: Reading) -> dict[str, Cells]:
    """The named columns of a grid, without its title, footnotes, and empty rows and columns."""
    top = find_header(rows, reading)
    body = _without_footnotes(rows[top + 1 :], len(_filled(rows[top])), reading)
    body = [row for row in body if any(not isinstance(c, str) or c.strip() for c in row)]
    check_shape(len(body), max(map(len, [rows[top], *body])))
    if body and re.fullmatch(r"(grand )?totals?:?|sum", as_text(_filled(body[-1])[0]).lower()):
        reading.doubt("The last row looks like a total. It was kept: drop it with data[:-1].")
    if len(body) > 2 and _all_names(body[0]) and min(map(_count_values, body[1:9])) > 1:
        reading.doubt(
            f"The first row has no numbers ({listing(_filled(body[0]))}). If it holds units or "
            "labels, delete it from the file."
        )
    columns = [
        Cells.of(np.array(column, dtype=object)) for column in zip_longest(*body, fillvalue="")
    ]
    empty = Cells.of(np.full(len(body), "", dtype=object))
    header = rows[top] if top >= 0 else []
    return named(header, columns + [empty] * (len(header) - len(columns)), top, reading)


def _without_footnotes(rows: Sequence[Row], width: int, reading: Reading) -> Sequence[Row]:
    """Lone sentences at the end are notes, if an empty row sets them apart."""
    end = start = len(rows)
    while start and len(cells := _filled(rows[start - 1])) <= 1 < width and _all_names(cells):
        start -= 1
        end = end if cells else start
    if notes := [cell for row in rows[end:] for cell in _filled(row)]:
        reading.doubt(f"Left out as notes below the table: {listing(notes)}.")
    return rows[:end]


def named(header: Row, columns: list[Cells], top: int, reading: Reading) -> dict[str, Cells]:
    """Give each column a name of its own, and drop those with neither a name nor a value."""
    names = [unicodedata.normalize("NFC", " ".join(as_text(cell).split())) for cell in header]
    numbers = [name for name in names if is_value(name) and not _YEAR.fullmatch(name)]
    if numbers and reading.header is None:
        mend = "Pass header=False if the file has no names, or header= with their row's number."
        if len(numbers) == len(_filled(names)):
            raise DataError(f"The first row holds values ({listing(numbers)}), not names. {mend}")
        reading.doubt(f"Some column names look like values: {listing(numbers)}. {mend}")
    reading.facts["header"] = f"row {top + 1}" if top >= 0 else "none"
    table: dict[str, Cells] = {}
    for position, (name, cells) in enumerate(zip_longest(names, columns, fillvalue=""), start=1):
        assert isinstance(cells, Cells) and isinstance(name, str)
        if not name and not _filled(cells.values.tolist()):
            continue
        unique, copy = name or f"column {position}", 1
        while unique in table or (unique != name and unique in names):
            copy += 1
            unique = f"{name or 'column'} ({copy})"
        if name and unique != name:
            reading.doubt(f"Several columns are called {name!r}; one is now {unique!r}.")
        table[unique] = cells
    if not table:
        raise DataError("The file has no cells with anything in them.")
    return table
