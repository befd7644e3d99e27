"""Array calculations for hazards that are constant within pieces of time."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from epikit.core.checks import Array
from epikit.core.optimise import Derivatives
from epikit.core.rounding import snap


def time_in_pieces(times: Array, edges: Array) -> Array:
    """How much of (0, t] falls in each piece: a row per time."""
    return np.clip(times[:, None] - edges[:-1], 0, np.diff(edges))


def piece_of(times: Array, edges: Array) -> Array:
    """The piece that holds each time. A break belongs to the piece that it ends."""
    return np.searchsorted(edges[1:-1], snap(times, edges))


@dataclass(frozen=True)
class PoissonProfile:
    """A Poisson likelihood of the slopes, with each cell's hazard set to events over time.

    Attributes
    ----------
    x : array
        The terms, a row per record.
    time : array or sparse array
        Each record's time at risk in each cell.
    counts : array
        The events in each cell.
    observed : array
        The total of each term over all the events.
    """

    x: Array
    time: Any
    counts: Array
    observed: Array

    def at_risk(self, slopes: Array, columns: Array) -> tuple[Array, Array, Array]:
        """Relative hazards, and weighted by them: each cell's time and its mean of `columns`."""
        relative = np.exp(self.x @ slopes)
        totals = self.time.T @ relative
        return relative, totals, self.time.T @ (columns * relative[:, None]) / totals[:, None]

    def derivatives(self, slopes: Array) -> Derivatives:
        x, counts = self.x, self.counts
        relative, totals, means = self.at_risk(slopes, x)
        expected = relative * (self.time @ (counts / totals))
        information = (x.T * expected) @ x - (means.T * counts) @ means
        value = self.observed @ slopes - counts @ np.log(totals)
        return value, self.observed - counts @ means, information
