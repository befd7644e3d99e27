"""A fit's data as arrays, for quick refits in which each row counts any number of times."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from epikit.core.checks import Array
from epikit.core.optimise import Maximum
from epikit.errors import ConvergenceError, DataError
from epikit.prognosis._validation.concordance import c_index
from epikit.prognosis._validation.horizon_outcomes import Outcomes
from epikit.regression._glm.families import GlmProblem
from epikit.regression._ordinal.likelihood import Cuts, OrdinalProblem
from epikit.regression.terms import Slope


@dataclass(frozen=True)
class Refit:
    """The slopes and their covariance, and the score and predicted risk of each row."""

    coef: Array
    cov: Array
    score: Array
    risk: Array


@dataclass(frozen=True, kw_only=True)
class Sample(ABC):
    """What validation needs of a model, whatever its kind.

    Attributes
    ----------
    x : ndarray
        The design matrix without its intercept, for rows that stand for `count` people each.
    lr, events : float
        The full fit's likelihood-ratio chi-squared, and its effective sample size.
    outcomes : Outcomes or None
        The event whose risk a refit predicts, if there is one; `target` names it in titles.
    """

    slopes: list[Slope]
    x: Array
    count: Array
    lr: float
    events: float
    outcomes: Outcomes | None = None
    target: str = ""

    @abstractmethod
    def refit(self, count: Array) -> Refit:
        """Fit the model to `count` copies of each row."""

    @abstractmethod
    def only(self, kept: Array) -> "Sample":
        """The model with only the slopes for which `kept` is true."""

    @abstractmethod
    def dxy(self, score: Array, count: Array) -> float:
        """Somers' D of the score, given the outcome."""

    @abstractmethod
    def judge(self, refit: Refit, count: Array) -> dict[str, float]:
        """The indexes of a refit, with its coefficients fixed, on `count` copies of each row."""

    @abstractmethod
    def residuals(self) -> dict[str, tuple[Array, Array, Array]]:
        """For each cut: observed - expected, its variance, and the count of each row there."""

    def _narrowed(self, kept: Array) -> dict[str, Any]:
        slopes = [slope for slope, keep in zip(self.slopes, kept, strict=True) if keep]
        return {"slopes": slopes, "x": self.x[:, kept[: self.x.shape[1]]]}


def finite(maximum: Maximum) -> Maximum:
    """Refuse a refit with an infinite coefficient."""
    if maximum.drift.any():
        raise ConvergenceError("A coefficient has no finite estimate in this sample (separation).")
    return maximum


def require_spread(white: Array, count: Array) -> None:
    """Refuse a sample in which some combination of whitened columns does not vary."""
    mean = count @ white / count.sum()
    spread = (white.T * count) @ white / count.sum() - np.outer(mean, mean)
    if white.shape[1] and np.linalg.eigvalsh(spread)[0] < 1e-11:
        raise DataError("A term does not vary in this sample, as when a rare level is not drawn.")


def tidy(score: Array) -> Array:
    """Round off the last bits, in which equal rows may differ, so that their scores tie."""
    return score.round(10 - int(np.ceil(np.log10(np.abs(score).max() or 1))))


def nagelkerke(loglik: float, null: float, n: float) -> float:
    return float(np.expm1(-2 * (loglik - null) / n) / np.expm1(2 * null / n))


def uncensored_dxy(score: Array, y: Array, count: Array) -> float:
    seen = count > 0
    return 2 * c_index(score[seen], -y[seen], np.ones(seen.sum(), dtype=bool), count[seen]) - 1


def recalibrate(
    score: Array, y: Array, count: Array, cuts: Cuts | None = None
) -> tuple[tuple[float, float], float]:
    """The first intercept, the slope and the R2 of a regression of `y` on the score alone."""
    seen = count > 0
    score, count = score[seen], count[seen]
    levels, y = np.unique(y[seen], return_inverse=True)
    if len(levels) < 2:
        raise DataError("Everyone in this sample has the same outcome.")
    centre, spread = score.mean(), score.std()
    if spread < 1e-9:
        return (np.nan, np.nan), 0.0
    x = ((score - centre) / spread)[:, None]
    problem = OrdinalProblem(x, x[:, :0], y, count, len(levels) - 1, cuts or Cuts())
    found, totals = finite(problem.maximise()), problem.totals
    null, slope = totals @ np.log(totals / totals.sum()), found.x[-1] / spread
    return (found.x[0] - slope * centre, slope), nagelkerke(found.loglik, null, totals.sum())


