"""The size of a trend: least-squares slopes, and odds ratios between doses."""

from typing import Literal

import numpy as np
import pandas as pd

from epikit.core.checks import Array
from epikit.core.columns import Names
from epikit.core.estimator import estimator
from epikit.core.intervals import exponentiate, tail, wald_table
from epikit.core.optimise import whitening
from epikit.core.result import Estimates, HypothesisTest, hypothesis_test, result_class
from epikit.errors import DataError, listing, warn
from epikit.regression._ordinal.ordinal import ordinal
from epikit.trials._trend.trend_table import Cells, Order, Scores, cross_tabulate

_RESPONSES = {
    "mean": "Mean score",
    "cumulative-logit": "Cumulative logits",
    "adjacent-logit": "Adjacent-category logits",
}


@result_class
class TrendSlope(Estimates):
    """`table` has the intercepts and the slope; `estimate` and its limits are the slope's.

    Attributes
    ----------
    lack_of_fit : HypothesisTest or None
        The chi-squared test of the line, from the weighted residual sum of squares. It is None for
        an ordinary fit, or where the line fits exactly by construction.
    """

    lack_of_fit: HypothesisTest | None

    def _notes(self) -> list[str]:
        return [self.lack_of_fit.reading()] if self.lack_of_fit else []


@estimator
def trend_slope(
    data: pd.DataFrame,
    *,
    dose: str,
    outcome: str,
    count: str | None = None,
    response: Literal["mean", "cumulative-logit", "adjacent-logit"] = "mean",
    method: Literal["weighted", "ordinary"] = "weighted",
    scores: Scores = None,
    dose_scores: Scores = None,
    order: Order = None,
    dose_order: Order = None,
    level: float = 0.95,
) -> TrendSlope:
    """Fit a straight line in dose, by least squares, to the mean score or to the sample logits.

    Weighted least squares estimates each dose's variance from that dose's own proportions, without
    rescaling by the residuals, and suits large groups. A positive slope means higher outcomes at
    higher doses.

    Parameters
    ----------
    data, dose, outcome, count, scores, dose_scores, order, dose_order
        As in `trend_test`.
    response : {"mean", "cumulative-logit", "adjacent-logit"}
        What the line is fitted to: the mean score; the log odds of each outcome or higher; or the
        log odds of each outcome against the one below it.
    method : {"weighted", "ordinary"}
        "ordinary" is the usual regression of each person's score, with t limits.
    level : float

    Returns
    -------
    TrendSlope
        `.estimate`, `.se`, `.lower` and `.upper` are the slope's: the change in mean score, or in
        log odds, per unit of dose score. `.table` also has the intercepts, and `.lack_of_fit` tests
        a weighted line.

    See Also
    --------
    ek.regression.ordinal : for the logit models by maximum likelihood, better in small groups.
    trend_contrasts : to compare the doses without assuming a line.

    Notes
    -----
    Chapter 21-monotone-trend teaches it.

    References
    ----------
    Grizzle JE, Starmer CF, Koch GG. Analysis of categorical data by linear models. Biometrics 1969.

    Examples
    --------
    >>> import epikit as ek
    >>> trial = ek.datasets.load("trend_glasgow_outcome")
    >>> round(ek.trials.trend_slope(trial, dose="dose", outcome="outcome", count="count").se, 4)
    0.0445
    """
    if response != "mean" and (method == "ordinary" or scores is not None):
        raise DataError("Logits take no scores, and are fitted only by method='weighted'.")
    cells = cross_tabulate(data, dose, outcome, count, order, dose_order)
    table = cells.pooled
    sizes = table.sum(axis=1)
    u = cells.dose.scores(dose_scores, sizes, "dose_scores")
    v = cells.outcome.scores(scores, table.sum(axis=0), "scores")
    if method == "ordinary":
        values, whiteners = (table @ v / sizes)[:, None], np.sqrt(sizes)[:, None, None]
    else:
        values, whiteners = _responses(cells, v, response)
    width, centre = values.shape[1], np.average(u, weights=sizes)
    x = np.vstack(
        [np.c_[w, w.sum(axis=1) * (d - centre)] for w, d in zip(whiteners, u, strict=True)]
    )
    y = np.einsum("ijk,ik->ij", whiteners, values).ravel()
    root = whitening(x, [*["intercept"] * width, dose])
    cov = root @ root.T / len(x)
    beta = cov @ x.T @ y
    residual, df, lack_of_fit = ((y - x @ beta) ** 2).sum(), None, None
    if method == "ordinary":
        df, residual = cells.n - 2, residual + (table * (v - values) ** 2).sum()
        if df < 1 or residual < 1e-20 * np.ptp(v) ** 2:
            raise DataError("The scores lie exactly on a line, so the slope has no standard error.")
        cov = cov * residual / df
    elif len(y) > len(beta):
        lack_of_fit = hypothesis_test("Lack of fit", residual, df=len(y) - len(beta), n=cells.n)
    if method == "weighted" and sizes.min() < 20:
        warn("With fewer than 20 people on a dose, weighted limits tend to be too narrow.")
    back = np.eye(width + 1)
    back[:width, width] = -centre
    names = [f"{outcome}>={label}" for label in cells.outcome.labels[1:]]
    names = ["intercept", "slope"] if response == "mean" else [*names, "slope"]
    return TrendSlope(
        table=wald_table(back @ beta, np.sqrt(np.diag(back @ cov @ back.T)), names, level, df=df),
        lack_of_fit=lack_of_fit,
        method=f"{_RESPONSES[response]} against {dose}, by {method} least squares",
        quantity="Slope",
        headline="slope",
        n=cells.n,
        n_dropped=cells.n_dropped,
        level=level,
    )


