"""What matching, strata and weights share: a sample made comparable, and the effect in it."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from epikit import charts
from epikit.core.checks import Array, numbers
from epikit.core.columns import Rows, complete_rows, is_text
from epikit.core.display import format_number
from epikit.core.estimator import estimator
from epikit.core.formula import design
from epikit.core.intervals import exponentiate, wald_table
from epikit.core.options import BalanceSd
from epikit.core.result import Estimates, Result, result_class
from epikit.errors import DataError, collect_warnings, warn
from epikit.propensity.balancing import Balance, adjusted_balance
from epikit.propensity.scoring import Scores


@result_class
class Effect(Estimates):
    """A treatment effect. For a ratio, `se` is that of its log.

    Attributes
    ----------
    estimand : str
        Whose average effect it is.
    means : Series
        Their mean outcome if all were treated, and if none were.
    """

    estimand: str
    means: pd.Series

    @property
    def p(self) -> float:
        return float(self.table["p"].iloc[0])

    def _notes(self) -> list[str]:
        treated, control = (format_number(mean) for mean in self.means)
        return [f"Mean outcome {treated} with treatment, and {control} without."]


@result_class
class Adjustment(Result):
    """A sample made comparable without a look at any outcome.

    Attributes
    ----------
    scores : Scores
    weights : Series
        What each row counts for in the comparison; 0 if it is left out.
    estimand : str
    """

    scores: Scores
    weights: pd.Series
    estimand: str

    @estimator
    def balance(self, covariates: str | None = None, *, sd: BalanceSd = "before") -> Balance:
        """Balance before and after, on the model's columns or on terms such as ``"age:sex"``."""
        return adjusted_balance(self.scores, self.weights.to_numpy(), covariates, sd)

    def figure(self) -> charts.Figure | None:
        """A Love plot of the balance; None if that cannot be computed, and `balance()` says why."""
        with collect_warnings(), suppress(DataError):
            return self.balance().figure()
        return None


@dataclass(frozen=True)
class Outcomes:
    """An outcome and any covariates to adjust it for, as zeros in the rows that are not `known`."""

    y: Array
    x: Array
    names: list[str]
    known: Array

    @classmethod
    def of(
        cls,
        adjustment: Adjustment,
        outcome: str,
        adjust: str | None,
        measure: str,
        event_value: object,
    ) -> "Outcomes":
        data, names = adjustment.scores.data, []
        rows, columns = complete_rows(data, outcome), None
        if adjust is not None:
            built = design(data, adjust, outcome, outcome=False, intercept=False, to_fit=False)
            rows, columns, names = built.rows, built.x, built.names
        y, x = np.zeros(len(data)), np.zeros((len(data), len(names)))
        y[rows.kept] = outcome_values(rows, outcome, measure != "difference", event_value)
        if columns is not None:
            x[rows.kept] = columns
        wanted = adjustment.weights.to_numpy() > 0
        if lost := int((wanted & ~rows.kept).sum()):
            warn(
                f"{lost:,} subjects lack {outcome!r}{' or a covariate' if names else ''} and are "
                "left out, which can upset the balance. Check it again without them."
            )
        return cls(y, x, names, rows.kept & wanted)


def outcome_values(rows: Rows, outcome: str, binary: bool, event_value: object) -> Array:
    """A measurement, or yes and no as 1 and 0."""
    column = rows.frame[outcome]
    words = is_text(column) and pd.to_numeric(column.astype(object), errors="coerce").isna().all()
    if binary or words or event_value is not None:
        return rows.binary(outcome, event_value).astype(float)
    return rows.numbers(outcome)


def effect_of(
    adjustment: Adjustment,
    outcomes: Outcomes,
    means: Array,
    cov: Array,
    *,
    method: str,
    measure: str,
    level: float,
    n: int,
    df: float | None = None,
) -> Effect:
    """Contrast the means with and without treatment, by the delta method for a ratio."""
    ratio, values, slopes = measure != "difference", means, np.ones(2)
    if ratio and (means.min() <= 0 or (measure == "odds-ratio" and means.max() >= 1)):
        raise DataError("One group's risk is 0 or 1, so there is no ratio. Use the difference.")
    if measure == "risk-ratio":
        values, slopes = np.log(means), 1 / means
    elif measure == "odds-ratio":
        values, slopes = special.logit(means), 1 / (means * (1 - means))
    gradient = slopes * [1, -1]
    se = np.sqrt(max(float(gradient @ cov @ gradient), 0.0))
    if se <= 1e-13 * np.abs(values).max():
        raise DataError("The outcome does not vary enough to give a standard error.")
    name = measure.replace("-", " ")
    table = wald_table(values[0] - values[1], se, [name], level, df=df)
    if ratio:
        table = exponentiate(table).assign(se=se)[table.columns]
    lost = int(((adjustment.weights.to_numpy() > 0) & ~outcomes.known).sum())
    return Effect(
        table=table,
        method=f"Effect in {adjustment.estimand}, by {method}",
        quantity=f"{name.capitalize()} in {adjustment.estimand}",
        ratio=ratio,
        estimand=adjustment.estimand,
        means=pd.Series(means, index=["treated", "control"]),
        n=n,
        n_dropped=adjustment.n_dropped + lost,
        level=level,
    )


def e_value(risk_ratio: ArrayLike) -> Any:
    """The E-value: how strong a hidden confounder must be to explain a risk ratio away.

    It is RR + sqrt(RR (RR - 1)), with a ratio below 1 inverted first. Apply it also to the limit
    nearer 1, if the interval excludes 1 (VanderWeele and Ding, Annals of Internal Medicine 2017).

    Returns
    -------
    float or ndarray
        A risk ratio, of 1 or more. A confounder this strongly related to both the treatment and the
        outcome could explain the result; one that is weaker on both counts could not.

    See Also
    --------
    Matching.sensitivity : for Rosenbaum's bounds on the p-value of matched pairs.

    Notes
    -----
    Chapter 04-propensity teaches the background.

    Examples
    --------
    >>> import epikit as ek
    >>> round(ek.propensity.e_value(3.9), 2)
    7.26
    """
    ratio = numbers("risk_ratio", risk_ratio, above=0)
    ratio = np.maximum(ratio, 1 / ratio)
    value = ratio + np.sqrt(ratio * (ratio - 1))
    return value if np.ndim(risk_ratio) else float(value[0])
