"""Follow-up with sampling weights, and the robust variances of what is estimated from it.

Each variance is the infinitesimal jackknife: the sum over people of the squared derivative in
their log weight. Running sums give it without a table of people by times.
"""

from dataclasses import dataclass

import numpy as np

from epikit.core.checks import Array
from epikit.core.columns import Rows
from epikit.errors import DataError
from epikit.survival.risksets import EVENT, FollowUp, sum_at_risk


@dataclass(frozen=True)
class WeightedFollowUp(FollowUp):
    """Records with `weights`. Each of a row's `count` people has that weight, independently."""

    weights: Array

    @classmethod
    def of(cls, records: FollowUp, rows: Rows, column: str) -> "WeightedFollowUp":
        """Add a column of weights. Nobody with a weight of 0 is counted."""
        weights = rows.weights(column)
        count = records.count * (weights > 0)
        if not count.any():
            raise DataError(f"Everyone who is counted has a weight of 0 in {column!r}.")
        return cls(records.entry, records.time, records.status, count, records.closed, weights)

    def take(self, rows: Array) -> "WeightedFollowUp":
        picked = (self.entry[rows], self.time[rows], self.status[rows], self.count[rows])
        return WeightedFollowUp(*picked, self.closed, self.weights[rows])

    def risk_table(self) -> dict[str, Array]:
        """The counts of people, their total weights, and the curve's `survival` and `variance`."""
        steps, unit = _Steps(self), self.weights.mean()
        return super().risk_table() | {
            "weighted_at_risk": steps.at_risk * unit,
            "weighted_events": steps.events * unit,
            "survival": steps.survival,
            "variance": steps.survival**2 * steps.log_variance(),
        }

    def area_variance(self, to_come: Array) -> float:
        """The variance of an area under the curve, given the part that follows each step."""
        steps = _Steps(self)
        pull = steps.scale * np.pad(to_come, (0, len(steps.scale) - len(to_come)))
        expected = np.r_[0, np.cumsum(pull * steps.hazard)]
        influence = steps.failed * pull[steps.own] - expected[steps.own + 1] + expected[steps.first]
        return float(steps.squares @ influence**2)


class _Steps:
    """A weighted product-limit curve at each distinct exit time.

    One step moves a person's influence on log survival by `scale` x (`hazard` - their event).
    """

    def __init__(self, records: WeightedFollowUp) -> None:
        times, self.own = np.unique(records.time, return_inverse=True)
        self.first, self.failed = records.spans(times)[0], records.status == EVENT
        self.size, weights = len(times), records.weights / records.weights.mean()
        self.squares = records.count * weights**2
        self.events, left = self._split(records.count * weights)
        # Whether anyone is left is decided by whole counts, which have no rounding error.
        anyone = self._split(records.count)[1] > 0
        left = np.where(anyone, left, 0)
        self.at_risk = self.events + left
        self.hazard, self.survival = self.events / self.at_risk, np.cumprod(left / self.at_risk)
        self.scale = 1 / np.where(anyone, left, np.inf)

    def _split(self, values: Array) -> tuple[Array, Array]:
        """At each time, the totals over its events and over the others at risk."""
        others = weight_at_risk(self.first, self.own + 1 - self.failed, values, self.size)
        return np.bincount(self.own, values * self.failed, self.size), others

    def log_variance(self) -> Array:
        """The sum of squared influences on log survival, built from its change at each step."""
        on_others, on_events = self.scale * self.hazard, self.scale * (self.hazard - 1)
        # Before a step, the influence of someone at risk is what has accrued since they entered.
        accrued = np.r_[0, np.cumsum(on_others)[:-1]]
        squares, missed = self._split(self.squares), self._split(self.squares * accrued[self.first])
        change = np.zeros(self.size)
        for move, total, before_entry in zip((on_events, on_others), squares, missed, strict=True):
            change += move * (move * total + 2 * (accrued * total - before_entry))
        return np.maximum(np.cumsum(change), 0)


def weight_at_risk(first: Array, stop: Array, values: Array, size: int) -> Array:
    """As `sum_at_risk`, but a light risk set is not lost in the rounding of heavy ones.

    Multiples of one power of 2 add up exactly, so only the tiny remainders are rounded.
    """
    grain = np.ldexp(1.0, int(np.frexp(np.abs(values).sum())[1]) - 52)
    coarse = np.round(values / grain) * grain
    return sum_at_risk(first, stop, coarse, size) + sum_at_risk(first, stop, values - coarse, size)
