"""How the exercises of this notebook have gone."""

import re
import weakref
from datetime import datetime
from html import escape
from typing import Any

import pandas as pd

from epikit.core.display import table_html
from epikit.data.writer import csv_text
from epikit.notebook.page import Piece, StandIn, script, show, still_box
from epikit.notebook.progress_file import BLANK, FILE_NAME, learners_record

_parts: dict[str, int] = {}
_shown: "weakref.WeakSet[Tally]" = weakref.WeakSet()


def include(exercise: str, parts: int) -> None:
    """Count an exercise as one of this notebook's."""
    _parts[exercise] = parts
    refresh()


def refresh() -> None:
    for shown in list(_shown):
        shown.refresh()


def _entries() -> dict[str, dict[str, Any]]:
    stored = learners_record().entries("exercises")
    return {name: stored.get(name, BLANK["exercises"]) for name in list(_parts)}


def tally() -> "Tally":
    """Show how the exercises in this notebook went, with a button that saves it as a file.

    Examples
    --------
    >>> import epikit as ek
    >>> verdicts = ek.exercise("01-rate").check(10.6, 1.29, 38.4)
    >>> int(ek.tally().table.loc["01-rate", "right"])
    3
    """
    return Tally()


class Tally(Piece):
    """The tally on the page. It follows the exercises as they are answered."""

    _esm = script("tally.js")

    def __init__(self) -> None:
        super().__init__()
        self._stand_in: StandIn | None = None
        _shown.add(self)
        self.refresh()

    @property
    def table(self) -> pd.DataFrame:
        """A row per exercise."""
        rows = [
            (
                name,
                e["right"],
                _parts[name],
                e["tries"],
                " and ".join(e["seen"]),
                "; ".join(e["answers"]),
            )
            for name, e in _entries().items()
        ]
        columns = ["exercise", "right", "out of", "tries", "help seen", "last answers"]
        return pd.DataFrame(rows, columns=columns).set_index("exercise")

    def refresh(self) -> None:
        entries, record = _entries().values(), learners_record()
        summary = (
            f"You have solved {sum(e['solved'] for e in entries)} of {len(entries)} exercises."
        )
        kept = f"Your answers are kept in {FILE_NAME}." if record.path else "Nothing is kept here."
        table, solved = self.table, ["yes" if entry["solved"] else "" for entry in entries]
        answers = table["last answers"].mask(
            table["last answers"].astype(str).str.contains("\n"), "(your code)"
        )
        self.state = {
            "summary": summary,
            "table": table_html(table.assign(**{"last answers": answers, "ever solved": solved})),
            "kept": record.trouble or kept,
        }
        if self._stand_in is not None:
            self._stand_in.say(self._still())

    def answer(self, request: dict[str, Any], buffers: list[Any]) -> None:
        name = str(request.get("name", ""))
        if request.get("want") == "progress":
            stem = re.sub(r"\W+", "-", name).strip("-")[:60]
            self.offer_file(f"{stem}.json" if stem else FILE_NAME, learners_record().text())
            return
        saved = datetime.now().astimezone().isoformat(timespec="minutes")
        self.offer_file("epikit-tally.csv", csv_text(self.table.assign(name=name, saved=saved)))

    def _still(self) -> str:
        tried = any(entry["tries"] for entry in _entries().values())
        body = f"<p>{escape(self.state['summary'])}</p>{self.state['table']}" if tried else ""
        return still_box("tally", body, "for your tally of the exercises")

    def _ipython_display_(self) -> None:
        self._stand_in = show(self, self._still())
