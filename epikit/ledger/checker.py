"""Holding computed values against the published ones."""

import csv
import math
from collections.abc import Mapping
from importlib import import_module
from typing import Any

import pandas as pd

from epikit._bundled import DATASETS, find_chapter
from epikit.core.display import table_text
from epikit.core.resample import report_progress
from epikit.core.result import Result, result_class
from epikit.errors import collect_warnings
from epikit.ledger.printed import read_printed

STATUSES = ["match", "close", "differs", "unavailable", "failed"]
BASES = ["original", "repaired", "summary", "fitted", "external", "none"]
COLUMNS = ["chapter", "id", "where", "quantity", "printed", "computed", "status", "basis", "note"]


@result_class
class Ledger(Result):
    """`table` counts the published numbers by basis and status; `rows` has each one."""

    rows: pd.DataFrame

    @property
    def ok(self) -> bool:
        """Whether the engine still gives every value."""
        return not (self.rows["status"] == "failed").any()

    def show(self, *ids: str) -> Result:
        """The rows whose ids match any of these regular expressions in full, briefly."""
        chosen = self.rows[self.rows["id"].str.fullmatch("|".join(f"(?:{i})" for i in ids))]
        table = chosen[["where", "quantity", "printed", "computed", "status"]]
        return Result(table=table.reset_index(drop=True), method="From the ledger", n=0)

    def report(self) -> str:
        """The counts, then each failure; for a single chapter, each disagreement too."""
        chapters = self.rows["chapter"].nunique()
        parts = [repr(self)]
        if chapters > 1:
            counts = pd.crosstab(self.rows["chapter"], self.rows["status"])
            parts.insert(0, table_text(counts.reindex(columns=STATUSES, fill_value=0)))
        listed = ["failed"] if chapters > 1 else ["differs", "failed"]
        parts += [
            f"{row.status}: {row.chapter} {row.id} ({row.where}; {row.quantity})\n"
            f"  printed {row.printed}, computed {row.computed:.6g}. {row.note}"
            for status in listed
            for row in self.rows[self.rows["status"] == status].itertuples()
        ]
        return "\n\n".join(parts)

    def records(self) -> list[dict[str, Any]]:
        """The rows as JSON values: `computed` is a number, None, "inf" or "-inf"."""
        records: list[dict[str, Any]] = self.rows.to_dict("records")
        for record in records:
            value = record["computed"]
            record["computed"] = (
                None if math.isnan(value) else str(value) if math.isinf(value) else value
            )
        return records


def ledger_chapters() -> list[str]:
    """The chapters that have published numbers."""
    return sorted(path.stem for path in (DATASETS / "published").glob("*.csv"))


def verify(*chapters: str | int) -> Ledger:
    """Recompute the published numbers of these chapters, or of all.

    A chapter is given by its number, its name or a part of its name.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.ledger.verify("01").table.loc["summary", ["match", "differs"]].tolist()
    [7, 1]
    """
    known = ledger_chapters()
    names = list(dict.fromkeys(find_chapter(chapter, known) for chapter in chapters)) or known
    rows = pd.DataFrame([row for name in names for row in _check(name)], columns=COLUMNS)
    title = names[0] if len(names) == 1 else f"{len(names)} chapters"
    return Ledger(
        table=count_rows(rows),
        rows=rows,
        method=f"Published numbers of {title}, by basis and status",
        n=len(rows),
        unit="numbers",
    )


def count_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """How many rows have each basis and status."""
    counts = pd.crosstab(rows["basis"].replace("", "none"), rows["status"])
    present = [basis for basis in BASES if basis in counts.index]
    return counts.reindex(index=present, columns=STATUSES, fill_value=0)


def judge(row: Mapping[str, str], computed: float) -> str:
    """A row keeps its verdict only while the computed value still earns it."""
    if row["status"] == "unavailable":
        return "unavailable"
    expected = float(row["recomputed"])
    agrees = computed == expected or abs(computed - expected) <= float(row["tolerance"])
    if agrees and (row["status"] != "match" or rounds_to(computed, row["printed"])):
        return row["status"]
    return "failed"


def rounds_to(value: float, printed: str) -> bool:
    """Whether `value` rounds to the printed number at its last digit, or satisfies a printed <."""
    return read_printed(printed).holds_for(value)


def _check(chapter: str) -> list[dict[str, Any]]:
    module = import_module(f"epikit.ledger.ch{chapter.replace('-', '_')}")
    values: dict[str, float] = {}
    stopped = ""
    try:
        with collect_warnings(), report_progress(lambda done, total: None):
            for row_id, value in module.compute():
                values[row_id] = float(value)
    except Exception as error:  # whatever broke, the rows not reached must show as failed
        stopped = f"The computation stopped with {type(error).__name__}: {error}"
    with (DATASETS / "published" / f"{chapter}.csv").open(encoding="utf-8", newline="") as file:
        published = list(csv.DictReader(file))
    checked = []
    for row in published:
        computed = math.nan if row["status"] == "unavailable" else values.get(row["id"], math.nan)
        status, note = judge(row, computed), row["note"]
        if status == "failed":
            expected = f"Expected {row['recomputed']} within {row['tolerance']}."
            note = stopped if stopped and row["id"] not in values else expected
        checked.append(
            {**row, "chapter": chapter, "computed": computed, "status": status, "note": note}
        )
    return checked
