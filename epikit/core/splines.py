"""The restricted cubic spline behind `rcs(x, knots)` in formulas."""

from collections.abc import Sequence

import numpy as np

from epikit.core.checks import Array, number, numbers
from epikit.core.errors import DataError


def default_knots(x: Array, count: int) -> Array:
    """Knots at Harrell's quantiles; below 100 values the outer ones are the 5th from each end."""
    count = int(number("The number of knots", count, at_least=3, whole=True))
    tail = 0.10 if count == 3 else 0.05 if count <= 6 else 0.025
    knots = np.quantile(x, np.linspace(tail, 1 - tail, count))
    if 10 <= len(x) < 100:
        knots[[0, -1]] = np.sort(x)[[4, -5]]
    if (np.diff(knots) <= 0).any() or len(np.unique(x)) < count:
        raise DataError(
            f"Too few distinct values, or too many ties, for {count} different knots. "
            "Use fewer knots, or place them yourself: rcs(x, [a, b, c])."
        )
    return knots


def spline_basis(x: Array, knots: Sequence[float] | Array) -> Array:
    """x, then one cubic column per inner piece, scaled to be in the units of x."""
    t = numbers("The knots", knots)
    if len(t) < 3 or (np.diff(t) <= 0).any():
        raise DataError("A spline needs at least three knots, in increasing order.")
    cubes = np.maximum(x[:, None] - t, 0) ** 3
    tails = cubes[:, -2:-1] * (t[-1] - t[:-2]) - cubes[:, -1:] * (t[-2] - t[:-2])
    return np.column_stack([x, (cubes[:, :-2] - tails / (t[-1] - t[-2])) / (t[-1] - t[0]) ** 2])
