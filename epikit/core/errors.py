"""The errors that epikit raises, and how a warning reaches both the user and the result."""

import difflib
import functools
import inspect
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Real
from typing import Any, ParamSpec, TypeVar

from epikit._tables import takes_tables


class DataError(ValueError):
    """The data or an option cannot be analysed; the message names the cause and the mend."""


class ConvergenceError(RuntimeError):
    """A fit found no maximum, so there is no estimate to report."""


class EpikitWarning(UserWarning):
    """The result stands, with a reservation that its summary repeats."""


_collector: ContextVar[list[str] | None] = ContextVar("collector", default=None)
_chosen: ContextVar[frozenset[str]] = ContextVar("chosen", default=frozenset())

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


def warn(message: str, *, stacklevel: int = 3) -> None:
    """Give a warning, which the enclosing estimator also stores on its result."""
    messages = _collector.get()
    if messages is None:
        warnings.warn(message, EpikitWarning, stacklevel=stacklevel)
    elif message not in messages:
        messages.append(message)


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Gather epikit's warnings in a list instead of giving them."""
    messages: list[str] = []
    token = _collector.set(messages)
    try:
        yield messages
    finally:
        _collector.reset(token)


def estimator(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Mark a public function: its warnings are given once, at the caller's line, and kept.

    It also takes Polars and Arrow tables, and may call `no_effect`.
    """
    defaults, converting = function.__kwdefaults__ or {}, takes_tables(function)

    @functools.wraps(function)
    def wrapper(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned:
        chosen = (name for name, value in kwargs.items() if not _same(value, defaults.get(name)))
        token = _chosen.set(frozenset(chosen))
        try:
            with collect_warnings() as messages:
                result = converting(*args, **kwargs)
        except TypeError:
            _explain_call(function, args, kwargs)
            raise
        finally:
            _chosen.reset(token)
        if hasattr(type(result), "warnings"):
            # The result is frozen, but nobody else holds it yet.
            object.__setattr__(result, "warnings", tuple(messages))
        for message in messages:
            warn(message)
        return result

    return wrapper


def no_effect(*options: str, where: str) -> None:
    """Warn if the running estimator was given any of these keywords, other than at its default."""
    if given := [f"{name}=" for name in options if name in _chosen.get()]:
        warn(f"{' and '.join(given)} {'have' if given[1:] else 'has'} no effect {where}.")


def _same(value: object, default: object) -> bool:
    return value is default or (
        isinstance(value, str | Real) and isinstance(default, str | Real) and value == default
    )


def _explain_call(function: Callable[..., Any], args: Any, kwargs: Any) -> None:
    """A call in R's style lacks our keywords, and its formula shows what was meant."""
    from epikit.core.formula_habits import refuse_habits

    try:
        inspect.signature(function).bind(*args, **kwargs)
    except TypeError:
        for given in (*args, kwargs.get("formula")):
            if isinstance(given, str):
                refuse_habits(given)


def suggestion(name: object, known: Iterable[object]) -> str:
    """Say which known name was probably meant, or list them."""
    known = list(known)
    folded = {str(item).casefold(): item for item in known}
    close = difflib.get_close_matches(str(name).casefold(), folded, n=1)
    # "negative-binomial" is no slip of the fingers for "binomial".
    if close and len(str(name)) <= len(close[0]) + 4:
        return f"Did you mean {folded[close[0]]!r}?"
    return f"Choose from {listing(known, most=12)}."


def listing(items: Iterable[object], *, most: int = 5) -> str:
    """Write the first few items as a user would type them."""
    items = [item.item() if hasattr(item, "item") else item for item in items]
    shown = ", ".join(repr(item)[:80] for item in items[:most])
    return shown + (f" and {len(items) - most:,} more" if len(items) > most else "")
