"""The non-parametric baseline that `turnbull` and `interval_cox` share.

Survival can fall only in the equivalence classes: the innermost overlaps of the intervals.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize, sparse

from epikit.core.checks import Array
from epikit.errors import ConvergenceError
from epikit.survival._interval_censored.intervals import Brackets
from epikit.survival.risksets import sum_at_risk

_DENSE = 250


@dataclass(frozen=True)
class Classes:
    """The innermost intervals, from `start` to `end`. Record i covers ``first[i]:stop[i]``."""

    start: Array
    end: Array
    first: Array
    stop: Array
    count: Array

    @classmethod
    def of(cls, times: Brackets, closed: str = "right") -> "Classes":
        """A class is a left end that a right end follows with no other end in between."""
        values, rank = np.unique(np.r_[times.left, times.right], return_inverse=True)
        # On doubled ranks, an open left end sits just after its own value.
        low, high = 2 * rank.reshape(2, -1)
        low = low + (~times.exact & (closed == "right"))
        lefts, rights = (np.flatnonzero(np.bincount(ends)) for ends in (low, high))
        nearest = lefts[np.searchsorted(lefts, rights, "right") - 1]
        innermost = nearest > np.r_[-1, rights[:-1]]
        starts, ends = nearest[innermost], rights[innermost]
        first, stop = np.searchsorted(starts, low), np.searchsorted(ends, high, "right")
        return cls(values[starts // 2], values[ends // 2], first, stop, times.count)

    def __len__(self) -> int:
        return len(self.start)

    def merged(self) -> "Classes":
        """The same classes, with records that cover the same ones counted together."""
        keys, position = np.unique(self.first * (len(self) + 1) + self.stop, return_inverse=True)
        first, stop = np.divmod(keys, len(self) + 1)
        return Classes(self.start, self.end, first, stop, np.bincount(position, self.count))

    def chances(self, mass: Array) -> Array:
        """Each record's probability, if the classes have these masses."""
        beyond = np.r_[np.cumsum(mass[::-1])[::-1], 0]
        return beyond[self.first] - beyond[self.stop]

    def slopes(self, mass: Array) -> Array:
        """The mean log-likelihood's derivative in each class's mass.

        The masses are the maximum exactly when none of these exceeds 1 (Gentleman and Geyer).
        """
        shares = self.count / self.chances(mass) / self.count.sum()
        return sum_at_risk(self.first, self.stop, shares, len(self))

    def masses(self) -> Array:
        """The masses that maximise the likelihood."""
        jumps = Jumps(self.merged())
        return masses_of(jumps.maximise(np.ones(len(jumps.classes.count)), jumps.rough())[0])


def masses_of(cumulative: Array) -> Array:
    """Class masses from the cumulative hazard before each class. The last takes what is left."""
    return np.exp(-cumulative) * -np.expm1(-np.diff(cumulative, append=np.inf))


