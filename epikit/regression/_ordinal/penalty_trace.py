"""Choosing a penalty by the effective AIC."""

from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd

from epikit import charts
from epikit.core.checks import numbers
from epikit.core.estimator import estimator
from epikit.core.result import Result, result_class
from epikit.errors import DataError, warn
from epikit.regression._ordinal.fit import OrdinalFit
from epikit.regression._ordinal.penalties import penalty_matrix


@result_class
class PenaltyTrace(Result):
    """A row per pair of penalties. For `aic`, `aicc` and `bic` here, larger is better."""

    @property
    def best(self) -> dict[str, float]:
        """The penalties with the largest `aic`, ready for ``penalty=``."""
        row = self.table.loc[self.table["aic"].idxmax()]
        return {"simple": float(row["simple"]), "interaction": float(row["interaction"])}

    def reading(self) -> str:
        row = self.table.loc[self.table["aic"].idxmax()]
        return (
            f"Best: simple {row['simple']:g}, interaction {row['interaction']:g}, with "
            f"{row['df']:.1f} effective df and LR - 2 df = {row['aic']:.1f}."
        )

    def _notes(self) -> list[str]:
        return ["aic is LR - 2 df, so larger is better."]

    def figure(self) -> charts.Figure:
        table = self.table.assign(label=[f"simple {s:g}" for s in self.table["simple"]])
        x, y = charts.Axis("df", "Effective degrees of freedom"), charts.Axis("aic", "LR - 2 df")
        return charts.lines(table, x, y, series="label") + charts.points(
            table, x, y, series="label"
        )


@estimator
def penalty_trace(
    fit: OrdinalFit,
    simple: Sequence[float] | float,
    interaction: Sequence[float] | float | None = None,
) -> PenaltyTrace:
    """Choose a penalty: refit a model from `ordinal` over a grid of them, and compare by AIC.

    With H the information and P the penalty, the effective degrees of freedom (df) are the trace of
    H (H + P)^-1, less the intercepts. LR is the likelihood-ratio chi-squared of the penalised fit
    against the intercepts alone, with the penalty left out of the likelihood. Then aic = LR - 2 df,
    aicc = LR - 2 df (1 + (df + 1)/(n - df - 1)) and bic = LR - df log n, where n counts people.

    Parameters
    ----------
    fit : OrdinalFit
        Its own penalty, if it has one, is ignored.
    simple : list of float
        The penalties to try on main effects, spline terms included.
    interaction : list of float, optional
        Those to try on products and unequal slopes; a pair with interaction < simple is skipped.
        By default one penalty serves every term.

    Returns
    -------
    PenaltyTrace
        A row for each pair of penalties, `simple` and `interaction`, with `df`, `lr`, `aic`, `aicc`
        and `bic`; larger is better for the last three. `best` is the pair with the largest `aic`.

    See Also
    --------
    ordinal : next, to refit with `best` as its `penalty`.
    ek.prognosis.validate : to estimate how well the model will predict in new data.

    Notes
    -----
    Chapter 14-ordinal-prediction teaches it.

    References
    ----------
    Gray RJ. Journal of the American Statistical Association 1992;87:942-951.

    Examples
    --------
    >>> import epikit as ek
    >>> few = ek.datasets.load("support_disability").head(200)
    >>> fit = ek.regression.ordinal(few, "y ~ rcs(age, 4) + rcs(hrt, 4) + scoma")
    >>> ek.regression.penalty_trace(fit, [0, 1, 10]).table.df.round(1).tolist()
    [7.0, 5.2, 3.6]
    """
    if not isinstance(fit, OrdinalFit) or not fit.slopes:
        raise DataError("penalty_trace needs a fit from ek.regression.ordinal, with predictors.")
    mains = numbers("simple", simple, at_least=0)
    pairs = [(amount, amount) for amount in mains]
    if interaction is not None:
        products = numbers("interaction", interaction, at_least=0)
        pairs = [(s, i) for s, i in product(mains, products) if i >= s]
    if not pairs:
        raise DataError("No interaction penalty is as large as a simple one, so nothing was tried.")
    white, back = fit.problem.whitened(list(fit.coef.index))
    rows, start = [], None
    for main, crossed in pairs:
        matrix = penalty_matrix(fit.problem, fit.slopes, {"simple": main, "interaction": crossed})
        inner = back.T @ matrix @ back
        found = white.maximise(inner, start)
        if found.drift.any():
            warn(f"With penalties {main:g} and {crossed:g}, some coefficient is infinite.")
        start = None if found.drift.any() else found.x
        df = len(fit.slopes) - (found.cov * inner).sum()
        rows.append([main, crossed, df, 2 * (found.loglik - fit.null_loglik)])
    table = pd.DataFrame(rows, columns=["simple", "interaction", "df", "lr"])
    df, spare = table["df"], fit.n - table["df"] - 1
    table["aic"] = table["lr"] - 2 * df
    table["aicc"] = table["lr"] - 2 * df * (1 + (df + 1) / spare.where(spare > 0))
    table["bic"] = table["lr"] - df * np.log(fit.n)
    return PenaltyTrace(table=table, method="Penalty trace", n=fit.n, n_dropped=fit.n_dropped)
