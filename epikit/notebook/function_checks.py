"""Exercises whose answer is a function: defining one, and judging the learner's."""

import contextlib
import copy
import functools
import inspect
import io
import traceback
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any

from epikit.errors import DataError, collect_warnings
from epikit.notebook.exercise import defined
from epikit.notebook.page import prose
from epikit.notebook.returned_values import agree, as_code, how_they_differ, shown
from epikit.notebook.worked_code import worked_function

Function = Callable[..., Any]


def define_check(
    name: str,
    *,
    inputs: Sequence[Any],
    mistakes: Mapping[Function, str] | None = None,
    hint: str = "",
    explanation: str = "",
    tolerance: float = 0.001,
) -> Callable[[Function], "FunctionCheck"]:
    """Define an exercise that `ek.check(name, function)` then judges.

    The decorated function is the model answer, and its docstring is the task.

    Parameters
    ----------
    name : str
    inputs : list
        The calls to try, simplest first: a tuple of arguments for each, or a lone argument.
    mistakes : dict, optional
        Typical wrong functions, each with the reason why it is wrong.
    hint, explanation : str, optional
        The explanation is shown with the model answer.
    tolerance : float
        How far off a number may be, as a share of the right one.

    Examples
    --------
    >>> import epikit as ek
    >>> slips = {lambda p: (1 - p) / p: "Inverted."}
    >>> @ek.define_check("my-odds", inputs=[0.5, 0.2], mistakes=slips)
    ... def odds(risk):
    ...     "Turn a risk into odds."
    ...     return risk / (1 - risk)
    >>> print(ek.check("my-odds", lambda risk: (1 - risk) / risk))
    Inverted.
    Input 2 of 2: odds(risk=0.2)
    Yours gave: 4.0
    Expected: 0.25
    """

    def decorate(function: Function) -> FunctionCheck:
        if not inspect.getdoc(function):
            raise DataError(f"The exercise {name!r} needs a docstring that states its task.")
        calls = [given if isinstance(given, tuple) else (given,) for given in inputs]
        if not calls or not all(_takes(function, call) for call in calls):
            raise DataError(f"inputs= must list tuples of the arguments of {function.__name__}.")
        if not all(map(callable, mistakes or {})):
            raise DataError("mistakes= maps each wrong function to the reason why it is wrong.")
        made = FunctionCheck(name, function, calls, mistakes or {}, hint, explanation, tolerance)
        defined[name] = made
        return made

    return decorate


@dataclass(frozen=True)
class Finding:
    """How a function fared. `details` are facts about the first input that it got wrong."""

    right: bool
    message: str
    details: Mapping[str, str] = field(default_factory=dict)
    attempted: bool = True

    def __str__(self) -> str:
        return "\n".join([self.message, *(f"{k}: {v}" for k, v in self.details.items())])

    def html(self) -> str:
        if not self.attempted:
            return f'<p class="epikit-waiting">{escape(self.message)}</p>'
        kind, mark = ("right", "✓") if self.right else ("wrong", "✗")
        facts = (f"<p>{k}: <code>{escape(v)}</code></p>" for k, v in self.details.items())
        return f'<div class="epikit-{kind}">{prose(f"{mark} {self.message}")}{"".join(facts)}</div>'


@dataclass(frozen=True)
class Run:
    """What one call returned or raised, and what it printed."""

    value: Any = None
    error: BaseException | None = None
    printed: str = ""

    @classmethod
    def of(cls, function: Function, arguments: tuple[Any, ...]) -> "Run":
        printed = io.StringIO()
        with collect_warnings(), warnings.catch_warnings(), contextlib.redirect_stdout(printed):
            warnings.simplefilter("ignore")
            try:
                # A copy, since the function may change what it is given.
                return cls(function(*copy.deepcopy(arguments)), printed=printed.getvalue())
            except (Exception, SystemExit) as error:
                return cls(error=error, printed=printed.getvalue())

    @property
    def is_blank(self) -> bool:
        return self.error is None and (self.value is None or self.value is ...)


