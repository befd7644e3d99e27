"""The one rule for numbers that differ only by floating-point error, as 64.4 - 63.4 does from 1.

`as_typed` runs on every number that comes in, and mends those that are short decimals. Others,
such as months / 12, are made equal where they meet: by `restore_ties` among the data, and by
`snap` against a few fixed values.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# Numbers closer than this share of their size are the same number.
SAME = 1e-11


def as_typed(values: Array) -> Array:
    """Floats in which 1.000000000000007 is 1 again, and a single-precision 0.1 is 0.1."""
    if values.dtype == np.float32:
        return _widened(values)
    size = np.abs(values)
    largest = size.max(initial=0, where=np.isfinite(size))
    if not 1e-15 < largest < 1e15:
        return values
    steps = 10.0 ** max(6 - np.floor(np.log10(largest)), 0)
    short = np.round(values * steps) / steps
    with np.errstate(invalid="ignore"):
        return np.where(np.abs(short - values) <= np.minimum(SAME * size, 1e-5), short, values)


def _widened(values: Array) -> Array:
    """Each value as the decimal of seven digits that it stores, where there is one."""
    wide = values.astype(float)
    with np.errstate(all="ignore"):
        steps = 10.0 ** np.clip(6 - np.floor(np.log10(np.abs(wide))), 0, 22)
        short = np.round(wide * steps) / steps
    return np.where(short.astype(np.float32) == values, short, wide)


def tolerance(values: Array, among: Array) -> Array:
    """How far each value may be off, judged by the sorted, finite numbers that it stands `among`.

    A small difference carries the error of the large numbers that it came from, so the
    tolerance never falls below that of a typical value.
    """
    if not among.size:
        return np.zeros_like(values)
    typical, spread = abs(among[len(among) // 2]), among[-1] - among[0]
    allowed = SAME * np.maximum(np.abs(values), typical)
    # Huge numbers that lie close together, such as timestamps, must stay apart.
    return np.where(spread > allowed, np.minimum(allowed, 100 * SAME * spread), allowed)


def restore_ties(*columns: Array) -> list[Array]:
    """The same columns, with the values that are a hair apart made equal, within and between."""
    if all((values == values.round()).all() for values in columns):
        return list(columns)
    known = np.sort(np.concatenate([values[np.isfinite(values)] for values in columns]))
    gaps = np.diff(known)
    apart = gaps > tolerance(known[1:], known)
    if (apart | (gaps == 0)).all():
        return list(columns)
    lowest, highest = known[np.r_[True, apart]], known[np.r_[apart, True]]
    # Prefer the value that someone would type when asking for it.
    short = lowest.round(4)
    typed = (lowest < highest) & (np.abs(short - lowest) <= tolerance(lowest, known))
    common = np.where(typed, short + 0.0, lowest)
    return [
        np.where(np.isfinite(values), common[np.searchsorted(lowest, values, "right") - 1], values)
        for values in columns
    ]


def tied(values: Array) -> Array:
    """`restore_ties` for one column."""
    return restore_ties(values)[0]


def snap(values: Any, to: Any) -> Array:
    """`values`, with each that is a hair from one of `to` replaced by that one."""
    values, marks = np.asarray(values, dtype=float), np.asarray(to, dtype=float).ravel()
    marks = np.sort(marks[np.isfinite(marks)])
    if not marks.size:
        return values
    nearest = np.searchsorted((marks[:-1] + marks[1:]) / 2, values)
    near = np.abs(values - marks[nearest]) <= tolerance(marks, marks)[nearest]
    return np.where(near, marks[nearest], values)


def differences(first: Array, second: Array) -> Array:
    """first - second, with ties in size restored, and exactly 0 where the two are the same."""
    first, second = restore_ties(first, second)
    gaps = first - second
    return np.sign(gaps) * tied(np.abs(gaps))
