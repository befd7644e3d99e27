"""Limits and p-values for a Poisson or a binomial count."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize, special

from epikit.core.checks import Array
from epikit.core.intervals import critical_value, tail

EXACT_TESTS = {
    "exact": "exact, doubled tail",
    "mid-p": "mid-p",
    "likelihood": "exact, likelihood ordering",
}


def poisson_limits(count: Array, level: float, method: str) -> tuple[Array, Array]:
    """Limits for the mean of each Poisson count."""
    alpha, margin = tail(level), critical_value(level) * np.sqrt(count)
    if method == "normal":
        return count - margin, count + margin
    if method == "log":
        factor = np.exp(margin / np.where(count > 0, count, np.nan))
        return count / factor, count * factor

    def below(x: Array, mean: float) -> float:
        return float((special.gammaincc(x, mean) if x else 0) + special.gammaincc(x + 1, mean)) / 2

    lower = np.where(count > 0, special.gammaincinv(np.maximum(count, 1e-9), alpha), 0)
    upper = special.gammainccinv(count + 1, alpha)
    return (lower, upper) if method == "exact" else _mid_p(below, count, lower, upper, alpha)


def binomial_limits(events: Array, n: Array, level: float, method: str) -> tuple[Array, Array]:
    """Limits for each binomial probability."""
    alpha, z, p = tail(level), critical_value(level), events / n
    if method == "normal":
        margin = z * np.sqrt(p * (1 - p) / n)
        return np.maximum(p - margin, 0), np.minimum(p + margin, 1)
    if method == "wilson":
        centre, margin = events + z**2 / 2, z * np.sqrt(n * p * (1 - p) + z**2 / 4)
        lower, upper = (centre - margin) / (n + z**2), (centre + margin) / (n + z**2)
        return np.where(p > 0, lower, 0), np.where(p < 1, upper, 1)

    def below(cell: Array, chance: float) -> float:
        x, total = cell
        strictly = special.betaincc(x, total - x + 1, chance) if x > 0 else 0
        return (
            float(strictly + (special.betaincc(x + 1, total - x, chance) if x < total else 1)) / 2
        )

    lower = np.where(p > 0, special.betaincinv(np.maximum(events, 1e-9), n - events + 1, alpha), 0)
    upper = np.where(p < 1, special.betainccinv(events + 1, np.maximum(n - events, 1e-9), alpha), 1)
    if method == "exact":
        return lower, upper
    return _mid_p(below, np.column_stack([events, n]), lower, upper, alpha)


def _mid_p(
    below: Callable[[Array, float], float], cells: Array, lower: Array, upper: Array, alpha: float
) -> tuple[Array, Array]:
    """Find where the mid-p lower tail, `below`, is 1 - alpha and alpha, inside exact limits."""

    def solve(cell: Array, target: float, low: float, high: float) -> float:
        if below(cell, low) <= target:
            return low
        if below(cell, high) >= target:
            return high
        return float(optimize.brentq(lambda v: below(cell, v) - target, low, high, xtol=1e-14))

    spans = list(zip(cells, lower, upper, strict=True))
    first, second = ([solve(c, target, a, b) for c, a, b in spans] for target in (1 - alpha, alpha))
    return np.array(first), np.array(second)


def exact_p(distribution: Any, observed: float, method: str) -> float:
    """The two-sided p-value of a count under a frozen scipy distribution."""
    here = distribution.pmf(observed)
    if method == "likelihood":
        # Beyond 40 SDs every probability is below the smallest float.
        reach = 40 * distribution.std() + 200
        counts = np.arange(max(0, int(distribution.mean() - reach)), distribution.mean() + reach)
        chances = distribution.pmf(counts)
        return min(1.0, float(chances[chances <= here * (1 + 1e-7)].sum()))
    smaller = min(distribution.cdf(observed), distribution.sf(observed - 1))
    return min(1.0, float(2 * smaller - (here if method == "mid-p" else 0)))
