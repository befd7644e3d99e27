"""An exercise on the page: its task, the feedback, a hint and the worked solution."""

import os
from collections.abc import Callable
from html import escape
from typing import Any

from epikit.errors import DataError
from epikit.notebook import tallies
from epikit.notebook.answers import Verdict
from epikit.notebook.exercise import Exercise, find_exercise
from epikit.notebook.function_checks import Finding, FunctionCheck
from epikit.notebook.page import Piece, StandIn, prose, script, show, still_box
from epikit.notebook.progress_file import Entry, learners_record
from epikit.notebook.worked_code import definition

_LONGEST_ANSWER, _LONGEST_CODE, _LONGEST_WRITING = 80, 4000, 4000


def exercise(name: str) -> "ExerciseForm":
    """Show an exercise, with any answers from last time. Leaving it blank never stops a notebook.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.exercise("01-rate").check(10.6, 1.29, 38.4)[0].right
    True
    """
    found = find_exercise(name)
    if not isinstance(found, Exercise):
        raise DataError(f"{name!r} asks for a function: write ek.check({name!r}, your_function).")
    return ExerciseForm(found)


def check(name: str, function: Callable[..., Any]) -> "FunctionForm":
    """Run the learner's function on several inputs, and show the first on which it is wrong.

    A function that is not yet written, or that raises, never stops a notebook.

    Returns
    -------
    FunctionForm
        `right` says whether every input gave what was expected, and `message` says why not.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.check("01-write-risk", lambda rate, years: rate * years).right
    False
    """
    found = find_exercise(name)
    if not isinstance(found, FunctionCheck):
        raise DataError(f"{name!r} asks for typed answers: write ek.exercise({name!r}).")
    return FunctionForm(found, function)


class Form(Piece):
    """What the two kinds of exercise share. The learner's record follows each step."""

    _esm = script("exercise.js")
    _invitation = "to answer, and for a hint and the solution"

    def __init__(self, definition: Any, parts: int) -> None:
        super().__init__()
        self.exercise, self._parts = definition, parts
        self._stand_in: StandIn | None = None
        tallies.include(definition.name, parts)

    def answer(self, request: dict[str, Any], buffers: list[Any]) -> None:
        wanted = request.get("want")
        if wanted in ("hint", "solution"):
            self._record(lambda entry: {"seen": sorted({*entry["seen"], wanted})})
            text = prose(self._hint()) if wanted == "hint" else self.exercise.worked()
            self._update(**{str(wanted): text})

    def _hint(self) -> str:
        return str(self.exercise.hint)

    def _entry(self) -> Entry:
        return learners_record().entry("exercises", self.exercise.name)

    def _record(self, changes: Callable[[Entry], Entry]) -> None:
        name, parts = self.exercise.name, {"parts": self._parts}
        learners_record().change("exercises", name, lambda entry: changes(entry) | parts)
        tallies.refresh()

    def _record_try(self, answers: list[str], right: int) -> None:
        """The same answers, checked again, are not another try."""

        def changes(entry: Entry) -> Entry:
            again = entry["checked"] and (entry["answers"], entry["right"]) == (answers, right)
            solved = right == self._parts
            first = entry["right_first_time"] if entry["tries"] else solved
            return {
                **{"answers": answers, "checked": True, "right": right},
                **{"tries": entry["tries"] + (not again), "solved": entry["solved"] or solved},
                "right_first_time": first
                and (bool(entry["tries"]) or "solution" not in entry["seen"]),
            }

        self._record(changes)

    def _update(self, **changes: Any) -> None:
        about = {"name": self.exercise.name, "task": prose(self.exercise.task)}
        about |= {"has_hint": bool(self.exercise.hint), "trouble": learners_record().trouble}
        self.state = {**self.state, **about, **changes}
        if self._stand_in is not None:
            self._stand_in.say(self._still())

    def _work(self) -> str:
        """What is asked for and what the learner has given, as HTML."""
        raise NotImplementedError

    def _still(self) -> str:
        title = f"<p><strong>Exercise {escape(self.exercise.name)}</strong></p>"
        body = f"{title}{self.state['task']}{self._work()}"
        if os.environ.get("EPIKIT_SOLUTIONS"):  # set by `epikit export --solutions`
            solution = f"<p><strong>Solution</strong></p>{self.exercise.worked()}"
            body += f'<div class="epikit-solution">{solution}</div>'
        return still_box("exercise", body, self._invitation)

    def _ipython_display_(self) -> None:
        self._stand_in = show(self, self._still())


