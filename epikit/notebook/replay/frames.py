"""What a lab shows at each setting, packed so that the settings share whatever is the same."""

import base64
import csv
import gzip
import io
import json
import math
from typing import Any

import pandas as pd

from epikit.data.writer import csv_text

DIGITS = 6


class Frames:
    """A frame is a list of numbers: the places, in `texts`, of its parts as JSON.

    The parts are panel.js's state, with each table taken apart into columns. replay-lab.js puts
    them together again.
    """

    def __init__(self) -> None:
        self._places: dict[str, int] = {}
        self._frames: dict[str, list[int]] = {}

    def add(self, key: str, state: dict[str, Any], table: pd.DataFrame | None) -> None:
        drawing = state["drawing"] and {
            "spec": self._keep(state["drawing"]["spec"]),
            "alt": self._keep(state["drawing"]["alt"]),
            "tables": {
                name: self._columns(rows) for name, rows in state["drawing"]["tables"].items()
            },
        }
        saved = None if table is None else [self._keep(column) for column in _sheet(table)]
        words = {key: state[key] for key in ("reading", "cautions", "notice", "error", "table")}
        self._frames[key] = [self._keep(part) for part in (drawing, saved, words, state["call"])]

    def packed(self) -> str:
        """Compressed, in base 64."""
        whole = json.dumps({"texts": list(self._places), "frames": self._frames})
        return base64.b64encode(gzip.compress(whole.encode(), 6, mtime=0)).decode()

    def _keep(self, part: Any) -> int:
        text = json.dumps(part, separators=(",", ":"), allow_nan=False)
        return self._places.setdefault(text, len(self._places))

    def _columns(self, records: str) -> dict[str, int]:
        rows = json.loads(records)
        names = rows[0] if rows else ()
        return {name: self._keep(_rounded([row[name] for row in rows])) for name in names}


def _rounded(column: list[Any]) -> list[Any]:
    """To six significant figures; more for whole units, or to tell close values apart."""
    numbers = [value for value in column if isinstance(value, float)]
    if not numbers:
        return column
    size, spread = max(map(abs, numbers)), max(numbers) - min(numbers)
    digits = DIGITS + (max(0, int(math.log10(size / spread))) if spread else 0)

    def short(value: float) -> float:
        found = round(value) if abs(value) >= 10**digits else float(f"{value:.{digits}g}")
        return int(found) if found == int(found) and abs(found) < 1e15 else found

    return [short(value) if isinstance(value, float) else value for value in column]


def _sheet(table: pd.DataFrame) -> list[list[Any]]:
    """The file that "Save table" gives: its header, and then each column."""
    header, *rows = csv.reader(io.StringIO(csv_text(table), newline=""))
    return [header, *(_rounded(list(map(_cell, column))) for column in zip(*rows, strict=True))]


def _cell(text: str) -> Any:
    """A number where the text is just how Python writes one, so that "007" stays text."""
    try:
        number = float(text)
    except ValueError:
        return text or None
    if math.isfinite(number) and repr(number) == text:
        return number
    return int(text) if abs(number) < 1e15 and f"{number:.0f}" == text else text
