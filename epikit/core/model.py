"""What every regression fit shares: its coefficient table, ratios, contrasts and joint tests."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from epikit import charts
from epikit.core.checks import Array
from epikit.core.display import format_interval, format_number
from epikit.core.errors import DataError, listing, suggestion, warn
from epikit.core.formula import INTERCEPT, Coding
from epikit.core.intervals import exponentiate, wald_table
from epikit.core.optimise import Maximum
from epikit.core.result import Estimates, HypothesisTest, Result, hypothesis_test


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Model(Result):
    """A fitted regression. `table` has a row per coefficient, on the link scale.

    Attributes
    ----------
    coef : Series
        The coefficients that predictions use. Where `table` shows an infinite estimate, this
        holds a value large enough to give the limiting prediction.
    cov : DataFrame
    loglik : float
    ratio_name : str or None
        What exp(coefficient) is called, such as "odds ratio"; None where it means nothing.
    t_df : float or None
        The degrees of freedom, where limits use Student's t rather than the normal.
    """

    coef: pd.Series
    cov: pd.DataFrame
    loglik: float
    coding: Coding
    ratio_name: str | None = None
    level: float = 0.95
    t_df: float | None = None

    @property
    def ratios(self) -> pd.DataFrame:
        """exp(coefficient) with its limits."""
        if self.ratio_name is None:
            raise DataError(f"The coefficients of this model ({self.method}) are not log ratios.")
        return exponentiate(self.table)

    @property
    def aic(self) -> float:
        """-2 log-likelihood + 2 x parameters; smaller is better."""
        return -2 * self.loglik + 2 * len(self.coef)

    def linear_predictor(self, new: pd.DataFrame) -> Array:
        """The sum of coefficient x term for each row of `new`."""
        return self.coding.matrix(new) @ self.coef[self.coding.names].to_numpy()

    def contrast(self, weights: Mapping[str, float]) -> pd.DataFrame:
        """A weighted sum of coefficients, such as ``{"time": 1, "time:female": 1}``."""
        names = self._estimable(list(weights))
        vector = np.array(list(weights.values()), dtype=float)
        se = np.sqrt(vector @ self.cov.loc[names, names].to_numpy() @ vector)
        estimate = vector @ self.coef[names].to_numpy()
        return wald_table(estimate, se, ["contrast"], self.level, df=self.t_df)

    def wald_test(self, *terms: str) -> HypothesisTest:
        """Test that all the coefficients of the named terms (or coefficients) are zero."""
        by_term = {t: [self.coding.names[i] for i in at] for t, at in self.coding.terms.items()}
        wanted = [name for term in terms for name in by_term.get(term, [term])]
        names = self._estimable(list(dict.fromkeys(wanted)))
        cov = self.cov.loc[names, names].to_numpy()
        se = np.sqrt(np.diag(cov))
        z = self.coef[names].to_numpy() / se
        solved, _, rank, _ = np.linalg.lstsq(cov / np.outer(se, se), z, rcond=1e-14)
        if rank < len(names):
            raise DataError(
                "These coefficients have a singular covariance. Are there few clusters?"
            )
        return hypothesis_test(
            f"Wald test of {', '.join(terms)}",
            z @ solved,
            df=len(names),
            n=self.n,
            n_dropped=self.n_dropped,
        )

    def likelihood_ratio_test(self, smaller: "Model") -> HypothesisTest:
        """Test this model against a smaller one, nested in it and fitted to the same rows."""
        if smaller.n != self.n:
            raise DataError(
                f"The models use {self.n:,} and {smaller.n:,} rows. Fit both to the same rows."
            )
        if np.isnan(self.loglik + smaller.loglik):
            raise DataError("These fits have no true likelihood to compare. Use wald_test.")
        df, statistic = len(self.coef) - len(smaller.coef), 2 * (self.loglik - smaller.loglik)
        if df < 1 or statistic < -1e-6 or not _spans(self, smaller):
            raise DataError("The second model is not nested in the first.")
        return hypothesis_test(
            "Likelihood-ratio test", max(statistic, 0), df=df, n=self.n, n_dropped=self.n_dropped
        )

    def _profiled(
        self, terms: Sequence[str], limits: Callable[[str], list[float]], quantity: str
    ) -> Estimates:
        """The named coefficients, or all, with the profile-likelihood `limits` of each."""
        names = self._estimable(list(terms or self.coef.index))
        table = self.table.loc[names, ["estimate", "se", "lower", "upper"]].copy()
        for name in names:
            table.loc[name, ["lower", "upper"]] = limits(name)
        return Estimates(
            table=table,
            method=f"{self.method}: profile-likelihood limits",
            quantity=quantity,
            n=self.n,
            n_dropped=self.n_dropped,
            level=self.level,
        )

    def _estimable(self, names: list[str]) -> list[str]:
        if not names:
            raise DataError("Name at least one term.")
        for name in names:
            if name not in self.coef.index:
                known = [*self.coef.index, *self.coding.terms]
                raise DataError(f"The model has no term {name!r}. {suggestion(name, known)}")
            if name in self.table.index and np.isinf(self.table.loc[name, "estimate"]):
                raise DataError(f"{name!r} has no finite estimate. Use a likelihood-ratio test.")
        return names

    def _effects(self) -> pd.DataFrame:
        """The predictors' rows, as ratios where the model has them."""
        table = self.ratios if self.ratio_name else self.table
        predictors = [n for n in self.coding.names if n != INTERCEPT and n in table.index]
        return table.loc[predictors] if predictors else table

    def _shown(self) -> pd.DataFrame:
        if self.ratio_name is None:
            return self.table
        ratios = self.ratios.rename(columns={"estimate": self.ratio_name})
        return pd.concat([self.table[["estimate", "se"]], ratios], axis=1)

    def _notes(self) -> list[str]:
        notes = [f"The limits are those of the {self.ratio_name}."] if self.ratio_name else []
        if not np.isnan(self.loglik):
            notes.append(f"Log-likelihood {format_number(self.loglik, 6)}")
        return notes

    def reading(self) -> str:
        effects = self._effects()
        parts = [
            f"{term} {format_interval(row.estimate, row.lower, row.upper)}"
            for term, row in effects.head(4).iterrows()
        ]
        name = (self.ratio_name or "coefficient").capitalize()
        return f"{name}: {'; '.join(parts)}{'; …' if len(effects) > 4 else '.'}"

    def figure(self) -> charts.Figure:
        ratio = self.ratio_name is not None
        axis = charts.Axis("estimate", (self.ratio_name or "coefficient").capitalize(), log=ratio)
        return charts.forest(self._effects(), axis, reference=int(ratio))


