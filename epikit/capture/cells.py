"""Fitting a log-linear model to the cells, and telling when empty cells leave no estimate.

A cell counts the people with one capture history. An optimiser cannot be trusted to notice that a
maximum lies at infinity. Here a linear programme finds the empty cells whose fitted counts go to
zero (Fienberg and Rinaldo 2012), and the model is fitted to the others. They may or may not
determine the intercept, which is the log of the number on no list.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from epikit.core.checks import Array
from epikit.core.intervals import critical_value
from epikit.core.optimise import Derivatives, newton, profile_limit
from epikit.errors import ConvergenceError

# A profile that is still flat at e**16 (nine million) times the number seen has no upper limit.
_FARTHEST = 16.0


@dataclass(frozen=True)
class CellFit:
    """`beta` and `variance` are NaN for a term that the cells do not determine."""

    beta: Array
    variance: Array
    fitted: Array
    deviance: float
    rank: int
    vanishing: Array


def _basis(x: Array) -> tuple[Array, Array, Array]:
    """Orthonormal columns that span `x`, the map back to its terms, and which are determined."""
    left, values, right = np.linalg.svd(x, full_matrices=False)
    rank = int((values > 1e-10 * values[0]).sum())
    return left[:, :rank], right[:rank].T / values[:rank], (right[:rank] ** 2).sum(0) > 1 - 1e-9


def _vanishing(x: Array, y: Array, rank: int) -> Array:
    """The empty cells that the model can send to zero without moving the others."""
    empty = y == 0
    if not empty.any() or np.linalg.matrix_rank(x[~empty]) == rank:
        return np.zeros(len(y), dtype=bool)
    n_terms, n_empty = x.shape[1], int(empty.sum())
    solution = optimize.linprog(
        np.r_[np.zeros(n_terms), -np.ones(n_empty)],
        A_ub=np.c_[x[empty], np.eye(n_empty)],
        b_ub=np.zeros(n_empty),
        A_eq=np.c_[x[~empty], np.zeros((len(y) - n_empty, n_empty))],
        b_eq=np.zeros(len(y) - n_empty),
        bounds=[(None, None)] * n_terms + [(0, 1)] * n_empty,
    )
    if not solution.success:
        raise ConvergenceError("Too many cells are empty to tell whether the model has a fit.")
    empty[empty] = solution.x[n_terms:] > 0.5
    return empty


def fit_cells(x: Array, y: Array, offset: Array, vanishing: Array | None = None) -> CellFit:
    """Poisson regression that allows redundant columns and empty cells."""
    z, back, determined = _basis(x)
    rank = z.shape[1]
    vanishing = _vanishing(x, y, rank) if vanishing is None else vanishing
    if vanishing.any():
        z, back, determined = _basis(x[~vanishing])
        y, offset = y[~vanishing], offset[~vanishing]
    empty = y == 0
    log_y = np.log(np.where(empty, 1, y))

    def derivatives(gamma: Array) -> Derivatives:
        eta = z @ gamma + offset
        mean, gap = np.exp(eta), eta - log_y
        # Minus half the deviance, in a form that stays exact with millions of people.
        value = y @ (gap - np.expm1(gap)) - mean @ empty
        return value, z.T @ (y - mean), (z.T * mean) @ z

    near = y + 0.5
    start = np.linalg.solve((z.T * near) @ z, z.T @ (near * (np.log(near) - offset)))
    peak = newton(derivatives, start)
    fitted = np.zeros(len(x))
    fitted[~vanishing] = np.exp(z @ peak.x + offset)
    return CellFit(
        np.where(determined, back @ peak.x, np.nan),
        np.where(determined, ((back @ peak.cov) * back).sum(axis=1), np.nan),
        fitted,
        -2 * peak.loglik if peak.loglik < -1e-10 else 0.0,
        rank,
        vanishing,
    )


def missing_cell(x: Array, fit: CellFit) -> float:
    """The number missed: 0 or infinite on a boundary, and NaN where any value fits alike."""
    if np.isfinite(fit.beta[0]):
        return float(np.exp(fit.beta[0]))
    gone = fit.vanishing
    for sign, limit in ((1, np.inf), (-1, 0.0)):
        # Must the intercept move this way along every path on which those cells vanish?
        least = optimize.linprog(
            sign * np.eye(x.shape[1])[0],
            A_ub=x[gone],
            b_ub=-np.ones(gone.sum()),
            A_eq=x[~gone],
            b_eq=np.zeros((~gone).sum()),
            bounds=(None, None),
        )
        if least.success and least.fun > 1e-7:
            return limit
    return np.nan


def profile_limits(x: Array, y: Array, offset: Array, level: float) -> tuple[float, float]:
    """Limits for the number missed, from the multinomial profile likelihood (Cormack 1992)."""
    seen = y.sum()
    x, offset = np.vstack([np.eye(x.shape[1])[0], x]), np.r_[0, offset]
    vanishing = _vanishing(x, np.r_[1, y], int(np.linalg.matrix_rank(x)))
    farthest = np.log1p(seen) + _FARTHEST

    def deviance(position: float) -> float:
        """Minus twice the log-likelihood, at log(1 + missed), up to a constant."""
        missed = max(np.expm1(min(position, farthest)), 1e-8)
        fit = fit_cells(x, np.r_[missed, y], offset, vanishing)
        return fit.deviance - 2 * (_stirling_rest(seen + missed) - _stirling_rest(missed))

    best = optimize.minimize_scalar(deviance, bounds=(0, farthest), options={"xatol": 1e-6})
    at_zero = deviance(0)
    floor, critical = min(best.fun, at_zero), critical_value(level) ** 2
    upper = profile_limit(lambda v: deviance(v) - floor, best.x, 0.5, critical)
    lower = 0.0
    if at_zero - floor > critical:
        lower = optimize.brentq(lambda v: deviance(v) - floor - critical, 0, best.x, xtol=1e-9)
    return float(np.expm1(lower)), float(np.expm1(upper))


def _stirling_rest(n: float) -> float:
    """log n! - n log n + n, without the cancellation that a large n brings."""
    if n > 1e4:
        return float(np.log(2 * np.pi * n) / 2 + 1 / (12 * n))
    return float(special.gammaln(n + 1) - special.xlogy(n, n) + n)
