"""Where a table ends, and the notes below it begin."""

import re
from collections.abc import Sequence
from typing import Any

from epikit.data.grid import Row, all_names, filled, is_value

_MARKED = re.compile(
    r"(?i)\W*(?:(?:data )?sources?|(?:foot)?notes?|key|abbreviations?|caveats?|citation|dataset"
    r"|(?:last )?updated|quelle)\b[^:]{0,20}:|[*†‡#©]+ ?[^\W\d]+ |-{3,}$|```$|copyright\b"
)


def table_end(rows: Sequence[Row], width: int) -> int:
    """How many of the rows under a header belong to its table.

    Notes start at a sentence, or after an empty row, from which on no row is like the table's.
    """
    numeric = any(not all_names(row) for row in rows[:3])
    end = len(rows)
    for i in range(len(rows) - 1, -1, -1):
        cells = filled(rows[i])
        if not cells:
            continue
        lone, apart = len(cells) == 1 < width, i > 0 and not filled(rows[i - 1])
        # A mark in one cell, and what it means in the next.
        keyed = numeric and len(cells) == 2 <= width and len(str(cells[1]).split()) > 2
        if _is_prose(cells, lone, numeric and width > 1) or (
            apart and (keyed or (lone and all_names(cells)))
        ):
            end = i
        elif not (lone or keyed):
            break
    return end or len(rows)


def _is_prose(cells: list[Any], lone: bool, among_numbers: bool) -> bool:
    if not isinstance(cells[0], str) or is_value(cells[0]):
        return False
    words = [len(str(cell).split()) for cell in cells]
    if _MARKED.match(cells[0].strip()):
        return True
    if lone:
        return words[0] >= 4 or (words[0] > 1 and cells[0].rstrip().endswith("."))
    # An unquoted sentence that its commas have split into cells.
    return among_numbers and sum(words) >= 6 and words[0] > 1 and not any(map(is_value, cells))
