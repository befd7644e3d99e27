"""The likelihood of an ordered outcome, at the level of arrays.

An outcome with levels 0..K has K cuts, and cut k separates level k from level k + 1. Each cut has a
linear predictor, and in every model a larger one favours the higher side.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement

import numpy as np
from scipy import linalg, special

from epikit.core.checks import Array
from epikit.core.optimise import Derivatives, Maximum, newton, whitening
from epikit.errors import DataError
from epikit.regression._glm.families import LINKS

_TINY = 1e-300

# Each row's information about the linear predictors of cuts k <= m, where it is not zero.
Curvature = Iterator[tuple[int, int, Array]]


@dataclass(frozen=True)
class Cuts:
    """How the linear predictors of the cuts, a column each, give the levels' probabilities."""

    method: str = "proportional-odds"
    link: str = "logit"
    direction: str = "forward"

    def __post_init__(self) -> None:
        if self.method == "adjacent-category" and self.link != "logit":
            raise DataError("The adjacent-category model has only the logit link.")
        if self.method != "continuation-ratio" and self.direction != "forward":
            raise DataError("direction= is for method='continuation-ratio'.")

    def sides(self, eta: Array) -> tuple[Array, Array, Array, Array]:
        """The chances of the higher and the lower side, the density, and the slope of its log."""
        if self.link == "logit":
            up, down = special.expit(eta), special.expit(-eta)
            return up, down, up * down, down - up
        if self.link == "probit":
            return special.ndtr(eta), special.ndtr(-eta), LINKS["probit"].slope(eta), -eta
        # The links are named for the chance of the lower side, as in R and SAS.
        link, eta = LINKS["cloglog"], np.clip(eta, -300, 300)
        if self.link == "cloglog":
            return link.complement(-eta), link.mean(-eta), link.slope(-eta), np.expm1(-eta)
        return link.mean(eta), link.complement(eta), link.slope(eta), -np.expm1(eta)

    def faced(self, y: Array, size: int) -> Array:
        """For each outcome, a mask of the `size` cuts whose yes-or-no comparison includes it.

        That is every cut, except in a continuation-ratio model, where it is those the person
        reaches.
        """
        cut = np.arange(size)
        if self.method != "continuation-ratio":
            return np.ones((len(y), size), dtype=bool)
        return y[:, None] >= cut if self.direction == "forward" else y[:, None] <= cut + 1

    def probabilities(self, eta: Array) -> Array:
        """A column for each level."""
        if self.method == "adjacent-category":
            return special.softmax(np.column_stack([0 * eta[:, 0], eta.cumsum(axis=1)]), axis=1)
        return self._from_sides(*self.sides(eta)[:2])

    def _from_sides(self, up: Array, down: Array) -> Array:
        if self.method == "proportional-odds":
            # Subtract the smaller tails, which keep their digits.
            inner = np.where(up[:, 1:] < 0.5, -np.diff(up), np.diff(down))
            return np.column_stack([down[:, 0], inner, up[:, -1]])
        backward = self.direction == "backward"
        onward, stop = (down[:, ::-1], up[:, ::-1]) if backward else (up, down)
        ones = np.ones(len(up))
        chances = np.column_stack([ones, onward.cumprod(axis=1)]) * np.column_stack([stop, ones])
        return chances[:, ::-1] if backward else chances

    def intercepts(self, totals: Array) -> Array:
        """The estimates of a model without predictors, from the number at each level."""
        lower, higher = totals.cumsum()[:-1], totals[::-1].cumsum()[-2::-1]
        if self.method != "proportional-odds":
            both = self.method == "adjacent-category"
            lower = totals[:-1] if both or self.direction == "forward" else lower
            higher = totals[1:] if both or self.direction == "backward" else higher
        up = higher / (lower + higher)
        if self.link == "cloglog":
            return -LINKS["cloglog"].apply(1 - up)
        return LINKS["cloglog" if self.link == "loglog" else self.link].apply(up)

    def derivatives(self, y: Array, eta: Array, expected: bool) -> tuple[Array, Array, Curvature]:
        """Each row's probability of its own level, and that log's derivatives in `eta`."""
        size, row = eta.shape[1], np.arange(len(y))
        higher = y[:, None] > np.arange(size)
        if self.method == "adjacent-category":
            chances = self.probabilities(eta)
            below, above = chances.cumsum(axis=1), chances[:, ::-1].cumsum(axis=1)[:, -2::-1]
            pairs = combinations_with_replacement(range(size), 2)
            score = np.where(higher, below[:, :-1], -above)
            return chances[row, y], score, ((k, m, below[:, k] * above[:, m]) for k, m in pairs)
        up, down, density, bend = self.sides(eta)
        chances = self._from_sides(up, down)
        own = chances[row, y]
        if self.method == "continuation-ratio":
            up, down = np.maximum(up, _TINY), np.maximum(down, _TINY)
            score = self.faced(y, size) * density / np.where(higher, up, -down)
            diagonal, beside = score * (score - bend), eta[:, :0]
            if expected:
                reached = chances @ self.faced(np.arange(size + 1), size)
                diagonal = reached * (density / up) * (density / down)
        else:
            side = 1.0 * (y[:, None] == np.arange(1, size + 1)) - (y[:, None] == np.arange(size))
            score = side * density / own[:, None]
            diagonal, beside = score * (score - bend), score[:, :-1] * score[:, 1:]
            if expected:
                inverse = 1 / np.maximum(chances, _TINY)
                diagonal = density**2 * (inverse[:, :-1] + inverse[:, 1:])
                beside = -density[:, :-1] * density[:, 1:] * inverse[:, 1:-1]
        entries = [(k, k, w) for k, w in enumerate(diagonal.T)]
        return own, score, iter(entries + [(k, k + 1, w) for k, w in enumerate(beside.T)])


