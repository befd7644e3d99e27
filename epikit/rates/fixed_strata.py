"""Fixed centres: link(p) = a centre's own intercept + the treatment effect.

The fit is by maximum likelihood, with the intercepts ("levels") profiled out one centre at a time.
So the work grows only in proportion to the number of centres, and a maximum is found even where a
probability is exactly 0 or 1, which defeats Fisher scoring.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from epikit.core.checks import Array
from epikit.core.optimise import Derivatives
from epikit.rates.fourfold import Centres
from epikit.regression._glm.families import LINKS

# The linear predictor's range, on which the probability lies between 0 and 1.
RANGES = {"logit": (-np.inf, np.inf), "log": (-np.inf, 0.0), "identity": (0.0, 1.0)}
_FAR = 60.0
_EDGE = 1e-9


def binomial_terms(link: str, yes: Array, no: Array, eta: Array) -> tuple[Array, Array, Array]:
    """The log-likelihood, its slope and the observed information; -inf outside the range."""
    with np.errstate(all="ignore"):
        p, q = LINKS[link].mean(eta), LINKS[link].complement(eta)
        value = np.where((p < 0) | (q < 0), -np.inf, special.xlogy(yes, p) + special.xlogy(no, q))
        if link == "logit":
            return value, yes * q - no * p, (yes + no) * p * q
        p, q = np.maximum(p, 1e-100), np.maximum(q, 1e-100)
        if link == "log":
            return value, yes - no * p / q, no * p / q**2
        return value, yes / p - no / q, yes / p**2 + no / q**2


@dataclass(frozen=True)
class FixedCentres:
    """The profile likelihood of the treatment effects."""

    centres: Centres
    link: str

    def terms(self, eta: Array) -> tuple[Array, Array, Array]:
        return binomial_terms(self.link, self.centres.successes, self.centres.failures, eta)

    def predictors(self, effects: Array | float) -> Array:
        """Both arms' linear predictors when each centre has its best level for its effect."""
        shift = np.broadcast_to(effects, len(self.centres))[:, None] * np.array([1.0, 0.0])
        bottom, top = RANGES[self.link]
        reach = _FAR + np.abs(shift[:, 0])
        floor = np.maximum(bottom - shift.min(axis=1), -reach)
        ceiling = np.minimum(top - shift.max(axis=1), reach)

        def slope_at(level: Array) -> tuple[Array, Array]:
            _, slope, information = self.terms((level[:, None] + shift).clip(bottom, top))
            return slope.sum(axis=1), information.sum(axis=1)

        low = np.where(slope_at(ceiling)[0] >= 0, ceiling, floor)
        high = np.where(slope_at(floor)[0] <= 0, low, ceiling)
        yes, sizes = self.centres.successes.sum(axis=1), self.centres.sizes.sum(axis=1)
        level = LINKS[self.link].apply((yes + 0.5) / (sizes + 1)) - shift[:, 0] / 2
        level = np.where((level > low) & (level < high), level, (low + high) / 2)
        for _ in range(200):  # Newton's method, falling back on bisection
            slope, information = slope_at(level)
            low, high = np.where(slope > 0, level, low), np.where(slope < 0, level, high)
            with np.errstate(over="ignore"):
                aim = level + slope / np.maximum(information, 1e-300)
            inside = ((aim > low) & (aim < high)) | (aim == level)
            level, before = np.where(inside, aim, (low + high) / 2), level
            if np.abs(level - before).max() < 1e-13:
                break
        return (level[:, None] + shift).clip(bottom, top)

    def pinned(self, eta: Array) -> Array:
        """Which arms have a fitted probability at the end of the link's range."""
        bottom, top = RANGES[self.link]
        return (eta <= bottom + _EDGE) | (eta >= top - _EDGE)

    def by_centre(self, effects: Array | float) -> tuple[Array, Array, Array]:
        """Each centre's profile log-likelihood, slope and information in its own effect."""
        eta = self.predictors(effects)
        value, slope, information = self.terms(eta)
        bottom, top = RANGES[self.link]
        held = (eta <= bottom + 1e-15) | (eta >= top - 1e-15)
        score = np.where(held[:, 0], -slope[:, 1], slope[:, 0]) * ~held.all(axis=1)
        shared = information.prod(axis=1) / np.maximum(information.sum(axis=1), 1e-300)
        return value.sum(axis=1), score, shared

    def loglik(self, effect: float) -> float:
        if self.link == "identity" and abs(effect) > 1:
            return -np.inf
        return float(self.by_centre(effect)[0].sum())

    def common_effect(self) -> float:
        """The effect at which the profile likelihood peaks. It is infinite under separation."""
        a, b, c, d = self.centres.cells
        if self.link != "identity":
            rise, fall = (a * d, b * c) if self.link == "logit" else (a, c)
            if not (rise.any() and fall.any()):
                return np.inf if rise.any() else -np.inf

        def slope(effect: float) -> float:
            return float(self.by_centre(effect)[1].sum())

        for reach in [1 - 1e-12] if self.link == "identity" else [2.0, 8.0, _FAR]:
            if slope(-reach) > 0 > slope(reach):
                return float(optimize.brentq(slope, -reach, reach, xtol=1e-13))
        return float(np.copysign(1 if self.link == "identity" else np.inf, slope(0)))

    def derivatives(self, z: Array, coefficients: Array) -> Derivatives:
        """For effects that are linear in the centres' covariates `z`."""
        effects = z @ coefficients
        if self.link == "identity" and np.abs(effects).max() >= 1:
            return -np.inf, coefficients, np.eye(len(coefficients))
        value, score, information = self.by_centre(effects)
        eta = self.predictors(effects)
        pinned = self.pinned(eta)
        if pinned.any():  # a pinned arm cannot give way, so the other takes the whole change
            free = (self.terms(eta)[2] * ~pinned).sum(axis=1)
            information = np.where(pinned.any(axis=1), free, information)
        return value.sum(), z.T @ score, (z.T * information) @ z

    def lack_of_fit(self, effects: Array | float) -> tuple[float, float, Array]:
        """The deviance and Pearson's statistic against the saturated model; the fitted counts."""
        eta, link = self.predictors(effects), LINKS[self.link]
        seen = np.array([self.centres.successes, self.centres.failures])
        fitted = self.centres.sizes * np.array([link.mean(eta), link.complement(eta)])
        safe = np.maximum(fitted, 1e-300)
        deviance = 2 * special.xlogy(seen, seen / safe).sum()
        return max(float(deviance), 0), float(((seen - fitted) ** 2 / safe).sum()), fitted

    def levels(self, effect: float, variance: float) -> tuple[Array, Array]:
        """Each control arm's linear predictor, and its variance given that of the effect."""
        eta = self.predictors(effect)
        information = self.terms(eta)[2]
        total = information.sum(axis=1)
        with np.errstate(all="ignore"):
            return eta[:, 1], 1 / total + (information[:, 0] / total) ** 2 * variance

    def standardised(self, effect: float, everyone: float, measure: str) -> tuple[float, float]:
        """From a logit fit, the contrast of risks if all were treated or all were not.

        `everyone` is the successes, per arm, of centres left out for having no failures, and the
        caller rescales a difference. The error is by the delta method, with the centres fixed.
        """
        eta = self.predictors(effect)
        information, sizes = self.terms(eta)[2], self.centres.sizes.sum(axis=1)
        p = special.expit(eta)
        totals = sizes @ p + everyone
        ratio = measure == "risk-ratio"
        slopes = sizes[:, None] * p * (1 - p) * np.array([1, -1]) / (totals if ratio else 1)
        total = information.sum(axis=1)
        in_effect = (slopes[:, 0] * information[:, 1] - slopes[:, 1] * information[:, 0]) / total
        variance = in_effect.sum() ** 2 / (information.prod(axis=1) / total).sum()
        variance += (slopes.sum(axis=1) ** 2 / total).sum()
        value = np.log(totals) if ratio else totals
        return float(value[0] - value[1]), float(np.sqrt(variance))
