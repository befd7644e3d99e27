"""A fitted ordinal model: its predictions and its tests."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import special

from epikit.core.checks import Array, one_of
from epikit.core.display import format_number
from epikit.core.estimator import estimator
from epikit.core.intervals import probability_limits
from epikit.core.levels import positions
from epikit.core.model import Model
from epikit.core.nesting import Basis
from epikit.core.optimise import jacobian
from epikit.core.result import HypothesisTest, hypothesis_test, result_class
from epikit.core.rounding import tied
from epikit.errors import DataError, warn
from epikit.regression._ordinal.likelihood import OrdinalProblem
from epikit.regression.terms import Slope

CROSSING = (
    "With unequal slopes the cumulative curves cross, so some probabilities are negative. "
    "Add a penalty, or use method='continuation-ratio'."
)


@result_class
class OrdinalFit(Model):
    """A fitted ordinal model. A positive slope favours the higher levels.

    A cut is the boundary between two neighbouring levels. `table` has an intercept for each cut,
    the slopes, and with `unequal=` the change in a slope from the first cut to each later one.

    Attributes
    ----------
    outcome : str
    levels : list
        The outcome's levels, lowest first.
    null_loglik : float
        The log-likelihood with the intercepts alone.
    effective_df : Series
        How much of a degree of freedom each coefficient uses: 1 without a penalty.
    fitted : DataFrame
        The probability of each level for each row used.
    problem : OrdinalProblem
        The arrays that were fitted.
    penalty : ndarray or None
        The penalty matrix.
    """

    outcome: str
    levels: list[Any]
    null_loglik: float
    effective_df: pd.Series
    fitted: pd.DataFrame
    problem: OrdinalProblem
    slopes: list[Slope]
    varying: list[int]
    penalty: Array | None

    @property
    def cuts(self) -> list[str]:
        """The names of the cuts, and so of their intercepts."""
        return list(self.coef.index[: self.problem.size])

    @property
    def df(self) -> float:
        """The effective degrees of freedom beyond the intercepts."""
        return float(self.effective_df.sum() - self.problem.size)

    @property
    def aic(self) -> float:
        """-2 log-likelihood + 2 x effective parameters; smaller is better."""
        return float(-2 * self.loglik + 2 * self.effective_df.sum())

    def _on(self, new: pd.DataFrame) -> OrdinalProblem:
        x = self.coding.matrix(new)
        return replace(self.problem, x=x, z=x[:, self.varying])

    @estimator
    def linear_predictors(self, new: pd.DataFrame) -> pd.DataFrame:
        """Each new row's linear predictor at each cut, intercept included."""
        return pd.DataFrame(self._on(new).eta(self.coef.to_numpy()), new.index, self.cuts)

    @estimator
    def probabilities(self, new: pd.DataFrame) -> pd.DataFrame:
        """Each new row's probability of each level."""
        chances = self.problem.cuts.probabilities(self.linear_predictors(new).to_numpy())
        if (chances < -1e-12).any():
            warn(CROSSING)
        return pd.DataFrame(chances, new.index, pd.Index(self.levels, name=self.outcome))

    def cut_of(self, at_least: object = None) -> int:
        """The position of the cut just below level `at_least`; by default the first cut."""
        if at_least is None:
            return 0
        [place] = positions([at_least], self.levels)
        if place < 1:
            one_of("at_least", at_least, self.levels[1:])
        return int(place) - 1

    @estimator
    def predict(self, new: pd.DataFrame, at_least: object = None) -> pd.DataFrame:
        """The probability of level `at_least` or higher, by default of any but the lowest.

        The limits are symmetric on the logit scale.
        """
        cut, problem = self.cut_of(at_least), self._on(new)
        eta = problem.eta(self.coef.to_numpy())

        def risk(shift: Array) -> Array:
            return problem.cuts.probabilities(eta + shift)[:, cut + 1 :].sum(axis=1)

        estimate = risk(np.zeros(problem.size)).clip(0, 1)
        gradient = problem.chain(jacobian(risk, np.zeros(problem.size)))
        se = np.sqrt(np.abs(np.einsum("ij,ij->i", gradient @ self.cov.to_numpy(), gradient)))
        se[np.isnan(estimate)] = np.nan
        lower, upper = probability_limits(estimate, se, self.level, "logit")
        columns = {"estimate": estimate, "se": se, "lower": lower, "upper": upper}
        return pd.DataFrame(columns, index=new.index)

    def wald_test(self, *terms: str) -> HypothesisTest:
        """Test that the named terms (or coefficients) have no effect at any cut."""
        terms = tuple(map(self._as_named, terms))
        changes = [s.name for s in self.slopes if s.unequal and s.term.rpartition(":")[0] in terms]
        test = super().wald_test(*terms, *changes)
        return replace(test, method=f"Wald test of {', '.join(terms)}")

    def equal_slopes_test(self) -> HypothesisTest:
        """The Wald test that the slopes freed by `unequal=` are the same at every cut."""
        changes = [slope.name for slope in self.slopes if slope.unequal]
        if not changes:
            raise DataError("Every slope of this model is equal already. Refit with unequal=True.")
        return replace(super().wald_test(*changes), method="Wald test of equal slopes")

    @estimator
    def likelihood_ratio_test(self, smaller: Model | None = None) -> HypothesisTest:
        """Test this model against a smaller one, by default that with the intercepts alone."""
        if self.penalty is not None or getattr(smaller, "penalty", None) is not None:
            raise DataError("A penalised fit has no likelihood-ratio test. Compare .aic instead.")
        if smaller is not None:
            return super().likelihood_ratio_test(smaller)
        return self._test("Likelihood-ratio test", 2 * (self.loglik - self.null_loglik))

    def score_test(self) -> HypothesisTest:
        """The score test that every slope is zero, with the expected information."""
        problem, _ = self.problem.whitened(list(self.coef.index))
        _, gradient, information = problem.derivatives(problem.null(), expected=True)
        step = np.linalg.lstsq(information, gradient, rcond=None)[0]
        return self._test("Score test", float(gradient @ step))

    def _likelihood_basis(self) -> Basis:
        given, cuts = self.problem, self.problem.cuts
        outcome, names, index = np.c_[given.y, given.weights], self.coding.names, self.fitted.index
        link = f"{cuts.link} link"
        if given.size == 1 and cuts.link in ("logit", "probit"):
            return Basis("binomial", link, outcome, given.x, names, index, constant=True)
        link = f"{cuts.direction} {cuts.method}, {link}"
        return Basis("ordinal", link, outcome, given.x, names, index, constant=True, z=given.z)

    def _test(self, method: str, statistic: float) -> HypothesisTest:
        if not self.slopes:
            raise DataError("The model has no predictors to test.")
        df = len(self.slopes)
        return hypothesis_test(method, max(statistic, 0), df=df, n=self.n, n_dropped=self.n_dropped)

    def cells(self) -> pd.DataFrame:
        """Observed and expected counts, with Pearson residuals, by predictor pattern and level.

        A pattern is one combination of the predictors' values, labelled with the index of its first
        row in the data.
        """
        problem, width = self.problem, len(self.levels)
        x = np.column_stack([np.ones(len(problem.y)), *map(tied, problem.x.T)])
        _, first, pattern = np.unique(x, axis=0, return_index=True, return_inverse=True)
        cell = pattern.ravel() * width + problem.y
        observed = np.bincount(cell, problem.weights, len(first) * width).reshape(-1, width)
        observed, first = observed[first.argsort()], np.sort(first)
        expected = self.fitted.to_numpy()[first] * observed.sum(axis=1)[:, None]
        residual = (observed - expected) / np.sqrt(np.maximum(expected, 1e-300))
        labels = [self.fitted.index[first].to_flat_index(), self.levels]
        columns = {"observed": observed, "expected": expected, "residual": residual}
        return pd.DataFrame(
            {name: values.ravel() for name, values in columns.items()},
            index=pd.MultiIndex.from_product(labels, names=["row", self.outcome]),
        )

    @estimator
    def goodness_of_fit(self, method: Literal["pearson", "deviance"] = "pearson") -> HypothesisTest:
        """The "pearson" or "deviance" test of the observed and expected counts in `cells`."""
        cells = self.cells()
        df = len(cells) // len(self.levels) * self.problem.size - self.effective_df.sum()
        if df < 1:
            raise DataError("The model is saturated, so nothing is left to test its fit.")
        if cells["expected"].mean() < 1:
            raise DataError("Most cells are empty, so this test of fit is void. Group the rows.")
        statistic = (cells["residual"] ** 2).sum()
        if method == "deviance":
            statistic = 2 * special.rel_entr(cells["observed"], cells["expected"]).sum()
        name = f"{method.title()} test of fit"
        return hypothesis_test(name, statistic, df=df, n=self.n, n_dropped=self.n_dropped)

    def _effects(self) -> pd.DataFrame:
        table = self.ratios if self.ratio_name else self.table
        return table.iloc[self.problem.size :] if self.slopes else table

    def _notes(self) -> list[str]:
        notes = super()._notes()
        if self.slopes:
            lr = format_number(2 * (self.loglik - self.null_loglik))
            kind = "" if self.penalty is None else "effective "
            notes[-1] += f"; likelihood ratio {lr} on {format_number(self.df)} {kind}df"
        return [f"A positive slope favours higher {self.outcome}.", *notes]