@dataclass(frozen=True)
class OrdinalProblem:
    """The arrays of an ordinal model.

    The parameters are an intercept for each of `size` cuts, a slope for each column of `x`, and
    then, for each cut after the first, the changes in the slopes of `z`, some of x's columns.
    """

    x: Array
    z: Array
    y: Array
    weights: Array
    size: int
    cuts: Cuts

    @property
    def totals(self) -> Array:
        """The number at each level."""
        return np.bincount(self.y, self.weights, self.size + 1)

    @property
    def n_parameters(self) -> int:
        return self.size + self.x.shape[1] + (self.size - 1) * self.z.shape[1]

    def weighted(self, weights: Array) -> "OrdinalProblem":
        """The same model with other weights, without the rows that get none."""
        kept = weights > 0
        return replace(self, x=self.x[kept], z=self.z[kept], y=self.y[kept], weights=weights[kept])

    def eta(self, theta: Array) -> Array:
        """The linear predictor of each row at each cut."""
        common = self.size + self.x.shape[1]
        eta = theta[: self.size] + (self.x @ theta[self.size : common])[:, None]
        if len(theta) > common:
            eta[:, 1:] += self.z @ theta[common:].reshape(self.size - 1, -1).T
        return eta

    def chain(self, slope: Array) -> Array:
        """Turn each row's derivatives in its linear predictors into those in the parameters."""
        changes = [self.z * slope[:, [k]] for k in range(1, self.size)]
        return np.column_stack([slope, self.x * slope.sum(axis=1)[:, None], *changes])

    def null(self) -> Array:
        """The parameters of the model without predictors."""
        slopes = np.zeros(self.n_parameters - self.size)
        return np.concatenate([self.cuts.intercepts(self.totals), slopes])

    def derivatives(self, theta: Array, expected: bool = False) -> Derivatives:
        """The log-likelihood, its gradient, and the observed or the expected information."""
        own, score, curvature = self.cuts.derivatives(self.y, self.eta(theta), expected)
        value = float(self.weights @ np.log(own)) if (own > 0).all() else -np.inf
        # Give every cut an intercept and changes of its own, then leave out the first's changes.
        u = np.column_stack([np.ones(len(own)), self.z])
        width = u.shape[1]
        among = np.zeros((self.size, width, self.size, width))
        totals = np.zeros((self.size, len(own)))
        for k, m, entry in curvature:
            entry = entry * self.weights
            rows = entry != 0 if width > 8 and (entry == 0).mean() > 0.5 else slice(None)
            among[k, :, m] = among[m, :, k] = (u[rows].T * entry[rows]) @ u[rows]
            totals[k] += entry
            if m != k:
                totals[m] += entry
        if self.z.shape == self.x.shape:  # every slope is free, so the products are at hand
            across = np.concatenate(among.sum(axis=2))[:, 1:]
            common = among.sum(axis=(0, 2))[1:, 1:]
        else:
            across = np.concatenate([(u.T * total) @ self.x for total in totals])
            common = (self.x.T * totals.sum(axis=0)) @ self.x
        information = np.block([[among.reshape(len(across), -1), across], [across.T, common]])
        score = score * self.weights[:, None]
        gradient = np.concatenate([(score.T @ u).ravel(), score.sum(axis=1) @ self.x])
        grid = np.arange(len(across)).reshape(self.size, width)
        order = np.r_[grid[:, 0], len(across) : len(gradient), grid[1:, 1:].ravel()]
        return value, gradient[order], information[np.ix_(order, order)]

    def whitened(self, names: Sequence[str]) -> tuple["OrdinalProblem", Array]:
        """The problem on centred, uncorrelated columns, and the matrix that maps it back."""
        first = self.size + self.x.shape[1]
        x, x_map = _whiten(self.x, names[self.size : first])
        z, z_map = _whiten(self.z, names[first : first + self.z.shape[1]])
        matrix = linalg.block_diag(np.eye(self.size), x_map[1:], *[z_map[1:]] * (self.size - 1))
        matrix[: self.size, self.size : first] = x_map[0]
        matrix[1 : self.size, first:] = np.kron(np.eye(self.size - 1), z_map[0])
        return replace(self, x=x, z=z), matrix

    def maximise(self, penalty: Array | None = None, start: Array | None = None) -> Maximum:
        """Maximise l - b'Pb/2 for a whitened problem. The maximum's `loglik` is l alone."""
        if not self.totals.all():
            raise DataError("A level of the outcome has nobody in it.")
        start = self.null() if start is None else start
        if penalty is None:
            return newton(self.derivatives, start)

        def penalised(theta: Array) -> Derivatives:
            value, gradient, information = self.derivatives(theta)
            pull = penalty @ theta
            return value - theta @ pull / 2, gradient - pull, information + penalty

        found = newton(penalised, start)
        return replace(found, loglik=found.loglik + found.x @ penalty @ found.x / 2)


def _whiten(x: Array, names: Sequence[str]) -> tuple[Array, Array]:
    """Whitened columns, and the map from their slopes to an intercept and the old slopes."""
    full = np.column_stack([np.ones(len(x)), x])
    matrix = whitening(full, ["Intercept", *names])[:, 1:]
    return full @ matrix, matrix