def _spans(larger: Model, smaller: Model) -> bool:
    """Whether one design can give the other's columns; True for fits that keep no design."""
    wide, narrow = (getattr(getattr(fit, "problem", None), "x", None) for fit in (larger, smaller))
    if wide is None or narrow is None or len(wide) != len(narrow):
        return True
    basis = np.linalg.qr(np.column_stack([np.ones(len(wide)), wide]))[0]
    left_over = narrow - basis @ (basis.T @ narrow)
    return bool((np.linalg.norm(left_over, axis=0) <= 1e-6 * np.linalg.norm(narrow, axis=0)).all())


def coefficients(
    maximum: Maximum,
    names: Sequence[str],
    level: float,
    *,
    cov: Array | None = None,
    df: float | None = None,
) -> dict[str, Any]:
    """A Model's table, coef, cov, level and t_df. `cov`, if given, replaces the maximum's own.

    A coefficient that drifts to infinity is shown as infinite, with a warning.
    """
    cov = maximum.cov if cov is None else cov
    infinite = maximum.drift != 0
    if infinite.any():
        warn(
            f"No finite estimate exists for {listing(np.array(names)[infinite])}: the likelihood "
            "keeps rising (separation, or a group with no events). Merge levels or drop the term."
        )
    estimate = np.where(infinite, np.copysign(np.inf, maximum.drift), maximum.x)
    se = np.where(infinite, np.nan, np.sqrt(np.abs(np.diag(cov))))
    return {
        "table": wald_table(estimate, se, names, level, df=df).rename_axis("term"),
        "coef": pd.Series(maximum.x, index=list(names)),
        "cov": pd.DataFrame(cov, index=list(names), columns=list(names)),
        "level": level,
        "t_df": df,
    }


def sandwich(bread: Array, scores: Array, clusters: Array | None = None) -> Array:
    """The robust covariance from each row's `scores`, summed within `clusters` (integer codes)."""
    if clusters is not None:
        scores = np.column_stack([np.bincount(clusters, column) for column in scores.T])
    influence = scores @ bread
    return influence.T @ influence
