"""Comparing what a learner's function returned with what was expected, and showing both."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from epikit.errors import listing

_LONGEST = 400


def _plain(value: Any) -> Any:
    """Numbers, text, lists and dicts. A tuple, an array and a Series are each as good as a list."""
    if isinstance(value, pd.DataFrame):
        return {name: _plain(column) for name, column in value.items()}
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic | pd.Series | pd.Index):
        value = value.tolist()
    return [_plain(item) for item in value] if isinstance(value, list | tuple | range) else value


def _is_labelled(value: Any) -> bool:
    """Whether the rows have names. Numbers that are left over from filtering a table are none."""
    if not isinstance(value, pd.Series | pd.DataFrame) or not value.index.is_unique:
        return False
    return value.index.dtype.kind != "i" or any(value.index.names)


def agree(got: Any, expected: Any, tolerance: float, factor: float = 1) -> bool:
    """Whether `got` is `expected` times `factor`. Labelled values are paired by their labels."""
    if isinstance(got, pd.Series) and isinstance(expected, Mapping):
        got = got.to_dict()
    if _is_labelled(got) and _is_labelled(expected):
        if set(got.index) != set(expected.index):
            return False
        got = got.loc[expected.index]
    got, expected = _plain(got), _plain(expected)
    if isinstance(expected, dict):
        same_keys = isinstance(got, dict) and got.keys() == expected.keys()
        return same_keys and all(agree(got[k], v, tolerance, factor) for k, v in expected.items())
    if isinstance(expected, list):
        if not isinstance(got, list) or len(got) != len(expected):
            return False
        return all(agree(a, b, tolerance, factor) for a, b in zip(got, expected, strict=True))
    if isinstance(got, Real) and isinstance(expected, Real):
        # A count must be exact, and only a zero is given room for rounding error.
        share = 1e-12 if isinstance(expected, int) else tolerance
        slack = 1e-12 if expected == 0 else 0
        if isinstance(got, int) and got.bit_length() > 1000:  # too large to be a float
            return False
        return bool(np.isclose(float(got), factor * float(expected), share, slack, equal_nan=True))
    return type(got) is type(expected) and (got is expected or bool(got == expected))


def how_they_differ(got: Any, expected: Any, tolerance: float) -> str:
    """A reason that needs no knowledge of the exercise."""
    ours, theirs = _plain(expected), _plain(got)
    if got is None or got is ...:
        return "Your function returned nothing. It needs a `return`: printing is not enough."
    if _kind(theirs) != _kind(ours):
        return f"Your function returned {_kind(theirs)}, where {_kind(ours)} is wanted."
    if isinstance(ours, list) and agree(theirs[::-1], ours, tolerance):
        return "The values are right, but in the opposite order."
    if agree(got, expected, tolerance, -1):
        return "The size is right, but not the sign. Which way round is it?"
    for power in (*range(1, 7), *range(-6, 0)):
        if agree(got, expected, tolerance, 10.0**power):
            size = f"{10 ** abs(power):,} times too {'large' if power > 0 else 'small'}"
            return f"The digits are right, but the result is {size}."
    if _is_labelled(got) and _is_labelled(expected) and set(got.index) != set(expected.index):
        return f"The rows should be {listing(expected.index.tolist())}."
    if isinstance(got, pd.DataFrame) and isinstance(expected, pd.DataFrame):
        wrong = [name for name in expected if not agree(got[name], expected[name], tolerance)]
        return f"Not yet. Look at the column {listing(wrong)}."
    if agree(got, expected, 0.02):
        return "Close, but not close enough. Did you round, or use an approximation?"
    return "Not yet. Work through this input by hand."


def _kind(value: Any) -> str:
    if isinstance(value, list):
        return f"a list of {len(value)}"
    if isinstance(value, dict):
        return f"something with the names {', '.join(sorted(map(str, value)))}"
    if isinstance(value, Real):
        return "a number"
    return "text" if isinstance(value, str) else f"a {type(value).__name__}"


def shown(value: Any) -> str:
    """A value, with its numbers to six significant digits."""

    def rounded(item: Any) -> Any:
        if isinstance(item, dict):
            return {key: rounded(inner) for key, inner in item.items()}
        if isinstance(item, list):
            return [rounded(inner) for inner in item]
        return float(f"{item:.6g}") if isinstance(item, float) else item

    if isinstance(value, pd.DataFrame) or _is_labelled(value):
        return "\n" + str(value.to_string(max_rows=20, float_format="{:.6g}".format))
    plain = rounded(_plain(value))
    text = repr(tuple(plain) if isinstance(value, tuple) else plain)
    return text if len(text) <= _LONGEST else f"{text[:_LONGEST]}…"


def as_code(value: Any) -> str:
    """Python that makes an input again, so that the learner can try it."""
    if isinstance(value, pd.DataFrame):
        index = f", index={value.index.tolist()}" if _is_labelled(value) else ""
        return f"pd.DataFrame({as_code(_plain(value))}{index})"
    if isinstance(value, pd.Series):
        counted = isinstance(value.index, pd.RangeIndex)
        return f"pd.Series({as_code(_plain(value if counted else value.to_dict()))})"
    if isinstance(value, np.ndarray):
        return f"np.array({as_code(_plain(value))})"
    if type(value) is dict:
        return "{" + ", ".join(f"{key!r}: {as_code(item)}" for key, item in value.items()) + "}"
    if type(value) in (list, tuple):
        items = ", ".join(map(as_code, value))
        return f"[{items}]" if type(value) is list else f"({items}{',' * (len(value) == 1)})"
    if isinstance(value, float) and not np.isfinite(value):
        return f'float("{value}")'
    return repr(_plain(value) if isinstance(value, np.generic) else value)
