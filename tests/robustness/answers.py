"""Everything that a result says, as plain tables, and how two such answers differ."""

import inspect
import re
from dataclasses import dataclass, fields
from functools import cache, cached_property
from numbers import Real

import numpy as np
import pandas as pd

import epikit as ek
from epikit.charts import Figure
from epikit.core.result import Estimates, Result
from epikit.errors import collect_warnings
from tests.robustness.methods import method_call, public_methods

REFUSALS = (ek.DataError, ek.ConvergenceError)
# The tests write a code or a row's label as text by putting # before its number.
NUMBER_AS_TEXT = re.compile(r"#?(-?\d+(\.\d+)?)")


@dataclass(frozen=True)
class Refusal:
    message: str


@dataclass(frozen=True)
class Crash(Refusal):
    """An error that is not one of epikit's own."""


def outcome_of(call):
    """What the call returns, or why it returns nothing, with its warnings."""
    try:
        return call.outcome
    except REFUSALS as error:
        return Refusal(str(error)), []
    except Exception as error:
        return Crash(f"{type(error).__name__}: {error}"), []


def read(result, name):
    with collect_warnings():
        try:
            return getattr(result, name)
        except REFUSALS as error:
            return Refusal(str(error))


@cache
def attributes(kind):
    computed = inspect.getmembers(kind, lambda one: isinstance(one, property | cached_property))
    names = [field.name for field in fields(kind)] + [name for name, _ in computed]
    # These only repeat a column of the table.
    repeats = ("estimate", "se", "lower", "upper") if issubclass(kind, Estimates) else ()
    return [name for name in names if name[0] != "_" and name not in ("warnings", *repeats)]


def parts(value, path):
    """Each table, array, number or word in `value`. A fit's own machinery is passed over."""
    if isinstance(value, Result):
        for name in attributes(type(value)):
            yield from parts(read(value, name), f"{path}.{name}")
    elif isinstance(value, Figure):
        spec, tables = value.compile()
        yield path, repr(spec)
        yield from parts(tables, path)
    elif isinstance(value, dict):
        yield f"{path}.keys", np.array([*value, None], dtype=object)
        for place, item in enumerate(value.values()):
            yield from parts(item, f"{path}[{place}]")
    elif isinstance(value, list | tuple):
        if all(np.isscalar(item) for item in value):
            yield path, np.array(value, dtype=object)
        else:
            for place, item in enumerate(value):
                yield from parts(item, f"{path}[{place}]")
    elif isinstance(value, pd.DataFrame | pd.Series | np.ndarray | Refusal) or np.isscalar(value):
        yield path, value


def answer(call):
    """The parts of what a call returns, and its warnings."""
    value, cautions = outcome_of(call)
    return dict(parts(value, "")), cautions


def method_answers(setting, *, only_new=False):
    """The same for each method of the result, under its name. Figures only repeat the table."""
    for name, method in public_methods(outcome_of(setting.case)[0]).items():
        if name not in ("figure", "scree"):
            call = method_call(setting, method)
            if "new" in call.given or not only_new:
                yield f".{name}()", answer(call)


def as_number(cell):
    if isinstance(cell, Real | np.bool_):
        return float(cell)
    if isinstance(cell, str) and (match := NUMBER_AS_TEXT.fullmatch(cell)):
        return float(match[1])
    return {"yes": 1.0, "no": 0.0}.get(cell, np.nan) if isinstance(cell, str) else np.nan


def as_table(part):
    if isinstance(part, pd.DataFrame):
        return part
    if isinstance(part, pd.Series):
        return part.to_frame("value")
    part = np.asarray(part, dtype=object if isinstance(part, str) else None)
    return pd.DataFrame(part.reshape(len(part), -1) if part.ndim > 2 else np.atleast_1d(part))


def cells(values):
    """An array's numbers, with NaN for each word, and its words."""
    values = np.asarray(values)
    if values.dtype.kind in "iufb":
        return values.astype(float), []
    flat = values.ravel()
    numbers = np.array([as_number(cell) for cell in flat], dtype=float)
    text = [one for one in flat[np.isnan(numbers)] if isinstance(one, str)]
    return numbers.reshape(values.shape), text


def close(first, second, tolerance):
    """Cell by cell, to a share of the value or, near zero, of the column's typical size."""
    sizes = np.abs(np.where(np.isfinite(first), first, 0))
    floor = tolerance * np.minimum(sizes.mean(axis=0), 1) + 1e-9 if len(first) else 0
    with np.errstate(invalid="ignore"):
        near = np.abs(first - second) <= tolerance * sizes + floor
    return near | (first == second) | (np.isnan(first) & np.isnan(second))


def identical(first, second):
    if type(first) is not type(second):
        return False
    if isinstance(first, pd.DataFrame | pd.Series):
        return first.equals(second)
    # An object may be anything, and may not answer == with a yes or a no.
    if isinstance(first, np.ndarray) and object in (first.dtype, second.dtype):
        return False
    return np.array_equal(first, second)


def difference(first, second, *, words=True, tolerance=1e-5):
    """How two parts differ, or None. `words=False` compares their numbers alone."""
    if isinstance(second, Crash):
        return None if isinstance(first, Crash) else second.message
    refused = [part.message for part in (first, second) if isinstance(part, Refusal)]
    if refused:
        return None if len(refused) == 2 else f"refused one way only: {refused[0]}"
    if identical(first, second):
        return None
    if isinstance(first, Real) and isinstance(second, Real) and abs(first - second) < 1e-9:
        return None
    first, second = as_table(first), as_table(second)
    if first.shape != second.shape:
        return f"shape {first.shape} became {second.shape}"
    pairs = [(first, second)]
    if words:
        pairs += [(first.index, second.index), (first.columns, second.columns)]
    for one, other in pairs:
        (numbers, text), (other_numbers, other_text) = cells(one), cells(other)
        same = close(numbers, other_numbers, tolerance)
        if not same.all():
            return f"{numbers[~same][0]:.7g} became {other_numbers[~same][0]:.7g}"
        if words and text != other_text:
            changed = (pair for pair in zip(text, other_text, strict=False) if pair[0] != pair[1])
            return "{!r} became {!r}".format(*next(changed, (text, other_text)))
    return None
