"""A ledger for the user's own paper: what it prints, against what their code computes."""

import csv
import io
import math
from collections import Counter
from collections.abc import Mapping
from decimal import Decimal
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from epikit._tables import takes_tables
from epikit.core.estimator import estimator
from epikit.core.result import Result, result_class
from epikit.errors import DataError, listing, suggestion
from epikit.ledger.printed import Printed, read_printed

COLUMNS = ["id", "printed", "computed", "status", "why", "note"]


@result_class
class Comparison(Result):
    """`rows`, which is also its `table`, has a row for each printed number.

    Its `status` is "match", "differs" or "missing". `why` says what is wrong, and `note` is the
    user's own explanation.
    """

    @property
    def rows(self) -> pd.DataFrame:
        return self.table

    @property
    def ok(self) -> bool:
        """Whether every row matches, or has a note."""
        return bool(self._unexplained().empty)

    def assert_ok(self) -> None:
        """Raise an AssertionError with the report unless `ok`, to fail a test or a notebook."""
        __tracebackhide__ = True  # pytest then points at the caller
        if not self.ok:
            raise AssertionError(self.report())

    def report(self) -> str:
        """The counts, and then a line for each row that does not match."""
        lines = [
            f"{row['status']}: {row['id']} is printed as {row['printed']}, but {row['why']}."
            + (f" Note: {row['note']}" if row["note"] else "")
            for row in self.rows[self.rows["status"] != "match"].to_dict("records")
        ]
        return "\n".join([self.reading(), *lines])

    def reading(self) -> str:
        matches, unexplained = int((self.rows["status"] == "match").sum()), len(self._unexplained())
        parts = [f"{matches} of {self.n} printed numbers match"]
        if noted := self.n - matches - unexplained:
            parts.append(f"{noted} explained by a note")
        if unexplained:
            parts.append(f"{unexplained} not explained")
        return f"{'; '.join(parts)}."

    def _unexplained(self) -> pd.DataFrame:
        return self.rows[(self.rows["status"] != "match") & (self.rows["note"] == "")]

    def _shown(self) -> pd.DataFrame:
        # A long table loses its middle, so its faults go first.
        rows = self.rows.sort_values("status", key=lambda status: status == "match", kind="stable")
        shown = (rows if self.n > 40 else self.rows)[COLUMNS[:4]]
        return shown.assign(computed=shown["computed"].astype(object))

    def _footer(self) -> list[str]:
        return self.report().splitlines()


@takes_tables
@estimator
def compare(
    printed: Mapping[Any, str] | pd.DataFrame | pd.Series | str | Path,
    computed: Mapping[Any, Any] | pd.Series,
    *,
    notes: Mapping[Any, str] | None = None,
    decimal: Literal[".", ","] = ".",
) -> Comparison:
    """Check the numbers that a paper prints against those that you compute.

    Parameters
    ----------
    printed : dict, DataFrame or path
        Each number's id, and its text as printed: "1.50", "<0.001", "12.5%", "−1,794". A table
        or a CSV file has the columns `id` and `printed`, and may have `note`.
    computed : dict or Series
        The same ids, each with its number. A per cent is given as a proportion.
    notes : dict, optional
        Why a row differs or is missing. A row with a note keeps its status, and passes.
    decimal : {".", ","}
        The paper's decimal mark.

    Returns
    -------
    Comparison
        `.rows`, `.ok`, and `.assert_ok()`, which raises with a report.

    Examples
    --------
    >>> import epikit as ek
    >>> paper = {"ratio": "1.51", "p": "<0.001", "risk": "12.5%"}
    >>> ledger = ek.ledger.compare(paper, {"ratio": 1.517, "p": 0.0004, "risk": 0.1248})
    >>> print(ledger.report())
    2 of 3 printed numbers match; 1 not explained.
    differs: ratio is printed as 1.51, but it computes to 1.5170.
    """
    entries = _entries(printed)
    values = _by_id(computed, "computed")
    explained = _by_id({} if notes is None else notes, "notes")
    ids = [str(name).strip() for name, _, _ in entries]
    if not ids:
        raise DataError("There are no printed numbers to check.")
    _refuse_repeats(ids, "printed")
    for name in explained.keys() - set(ids):
        raise DataError(f"The note on {name!r} is for no printed number. {suggestion(name, ids)}")
    unused, rows = values.keys() - set(ids), []
    for key, (name, given, note) in zip(ids, entries, strict=True):
        text, value = _as_text(key, given), _as_number(key, values.get(key))
        try:
            number = read_printed(text, decimal)
        except DataError as error:
            raise DataError(f"Row {key!r}: {error}") from None
        status, why = _verdict(number, value)
        if key not in values:
            why = "nothing is computed under that id"
            why += f" (the unused ids are {listing(sorted(unused))})" if unused else ""
        note = explained.get(key, note)
        rows.append([name, text, value, status, why, "" if pd.isna(note) else str(note).strip()])
    table = pd.DataFrame(rows, columns=COLUMNS)
    return Comparison(table=table, method="Printed numbers against computed ones", n=len(table))


