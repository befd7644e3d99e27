"""Predict first: a guess made with one click, and then whether it held."""

import math
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

from epikit.errors import DataError, listing
from epikit.notebook.page import Piece, StandIn, prose, script, show, still_box
from epikit.notebook.progress_file import learners_record


def guess(
    name: str,
    question: str,
    options: Sequence[str],
    *,
    answer: str,
    when: Mapping[str, Any] | None = None,
) -> "Guess":
    """Ask for a guess. Give it to `ek.lab` as one more keyword, or show it by itself.

    The learner hears whether it held once the lab has shown the answer, or when they ask. A guess
    is never required.

    Parameters
    ----------
    name : str
        Its name in the learner's progress file.
    question : str
    options : list of str
    answer : str
        The option that holds.
    when : dict, optional
        The settings at which the lab shows the answer. By default, any move does.

    Examples
    --------
    >>> import epikit as ek
    >>> halved = ek.guess("my-width", "Cases for half the width?", ["2x", "4x"], answer="4x")
    >>> halved.choose("2x")
    >>> halved.tell()
    'You guessed “2x”. It did not hold: the answer is “4x”.'
    """
    labels = [str(option) for option in options]
    if isinstance(options, str) or len(labels) < 2 or len(set(labels)) < len(labels):
        raise DataError(f"The guess {name!r} needs a list of two or more different options.")
    if str(answer) not in labels:
        raise DataError(f"The answer to the guess {name!r} is not among {listing(labels)}.")
    return Guess(name, question, labels, str(answer), when or {})


class Guess(Piece):
    """One guess on the page. It can be changed until its verdict has been told."""

    _esm = script("guess.js")

    def __init__(
        self, name: str, question: str, options: list[str], right: str, when: Mapping[str, Any]
    ) -> None:
        super().__init__()
        self.when = when
        self.name, self.question, self.options, self.right = name, question, options, right
        self._stand_in: StandIn | None = None
        entry = learners_record().entry("guesses", name)
        self._choice = entry["choice"] if entry["choice"] in options else ""
        self._told = bool(self._choice) and entry["told"]
        self._refresh()

    @property
    def verdict(self) -> str:
        return self.verdict_on(self._choice) if self._told else ""

    def verdict_on(self, option: str) -> str:
        if option == self.right:
            return f"You guessed “{option}”, and it held."
        return f"You guessed “{option}”. It did not hold: the answer is “{self.right}”."

    def choose(self, option: str) -> None:
        """Guess from Python, as if by a click."""
        if option not in self.options:
            raise DataError(f"{option!r} is not among {listing(self.options)}.")
        if not self._told:
            self._choice = option
            self._keep()

    def tell(self) -> str:
        """Say whether the guess held, if one was made."""
        if self._choice and not self._told:
            self._told = True
            self._keep()
        return self.verdict

    def is_answered_by(self, settings: Mapping[str, Any]) -> bool:
        def same(one: Any, other: Any) -> bool:
            return math.isclose(one, other) if isinstance(one, float) else bool(one == other)

        return all(same(settings[name], value) for name, value in self.when.items())

    def answer(self, request: dict[str, Any], buffers: list[Any]) -> None:
        if request.get("choice") in self.options:
            self.choose(request["choice"])
        elif request.get("want") == "verdict":
            self.tell()

    def still(self) -> str:
        asked = f"Predict first. {self.question} ({' / '.join(self.options)})"
        said = self.verdict or (f"You guessed “{self._choice}”." if self._choice else "")
        return prose(asked) + (f"<p><em>{escape(said)}</em></p>" if said else "")

    def _keep(self) -> None:
        made = {"choice": self._choice, "held": self._choice == self.right, "told": self._told}
        learners_record().change("guesses", self.name, lambda entry: made)
        self._refresh()

    def _refresh(self) -> None:
        self.state = {
            "question": prose(self.question),
            "options": self.options,
            "choice": self._choice,
            "verdict": self.verdict,
            "held": self._told and self._choice == self.right,
        }
        if self._stand_in is not None:
            self._stand_in.say(self._still_box())

    def _still_box(self) -> str:
        return still_box("guess", self.still(), "to guess")

    def _ipython_display_(self) -> None:
        self._stand_in = show(self, self._still_box())