class ExerciseForm(Form):
    """An exercise with a box for each answer."""

    def __init__(self, definition: Exercise) -> None:
        super().__init__(definition, len(definition.solution.answers))
        entry = self._entry()
        self._open(entry["variant"])
        if len(entry["answers"]) == self._parts:
            verdicts = self.exercise.check(*entry["answers"]) if entry["checked"] else []
            self._update(typed=entry["answers"], verdicts=list(map(vars, verdicts)))
        if definition.solution.model_answer:
            self._update(written=entry["written"])

    def write(self, text: str) -> None:
        """Keep an answer in the learner's own words. It is never marked."""
        written = str(text)[:_LONGEST_WRITING]
        self._record(lambda entry: {"written": written})
        self._update(written=written)

    def check(self, *typed: object) -> list[Verdict]:
        """Answer from Python, as if through the boxes."""
        verdicts, answers = self.exercise.check(*typed), _as_kept(typed)
        if any(answers):
            self._record_try(answers, sum(verdict.right for verdict in verdicts))
        self._update(typed=answers, verdicts=list(map(vars, verdicts)))
        return verdicts

    def another(self) -> None:
        """Ask the same question with new numbers."""
        if self.exercise.draw is None:
            raise DataError(f"The exercise {self.exercise.name!r} has only one set of numbers.")
        blank = {"variant": self.exercise.variant + 1, "answers": [], "checked": False, "right": 0}
        self._record(lambda entry: blank)
        self._open(self.exercise.variant + 1)

    def answer(self, request: dict[str, Any], buffers: list[Any]) -> None:
        if "typed" in request:
            self.check(*request["typed"])
        elif "draft" in request:
            self._keep_draft(_as_kept(request["draft"]))
        elif "written" in request:
            self.write(request["written"])
        elif request.get("want") == "another":
            self.another()
        else:
            super().answer(request, buffers)

    def _hint(self) -> str:
        return str(self.exercise.filled(self.exercise.hint))

    def _keep_draft(self, answers: list[str]) -> None:
        if answers != self.state["typed"]:
            self._record(lambda entry: {"answers": answers, "checked": False})
            pairs = zip(self.state["verdicts"], self.state["typed"], answers, strict=False)
            self._update(
                typed=answers, verdicts=[v if was == now else None for v, was, now in pairs]
            )

    def _open(self, variant: int) -> None:
        self.exercise = self.exercise.another(variant)
        answers = self.exercise.solution.answers
        fields = [{"label": a.label, "unit": a.unit, "options": list(a.options)} for a in answers]
        with self.hold_sync():
            kept = {key: value for key, value in self.state.items() if key == "written"}
            self.state = {"fields": fields, "typed": [""] * len(fields), "verdicts": [], **kept}
            self._update(variant=self.exercise.variant, has_another=bool(self.exercise.draw))

    def _work(self) -> str:
        written = prose(self.state.get("written", ""))
        return self._boxes() + (
            written and f"<p>In your own words:</p><blockquote>{written}</blockquote>"
        )

    def _boxes(self) -> str:
        fields, typed = self.state["fields"], self.state["typed"]
        if not any(typed):
            return f"<p><small>Asked for: {escape('; '.join(map(_asked, fields)))}</small></p>"
        verdicts = self.state["verdicts"] or [None] * len(fields)
        lines = [
            f"{escape(_asked(field))}: <strong>{escape(answer) or '…'}</strong>"
            + (
                f" {'✓' if verdict['right'] else '✗'} {escape(verdict['message'])}"
                if verdict
                else ""
            )
            for field, answer, verdict in zip(fields, typed, verdicts, strict=True)
        ]
        return "".join(f"<p>{line}</p>" for line in lines)


def _as_kept(typed: Any) -> list[str]:
    return [str(one).strip()[:_LONGEST_ANSWER] for one in typed]


def _asked(field: dict[str, Any]) -> str:
    unit = f" ({field['unit']})" if field["unit"] else ""
    options = f" [{' / '.join(field['options'])}]" if field["options"] else ""
    return f"{field['label']}{unit}{options}"


class FunctionForm(Form):
    """An exercise whose answer is the learner's own function."""

    _invitation = "to check your function, and for a hint and the solution"

    def __init__(self, check: FunctionCheck, function: Callable[..., Any]) -> None:
        super().__init__(check, 1)
        self.finding: Finding = check.judge(function)
        report, earlier = self.finding.html(), self._entry()["answers"]
        if self.finding.attempted:
            self._record_try([definition(function)[:_LONGEST_CODE]], int(self.right))
        elif any(earlier):
            report += "<details><summary>What you wrote last time</summary>"
            report += f"<pre><code>{escape(earlier[0])}</code></pre></details>"
        self._update(fields=[], typed=[], verdicts=[], report=report)

    @property
    def right(self) -> bool:
        return self.finding.right

    @property
    def message(self) -> str:
        return str(self.finding)

    def __repr__(self) -> str:
        return self.message

    def _work(self) -> str:
        return str(self.state["report"])
