"""Which row, or two rows, of a grid name its columns."""

import re
from collections.abc import Sequence
from itertools import takewhile, zip_longest

from epikit.data.cells import as_text, kind_of
from epikit.data.footnotes import table_end
from epikit.data.grid import SAMPLE_ROWS, YEAR, Row, all_names, filled, is_value
from epikit.data.missing_codes import USUAL
from epikit.data.report import Reading
from epikit.errors import DataError, listing

NO_NAMES = "Pass header=False if the file has no names, or header= with their row's number."


def find_header(rows: Sequence[Row], reading: Reading) -> tuple[int, int]:
    """The positions of the first and last row of names, below any title; -1 for none."""
    if reading.header is not None:
        first, last = reading.header
        if last > len(rows):
            raise DataError(f"header={last}, but the file has only {len(rows)} rows.")
        return first - 1, last - 1
    used = [i for i, row in enumerate(rows[:50_000]) if filled(row)][:SAMPLE_ROWS]
    if not used:
        raise DataError("The file has no cells with anything in them.")
    table = [rows[i] for i in used]
    while len(table) > 2 and _is_comment(table):
        del table[0], used[0]
    # Unquoted commas can make a note the widest row of a short table.
    start = next((k for k, row in enumerate(table) if not all_names(row)), len(table))
    table = table[: start + table_end(table[start:], max(map(len, table)))]
    at = _widest_names(table, used)
    if at and _is_record(table, at) and _names_most(table[at - 1], table[at]):
        at -= 1
    elif _is_record(table[at:], 0) and len(filled(table[at])) > 1:
        raise DataError(
            f"The first row holds values ({listing(filled(table[at]))}), not names. {NO_NAMES}"
        )
    first = last = at
    if at and used[at - 1] == used[at] - 1 and _spans(table[at - 1], table[at]):
        first -= 1
    elif _has_second_row(table, at):
        last += 1
    return used[first], used[last]


def _widest_names(table: list[Row], used: list[int]) -> int:
    sizes = [len(filled(row)) for row in table]
    # One row with a stray extra cell must not pass for the widest, and so for the header.
    width = sorted(sizes)[-2] if len(sizes) > 2 else max(sizes)
    at = next(k for k, size in enumerate(sizes) if size >= width)
    has_values = not all(map(all_names, table[at:]))
    if has_values and all_names(table[at]):
        # A title as wide as the table is told by the empty row under it.
        below = takewhile(
            lambda k: all_names(table[k]), range(at + 1, min(at + 10, len(table) - 1))
        )
        blocks = (k for k in below if used[k] > used[k - 1] + 1 and not all_names(table[k + 1]))
        return next((k for k in blocks if sizes[k] >= width), at)
    # That row is data, so the header is above it and leaves some column unnamed.
    years = all(_is_year(cell) for cell in table[at] if is_value(cell))
    above = [k for k in range(at) if _all_headings(table[k]) and 2 * sizes[k] >= width]
    above = [k for k in above if sizes[k] > 1 or (has_values and not years)]
    return max(above, key=lambda k: (sizes[k], k), default=at)


def _all_headings(row: Row) -> bool:
    """Whether a row could be names. Years often are."""
    return all_names([cell for cell in row if not _is_year(cell)])


def _is_comment(table: list[Row]) -> bool:
    """A line that starts with # may also be the names, as in "#id,sex"."""
    if not str(table[0][0]).startswith("#"):
        return False
    if str(table[1][0]).startswith("#"):
        return not _is_record(table, 1)
    as_wide = len(filled(table[0])) >= len(filled(table[1])) > 1
    joined = re.match(r"#\w", table[0][0]) is not None
    return all_names(table[1]) and not (as_wide and (joined or _is_record(table, 1)))


def _is_record(table: list[Row], at: int) -> bool:
    """Whether a row is like those below: a label of its recurs, or differs only in its digits."""
    below = [row for row in table[at + 1 :] if list(row) != list(table[at])]
    alike = False
    for position, cell in enumerate(table[at]):
        column = filled([row[position] for row in below if position < len(row)])
        if column and any(all(map(same, (cell, *column))) for same in (_is_year, _is_date)):
            alike = True
        if not isinstance(cell, str) or is_value(cell) or cell.strip() in USUAL or not column:
            continue
        shapes = [re.sub(r"\d+", "0", as_text(one)) for one in (cell, *column)]
        alike = alike or shapes[0] in shapes[1:]
        if not at and all(map(is_value, column)):
            return False  # a word above a column of numbers, with nothing above it, is a name
    return alike


def _is_year(cell: object) -> bool:
    return YEAR.fullmatch(as_text(cell)) is not None


def _is_date(cell: object) -> bool:
    return kind_of(cell) == "date"


def _names_most(upper: Row, lower: Row) -> bool:
    return all_names(upper) and 2 * len(filled(upper)) > max(len(filled(lower)), 2)


def _spans(upper: Row, lower: Row) -> bool:
    """Whether headings above a row of names tell apart those that it repeats or leaves blank."""
    names = [as_text(cell) for cell in lower]
    repeats = len(set(filled(names))) < len(filled(names))
    supplies = any(as_text(a) and not b for a, b in zip(upper, names, strict=False))
    return _all_headings(upper) and len(filled(upper)) > 1 and (repeats or supplies)


def _has_second_row(table: list[Row], at: int) -> bool:
    """Whether the next row is words, such as units, above columns that are otherwise numbers."""
    if len(table) < at + 3 or _is_record(table[at:], 1):
        return False
    upper, lower, body = table[at], table[at + 1], table[at + 2 : at + 10]
    if not (
        all_names(lower)
        or (_all_headings(lower) and _spans(upper, lower) and not as_text(lower[0]))
    ):
        return False
    columns = list(zip_longest(lower, *body, fillvalue=""))
    over_numbers = [c[0] for c in columns if filled(c[1:]) and all(map(is_value, filled(c[1:])))]
    if not as_text(lower[0]):
        return bool(filled(over_numbers))
    # "Alaska, Suppressed, Suppressed" is a row of data: it has a label, as those below it have.
    return len(set(filled(over_numbers))) > 1 and is_value(body[0][0])


def column_names(rows: Sequence[Row], first: int, last: int, reading: Reading) -> list[str]:
    """The names. Two rows are joined, as in "Male Deaths", unless the upper will do alone."""
    skipped = [
        " ".join(map(as_text, cells)) for row in rows[: max(first, 0)] if (cells := filled(row))
    ]
    if skipped:
        reading.facts["skipped above the header"] = listing(skipped)
    reading.facts["header"] = "none" if last < 0 else f"row {last + 1}"
    if first == last:
        return [as_text(cell) for cell in rows[last]] if last >= 0 else []
    reading.facts["header"] = f"rows {first + 1} and {last + 1}"
    pairs = [
        tuple(map(as_text, pair)) for pair in zip_longest(rows[first], rows[last], fillvalue="")
    ]
    uppers = [upper for upper, lower in pairs if upper or lower]
    if reading.header is None and "" not in uppers and len(set(uppers)) == len(uppers):
        reading.doubt(
            f"The row under the names has no numbers ({listing(filled(rows[last]))}), and was set "
            f"aside as their units. If it is data, pass header={first + 1}."
        )
        for upper, lower in pairs:
            if lower:
                reading.note(upper, lower)
        return [upper for upper, _ in pairs]
    names, heading = [], ""
    for upper, lower in pairs:
        # A merged cell has its text in its first column only.
        heading = upper if upper or not lower else heading
        names.append(" ".join(dict.fromkeys(filter(None, [heading, lower]))))
        heading = heading if lower else ""
    return names
