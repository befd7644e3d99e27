"""The restricted cubic spline behind `rcs(x, knots)` in formulas."""

from collections.abc import Sequence

import numpy as np

from epikit.core.checks import Array, number, numbers
from epikit.core.rounding import tied
from epikit.errors import DataError

# A value that this share of the people have is a heap.
HEAP = 0.05


def default_knots(x: Array, count: int) -> Array:
    """Knots at Harrell's quantiles; below 100 values the outer ones are the 5th from each end.

    Where ties would make two knots coincide, a heap at either end is set aside and gets a knot
    just inside it. Failing that, the quantiles are those of the distinct values.
    """
    count = int(number("The number of knots", count, at_least=3, whole=True))
    tail = 0.10 if count == 3 else 0.05 if count <= 6 else 0.025
    x = tied(x)
    distinct, sizes = np.unique(x, return_counts=True)
    if len(distinct) < count:
        raise DataError(
            f"Too few distinct values ({len(distinct)}) for {count} different knots. "
            "Use fewer knots, or C(x) for categories."
        )
    knots = np.quantile(x, np.linspace(tail, 1 - tail, count))
    if 10 <= len(x) < 100:
        knots[[0, -1]] = np.sort(x)[[4, -5]]
    if (np.diff(knots) <= 0).any():
        knots = _beside_heaps(x, distinct, sizes >= HEAP * len(x), count, tail)
    if len(knots) < count or (np.diff(knots) <= 0).any():
        knots = np.quantile(distinct, np.linspace(tail, 1 - tail, count))
    return knots


def _beside_heaps(x: Array, distinct: Array, heaped: Array, count: int, tail: float) -> Array:
    """As R's Hmisc does for pack-years, where many are 0."""
    first, last = distinct[1:2][heaped[:1]], distinct[-2:-1][heaped[-1:]]
    rest = x[(x > first.max(initial=-np.inf)) & (x < last.min(initial=np.inf))]
    left = count - len(first) - len(last)
    shares = np.linspace(tail if left > 2 else 0.5, 1 - tail, left)
    return np.r_[first, np.quantile(rest, shares) if rest.size else [], last]


def spline_basis(x: Array, knots: Sequence[float] | Array) -> Array:
    """x, then one cubic column per inner piece, scaled to be in the units of x."""
    t = numbers("The knots", knots)
    if len(t) < 3 or (np.diff(t) <= 0).any():
        raise DataError("A spline needs at least three knots, in increasing order.")
    cubes = np.maximum(x[:, None] - t, 0) ** 3
    tails = cubes[:, -2:-1] * (t[-1] - t[:-2]) - cubes[:, -1:] * (t[-2] - t[:-2])
    return np.column_stack([x, (cubes[:, :-2] - tails / (t[-1] - t[-2])) / (t[-1] - t[0]) ** 2])
