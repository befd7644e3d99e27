"""Whether an outcome is ordinal for a predictor, and whether one slope serves every cut."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from epikit import charts
from epikit.core.columns import complete_rows
from epikit.core.estimator import estimator
from epikit.core.intervals import wald_table
from epikit.core.names import quote
from epikit.core.result import Result, result_class
from epikit.errors import DataError, listing, suggestion
from epikit.regression._ordinal.fit import OrdinalFit
from epikit.regression._ordinal.ordinal import ordinal

MODELS: dict[Any, str] = {
    "proportional-odds": "proportional odds",
    "continuation-ratio": "continuation ratio",
}


@result_class
class Ordinality(Result):
    """A predictor's observed mean at each level of the outcome, and what two models expect."""

    predictor: str

    def reading(self) -> str:
        means, expected = (
            ", ".join(f"{value:.3g}" for value in self.table[column])
            for column in ("estimate", "proportional odds")
        )
        return f"Mean {self.predictor} by level: {means}; proportional odds expects {expected}."

    def figure(self) -> charts.Figure:
        table = self.table.assign(level=[str(level) for level in self.table.index])
        table = table.reset_index(drop=True)
        x = charts.Axis("level", f"Level of {self.table.index.name}")
        y = charts.Axis("estimate", f"Mean {self.predictor}")
        figure = charts.points(table, x, y, name="observed")
        figure += charts.segments(table, x, "lower", y2="upper", name="observed")
        for model in MODELS.values():
            figure += charts.lines(table, x, model, name=model)
        return figure


@estimator
def ordinality(
    data: pd.DataFrame,
    outcome: str,
    predictor: str,
    *,
    order: Sequence[Any] | None = None,
    count: str | None = None,
    level: float = 0.95,
) -> Ordinality:
    """The mean of a predictor at each outcome level, observed and under two ordinal models.

    A model with this one predictor expects sum(x P(Y = j | x)) / sum(P(Y = j | x)) at level j.
    Observed means that are out of order speak against ordinality; means far from those expected
    speak against equal slopes.

    Returns
    -------
    Ordinality
        A row for each level of the outcome: the predictor's observed mean as `estimate`, with
        limits, and the means expected under "proportional odds" and "continuation ratio".
        `figure()` draws all three.

    See Also
    --------
    score_residuals : to check equal slopes in a model with several predictors.
    ordinal : next, to fit the model.

    Notes
    -----
    Chapter 14-ordinal-prediction teaches it.

    References
    ----------
    Harrell FE. Regression Modeling Strategies, 2nd edition, section 13.2.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.regression.ordinality(ek.datasets.load("support_disability"), "y", "age").reading()
    'Mean age by level: 61.2, 62.8, 64.6; proportional odds expects 61.2, 63, 64.6.'
    """
    complete_rows(data, outcome, predictor).numbers(predictor)
    formula = f"{quote(outcome)} ~ {quote(predictor)}"
    fits = {
        name: ordinal(data, formula, method=method, order=order, count=count)
        for method, name in MODELS.items()
    }
    fit = fits["proportional odds"]
    x, y, weights, sizes = (
        fit.problem.x[:, 0],
        fit.problem.y,
        fit.problem.weights,
        fit.problem.totals,
    )
    means = np.bincount(y, weights * x) / sizes
    df = np.where(sizes > 1, sizes - 1, np.nan)
    se = np.sqrt(np.bincount(y, weights * (x - means[y]) ** 2) / df / sizes)
    table = wald_table(means, se, fit.levels, level, df=df).drop(columns="p")
    for name, model in fits.items():
        table[name] = (weights * x) @ model.fitted.to_numpy() / (weights @ model.fitted.to_numpy())
    return Ordinality(
        table=table.rename_axis(outcome),
        method=f"Mean {predictor} at each level, observed and expected",
        predictor=predictor,
        n=fit.n,
        n_dropped=fit.n_dropped,
        level=level,
    )


@result_class
class ScoreResiduals(Result):
    """The mean score residual of each coefficient at each cut."""

    def reading(self) -> str:
        off = self.table[(self.table["lower"] > 0) | (self.table["upper"] < 0)]
        names = off.index.unique("term")
        if not len(names):
            return "Every interval includes zero, as equal slopes would have it."
        return f"The residuals of {listing(names)} differ from zero at some cut."

    def figure(self) -> charts.Figure:
        x = charts.Axis("estimate", "Mean score residual")
        return charts.forest(self.table.reset_index(), x, label="term", series="cut", reference=0)


@estimator
def score_residuals(fit: OrdinalFit, *terms: str, standardise: bool = True) -> ScoreResiduals:
    """Check an ordinal model's equal slopes, by each predictor's mean score residual at each cut.

    At the cut below level j, a person's residual is x ([Y >= j] - P(Y >= j)), where x is the
    predictor and [Y >= j] is 1 or 0. If one slope serves every cut, each mean is near zero. A
    positive mean says that the slope at that cut is larger than the common one. The limits ignore
    that the model was fitted to the same data, and so are too wide.

    Parameters
    ----------
    fit : OrdinalFit
    *terms : str
        The predictors or coefficients to show; by default all.
    standardise : bool
        Centre and scale each x, so that its origin and units do not matter. False gives the
        residuals as Harrell defines them.

    Returns
    -------
    ScoreResiduals
        A row for each `term` and `cut`: the mean residual as `estimate`, with `se` and limits.
        `reading()` names the terms whose limits exclude zero.

    See Also
    --------
    ordinal : with `unequal=`, to let those terms' slopes differ between cuts.
    ek.prognosis.residual_curve : to see the shape of one predictor's effect.

    Notes
    -----
    Chapter 14-ordinal-prediction teaches it.

    References
    ----------
    Harrell FE. Regression Modeling Strategies, 2nd edition, section 13.3.4.

    Examples
    --------
    >>> import epikit as ek
    >>> fit = ek.regression.ordinal(ek.datasets.load("support_disability"), "y ~ age + dementia")
    >>> ek.regression.score_residuals(fit).reading()
    "The residuals of 'dementia' differ from zero at some cut."
    """
    if not isinstance(fit, OrdinalFit) or not fit.slopes:
        raise DataError("score_residuals needs a fit from ek.regression.ordinal, with predictors.")
    problem, columns = fit.problem, fit.slopes[: fit.problem.x.shape[1]]
    known = list(dict.fromkeys(name for s in columns for name in (*s.factors, s.name)))
    for term in set(terms) - set(known):
        raise DataError(f"The model has no term {term!r}. {suggestion(term, known)}")
    chosen = [i for i, s in enumerate(columns) if not terms or {s.name, *s.factors} & set(terms)]
    x, share = problem.x[:, chosen], problem.weights / fit.n
    if standardise:
        x = x - share @ x
        x = x / np.sqrt(share @ x**2)
    above = fit.fitted.to_numpy()[:, ::-1].cumsum(axis=1)[:, -2::-1]
    residual = (problem.y[:, None] > np.arange(problem.size)) - above
    mean = (x.T * share) @ residual
    se = np.sqrt(((x.T**2 * share) @ residual**2 - mean**2) / (fit.n - 1))
    labels = [[columns[i].name for i in chosen], fit.cuts]
    index = pd.MultiIndex.from_product(labels, names=["term", "cut"])
    return ScoreResiduals(
        table=wald_table(mean.ravel(), se.ravel(), list(index), fit.level)
        .drop(columns="p")
        .set_axis(index),
        method=f"{fit.method}: mean score residuals",
        n=fit.n,
        n_dropped=fit.n_dropped,
        level=fit.level,
    )