def _responses(cells: Cells, scores: Array, response: str) -> tuple[Array, Array]:
    """Each dose's responses, and the inverse root of their delta-method covariance."""
    table = cells.pooled
    sizes = table.sum(axis=1, keepdims=True)
    shares = table / sizes
    if response == "mean":
        means = shares @ scores
        variance = (shares * (scores - means[:, None]) ** 2).sum(axis=1, keepdims=True)
        flat = variance[:, 0] < 1e-20 * np.ptp(scores) ** 2
        if flat.any():
            raise DataError(
                f"Everyone at dose {listing(cells.index[flat])} has one score, which gives that "
                "dose no weight. Use method='ordinary'."
            )
        return means[:, None], np.sqrt(sizes / variance)[:, :, None]
    if not table.all():
        raise DataError(
            f"Dose {listing(cells.index[~table.all(axis=1)])} has an empty cell, so its logits "
            "have no weights. Use ek.regression.ordinal, which needs none."
        )
    width = table.shape[1]
    high, low = np.eye(width)[1:], np.eye(width)[:-1]
    if response == "cumulative-logit":
        low = low.cumsum(axis=0)
        high = 1 - low
    up, down = shares @ high.T, shares @ low.T
    slopes = high / up[:, :, None] - low / down[:, :, None]
    cov = np.einsum("ijk,ik,ilk->ijl", slopes, shares / sizes, slopes)
    return np.log(up / down), np.linalg.inv(np.linalg.cholesky(cov))


@estimator
def trend_contrasts(
    data: pd.DataFrame,
    *,
    dose: str,
    outcome: str,
    count: str | None = None,
    strata: Names = None,
    against: Literal["control", "previous"] = "control",
    order: Order = None,
    dose_order: Order = None,
    level: float = 0.95,
) -> Estimates:
    """Odds ratios between doses, from a proportional-odds model with an effect for each dose.

    The limits and two-sided p-values have Bonferroni's adjustment: each of the k comparisons is
    made at (1 - level) / k, so that together they hold with probability `level` or more.

    Parameters
    ----------
    data, dose, outcome, count, order, dose_order
        As in `trend_table`.
    strata : str or list of str, optional
        Columns to adjust for. Each stratum shifts all the cumulative log odds by one amount.
    against : {"control", "previous"}
        Compare each dose with the lowest, or with the one below it.
    level : float

    Returns
    -------
    Estimates
        `.table` has a row per comparison, such as "2 against 1": the odds ratio of a higher outcome
        (`estimate`), the `se` of its log, and the adjusted `lower`, `upper` and `p`.

    See Also
    --------
    trend_slope : for one slope over all the doses.
    monotone_test : to find the lowest effective dose by Williams' test.

    Notes
    -----
    Chapter 21-monotone-trend teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> trial = ek.datasets.load("trend_glasgow_outcome")
    >>> found = ek.trials.trend_contrasts(trial, dose="dose", outcome="outcome", count="count")
    >>> found.estimate.round(2).to_dict()
    {'2 against 1': 1.12, '3 against 1': 1.37, '4 against 1': 1.68}
    """
    cells = cross_tabulate(data, dose, outcome, count, order, dose_order, strata)
    h, i, j = np.nonzero(cells.counts)
    labels, k = cells.dose.labels, len(cells.dose.labels) - 1
    doses = pd.Categorical.from_codes(i, pd.Index(map(str, labels)))
    long = pd.DataFrame({"stratum": h, "dose": doses, "outcome": j, "n": cells.counts[h, i, j]})
    fit = ordinal(long, "outcome ~ dose" + (" + C(stratum)" if np.ptp(h) else ""), count="n")
    names = [fit.coding.names[at] for at in fit.coding.terms["dose"]]
    if not np.isfinite(fit.table.loc[names, "estimate"]).all():
        raise DataError("The outcomes of some doses do not overlap, so an odds ratio is infinite.")
    bases = np.arange(k) if against == "previous" else np.zeros(k, dtype=int)
    weights = (np.eye(k + 1)[1:] - np.eye(k + 1)[bases])[:, 1:]  # the first dose has no coefficient
    se = np.sqrt(np.diag(weights @ fit.cov.loc[names, names].to_numpy() @ weights.T))
    rows = [f"{labels[d + 1]} against {labels[bases[d]]}" for d in range(k)]
    table = exponentiate(wald_table(weights @ fit.coef[names], se, rows, 1 - 2 * tail(level) / k))
    table.insert(1, "se", se)
    return Estimates(
        table=table.assign(p=(k * table["p"]).clip(upper=1)),
        method="Odds ratios between doses, Bonferroni-adjusted (se is that of the log)",
        quantity="Odds ratio",
        ratio=True,
        n=cells.n,
        n_dropped=cells.n_dropped,
        level=level,
    )
