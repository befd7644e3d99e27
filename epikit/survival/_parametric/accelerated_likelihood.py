"""The accelerated failure time likelihood, log T = x'b + scale x W, with a random error W."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from epikit.core.checks import Array
from epikit.core.optimise import Derivatives, Maximum, newton, whitening
from epikit.errors import ConvergenceError
from epikit.survival._interval_censored.intervals import Brackets

Curve = Callable[[Array], Array]
_NARROW = 1e-4
NO_SPREAD = (
    "The data do not determine the spread of the event times: one time fits every record, or "
    "the times are too few or too coarse. Try family='exponential', or fewer terms."
)


@dataclass(frozen=True)
class Errors:
    """The distribution of W. `slope` and `bend` are its log density's first two derivatives."""

    log_survival: Curve
    log_cdf: Curve
    log_density: Curve
    slope: Curve
    bend: Curve
    quantile: Curve

    def log_between(self, low: Array, high: Array) -> Array:
        """log P(low < W <= high), computed from the tail that has less rounding error."""
        upper = low > 0
        large = np.where(upper, self.log_survival(low), self.log_cdf(high))
        small = np.where(upper, self.log_survival(high), self.log_cdf(low))
        return large + np.log(-np.expm1(small - large))


_EXTREME_VALUE = Errors(
    lambda z: -np.exp(z),
    lambda z: np.where(z < -40, z, np.log(-np.expm1(-np.exp(z)))),
    lambda z: z - np.exp(z),
    lambda z: -np.expm1(z),
    lambda z: -np.exp(z),
    lambda p: np.log(-np.log1p(-p)),
)
ERRORS = {
    "exponential": _EXTREME_VALUE,
    "weibull": _EXTREME_VALUE,
    "log-normal": Errors(
        lambda z: special.log_ndtr(-z),
        special.log_ndtr,
        lambda z: -(z**2 + np.log(2 * np.pi)) / 2,
        np.negative,
        lambda z: -np.ones_like(z),
        special.ndtri,
    ),
    "log-logistic": Errors(
        lambda z: special.log_expit(-z),
        special.log_expit,
        lambda z: special.log_expit(z) + special.log_expit(-z),
        lambda z: -np.tanh(z / 2),
        lambda z: -2 * special.expit(z) * special.expit(-z),
        special.logit,
    ),
}


@dataclass(frozen=True)
class _Spans:
    """Terms weight x log P(low < W <= high), where each finite end is a row times theta."""

    low: Array
    high: Array
    has_low: Array
    has_high: Array
    weight: Array

    def derivatives(self, errors: Errors, theta: Array) -> Derivatives:
        low, high = self.low @ theta, self.high @ theta
        log_p = errors.log_between(
            np.where(self.has_low, low, -np.inf), np.where(self.has_high, high, np.inf)
        )
        down = np.where(self.has_low, np.exp(errors.log_density(low) - log_p), 0)
        up = np.where(self.has_high, np.exp(errors.log_density(high) - log_p), 0)
        scores = up[:, None] * self.high - down[:, None] * self.low
        information = (scores.T * self.weight) @ scores
        for rows, z, ratio in ((self.low, low, down), (self.high, high, -up)):
            curvature = np.where(ratio == 0, 0, ratio * errors.slope(z))
            information += (rows.T * (self.weight * curvature)) @ rows
        return float(self.weight @ log_p), self.weight @ scores, information


def fit_accelerated(x: Array, names: Sequence[str], times: Brackets, family: str) -> Maximum:
    """The maximum over the coefficients and, unless the family is exponential, log(scale).

    The search is over (b / scale, 1 / scale), in which the likelihood is concave unless there
    is late entry. Log times are first measured from a rough least-squares fit.
    """
    errors, free, weight = ERRORS[family], family != "exponential", times.count
    whiten = whitening(x, names)
    white = x @ whiten
    rough = np.log(np.where(times.seen, (times.left + times.right) / 2, times.left))
    start = white.T @ rough / len(x)
    centre = white @ start
    spread = max(np.std(rough - centre), np.abs(rough - centre).max() / 5) if free else 1.0
    spread = spread if spread > 1e-9 else 1.0
    with np.errstate(divide="ignore"):
        low, high, entry = (
            (np.log(t) - centre) / spread for t in (times.left, times.right, times.entry)
        )

    def rows(y: Array, picked: Array) -> Array:
        return np.column_stack([-white[picked], np.where(np.isfinite(y), y, 0)[picked]])

    def spans(a: Array, b: Array, picked: Array, sign: int) -> _Spans:
        ends = np.isfinite(a[picked]), np.isfinite(b[picked])
        return _Spans(rows(a, picked), rows(b, picked), *ends, sign * weight[picked])

    # A very narrow interval is its density times its width: subtraction would lose the digits.
    point = high - low < _NARROW
    points, point_weight = rows(np.where(point, low, 0) / 2 + high / 2, point), weight[point]
    width = np.where(times.exact[point], 1 / (spread * times.left[point]), (high - low)[point])
    constant, n_points = point_weight @ np.log(width), point_weight.sum()
    parts = [spans(low, high, ~point, 1)]
    if times.entry.any():
        parts.append(spans(entry, np.full(len(x), np.inf), times.entry > 0, -1))

    def objective(given: Array) -> Derivatives:
        theta = given if free else np.r_[given, 1.0]
        z, k = points @ theta, len(given)
        value = point_weight @ errors.log_density(z) + n_points * np.log(theta[-1]) + constant
        gradient = (point_weight * errors.slope(z)) @ points
        information = -(points.T * (point_weight * errors.bend(z))) @ points
        gradient[-1] += n_points / theta[-1]
        information[-1, -1] += n_points / theta[-1] ** 2
        for part in parts:
            more = part.derivatives(errors, theta)
            value, gradient, information = (
                value + more[0],
                gradient + more[1],
                information + more[2],
            )
        return (value if theta[-1] > 0 else -np.inf), gradient[:k], information[:k, :k]

    p = len(names)
    try:
        found = newton(objective, np.r_[np.zeros(p), np.ones(int(free))], max_iterations=200)
    except ConvergenceError:
        if not free:
            raise
        raise ConvergenceError(NO_SPREAD) from None
    precision = found.x[-1] if free else 1.0
    if free and (abs(found.drift[-1]) > 1e-3 or found.cov[-1, -1] > 1e6 * precision**2):
        raise ConvergenceError(NO_SPREAD)
    scale = spread / precision
    estimate = np.r_[whiten @ (start + found.x[:p] * scale), np.log(scale)]
    change = np.zeros((p + 1, p + 1))
    change[:p, :p] = whiten * scale
    change[:, p] = -np.r_[whiten @ found.x[:p] * scale, 1] / precision
    k = p + free
    mapped = found.mapped(change[:k, :k])
    drift = np.r_[Maximum(start, 0, np.eye(p), found.drift[:p], 0).mapped(whiten).drift, 0]
    return Maximum(estimate[:k], found.loglik, mapped.cov, drift[:k], found.iterations)
