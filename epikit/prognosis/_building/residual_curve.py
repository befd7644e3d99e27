"""Smoothed residuals, which show the shape that a predictor's effect should have had."""

from typing import Literal

import numpy as np
import pandas as pd

from epikit import charts
from epikit.core.estimator import estimator
from epikit.core.model import Model
from epikit.core.result import Result, result_class
from epikit.errors import DataError, suggestion
from epikit.prognosis._presenting.linear_predictor import linear_form
from epikit.prognosis._validation.sample_of import sample_of
from epikit.regression import OrdinalFit
from epikit.regression.lowess import lowess
from epikit.regression.terms import spline_argument

GRID = 40


@result_class
class ResidualCurve(Result):
    """`table` has the `smooth` of the residuals and the `fitted` shape, along one predictor."""

    predictor: str
    quantity: str

    def reading(self) -> str:
        gap = self.table["smooth"] - self.table["fitted"]
        worst = self.table.loc[gap.abs().idxmax()]
        return (
            f"The smooth is furthest from the fitted shape, by {gap[worst.name]:+.2f}, at "
            f"{self.predictor} = {worst['value']:.3g}."
        )

    def _shown(self) -> pd.DataFrame:
        return self.table.groupby("group").nth(slice(0, None, 13)).round(3)

    def figure(self) -> charts.Figure:
        x, y = charts.Axis("value", self.predictor), charts.Axis("smooth", self.quantity)
        several = self.table["group"].nunique() > 1
        smooth = charts.lines(self.table, x, y, series="group" if several else None)
        return smooth + charts.lines(self.table, x, "fitted", each="group", muted=True)


@estimator
def residual_curve(
    fit: Model,
    predictor: str,
    *,
    method: Literal["partial", "unweighted", "raw"] = "partial",
    span: float = 2 / 3,
) -> ResidualCurve:
    """Smooth a Cox, ordinal, logistic or linear model's residuals along one predictor.

    A partial residual is the predictor's fitted term plus (observed - expected) / variance, so its
    lowess smooth estimates the term's true shape. An ordinal model has a curve for each cut between
    adjacent outcome levels: parallel curves support equal slopes. For a Cox model, observed -
    expected is the martingale residual, and its variance is the number of events expected.

    Parameters
    ----------
    fit : Model
    predictor : str
        A numeric predictor. If the formula transforms it, as in ``log(ap)``, so does the curve.
    method : {"partial", "unweighted", "raw"}
        "partial" weights each residual by the variance above. "unweighted" is Harrell's version,
        which is unstable where a predicted risk nears 0 or 1. "raw" smooths observed - expected.
    span : float
        The share of the people used for each point of the lowess curve; larger is smoother.

    Returns
    -------
    ResidualCurve
        `.table` has a row per `value` of the predictor and `group` (an ordinal model's cut): the
        `smooth` and the `fitted` term, on the linear predictor's scale. With "raw", `fitted` is 0.
        `.chart()` draws both; a gap between them suggests the wrong shape.

    See Also
    --------
    pooled_tests : to test the curvature, after refitting with a spline.
    effect_curve : for the fitted shape with its limits.

    Notes
    -----
    Chapter 13-prognostic-models teaches it. Chapter 14-ordinal-prediction uses it too.

    References
    ----------
    Landwehr JM, Pregibon D, Shoemaker AC. Journal of the American Statistical Association
    1984;79:61-71. Therneau TM, Grambsch PM. Modeling Survival Data, chapter 5.

    Examples
    --------
    >>> import epikit as ek
    >>> men = ek.datasets.load("byar_prostate")
    >>> fit = ek.regression.glm(men, "died ~ age + hx", family="binomial")
    >>> ek.prognosis.residual_curve(fit, "age").reading()
    'The smooth is furthest from the fitted shape, by +0.80, at age = 84.'
    """
    sample = sample_of(fit)
    mains = [s for s in sample.slopes if len(s.factors) == 1 and not s.dummy]
    at = [sample.slopes.index(s) for s in mains if s.factors == (predictor,)]
    if not at:
        known = dict.fromkeys(s.factors[0] for s in mains)
        raise DataError(f"{predictor!r} is not a numeric predictor. {suggestion(predictor, known)}")
    x, share = sample.x[:, at[0]], sample.count / sample.count.sum()
    order = np.argsort(x)
    ends = x[order][np.searchsorted(share[order].cumsum(), [0.01, 0.99])]
    grid = np.unique(x) if len(np.unique(x)) <= GRID else np.linspace(ends[0], ends[1], GRID)
    levels = fit.levels[1:] if isinstance(fit, OrdinalFit) else [None]
    parts = []
    for level, (label, found) in zip(levels, sample.residuals().items(), strict=True):
        residual, variance, count = found
        term = sample.x[:, at] @ linear_form(fit, level).slope_values[-sample.x.shape[1] :][at]
        term = np.zeros_like(term) if method == "raw" else term - share @ term
        if method != "raw":
            count = count * (variance > 0)
            residual = term + residual / np.where(variance > 0, variance, 1)
        weights = variance if method == "partial" else None
        smooth = lowess(x, residual, grid, span=span, count=count, weights=weights)
        fitted = np.interp(grid, x[order], term[order])
        parts.append(
            pd.DataFrame({"value": grid, "smooth": smooth, "fitted": fitted, "group": label})
        )
    name = sample.slopes[at[0]].name
    return ResidualCurve(
        table=pd.concat(parts, ignore_index=True).dropna(),
        method=f"{fit.method}: smoothed {method} residuals",
        predictor=spline_argument(name) if name.startswith("rcs(") else name,
        quantity="Observed - expected" if method == "raw" else "Partial residual",
        n=fit.n,
        n_dropped=fit.n_dropped,
    )
