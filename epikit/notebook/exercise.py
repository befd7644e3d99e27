"""Exercises: a task, boxes for the answers, feedback, a hint and a worked solution."""

import ast
import functools
import inspect
import os
import pkgutil
import textwrap
from collections.abc import Callable
from dataclasses import dataclass, field
from html import escape
from importlib import import_module
from typing import Any

from epikit.errors import DataError, collect_warnings, suggestion
from epikit.notebook import exercises
from epikit.notebook.answers import Solution, Verdict
from epikit.notebook.labs import definition
from epikit.notebook.page import Piece, prose, script, show, still_box
from epikit.notebook.tallies import attempt_at


@dataclass(frozen=True)
class Exercise:
    """An exercise as it was defined. Its answers are computed once, when first needed."""

    name: str
    function: Callable[[], Solution] = field(repr=False)
    hint: str = field(repr=False)

    @property
    def task(self) -> str:
        return inspect.getdoc(self.function) or ""

    @functools.cached_property
    def solution(self) -> Solution:
        with collect_warnings():  # an exercise may well compute a poor method on purpose
            solution = self.function()
        if not isinstance(solution, Solution):
            raise DataError(f"The exercise {self.name!r} must return an ek.Solution.")
        return solution

    @property
    def code(self) -> str:
        """The function's lines between its docstring and its final return."""
        source = definition(self.function)
        body = getattr(ast.parse(source).body[0], "body", []) if source else []
        if len(body) < 3:
            return ""
        lines = source.splitlines()[body[0].end_lineno : body[-1].lineno - 1]
        return textwrap.dedent("\n".join(lines)).strip()

    def check(self, *typed: object) -> list[Verdict]:
        """Judge one answer for each thing asked."""
        answers = self.solution.answers
        if len(typed) != len(answers):
            raise DataError(f"The exercise asks for {len(answers)} answers, not {len(typed)}.")
        return [answer.check(one) for answer, one in zip(answers, typed, strict=True)]

    def worked(self) -> str:
        """The worked solution, as HTML."""
        answers = "".join(
            f"<li>{escape(answer.label)}: <strong>{escape(answer.text)}</strong></li>"
            for answer in self.solution.answers
        )
        code = f"<pre><code>{escape(self.code)}</code></pre>" if self.code else ""
        return f"<ul>{answers}</ul>{prose(self.solution.explanation)}{code}"


_defined: dict[str, Exercise] = {}


def define_exercise(name: str, *, hint: str = "") -> Callable[[Callable[[], Solution]], Exercise]:
    """Define an exercise, which `ek.exercise(name)` then shows.

    The function's docstring is the task. It computes the answers and returns an `ek.Solution`;
    its lines before the return are shown as the worked solution's code.

    Examples
    --------
    >>> import epikit as ek
    >>> @ek.define_exercise("my-rate", hint="Divide, then scale.")
    ... def my_rate():
    ...     "There were 6 cases in 2,400 person-years. What is the rate?"
    ...     rate = ek.rates.rate(6, 2400, per=1000).estimate
    ...     return ek.Solution("6 / 2,400 x 1,000.", ek.Answer("Rate", rate, "per 1,000"))
    >>> my_rate.check("2,5")
    [Verdict(right=True, message='Right.')]
    """

    def decorate(function: Callable[[], Solution]) -> Exercise:
        if not inspect.getdoc(function):
            raise DataError(f"The exercise {name!r} needs a docstring that states its task.")
        _defined[name] = Exercise(name, function, hint)
        return _defined[name]

    return decorate


def find_exercise(name: str) -> Exercise:
    """A defined exercise, or one of the chapters'."""
    if name not in _defined:
        for module in pkgutil.iter_modules(exercises.__path__):
            if module.name[2:4] == str(name)[:2]:
                import_module(f"{exercises.__name__}.{module.name}")
    if name not in _defined:
        raise DataError(f"There is no exercise {name!r}. {suggestion(name, _defined)}")
    return _defined[name]


def exercise(name: str) -> "ExerciseForm":
    """Show an exercise. Leaving it unanswered never stops a notebook.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.exercise("01-rate").check(10.6, 1.29, 38.4)[0].right
    True
    """
    return ExerciseForm(find_exercise(name))


class ExerciseForm(Piece):
    """One exercise on the page."""

    _esm = script("exercise.js")

    def __init__(self, definition: Exercise) -> None:
        self.exercise = definition
        answers = definition.solution.answers
        self._attempt = attempt_at(definition.name, len(answers))
        fields = [{"label": a.label, "unit": a.unit, "options": list(a.options)} for a in answers]
        task = prose(definition.task)
        super().__init__(
            state={
                "name": definition.name,
                "task": task,
                "fields": fields,
                "has_hint": bool(definition.hint),
            }
        )

    def check(self, *typed: object) -> list[Verdict]:
        """Answer from Python, as if through the boxes."""
        verdicts = self.exercise.check(*typed)
        if any(str(one).strip() for one in typed):
            self._attempt.checked(typed, verdicts)
        self.state = {**self.state, "verdicts": [vars(verdict) for verdict in verdicts]}
        return verdicts

    def answer(self, request: dict[str, Any], buffers: list[Any]) -> None:
        if "typed" in request:
            self.check(*request["typed"])
        elif request.get("want") == "hint":
            self._attempt.saw("hint")
            self.state = {**self.state, "hint": prose(self.exercise.hint)}
        elif request.get("want") == "solution":
            self._attempt.saw("solution")
            self.state = {**self.state, "solution": self.exercise.worked()}

    def _ipython_display_(self) -> None:
        asked = "; ".join(
            one["label"] + (f" ({one['unit']})" if one["unit"] else "")
            + (f" [{' / '.join(one['options'])}]" if one["options"] else "")
            for one in self.state["fields"]
        )  # fmt: skip
        title = f"<p><strong>Exercise {escape(self.exercise.name)}</strong></p>"
        body = f"{title}{self.state['task']}<p><small>Asked for: {escape(asked)}</small></p>"
        if os.environ.get("EPIKIT_SOLUTIONS"):  # set by `epikit export --solutions`
            solution = f"<p><strong>Solution</strong></p>{self.exercise.worked()}"
            body += f'<div class="epikit-solution">{solution}</div>'
        show(self, still_box("exercise", body, "to answer, and for a hint and the solution"))
