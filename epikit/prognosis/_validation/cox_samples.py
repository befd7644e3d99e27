"""The `Sample` of a Cox model."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from epikit.core.checks import Array
from epikit.core.optimise import Maximum, newton
from epikit.errors import DataError
from epikit.prognosis._validation.concordance import PairTable, c_index
from epikit.prognosis._validation.samples import Refit, Sample, finite, nagelkerke, tidy
from epikit.survival._cox.partial_likelihood import CoxProblem


@dataclass(frozen=True)
class CoxRefit(Refit):
    """A `Refit` that also keeps the counts it was fitted to and their R2, to save a second fit."""

    count: Array
    r2: float


@dataclass(frozen=True, kw_only=True)
class CoxSample(Sample):
    """A Cox model. Each refit begins at `start`, the whole sample's coefficients, if known."""

    problem: CoxProblem
    start: Array | None

    @cached_property
    def _white(self) -> tuple[CoxProblem, Array, Array]:
        """The problem with uncorrelated columns, the matrix that undoes that, and the start."""
        names = [slope.name for slope in self.slopes]
        if not names:
            return self.problem.with_terms(self.x), np.eye(0), np.zeros(0)
        z, back = self.problem.with_terms(self.x).whitened(names)
        start = np.zeros(len(names)) if self.start is None else np.linalg.solve(back, self.start)
        return self.problem.with_terms(z), back, start

    @cached_property
    def _influence(self) -> Array:
        """About how far one more copy of each row moves the fit, which saves a Newton step."""
        state = self._white[0].evaluate(self._white[2])
        return state.scores() @ np.linalg.inv(state.information())

    @property
    def _shrinkage(self) -> float:
        """A first guess at a calibration slope."""
        return 1 - len(self.slopes) / max(self.lr, 2 * len(self.slopes))

    def _among(self, problem: CoxProblem, count: Array) -> CoxProblem:
        return problem if count is self.count else problem.with_counts(count).take(count > 0)

    @cached_property
    def _null(self) -> float:
        return self.problem.loglik(np.zeros(self.problem.x.shape[1]))

    def _r2(self, problem: CoxProblem, loglik: float) -> float:
        whole = problem.records is self.problem.records
        null = self._null if whole else problem.loglik(np.zeros(problem.x.shape[1]))
        return nagelkerke(loglik, null, problem.mass.sum()) if null else 0.0

    def refit(self, count: Array) -> Refit:
        white, back, start = self._white
        drawn = self._among(white, count)
        if self.start is not None:
            start = start + (count * self.count.sum() / count.sum() - self.count) @ self._influence
        found = _maximise(drawn, start) if self.slopes else drawn.solve([])
        risk = np.empty(0)
        if self.outcomes is not None:
            horizon = np.array([self.outcomes.horizon])
            risk = 1 - drawn.survival(found.x, horizon, white.x, white.strata)[:, 0]
        coef, cov = back @ found.x, back @ found.cov @ back.T
        score = tidy(white.x @ found.x)
        return CoxRefit(coef, cov, score, risk, count, self._r2(drawn, found.loglik))

    def only(self, kept: Array) -> "CoxSample":
        return replace(self, **self._narrowed(kept), start=None)

    @cached_property
    def _pairs(self) -> PairTable:
        records = self.problem.records
        return PairTable(records.time, records.status > 0, self.problem.strata)

    def dxy(self, score: Array, count: Array) -> float:
        if len(score) <= PairTable.MOST_ROWS and count.sum() < PairTable.MOST_PEOPLE:
            return self._pairs.dxy(score, count)
        seen, records = count > 0, self.problem.records
        columns = score, records.time, records.status > 0, count, self.problem.strata
        return 2 * c_index(*(column[seen] for column in columns)) - 1

    def judge(self, refit: Refit, count: Array) -> dict[str, float]:
        found = {"Dxy": self.dxy(refit.score, count), "R2": 0.0, "slope": np.nan}
        spread = refit.score[count > 0].std()
        if spread > 1e-9 and isinstance(refit, CoxRefit) and count is refit.count:
            found |= {"R2": refit.r2, "slope": 1.0}
        elif spread > 1e-9:
            alone = self._among(self.problem.with_terms(refit.score[:, None] / spread), count)
            best = _maximise(alone, np.array([min(spread * self._shrinkage, 1)]))
            found |= {"R2": self._r2(alone, best.loglik), "slope": best.x[0] / spread}
        if self.outcomes is not None:
            found["Brier"] = self.outcomes.brier(refit.risk, count)
        return found

    def residuals(self) -> dict[str, tuple[Array, Array, Array]]:
        state = replace(self.problem, x=self.x).evaluate(self.refit(self.count).coef)
        return {"all": (state.martingale(), state.expected(), self.count)}


def _maximise(problem: CoxProblem, start: Array) -> Maximum:
    """Fit a design that is whitened already, which `CoxProblem.solve` would do again."""
    found = finite(newton(problem.derivatives, start, last_step=3e-3))
    if np.trace(found.cov) > 1e8:
        raise DataError("A term does not vary in this sample, as when a rare level is not drawn.")
    return found