def _verdict(number: Printed, value: float) -> tuple[str, str]:
    if math.isnan(value):
        return "missing", "the computed value is missing"
    if number.holds_for(value):
        return "match", ""
    why = f"it computes to {number.alike(value)}"
    if number.per_cent and number.relation == "=" and number.holds_for(value / 100):
        why += " (give a per cent as a proportion)"
    return "differs", why


def _entries(printed: Any) -> list[tuple[Any, Any, Any]]:
    """Each row's id, printed text and note."""
    if isinstance(printed, str | Path):
        printed = _read_csv(Path(printed))
    if isinstance(printed, Mapping | pd.Series):
        return [(name, text, "") for name, text in printed.items()]
    if not isinstance(printed, pd.DataFrame):
        raise DataError("printed= takes a dict of ids and texts, a table, or a CSV file's path.")
    table = printed.rename(columns=lambda name: str(name).strip().lower())
    if "id" not in table and table.index.dtype.kind not in "iu":
        table = table.assign(id=table.index.to_flat_index())
    if not {"id", "printed"} <= set(table):
        found = listing(printed.columns)
        raise DataError(f"The table needs the columns 'id' and 'printed'. It has {found}.")
    notes = table["note"] if "note" in table else [""] * len(table)
    return list(zip(table["id"], table["printed"], notes, strict=True))


def _read_csv(path: Path) -> pd.DataFrame:
    """Every cell as text: `read_table` would turn 1.50 into 1.5."""
    from epikit.data.encodings import to_utf8
    from epikit.data.report import Reading

    if not path.is_file():
        raise DataError(f"There is no file {str(path)!r}.")
    if path.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise DataError("A spreadsheet stores 1.50 as 1.5. Give a CSV file of the printed texts.")
    text = to_utf8(path.read_bytes(), Reading()).decode()
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    lines = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    header, *rows = [row for row in lines if any(row)] or [[]]
    for row in rows:
        # Unquoted, 1,794 would become a 1 with the note "794", which would let it pass.
        if len(row) > len(header) or (delimiter == "," and _was_split(row, header)):
            raise DataError(f"In {path.name}, put quotes round the number in {delimiter.join(row)}")
    return pd.DataFrame([row + [""] * (len(header) - len(row)) for row in rows], columns=header)


def _was_split(row: list[str], header: list[str]) -> bool:
    cells = dict(zip((name.strip().lower() for name in header), row, strict=False))
    return cells.get("note", "").rstrip("%").replace(".", "").isdigit()


def _by_id(given: Any, argument: str) -> dict[str, Any]:
    """Ids are compared as text, since that is how a file holds them."""
    if not isinstance(given, Mapping | pd.Series):
        raise DataError(f"{argument}= takes a dict, or a Series, indexed by id.")
    pairs = [(str(name).strip(), value) for name, value in given.items()]
    _refuse_repeats([name for name, _ in pairs], argument)
    return dict(pairs)


def _refuse_repeats(ids: list[str], argument: str) -> None:
    if repeated := [name for name, times in Counter(ids).items() if times > 1]:
        raise DataError(f"{argument}= has more than one row for {listing(repeated)}.")


def _as_text(name: str, given: Any) -> str:
    if isinstance(given, str | Integral | Decimal):
        return str(given).strip()
    raise DataError(
        f"Row {name!r}: give the printed number as text, not as {given}. A number forgets its "
        "last zeros, which say how far it was rounded. Give a CSV file's path, or read it with "
        "dtype=str."
    )


def _as_number(name: str, given: Any) -> float:
    if isinstance(given, np.ndarray | pd.Series) and given.size == 1:
        given = given.item()
    if given is None or given is pd.NA:
        return math.nan
    if not isinstance(given, Real | Decimal):
        raise DataError(
            f"The computed value of {name!r} is a {type(given).__name__}, not a number."
        )
    return float(given)
