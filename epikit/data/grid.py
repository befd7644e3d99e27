"""A file as rows of raw cells, and what each row looks like."""

import re
from collections.abc import Sequence
from typing import Any

from epikit.data.missing_codes import USUAL

Row = Sequence[Any]
SAMPLE_ROWS = 200
_VALUE = re.compile(r"[-+−<>]?[.,]?\d[\d.,:/ ]*(?:-\d[\d:\- T]*|[eE][-+]?\d+)?")
YEAR = re.compile(r"(19|20)\d\d")


def is_value(cell: Any) -> bool:
    """Whether a cell looks like data (a number or a date) rather than a name."""
    return not isinstance(cell, str) or bool(_VALUE.fullmatch(cell.strip()))


def filled(row: Row) -> list[Any]:
    return [cell for cell in row if not isinstance(cell, str) or cell.strip()]


def all_names(row: Row) -> bool:
    return not any(is_value(cell) or cell.strip() in USUAL for cell in filled(row))
