"""What `missing=` says: the spellings, numbers and labels that stand for no value."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from epikit.core.levels import as_number
from epikit.errors import DataError, suggestion

USUAL = frozenset({"", "NA", ".", "#N/A", "#NULL!", "<NA>", "#NV", "#N/D", "#N/B"})


@dataclass
class MissingCodes:
    """A list for `everywhere` replaces the usual spellings; one for a column adds to them."""

    everywhere: list[str] | None = None
    by_column: dict[str, list[str]] = field(default_factory=dict)

    @classmethod
    def of(cls, given: Any) -> "MissingCodes":
        if isinstance(given, Mapping):
            return cls(None, {str(name): _spellings(codes) for name, codes in given.items()})
        return cls(None if given is None else _spellings(given))

    @property
    def keeps_usual(self) -> bool:
        return self.everywhere is None

    @property
    def given(self) -> bool:
        return self.everywhere is not None or bool(self.by_column)

    def words(self, column: str) -> list[str]:
        """The codes that were given for a column, as they were spelt."""
        return [*(self.everywhere or []), *self.by_column.get(str(column), [])]

    def numbers(self, column: str) -> list[float]:
        """Those codes that are numbers, however they were spelt."""
        values = (as_number(word.replace(",", ".")) for word in self.words(column))
        return [value for value in values if value is not None and np.isfinite(value)]

    def check_columns(self, columns: Iterable[Any]) -> None:
        known = list(map(str, columns))
        for name in self.by_column:
            if name not in known:
                raise DataError(f"missing= names no column {name!r}. {suggestion(name, known)}")


def advice(column: str, code: object) -> str:
    """The argument that makes a code missing in one column. In another, 99 may be an age."""
    return f"missing={{{column!r}: [{code!r}]}}"


def _spellings(codes: Any) -> list[str]:
    listed = codes if np.iterable(codes) and not isinstance(codes, str) else [codes]
    return [str(code).strip() for code in listed]
