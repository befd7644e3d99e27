"""How each person or cluster moves a weighted or clustered Cox model's curves."""

import numpy as np
import pandas as pd

from epikit.core.checks import Array
from epikit.core.robust import cluster_totals
from epikit.survival._cox.partial_likelihood import Evaluation


class CurveInfluence:
    """The infinitesimal jackknife of the baseline hazards and the coefficients.

    A sandwich that rests on a few heavy weights or clusters is itself uncertain. So its limits
    use Student's t, with degrees of freedom from the spread of the squared influences
    (Pan and Wall, Statistics in Medicine 2002).
    """

    def __init__(self, state: Evaluation, model_cov: Array, clusters: Array | None) -> None:
        problem = state.problem
        self._state, self._pulls = state, problem.pulls(clustered=clusters is not None)
        units = np.arange(len(self._pulls)) if clusters is None else clusters
        self._on_coef = cluster_totals(state.scores() * self._pulls[:, None] @ model_cov, units)
        # A cell is the part of a unit that lies in one stratum.
        self._size = int(problem.strata.max()) + 1
        self._cell, keys = pd.factorize(units * self._size + problem.strata)
        self._unit, self._stratum = np.divmod(keys, self._size)
        present = np.bincount(units, problem.records.count)
        self._copies = present if clusters is None else np.minimum(present, 1)

    def _on_hazard(self, time: float) -> Array:
        return np.bincount(self._cell, self._pulls * self._state.hazard_influence(time))

    def baseline(self, times: Array, strata: Array) -> tuple[Array, Array]:
        """By stratum and time: the baseline's variance, and its covariance with `coef`."""
        size = max(self._size, strata.max() + 1)
        found = np.zeros((size, len(times), 1 + self._on_coef.shape[1]))
        for k, time in enumerate(times):
            on_hazard = self._on_hazard(time)
            for j, other in enumerate([on_hazard, *self._on_coef[self._unit].T]):
                found[:, k, j] = np.bincount(self._stratum, on_hazard * other, size)
        return found[strata, :, 0], found[strata, :, 1:]

    def df(self, time: float, shares: Array, slopes: Array) -> Array:
        """For estimates that move as `shares` of the strata's baselines plus `slopes` @ coef.

        `slopes` has a row for each estimate. `shares` is common to them all.
        """
        moved = self._on_hazard(time) * shares[self._stratum]
        influence = np.c_[np.bincount(self._unit, moved, len(self._copies)), self._on_coef]
        directions = np.c_[np.ones(len(slopes)), slopes]
        variance = np.einsum("ij,ij->i", directions @ (influence.T @ influence), directions)
        # A row's influence is that of one of its copies, times the root of their number.
        each = influence / np.maximum(self._copies, 1)[:, None] ** 0.25
        units = self._copies.sum()
        spread = _fourth_powers(each, directions) - variance**2 / units
        with np.errstate(all="ignore"):
            df = np.where(spread > 0, 2 * variance**2 / spread, np.inf)
        return df.clip(1, max(units - 1, 1))


def _fourth_powers(rows: Array, directions: Array) -> Array:
    """For each direction d, the sum over rows r of (r @ d)^4, without the table of all r @ d."""
    if len(directions) <= rows.shape[1] ** 3:
        return np.array([np.sum(np.square(np.square(rows @ one))) for one in directions])
    total = np.zeros(len(directions))
    for i, j in zip(*np.triu_indices(rows.shape[1]), strict=True):
        moments = (rows.T * (rows[:, i] * rows[:, j])) @ rows
        quadratic = np.einsum("ij,ij->i", directions @ moments, directions)
        total += (1 if i == j else 2) * directions[:, i] * directions[:, j] * quadratic
    return total
