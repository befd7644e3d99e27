"""What every regression fit shares: its coefficient table, ratios, contrasts and joint tests."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from epikit import charts
from epikit.core.checks import Array, by_label, numbers
from epikit.core.coding import FittedRows
from epikit.core.display import format_interval, format_number
from epikit.core.estimator import estimator
from epikit.core.formula import INTERCEPT, Coding
from epikit.core.formula_habits import translated
from epikit.core.intervals import exponentiate, wald_table
from epikit.core.nesting import NOT_NESTED, Basis, require_nested
from epikit.core.optimise import Maximum
from epikit.core.result import (
    Estimates,
    HypothesisTest,
    Result,
    hypothesis_test,
    result_class,
    wald_result,
)
from epikit.errors import DataError, listing, suggestion, warn

NO_LIKELIHOOD = "These fits have no true likelihood to compare. Use wald_test."


@result_class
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
    _basis: Basis | None = None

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

    @estimator
    def linear_predictor(self, new: pd.DataFrame) -> Array:
        """The sum of coefficient x term for each row of `new`."""
        return self.coding.matrix(new) @ self.coef[self.coding.names].to_numpy()

    def contrast(self, weights: Mapping[str, float]) -> pd.DataFrame:
        """A weighted sum of coefficients, such as ``{"time": 1, "time:female": 1}``."""
        given = dict(weights)
        names = self._estimable([self._as_named(name) for name in given])
        vector = numbers("The weights", list(given.values()))
        se = np.sqrt(vector @ self.cov.loc[names, names].to_numpy() @ vector)
        estimate = vector @ self.coef[names].to_numpy()
        return wald_table(estimate, se, ["contrast"], self.level, df=self._df_of(names))

    def wald_test(self, *terms: str) -> HypothesisTest:
        """Test that all the coefficients of the named terms (or coefficients) are zero.

        The statistic is chi-squared. Where the fit's limits use t, p comes from its F form.
        """
        by_term = {t: [self.coding.names[i] for i in at] for t, at in self.coding.terms.items()}
        wanted = [
            name
            for term in terms
            for name in by_term.get(self._as_named(term), [self._as_named(term)])
        ]
        names = self._estimable(list(dict.fromkeys(wanted)))
        cov = self.cov.loc[names, names].to_numpy()
        se = np.sqrt(np.diag(cov))
        z = self.coef[names].to_numpy() / se
        solved, _, rank, _ = np.linalg.lstsq(cov / np.outer(se, se), z, rcond=1e-14)
        if rank < len(names):
            raise DataError(
                "These coefficients have a singular covariance. Are there few clusters?"
            )
        name, sizes = f"Wald test of {', '.join(terms)}", (self.n, self.n_dropped)
        return wald_result(name, z @ solved, len(names), self._df_of(names), *sizes)

    @estimator
    def likelihood_ratio_test(self, smaller: "Model") -> HypothesisTest:
        """Test against a smaller model of the same outcome, likelihood and rows, nested in this."""
        self._require_comparable(smaller)
        require_nested(self._likelihood_basis(), smaller._likelihood_basis())
        return self._ratio_test(smaller.loglik, len(self.coef) - len(smaller.coef))

    def _require_comparable(self, smaller: "Model") -> None:
        if not isinstance(smaller, Model):
            raise DataError(f"Pass the smaller fitted model, not a {type(smaller).__name__}.")
        if smaller.n != self.n:
            raise DataError(
                f"The models use {self.n:,} and {smaller.n:,} rows. Fit both to the same rows."
            )
        if np.isnan(smaller.loglik):
            raise DataError(NO_LIKELIHOOD)

    def _ratio_test(self, loglik: float, df: int, detail: str = "") -> HypothesisTest:
        if np.isnan(self.loglik):
            raise DataError(NO_LIKELIHOOD)
        statistic = 2 * (self.loglik - loglik)
        if df < 1 or statistic < -1e-6:
            raise DataError(f"{NOT_NESTED}. Call this on the larger model.")
        self._warn_if_robust("This test")
        method = f"Likelihood-ratio test {detail}".strip()
        return hypothesis_test(method, max(statistic, 0), df=df, n=self.n, n_dropped=self.n_dropped)

    def _likelihood_basis(self) -> Basis | None:
        """A fit that keeps its arrays anyway builds this from them."""
        return self._basis

    def _ratios_against(
        self,
        new: pd.DataFrame,
        reference: pd.DataFrame | None,
        matrix: Callable[[pd.DataFrame], Array],
        centre: Array,
    ) -> pd.DataFrame:
        """What a model with no intercept predicts: each row's ratio to another, or to `centre`."""
        x = matrix(new)
        if reference is not None and new.index.is_unique and set(reference.index) == set(new.index):
            new, reference = by_label(new=new, reference=reference)
        base = centre[None] if reference is None else matrix(reference)
        if len(base) not in (1, len(x)):
            raise DataError("reference= needs one row, or as many as there are new rows.")
        x = x - base
        se = np.sqrt(np.abs(np.einsum("ij,ij->i", x @ self.cov.to_numpy(), x)))
        table = wald_table(x @ self.coef.to_numpy(), se, range(len(x)), self.level)
        return exponentiate(table).set_axis(new.index)

    def _fitted_rows(self) -> FittedRows:
        rows = self.coding._rows
        if rows is None:
            raise DataError("This fit was saved without its table of rows. Fit the model again.")
        if not rows.weights.all():
            rows = rows.take(rows.weights > 0)
        used = getattr(self, "fitted", rows.frame).index
        if len(used) == len(rows.frame):
            return rows
        # Some rows said nothing, as with no person-time.
        if not rows.frame.index.is_unique:
            raise DataError("Give the data a unique index with .reset_index(), and fit again.")
        return rows.take(rows.frame.index.isin(used))

    def _df_of(self, names: Sequence[str]) -> float | None:
        """The degrees of freedom of a statement about these coefficients, if it is not normal."""
        return self.t_df

    @property
    def _robust(self) -> bool:
        return "robust standard errors" in self.method

    def _warn_if_robust(self, subject: str) -> None:
        if self._robust:
            warn(f"{subject} trusts the likelihood, unlike the fit's robust standard errors.")

    def _profiled(
        self, terms: Sequence[str], limits: Callable[[str], list[float]], quantity: str
    ) -> Estimates:
        """The named coefficients, or all, with the profile-likelihood `limits` of each."""
        names = self._estimable(list(terms or self.coef.index))
        self._warn_if_robust("A profile")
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

    def _as_named(self, typed: str) -> str:
        """A term as the fit spells it, given as the formula had it: "I(age^2)", "factor(race)"."""
        known = [*self.coding.terms, *self.coef.index]
        if typed in known or not isinstance(typed, str):
            return typed

        def squeezed(text: str) -> str:
            return "".join(text.split()).replace('"', "'").replace("`", "")

        return {squeezed(name): name for name in known}.get(squeezed(translated(typed)), typed)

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
        logs = self.table[["estimate", "se"]].set_axis(["log ratio", "se of log"], axis=1)
        return pd.concat([logs, ratios], axis=1)

    def _unit(self) -> str:
        rows = self.coding._rows
        if self.unit or rows is None:
            return self.unit
        return "rows" if self.n <= len(rows.frame) else "rows, repeated by their counts"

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