@dataclass(frozen=True, kw_only=True)
class OrdinalSample(Sample):
    """An ordinal or logistic model, judged at one `cut`, or over all its levels if that is None."""

    problem: OrdinalProblem
    penalty: Array | None
    cut: int | None
    labels: list[str]

    @cached_property
    def _white(self) -> tuple[OrdinalProblem, Array, Array | None]:
        white, back = self.problem.whitened(self.labels + [slope.name for slope in self.slopes])
        return white, back, None if self.penalty is None else back.T @ self.penalty @ back

    @cached_property
    def _whole(self) -> Maximum:
        return self._white[0].maximise(self._white[2])

    def refit(self, count: Array) -> Refit:
        (white, back, penalty), size = self._white, self.problem.size
        drawn = white.weighted(count)
        if penalty is None:
            require_spread(drawn.x, drawn.weights)
            for faced in white.cuts.faced(drawn.y, size).T if drawn.z.size else ():
                require_spread(drawn.z, drawn.weights * faced + 1e-300)
        # Starting from the whole sample's fit halves the work, but costs a fit of its own.
        known = "_whole" in self.__dict__ or count is self.count
        start = finite(self._whole).x if known else None
        found = finite(drawn.maximise(penalty, start))
        eta = white.eta(found.x)
        score, risk = eta[:, 0], np.empty(0)
        if self.cut is not None:
            chances = np.maximum(white.cuts.probabilities(eta), 1e-300)
            below, risk = (part.sum(axis=1) for part in np.split(chances, [self.cut + 1], axis=1))
            score = np.log(risk) - np.log(below)
        found = found.mapped(back)
        return Refit(found.x[size:], found.cov[size:, size:], tidy(score), risk)

    def only(self, kept: Array) -> "OrdinalSample":
        narrowed, problem = self._narrowed(kept), self.problem
        z = problem.z[:, kept[self.x.shape[1] :][: problem.z.shape[1]]]
        at = np.append(np.ones(problem.size, dtype=bool), kept)
        penalty = None if self.penalty is None else self.penalty[np.ix_(at, at)]
        smaller = replace(problem, x=narrowed["x"], z=z)
        return replace(self, **narrowed, problem=smaller, penalty=penalty)

    @property
    def _y(self) -> Array:
        return self.problem.y if self.cut is None else (self.problem.y > self.cut).astype(np.intp)

    def dxy(self, score: Array, count: Array) -> float:
        return uncensored_dxy(score, self._y, count)

    def judge(self, refit: Refit, count: Array) -> dict[str, float]:
        cuts = self.problem.cuts if self.cut is None else None
        (intercept, slope), r2 = recalibrate(refit.score, self._y, count, cuts)
        found = {"Dxy": self.dxy(refit.score, count), "R2": r2}
        if self.cut is None:
            return found | {"slope": slope}
        brier = count @ (self._y - refit.risk) ** 2 / count.sum()
        return found | {"intercept": intercept, "slope": slope, "Brier": brier}

    def residuals(self) -> dict[str, tuple[Array, Array, Array]]:
        white, y, cuts = self._white[0], self.problem.y, self.problem.cuts
        if cuts.link != "logit":
            raise DataError("These residuals are defined for the logit link.")
        up = special.expit(white.eta(self._whole.x))
        faced, cut = cuts.faced(y, white.size), np.arange(white.size)
        if cuts.method == "adjacent-category":
            faced = (y[:, None] == cut) | (y[:, None] == cut + 1)
        return {
            label: ((y > k) - up[:, k], up[:, k] * (1 - up[:, k]), self.count * faced[:, k])
            for k, label in enumerate(self.labels)
        }


@dataclass(frozen=True, kw_only=True)
class LinearSample(Sample):
    """A least-squares model."""

    problem: GlmProblem

    def refit(self, count: Array) -> Refit:
        x = np.column_stack([np.ones(len(count)), self.x])
        require_spread(np.linalg.qr(self.x - self.x.mean(axis=0))[0] * np.sqrt(len(x)), count)
        found = replace(self.problem, x=x, weights=count).solve(
            ["Intercept", *(slope.name for slope in self.slopes)]
        )
        spare = count.sum() - x.shape[1]
        if spare < 1:
            raise DataError("This sample has no more people than the model has coefficients.")
        cov = found.cov[1:, 1:] * -2 * found.loglik / spare
        return Refit(found.x[1:], cov, tidy(x @ found.x), np.empty(0))

    def only(self, kept: Array) -> "LinearSample":
        return replace(self, **self._narrowed(kept))

    def dxy(self, score: Array, count: Array) -> float:
        return uncensored_dxy(score, self.problem.y, count)

    def judge(self, refit: Refit, count: Array) -> dict[str, float]:
        y, score, share = self.problem.y, refit.score, count / count.sum()
        dxy = self.dxy(score, count)
        mse, centred = share @ (y - score) ** 2, score - share @ score
        slope = share @ (centred * y) / (share @ centred**2) if np.ptp(score) else np.nan
        return {
            "R2": 1 - mse / (share @ (y - share @ y) ** 2),
            "MSE": mse,
            "Dxy": dxy,
            "intercept": share @ (y - slope * score),
            "slope": slope,
        }

    def residuals(self) -> dict[str, tuple[Array, Array, Array]]:
        residual = self.problem.y - self.refit(self.count).score
        return {"all": (residual, np.ones(len(residual)), self.count)}