@dataclass(frozen=True, eq=False)
class FunctionCheck:
    """An exercise as it was defined. Calling it calls the model answer."""

    name: str
    function: Function = field(repr=False)
    inputs: list[tuple[Any, ...]] = field(repr=False)
    mistakes: Mapping[Function, str] = field(repr=False)
    hint: str = field(repr=False)
    explanation: str = field(repr=False)
    tolerance: float = field(repr=False)

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self.function(*arguments, **options)

    @property
    def task(self) -> str:
        return inspect.getdoc(self.function) or ""

    @functools.cached_property
    def expected(self) -> list[Any]:
        with collect_warnings():
            return [self.function(*copy.deepcopy(call)) for call in self.inputs]

    @property
    def code(self) -> str:
        """The model answer, which runs by itself and ends with its value for the first input."""
        return worked_function(
            self.function, self._call_text(self.inputs[0], self.function.__name__)
        )

    def worked(self) -> str:
        """The worked solution, as HTML."""
        code = f"<pre><code>{escape(self.code)}</code></pre>" if self.code else ""
        return prose(self.explanation) + code

    def judge(self, function: Function) -> Finding:
        wanted = (
            f"{self._name_of(function)}({', '.join(inspect.signature(self.function).parameters)})"
        )
        if not callable(function):
            message = "Give ek.check the function's name alone, with no brackets after it."
            return Finding(False, message, attempted=False)
        if not all(_takes(function, call) for call in self.inputs):
            return Finding(False, f"Your function should take these arguments: `{wanted}`.")
        runs = [Run.of(function, call) for call in self.inputs]
        if all(
            isinstance(r.error, NotImplementedError) or (r.is_blank and not r.printed) for r in runs
        ):
            message = "Your function returns nothing yet. Write it, and run this cell again."
            return Finding(False, message, attempted=False)
        for number, (run, right) in enumerate(zip(runs, self.expected, strict=True)):
            if run.error is not None or not agree(run.value, right, self.tolerance):
                return self._failure(function, runs, number)
        return Finding(True, f"Right on all {len(runs)} inputs." if runs[1:] else "Right.")

    def _failure(self, function: Function, runs: list[Run], number: int) -> Finding:
        run, expected = runs[number], self.expected[number]
        call = self._call_text(self.inputs[number], self._name_of(function))
        details = {f"Input {number + 1} of {len(runs)}": call}
        if run.printed:
            details["It printed"] = run.printed.strip()[:400]
        if run.error is not None:
            message = "Your function stopped with an error."
            details |= _error_details(run.error, function)
        else:
            message = self._slip(runs) or how_they_differ(run.value, expected, self.tolerance)
            details["Yours gave"] = shown(run.value)
        return Finding(False, message, {**details, "Expected": shown(expected)})

    def _slip(self, runs: list[Run]) -> str:
        """The reason for the listed mistake that behaves as the function does, on every input."""
        for wrong, why in self.mistakes.items():
            theirs = [Run.of(wrong, call) for call in self.inputs]
            pairs = zip(runs, theirs, strict=True)
            if all(a.error or b.error or agree(a.value, b.value, self.tolerance) for a, b in pairs):
                return why
        return ""

    def _name_of(self, function: Function) -> str:
        name = getattr(function, "__name__", "")
        return name if name.isidentifier() else self.function.__name__

    def _call_text(self, arguments: tuple[Any, ...], name: str) -> str:
        named = inspect.signature(self.function).bind(*arguments).arguments
        return f"{name}({', '.join(f'{key}={as_code(value)}' for key, value in named.items())})"


def _takes(function: Function, arguments: tuple[Any, ...]) -> bool:
    try:
        inspect.signature(function).bind(*arguments)
    except TypeError:
        return False
    except ValueError:  # some built-in functions have no signature
        pass
    return True


def _error_details(error: BaseException, function: Function) -> dict[str, str]:
    file = getattr(getattr(function, "__code__", None), "co_filename", None)
    own = [f.line for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
    where = {"On the line": own[-1]} if own and own[-1] else {}
    return {**where, "The error": f"{type(error).__name__}: {error}"[:400]}
