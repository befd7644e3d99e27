"""A smooth survival curve whose log density is a restricted cubic spline in time."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epikit.core.checks import Array, number, numbers
from epikit.core.display import format_number
from epikit.core.estimator import estimator
from epikit.core.model import Model, coefficients
from epikit.core.optimise import Derivatives, Maximum, newton, whitening
from epikit.core.result import HypothesisTest, result_class
from epikit.core.splines import spline_basis
from epikit.errors import ConvergenceError, DataError, warn
from epikit.survival._interval_censored.intervals import Brackets, censored_design
from epikit.survival._parametric.smooth_curves import SmoothSurvival
from epikit.survival.risksets import sum_at_risk

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_TAIL_NODES, _TAIL_WEIGHTS = np.polynomial.laguerre.laggauss(4)
_MOST_KNOTS = 7


def _basis(times: Array, knots: Array) -> Array:
    return spline_basis(times, knots) / knots[-1]


class _Cells:
    """Time cut into cells at `times`, for integrating the density. The last cell has no end."""

    def __init__(self, knots: Array, times: Array) -> None:
        spans = np.unique(np.r_[0, knots, times.max()])
        self.edges = np.union1d(np.linspace(spans[:-1], spans[1:], 30), times)
        half = np.diff(self.edges)[:, None] / 2
        nodes = self.edges[:-1, None] + half * (1 + _NODES)
        self.basis = _basis(nodes.ravel(), knots).reshape(*nodes.shape, -1)
        self.weights = half * _WEIGHTS
        self.last, further = _basis(self.edges[-1] + np.array([0, knots[-1]]), knots)
        self.slope = (further - self.last) / knots[-1]

    def integrate(self, coef: Array) -> tuple[Array, Array, float]:
        """The basis and the probability at each node of each cell, and the log of the divisor."""
        # Past the last knot the log density is a straight line, so the tail is exponential.
        decay = -self.slope @ coef
        tail = self.last + np.outer(_TAIL_NODES / decay, self.slope)
        log_height = np.vstack([self.basis @ coef, np.full(len(tail), self.last @ coef)])
        top = log_height.max()
        mass = np.exp(log_height - top) * np.vstack([self.weights, _TAIL_WEIGHTS / decay])
        total = mass.sum() if decay > 0 else np.nan
        return np.concatenate([self.basis, tail[None]]), mass / total, top + np.log(total)


def _beyond(values: Array) -> Array:
    """Sums from each cell onwards, and then 0."""
    return np.concatenate([np.cumsum(values[::-1], axis=0)[::-1], 0 * values[:1]])


def _fit(times: Brackets, knots: Array) -> Maximum:
    exact, n = times.exact, times.count.sum()
    left, right, weight = times.left[~exact], times.right[~exact], times.count[~exact]
    cells = _Cells(knots, np.r_[left, right[np.isfinite(right)], times.last_time])
    first, stop = np.searchsorted(cells.edges, left), np.searchsorted(cells.edges, right)
    observed = times.count[exact] @ _basis(times.left[exact], knots)
    n_exact = times.count[exact].sum()
    grid = _basis(np.linspace(np.r_[0, knots[:-1]], knots, 10).ravel(), knots)
    whiten = whitening(grid - grid.mean(axis=0), _names(knots))

    def objective(theta: Array) -> Derivatives:
        coef = whiten @ theta
        basis, mass, log_divisor = cells.integrate(coef)
        basis = basis @ whiten
        survival, moments = _beyond(mass.sum(axis=1)), _beyond(np.einsum("cn,cnk->ck", mass, basis))
        chance = survival[first] - survival[stop]
        means = (moments[first] - moments[stop]) / chance[:, None]
        value = observed @ coef - n_exact * log_divisor + weight @ np.log(chance)
        gradient = observed @ whiten + weight @ means - n * moments[0]
        # n x the covariance of the basis, less its covariance within each record's interval.
        surplus = mass * (n - sum_at_risk(first, stop, weight / chance, len(mass)))[:, None]
        flat = basis.reshape(-1, len(coef))
        information = (flat.T * surplus.ravel()) @ flat + (means.T * weight) @ means
        information -= n * np.outer(moments[0], moments[0])
        return (value if np.isfinite(value) else -np.inf), gradient, information

    middles = np.where(times.seen, (times.left + times.right) / 2, times.left)
    start = np.zeros(len(knots) - 1)
    start[0] = -knots[-1] * times.count[times.seen].sum() / (times.count @ middles)
    found = newton(objective, np.linalg.solve(whiten, start))
    if found.drift.any() or np.diag(found.cov).max() > 1e6:
        raise ConvergenceError("The spline has no maximum with these knots. Use fewer.")
    return found.mapped(whiten)


def _names(knots: Array) -> list[str]:
    return [f"spline[{i}]" for i in range(1, len(knots))]


@result_class
class LogsplineFit(SmoothSurvival):
    """A smooth survival curve: read it with `at(times)` and `hazard(times)`.

    Attributes
    ----------
    knots : array
    """

    knots: Array

    @estimator
    def likelihood_ratio_test(self, smaller: Model) -> HypothesisTest:
        if isinstance(smaller, LogsplineFit):
            nested = bool(np.isin(smaller.knots, self.knots).all())
        else:
            nested = getattr(smaller, "family", None) == "exponential" and len(smaller.coef) == 1
        if not nested:
            raise DataError("That model is not nested in this spline. Compare the .aic instead.")
        return super().likelihood_ratio_test(smaller)

    @estimator
    def linear_predictor(self, new: pd.DataFrame) -> Array:
        """Zero for each row, since a logspline has no predictors."""
        return np.zeros(len(new))

    def _log_survival(self, coef: Array, times: Array) -> tuple[Array, float]:
        cells = _Cells(self.knots, times)
        _, mass, log_divisor = cells.integrate(coef)
        each, at = mass.sum(axis=1), np.searchsorted(cells.edges, times)
        early = np.r_[0, np.cumsum(each)][at]
        return np.where(early < 0.5, np.log1p(-early), np.log(_beyond(each)[at])), log_divisor

    def _log_cumulative_hazard(self, coef: Array, x: Array, times: Array) -> Array:
        return np.log(np.abs(self._log_survival(coef, times)[0]))

    def _log_hazard(self, coef: Array, x: Array, times: Array) -> Array:
        times = np.minimum(times, self.knots[-1])  # the hazard is constant from there on
        log_survival, log_divisor = self._log_survival(coef, times)
        return _basis(times, self.knots) @ coef - log_divisor - log_survival

    def _shown(self) -> pd.DataFrame:
        return self.at(self.knots[1:])

    def _notes(self) -> list[str]:
        return [
            f"Survival at the knots. Log-likelihood {format_number(self.loglik, 6)}",
        ]

    def reading(self) -> str:
        return f"{self.method} with knots at {', '.join(format_number(k, 3) for k in self.knots)}."


@estimator
def logspline(
    data: pd.DataFrame,
    *,
    time: str | None = None,
    event: str | None = None,
    left: str | None = None,
    right: str | None = None,
    knots: ArrayLike | None = None,
    event_value: object = None,
    count: str | None = None,
    level: float = 0.95,
) -> LogsplineFit:
    """Smooth survival and hazard curves, from a spline for the log density of the event time.

    This is Kooperberg and Stone's model with a simpler choice of knots: one at 0, one at the last
    time, and the rest at evenly spaced quantiles of the event times (of the midpoints, for
    intervals). The limits do not allow for the choice of knots.

    Parameters
    ----------
    data : DataFrame
    time, event, left, right, event_value, count, level
        As in `parametric`.
    knots : int or list of float, optional
        How many knots, or where. By default the number from 3 to 7 with the least BIC.

    Returns
    -------
    LogsplineFit
        `.at(times)` gives survival and `.hazard(times)` the hazard, each with limits. `.knots` has
        the knots' times. `.table` has the spline's coefficients, which mean little one by one.

    See Also
    --------
    turnbull : for a curve with no smoothing, to check this one against.
    parametric : for a simpler shape, or to include predictors.

    Notes
    -----
    Chapter 07-interval-censoring teaches it.

    References
    ----------
    Kooperberg C, Stone CJ. Logspline density estimation for censored data. Journal of
    Computational and Graphical Statistics 1992.

    Examples
    --------
    >>> import warnings, epikit as ek
    >>> breast = ek.datasets.load("breast_cosmesis")
    >>> with warnings.catch_warnings(action="ignore"):
    ...     fit = ek.survival.logspline(breast, left="left", right="right")
    >>> fit.at([12, 24, 36]).estimate.round(2).tolist()
    [0.83, 0.61, 0.39]
    """
    built, times = censored_design(
        data,
        "1",
        time=time,
        event=event,
        left=left,
        right=right,
        event_value=event_value,
        count=count,
    )
    basis, times = times.basis(built, times.count > 0), times.take(times.count > 0)
    if not times.left.any():
        raise DataError("Nobody is known to have been free of the event for any time at all.")
    if knots is not None and np.ndim(knots):
        candidates = [numbers("knots", knots, at_least=0)]
        spline_basis(np.zeros(1), candidates[0])
    elif knots is not None:
        candidates = [_place(times, int(number("knots", knots, at_least=3, whole=True)))]
    else:
        candidates = [_place(times, size) for size in range(3, _MOST_KNOTS + 1)]
    fits = []
    for placed in candidates:
        try:
            fits.append((_fit(times, placed), placed))
        except (ConvergenceError, DataError):
            continue
    if not fits:
        raise ConvergenceError(
            "The times are too few or too coarse for this spline. Use fewer knots, or "
            "ek.survival.parametric."
        )
    penalty = np.log(times.count.sum())
    maximum, placed = min(fits, key=lambda fit: penalty * len(fit[1]) - 2 * fit[0].loglik)
    warn("A logspline's limits ignore the choice of knots and its bias, so may be too narrow.")
    return LogsplineFit(
        **coefficients(maximum, _names(placed), level),
        method="Logspline survival",
        loglik=float(maximum.loglik),
        coding=built.coding,
        knots=placed,
        _basis=basis,
        events=int(times.count[times.seen].sum()),
        last_time=times.last_time,
        n=int(times.count.sum()),
        n_dropped=built.rows.n_dropped,
    )


def _place(times: Brackets, size: int) -> Array:
    middles = (times.left + times.right)[times.seen] / 2
    order = np.argsort(middles)
    reached = np.cumsum(times.count[times.seen][order])
    inner = middles[order][
        np.searchsorted(reached, reached[-1] * np.arange(1, size - 1) / (size - 1))
    ]
    return np.unique(np.r_[0, inner, times.last_time])
