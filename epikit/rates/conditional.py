"""Conditional inference on the odds ratio shared by 2x2 tables, with their margins held fixed."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import optimize, special

from epikit.core.checks import Array
from epikit.core.intervals import tail
from epikit.errors import DataError

MOST_TABLES = 2_000_000
_TIE = 1e-7


class Conditional:
    """The non-central hypergeometric likelihood of the treated successes.

    `cells` is (a, b, c, d), each with a count for every table (a trial's centre, say). The values
    that each table's cell a could take are stored in one long array, as their `excess` over the
    observed a.
    """

    def __init__(self, cells: Sequence[Array], reach: float = np.inf) -> None:
        a, b, c, d = cells
        if (np.array(cells) % 1).any():
            raise DataError("Conditional and exact methods need whole counts, with nothing added.")
        below, above = (
            np.minimum(np.minimum(*pair), reach).astype(int) for pair in ((a, d), (b, c))
        )
        lengths = below + above + 1
        self.owner = np.repeat(np.arange(len(a)), lengths)
        self.starts = np.cumsum(lengths) - lengths
        self.seen = self.starts + below
        self.excess = np.arange(lengths.sum()) - self.seen[self.owner]
        self.log_weights: Any = -sum(
            special.gammaln(cell[self.owner] + sign * self.excess + 1)
            for cell, sign in zip(cells, (1, -1, -1, 1), strict=True)
        )

    def log_chances(self, effect: float) -> Array:
        logs = self.log_weights + effect * self.excess
        logs -= np.maximum.reduceat(logs, self.starts)[self.owner]
        return logs - np.log(np.add.reduceat(np.exp(logs), self.starts))[self.owner]

    def loglik(self, effect: float) -> float:
        return float(self.log_chances(effect)[self.seen].sum())

    def estimate(self) -> tuple[float, float]:
        """The log odds ratio and its standard error."""
        if self.excess.max() == 0 or self.excess.min() == 0:
            return (np.inf if self.excess.max() == 0 else -np.inf), np.nan
        effect = optimize.brentq(
            lambda value: np.exp(self.log_chances(value)) @ self.excess, -60, 60, xtol=1e-13
        )
        chances = np.exp(self.log_chances(effect))
        means = np.add.reduceat(chances * self.excess, self.starts)
        return effect, float(chances @ (self.excess - means[self.owner]) ** 2) ** -0.5

    def _total(self, effect: float) -> tuple[Array, Array]:
        """The distribution of the total excess, without its negligible ends."""
        chances, first = np.ones(1), int(self.excess[self.starts].sum())
        for part in np.split(np.exp(self.log_chances(effect)), self.starts[1:]):
            own = np.flatnonzero(part > 1e-100)
            chances = np.convolve(chances, part[own[0] : own[-1] + 1])
            kept = np.flatnonzero(chances > 1e-100)
            chances, first = chances[kept[0] : kept[-1] + 1], first + own[0] + kept[0]
        return first + np.arange(len(chances)), chances

    def exact_p(self) -> float:
        """The chance, with no effect, of a total that is no more likely than the one seen."""
        totals, chances = self._total(0)
        return min(float(chances[chances <= chances[totals == 0].sum() * (1 + _TIE)].sum()), 1)

    def tail_chance(self, effect: float, side: int, own: float = 1) -> float:
        """The chance of a total above (`side` 1) or below (-1) the one observed.

        The chance of the observed total is added with the weight `own`: 1, or 0.5 for mid-p.
        """
        totals, chances = self._total(effect)
        return float(chances[side * totals > 0].sum() + own * chances[totals == 0].sum())

    def exact_limits(self, level: float, own: float = 1) -> list[float]:
        """Exact limits for the log odds ratio, by inverting each tail; mid-p if `own` is 0.5."""

        def beyond(effect: float, side: int) -> float:
            return self.tail_chance(effect, -side, own) - tail(level)

        return [
            optimize.brentq(beyond, -200, 200, (side,))
            if (side * self.excess).max() > 0
            else side * np.inf
            for side in (-1, 1)
        ]

    def zelen(self) -> tuple[float, float, int]:
        """Zelen's exact test that all the tables have one odds ratio.

        Returns the chance of the observed tables given their total, the p-value, and the number of
        possible sets of tables. Two halves of the tables are listed separately and then matched on
        their totals.
        """
        logs = self.log_weights - self.log_weights[self.seen][self.owner]
        halves = [(np.zeros(1, dtype=int), np.zeros(1))] * 2
        parts = np.split(np.arange(len(logs)), self.starts[1:])
        for part in sorted(parts, key=len, reverse=True):
            (totals, weights), other = sorted(halves, key=lambda half: len(half[0]))
            if len(totals) * len(part) > MOST_TABLES:
                raise DataError("There are too many tables to list. Use method='tarone'.")
            grown = (totals[:, None] + self.excess[part], weights[:, None] + logs[part])
            halves = [(grown[0].ravel(), grown[1].ravel()), other]
        (totals, weights), (others, other_weights) = halves
        everything, extreme, tables = -np.inf, -np.inf, 0
        for total in np.intersect1d(totals, -others):
            left, right = weights[totals == total], np.sort(other_weights[others == -total])
            running = np.r_[-np.inf, np.logaddexp.accumulate(right)]
            unlikely = running[np.searchsorted(right, _TIE - left)]
            extreme = np.logaddexp(extreme, special.logsumexp(left + unlikely))
            everything = np.logaddexp(everything, special.logsumexp(left) + running[-1])
            tables += len(left) * len(right)
        return float(np.exp(-everything)), min(float(np.exp(extreme - everything)), 1), tables
