"""From a grid of cells to the named columns of its table."""

import unicodedata
from collections.abc import Sequence
from itertools import zip_longest

import numpy as np

from epikit.data.cells import Cells, as_text
from epikit.data.footnotes import table_end
from epikit.data.grid import YEAR, Row, all_names, filled, is_value
from epikit.data.headers import NO_NAMES, column_names, find_header
from epikit.data.limits import check_shape
from epikit.data.report import Reading
from epikit.errors import DataError, listing


def is_wonder(rows: Sequence[Row]) -> bool:
    """A CDC WONDER export starts with the column Notes, and pairs its groups with their codes."""
    names = [as_text(cell) for cell in rows[0]] if rows else []
    if names[:1] != ["Notes"]:
        return False
    return any(f"{name} Code" in names for name in names) or any(filled(r) == ["---"] for r in rows)


def table_rows(rows: Sequence[Row], reading: Reading) -> tuple[list[str], list[tuple[int, Row]]]:
    """The column names, and the rows of data with their numbers: no title, note or empty row."""
    reading.wonder = is_wonder(rows)
    first, last = (0, 0) if reading.wonder and not reading.header else find_header(rows, reading)
    names, below = column_names(rows, first, last, reading), rows[last + 1 :]
    end = table_end(below, len(filled(names or rows[0])))
    if reading.wonder:
        end = next((i for i, row in enumerate(below) if row and row[0] == "---"), end)
    if notes := [", ".join(map(as_text, cells)) for row in below[end:] if (cells := filled(row))]:
        reading.facts["notes set aside"] = f"{len(notes):,} lines: {listing(notes)}"
        if not reading.wonder:
            reading.doubt(f"Left out as notes below the table: {listing(notes)}.")
    return names, [(i, row) for i, row in enumerate(below[:end], last + 2) if _has_cell(row)]


def _has_cell(row: Row) -> bool:
    return any(not isinstance(cell, str) or cell.strip() for cell in row)


def columns_of(names: list[str], body: list[Row], reading: Reading) -> dict[str, Cells]:
    """The named columns of the rows of data."""
    check_shape(len(body), max(map(len, [names, *body])))
    if (
        len(body) > 2
        and all_names(body[0])
        and all(sum(map(is_value, row)) > 1 for row in body[1:9])
    ):
        reading.doubt(
            f"The first row has no numbers ({listing(filled(body[0]))}). If it holds units or "
            "labels, name both rows of the header, as in header=[1, 2]."
        )
    columns = [
        Cells.of(np.array(column, dtype=object)) for column in zip_longest(*body, fillvalue="")
    ]
    empty = Cells.of(np.full(len(body), "", dtype=object))
    return named(names, columns + [empty] * (len(names) - len(columns)), reading)


def named(header: list[str], columns: list[Cells], reading: Reading) -> dict[str, Cells]:
    """Give each column a name of its own, and drop those with neither a name nor a value."""
    names = [unicodedata.normalize("NFC", " ".join(cell.split())) for cell in header]
    numbers = [name for name in names if is_value(name) and not YEAR.fullmatch(name)]
    if numbers and reading.header is None:
        if len(numbers) == len(filled(names)):
            raise DataError(
                f"The first row holds values ({listing(numbers)}), not names. {NO_NAMES}"
            )
        reading.doubt(f"Some column names look like values: {listing(numbers)}. {NO_NAMES}")
    table: dict[str, Cells] = {}
    for position, (name, cells) in enumerate(zip_longest(names, columns, fillvalue=""), start=1):
        assert isinstance(cells, Cells) and isinstance(name, str)
        if not name and not filled(cells.values.tolist()):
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
