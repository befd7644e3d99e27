"""Marginal means: what a model predicts on average if everyone had each level of a predictor."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd

from epikit.core.checks import Array
from epikit.core.columns import Names, all_rows, as_list, joint_name
from epikit.core.estimator import estimator
from epikit.core.intervals import wald_table
from epikit.core.model import Model
from epikit.core.result import Estimates, result_class
from epikit.core.standardising import compared, counterfactuals, labels_of, place_of, settings_for
from epikit.errors import warn
from epikit.regression._glm.families import Family

Measure = Literal["difference", "ratio"]


@result_class
class MarginalMeans(Estimates):
    """`table` has a row per level, and `cov` the covariance of those means."""

    cov: pd.DataFrame
    level: float
    _gradients: Array
    _coefficient_df: Array

    @estimator
    def contrasts(self, reference: Any = None, *, measure: Measure = "difference") -> Estimates:
        """Each level against `reference`, which is by default the first."""
        base = 0 if reference is None else place_of(reference, self.table.index)
        others = [k for k in range(len(self.table)) if k != base]
        return self._compared([(k, base) for k in others or [base]], measure)

    @estimator
    def difference(self, group: Any, reference: Any) -> Estimates:
        """One level's mean minus another's. With several columns, name each by a tuple."""
        labels = self.table.index
        return self._compared(
            [(place_of(group, labels), place_of(reference, labels))], "difference"
        )

    def _compared(self, pairs: list[tuple[int, int]], measure: Measure) -> Estimates:
        means, cov, rows = self.table["estimate"].to_numpy(), self.cov.to_numpy(), []
        for one, other in pairs:
            df = _least_df(self._gradients[one] - self._gradients[other], self._coefficient_df)
            rows.append(
                compared(means, cov, (one, other), self.table.index, measure, self.level, df)
            )
        quantity = f"{measure.capitalize()} of marginal means"
        return Estimates(
            table=pd.concat(rows),
            method=quantity,
            quantity=quantity,
            ratio=measure == "ratio",
            n=self.n,
            n_dropped=self.n_dropped,
            level=self.level,
        )

    def _notes(self) -> list[str]:
        return ["The limits take the other predictors' values as fixed."]


class MeanModel(Model):
    """A model of the outcome's mean, through a link."""

    @estimator
    def marginal_means(self, by: Names, *, at: Mapping[str, Any] | None = None) -> MarginalMeans:
        """Set `by` to each of its levels in all the fitted rows, and average the predictions.

        This is standardisation to the study's own people, as Stata's `margins` does. Each row
        counts with its `count`, `trials` and `weights`. `at` chooses values for `by`, or holds
        other columns at some: ``at={"week": 12}``. Errors come from the delta method.
        `.contrasts()` compares the levels, by their difference or their ratio.
        """
        rows, names = self._fitted_rows(), self._estimable(self.coding.names)
        settings = settings_for(rows.frame, self.coding.columns, by, at)
        family, offset = self._family(), getattr(self, "offset", None)
        shift = 0 if offset is None else all_rows(rows.frame).numbers(offset)
        shares, means, slopes = rows.weights / rows.weights.sum(), [], []
        for changed in counterfactuals(rows.frame, settings):
            x = self.coding.matrix(changed)
            eta = x @ self.coef[names].to_numpy() + shift
            means.append(shares @ family.link.mean(eta))
            slopes.append((shares * family.link.slope(eta)) @ x)
        gradients, labels = np.array(slopes), labels_of(settings, by)
        cov = gradients @ self.cov.loc[names, names].to_numpy() @ gradients.T
        each_df = np.array([self._df_of([name]) or np.inf for name in names], dtype=float)
        df = _least_df(np.abs(gradients).sum(axis=0), each_df)
        table = wald_table(means, np.sqrt(np.abs(np.diag(cov))), labels, self.level, df=df)
        top = 1 if family.name == "binomial" else np.inf
        if family.name != "gaussian" and (table["lower"].min() < 0 or table["upper"].max() > top):
            warn("A limit is an impossible value: the data are too few for the delta method.")
        held = [
            f"{k} = {v[0]}" for k, v in settings.items() if len(v) == 1 and k not in as_list(by)
        ]
        detail = [f"Marginal means by {joint_name(by)}", *held, *self._mean_of_whom()]
        return MarginalMeans(
            table=table.drop(columns="p").set_axis(labels),
            method=", ".join(detail),
            quantity="Marginal mean",
            cov=pd.DataFrame(cov, index=labels, columns=labels),
            n=self.n,
            n_dropped=self.n_dropped,
            unit=self.unit,
            level=self.level,
            _gradients=gradients,
            _coefficient_df=each_df,
        )

    def _family(self) -> Family:
        return getattr(self, "family", None) or Family("gaussian", "identity")

    def _mean_of_whom(self) -> list[str]:
        """Words for a mean that is not the population's."""
        return []


def _least_df(gradient: Array, each: Array) -> float | None:
    """The fewest degrees of freedom among the coefficients that matter; None for normal limits."""
    least = each[np.abs(gradient) > 1e-12 * np.abs(gradient).max()].min(initial=np.inf)
    return None if np.isinf(least) else float(least)
