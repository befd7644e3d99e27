"""What the reader was told, and the record of what it worked out for itself."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from epikit.core.result import Result, result_class
from epikit.data.missing_codes import MissingCodes
from epikit.errors import DataError, listing, suggestion, warn

_KEY = "epikit.inferred"
_KINDS = {
    "i": "whole number",
    "u": "whole number",
    "f": "number",
    "b": "true/false",
    "M": "date",
    "m": "duration",
}


@dataclass
class Reading:
    """One call of `read_table`: its options, and the notes that each step adds."""

    sheet: str | int | None = None
    header: tuple[int, int] | None = None  # its first and last row, from 1; (0, 0) for none
    delimiter: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    dayfirst: bool | None = None
    latest_year: int | None = None
    missing: MissingCodes = field(default_factory=MissingCodes)
    text: Sequence[str] = ()
    labels: bool = True
    totals: str | None = None
    wonder: bool = False
    missing_applied: set[str] = field(default_factory=set)
    facts: dict[str, str] = field(default_factory=dict)
    notes: dict[str, list[str]] = field(default_factory=dict)
    sheets: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def note(self, column: str, remark: str) -> None:
        self.notes.setdefault(str(column), []).append(remark)

    def note_missing(self, column: str, codes: Iterable[Any], *, asked: bool = True) -> None:
        """Record the codes that were read as missing, and whether `missing=` `asked` for any."""
        if codes := list(codes):
            self.missing_applied |= {str(column)} if asked else set()
            self.note(column, f"missing: {listing(codes)}")

    def choose_table(self, names: list[str], usable: list[str], kind: str) -> str:
        """The sheet, file or data frame that `sheet=` names; by default the first `usable` one."""
        self.sheets, wanted = names, self.sheet
        if wanted is None:
            wanted = usable[0]
            if len(usable) > 1:
                self.doubt(f"Read the {kind} {wanted!r}. Pass sheet= for {listing(usable[1:])}.")
        elif isinstance(wanted, int) and 0 <= wanted < len(names):
            wanted = names[wanted]
        elif wanted not in names:
            raise DataError(f"There is no {kind} {wanted!r}. {suggestion(wanted, names)}")
        self.facts[kind], self.sheet = str(wanted), None
        return str(wanted)

    def doubt(self, message: str) -> None:
        """Record a guess that the user should check, and warn of it."""
        self.doubts.append(message)
        warn(message)

    def attach(self, data: pd.DataFrame) -> None:
        # As JSON, because pandas copies attrs at every step and writes them into Parquet files.
        record = {"facts": self.facts, "notes": self.notes, "sheets": self.sheets}
        data.attrs = {_KEY: json.dumps({**record, "doubts": self.doubts})}


@result_class
class Inferred(Result):
    """`table` has a row per column; `facts` are about the whole file; `sheets` are a workbook's."""

    facts: dict[str, str]
    sheets: tuple[str, ...]

    def _notes(self) -> list[str]:
        return [f"{name.capitalize()}: {fact}" for name, fact in self.facts.items()]


def inferred(data: pd.DataFrame) -> Inferred:
    """How `ek.read_table` read a file: its format, and each column's type and missing values.

    Examples
    --------
    >>> import io, epikit as ek
    >>> data = ek.read_table(io.StringIO("id;dose\\n007;1,5\\n008;NA"))
    >>> ek.inferred(data).table.loc["dose"].tolist()
    ['number', 1, "missing: 'NA'; decimal comma"]
    """
    if _KEY not in getattr(data, "attrs", {}):
        raise DataError("This table did not come from ek.read_table, so nothing was inferred.")
    record = json.loads(data.attrs[_KEY])
    rows = [
        (
            name,
            "category" if column.dtype == "category" else _KINDS.get(column.dtype.kind, "text"),
            int(column.isna().sum()),
            "; ".join(record["notes"].get(name, [])),
        )
        for name, column in data.items()
    ]
    table = pd.DataFrame(rows, columns=["column", "read as", "missing", "notes"], dtype=object)
    return Inferred(
        table=table.set_index("column"),
        facts=record["facts"],
        sheets=tuple(record["sheets"]),
        warnings=tuple(record["doubts"]),
        method="How the file was read",
        n=len(data),
        unit="rows",
    )