class Jumps:
    """The log-likelihood as a function of H, the cumulative hazard just before each class.

    A record with relative risk r contributes -r H[first] + log(1 - exp(-r (H[stop] - H[first]))),
    without the second term if it reaches the last class. This is concave in H, and H[0] is 0.
    """

    def __init__(self, classes: Classes) -> None:
        self.classes, self.size = classes, len(classes)
        self.ended = classes.stop < self.size
        self.low, self.high = classes.first[self.ended], classes.stop[self.ended]
        self.weight = classes.count[self.ended]

    def rough(self) -> Array:
        """Kaplan-Meier with each event shared equally among its classes."""
        shares = self.weight / (self.high - self.low)
        events = np.maximum(
            sum_at_risk(self.low, self.high, shares, self.size), shares.min(initial=1)
        )
        lost = np.bincount(self.classes.first, self.classes.count * ~self.ended, self.size)
        events[-1] = 0
        later = np.cumsum((np.r_[events[1:], 0] + np.r_[lost[1:], 0])[::-1])[::-1]
        return np.r_[0, np.cumsum(np.log1p(events[:-1] / later[:-1]))]

    def maximise(self, risk: Array, cumulative: Array) -> tuple[Array, float]:
        """The best H for these relative risks, and the log-likelihood there.

        Each round takes a step of the iterative convex minorant algorithm, which chooses the
        classes that have a jump, and then a Newton step on those jumps, which converges faster.
        """
        exposure = np.bincount(self.classes.first, self.classes.count * risk, self.size)
        risk = risk[self.ended]

        def loglik(h: Array) -> float:
            chance = -np.expm1(-risk * (h[self.high] - h[self.low]))
            return float(self.weight @ np.log(chance) - exposure @ h)

        def slopes(h: Array) -> tuple[Array, Array]:
            odds = 1 / np.expm1(risk * (h[self.high] - h[self.low]))
            pull = self.weight * risk * odds
            return self._net(pull) - exposure, pull * risk * (1 + odds)

        def towards(h: Array, value: float, target: Array, tries: int) -> tuple[Array, float]:
            for share in 0.5 ** np.arange(tries):
                trial = (1 - share) * h + share * target
                if (found := loglik(trial)) >= value - 1e-14 * (1 + abs(value)):
                    return trial, found
            return h, value

        h, tolerance = cumulative, 1e-17 * self.classes.count.sum()
        with np.errstate(all="ignore"):
            value = loglik(h)
            for _ in range(1000 if np.isfinite(value) else 0):
                if self.size == 1:
                    return h, value
                gradient, links = slopes(h)
                curvature = _curvature(self.low, self.high, links, gradient, h)
                target = _increasing(h + gradient / curvature, curvature)
                distance = curvature @ (target - h) ** 2
                h, value = towards(h, value, target, 60)

                gradient, links = slopes(h)
                level = levels_of(h)
                heights = h[np.flatnonzero(np.diff(level, prepend=-1))]
                low, high, gradient = (
                    level[self.low],
                    level[self.high],
                    np.bincount(level, gradient),
                )
                curvature = _curvature(low, high, links, gradient, heights)
                step = solve_linked(low, high, links, curvature, gradient[:, None], 1e-4)[:, 0]
                h, value = towards(h, value, _increasing(heights + step, curvature)[level], 8)
                if max(distance, gradient @ step) < tolerance:
                    return h, value
        raise ConvergenceError("The non-parametric baseline did not converge.")

    def _net(self, values: Array) -> Array:
        return np.bincount(self.high, values, self.size) - np.bincount(self.low, values, self.size)


def levels_of(cumulative: Array) -> Array:
    """For each class, how many jumps come before it."""
    return np.r_[0, np.cumsum(np.diff(cumulative) > 0)]


def _curvature(low: Array, high: Array, links: Array, gradient: Array, h: Array) -> Array:
    """The information's diagonal, raised where a step would otherwise take H below zero."""
    diagonal = np.bincount(low, links, len(h)) + np.bincount(high, links, len(h))
    return np.maximum(np.maximum(diagonal, np.r_[0, -gradient[1:] / h[1:]]), 1e-200)


def _increasing(values: Array, weights: Array) -> Array:
    if not np.isfinite(values[1:] * weights[1:]).all():
        raise ConvergenceError("The non-parametric baseline did not converge.")
    fitted = optimize.isotonic_regression(values[1:], weights=weights[1:]).x
    return np.r_[0, np.maximum(fitted, 0)]


def solve_linked(
    low: Array, high: Array, links: Array, diagonal: Array, targets: Array, precision: float
) -> Array:
    """Solve with the matrix that has `diagonal`, and -links at (low, high); row 0 is held at 0."""
    size = len(diagonal)
    unit = 1 / np.sqrt(diagonal)
    scaled, wanted = -links * unit[low] * unit[high], (unit[:, None] * targets)[1:]
    if size <= _DENSE:
        upper = np.bincount(low * size + high, scaled, size**2).reshape(size, size)[1:, 1:]
        solved = np.linalg.solve(upper + upper.T + (1 + 1e-15) * np.eye(size - 1), wanted)
    else:
        from scipy.sparse.linalg import LinearOperator, cg

        half = sparse.csr_array((scaled, (low, high)), shape=(size, size))[1:, 1:]
        matrix = half + half.T + sparse.eye_array(size - 1)
        # Exact times link neighbours only, so the three central diagonals hold most of the matrix.
        factor = linalg.cholesky_banded([np.r_[0, half.diagonal(1)], np.full(size - 1, 1 + 1e-15)])
        near = LinearOperator(matrix.shape, lambda v: linalg.cho_solve_banded((factor, False), v))
        solved = np.column_stack(
            [cg(matrix, b, rtol=precision, maxiter=2000, M=near)[0] for b in wanted.T]
        )
    return unit[:, None] * np.vstack([np.zeros(targets.shape[1]), solved])
