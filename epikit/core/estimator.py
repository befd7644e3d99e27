"""What every public function does around its work: check its options, and keep its warnings."""

import functools
import inspect
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from numbers import Real
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, ParamSpec, TypeVar, Union, get_args, get_origin

from epikit._tables import takes_tables
from epikit.core.formula_habits import refuse_habits
from epikit.errors import DataError, collect_warnings, suggestion, warn

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

_chosen: ContextVar[frozenset[str]] = ContextVar("chosen", default=frozenset())


def estimator(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Mark a public function: its warnings are given once, at the caller's line, and kept.

    Each argument that is annotated with a `Literal` is checked against it. The function also
    takes Polars and Arrow tables, and may call `no_effect`.
    """
    defaults, converting = function.__kwdefaults__ or {}, takes_tables(function)
    positional = function.__code__.co_varnames[: function.__code__.co_argcount]
    options = {name: kind for name, kind in function.__annotations__.items() if choices(kind)}

    @functools.wraps(function)
    def wrapper(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned:
        given: dict[str, Any] = dict(zip(positional, args, strict=False), **kwargs)
        for name in options.keys() & given.keys():
            _check_option(name, given[name], options[name])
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


def choices(annotation: Any) -> list[Any]:
    """The values that an annotation lists, as ``Literal["a", "b"] | None`` lists "a" and "b"."""
    literals = (part for part in _parts(annotation) if get_origin(part) is Literal)
    return [value for literal in literals for value in get_args(literal)]


def _parts(annotation: Any) -> Iterator[Any]:
    """The alternatives of a union, and any advice that `Annotated` attaches to them."""
    if get_origin(annotation) in (Annotated, Union, UnionType):
        for part in get_args(annotation):
            yield from _parts(part)
    else:
        yield annotation


def _check_option(name: str, value: object, annotation: Any) -> None:
    known, parts = choices(annotation), list(_parts(annotation))
    others = [p for p in parts if get_origin(p) is not Literal and not isinstance(p, str)]
    if isinstance(value, str):
        allowed = value in known
    else:  # a number or a table, where the option takes one, is for the function to judge
        allowed = bool(others) if value is None else any(p is not NoneType for p in others)
    if not allowed:
        advice = [part for part in parts if isinstance(part, str)]
        raise DataError(
            " ".join([f"{name}={value!r} is not known.", suggestion(value, known), *advice])
        )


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
    try:
        inspect.signature(function).bind(*args, **kwargs)
    except TypeError:
        for given in (*args, kwargs.get("formula")):
            if isinstance(given, str):
                refuse_habits(given)
