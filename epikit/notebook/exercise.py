"""Defining exercises whose answers are typed, and finding any exercise by its name."""

import functools
import inspect
import pkgutil
import re
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from html import escape
from importlib import import_module
from typing import Any

import numpy as np

from epikit._bundled import chapter_number
from epikit.errors import DataError, collect_warnings, listing, suggestion
from epikit.notebook import exercises
from epikit.notebook.answers import Solution, Verdict
from epikit.notebook.page import prose
from epikit.notebook.worked_code import worked_exercise

Numbers = Callable[[np.random.Generator], Mapping[str, Any]]


@dataclass(frozen=True)
class Exercise:
    """An exercise as it was defined. Its answers are computed once, when first needed."""

    name: str
    function: Callable[..., Solution] = field(repr=False)
    hint: str = field(repr=False)
    draw: Numbers | None = field(default=None, repr=False)
    variant: int = 0

    def another(self, variant: int) -> "Exercise":
        """The same exercise with other numbers. Variant 0 has the function's defaults."""
        return replace(self, variant=variant) if self.draw and variant != self.variant else self

    @functools.cached_property
    def numbers(self) -> dict[str, Any]:
        if self.draw is None:
            return {}
        given = {name: p.default for name, p in inspect.signature(self.function).parameters.items()}
        if self.variant:
            drawn = self.draw(np.random.default_rng([zlib.crc32(self.name.encode()), self.variant]))
            if unknown := drawn.keys() - given.keys():
                raise DataError(f"The exercise {self.name!r} has no argument {listing(unknown)}.")
            given |= drawn
        plain = np.ndarray | np.generic
        return {name: v.tolist() if isinstance(v, plain) else v for name, v in given.items()}

    @property
    def task(self) -> str:
        return self.filled(inspect.getdoc(self.function) or "")

    def filled(self, text: str) -> str:
        """With each {number} filled in. Any other braces stay as they are."""

        def number(found: re.Match[str]) -> str:
            return found[0].format(**self.numbers) if found[1] in self.numbers else found[0]

        return re.sub(r"\{(\w+)[^{}]*\}", number, text)

    @functools.cached_property
    def solution(self) -> Solution:
        with collect_warnings():  # an exercise may well compute a poor method on purpose
            solution = self.function(**self.numbers)
        if not isinstance(solution, Solution):
            raise DataError(f"The exercise {self.name!r} must return an ek.Solution.")
        return solution

    @property
    def code(self) -> str:
        """The worked solution's code, which runs by itself and prints the answers."""
        return worked_exercise(self.function, self.numbers, self.solution)

    def check(self, *typed: object) -> list[Verdict]:
        """Judge one answer for each thing asked."""
        answers = self.solution.answers
        if len(typed) != len(answers):
            raise DataError(f"The exercise asks for {len(answers)} answers, not {len(typed)}.")
        verdicts = [answer.check(one) for answer, one in zip(answers, typed, strict=True)]
        absent = "" if self.hint else " Try the hint."
        return [replace(v, message=v.message.removesuffix(absent)) for v in verdicts]

    def worked(self) -> str:
        """The worked solution, as HTML."""
        answers = "".join(
            f"<li>{escape(answer.label)}: <strong>{escape(answer.text)}</strong></li>"
            for answer in self.solution.answers
        )
        code = f"<pre><code>{escape(self.code)}</code></pre>" if self.code else ""
        words = prose(self.filled(self.solution.explanation))
        if self.solution.model_answer:
            model = prose(self.filled(self.solution.model_answer))
            words += f"<p><strong>A model answer</strong></p><blockquote>{model}</blockquote>"
        return f"<ul>{answers}</ul>{words}{code}"


# Both kinds of exercise, by name.
defined: dict[str, Any] = {}


def define_exercise(
    name: str, *, hint: str = "", numbers: Numbers | None = None
) -> Callable[[Callable[..., Solution]], Exercise]:
    """Define an exercise, which `ek.exercise(name)` then shows.

    The function's docstring is the task. It computes the answers and returns an `ek.Solution`;
    its lines before the return are shown as the worked solution's code.

    Parameters
    ----------
    name : str
    hint : str, optional
    numbers : callable, optional
        Offers "Another like it". It takes a seeded NumPy generator, and returns a dict of new
        values for the function's arguments. Their defaults are the first version's numbers, and
        the task, the hint and the explanation show each as ``{name}``.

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

    def decorate(function: Callable[..., Solution]) -> Exercise:
        if not inspect.getdoc(function):
            raise DataError(f"The exercise {name!r} needs a docstring that states its task.")
        arguments = inspect.signature(function).parameters.values()
        if numbers and (not arguments or any(one.default is one.empty for one in arguments)):
            raise DataError(f"With numbers=, give {function.__name__} arguments with defaults.")
        defined[name] = made = Exercise(name, function, hint, numbers)
        return made

    return decorate


def find_exercise(name: str) -> Any:
    """A defined exercise of either kind, or one of the chapters'."""
    if name not in defined:
        for module in pkgutil.iter_modules(exercises.__path__):
            if module.name.startswith(f"ch{chapter_number(str(name))}_"):
                import_module(f"{exercises.__name__}.{module.name}")
    if name not in defined:
        raise DataError(f"There is no exercise {name!r}. {suggestion(name, defined)}")
    return defined[name]
