"""The learner's own record of the exercises in this notebook. It lives only in the kernel."""

import weakref
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import pandas as pd

from epikit.core.display import table_html
from epikit.data.writer import csv_text
from epikit.notebook.answers import Verdict
from epikit.notebook.page import Piece, script, show, still_box


@dataclass
class Attempt:
    """How far one exercise has got."""

    exercise: str
    parts: int
    right: int = 0
    tries: int = 0
    answers: str = ""
    seen: set[str] = field(default_factory=set)

    def checked(self, typed: Sequence[object], verdicts: Sequence[Verdict]) -> None:
        self.right, self.tries = sum(verdict.right for verdict in verdicts), self.tries + 1
        self.answers = "; ".join(str(one).strip()[:80] for one in typed)
        _refresh()

    def saw(self, help_: str) -> None:
        self.seen.add(help_)
        _refresh()


_attempts: dict[str, Attempt] = {}
_shown: "weakref.WeakSet[Tally]" = weakref.WeakSet()


def attempt_at(exercise: str, parts: int) -> Attempt:
    """The record of an exercise, which survives running its cell again."""
    if exercise not in _attempts or _attempts[exercise].parts != parts:
        _attempts[exercise] = Attempt(exercise, parts)
        _refresh()
    return _attempts[exercise]


def _refresh() -> None:
    for shown in _shown:
        shown.refresh()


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
        _shown.add(self)
        self.refresh()

    @property
    def table(self) -> pd.DataFrame:
        """A row per exercise."""
        rows = [
            (a.exercise, a.right, a.parts, a.tries, " and ".join(sorted(a.seen)), a.answers)
            for a in _attempts.values()
        ]
        columns = ["exercise", "right", "out of", "tries", "help seen", "last answers"]
        return pd.DataFrame(rows, columns=columns).set_index("exercise")

    def refresh(self) -> None:
        solved = sum(attempt.right == attempt.parts for attempt in _attempts.values())
        summary = f"You have solved {solved} of {len(_attempts)} exercises."
        self.state = {"summary": summary, "table": table_html(self.table)}

    def answer(self, request: dict[str, Any], buffers: list[Any]) -> None:
        saved = datetime.now().astimezone().isoformat(timespec="minutes")
        signed = self.table.assign(name=str(request.get("name", "")), saved=saved)
        self.offer_file("epikit-tally.csv", csv_text(signed))

    def _ipython_display_(self) -> None:
        show(self, still_box("tally", "", "for your tally of the exercises"))
