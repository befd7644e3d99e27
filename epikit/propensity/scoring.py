"""The propensity score: each subject's chance of treatment, given their covariates."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from epikit import charts
from epikit.core.checks import Array, number
from epikit.core.columns import Names
from epikit.core.estimator import estimator, no_effect
from epikit.core.formula import INTERCEPT, Coding, Design, design
from epikit.core.intervals import wald_table
from epikit.core.optimise import Maximum, whitening
from epikit.core.options import ScoreModel
from epikit.core.result import Result, result_class
from epikit.core.rounding import tied
from epikit.errors import DataError, listing, warn
from epikit.regression._glm.families import Family, GlmProblem

GROUPS = ("control", "treated")
ESTIMANDS = {"everyone": "everyone", "treated": "the treated", "controls": "the controls"}
POOR_OVERLAP = 0.2  # well-mixed samples of a few hundred often have a tenth outside


@result_class
class Scores(Result):
    """`table` describes each group's scores; `outside` counts those beyond the other's range.

    Attributes
    ----------
    data : DataFrame
        The rows that have a score, with all their columns.
    treated : ndarray of bool
    logit : Series
        log(score / (1 - score)), so that the treated have the higher values.
    coefficients : DataFrame or None
        The model's coefficients, as log odds. Only a logistic model has standard errors for them,
        and a `loglik`.
    """

    data: pd.DataFrame
    treated: Array
    logit: pd.Series
    coefficients: pd.DataFrame | None
    loglik: float
    coding: Coding
    treatment: str

    @property
    def score(self) -> pd.Series:
        """The estimated chance of treatment."""
        return pd.Series(special.expit(self.logit.to_numpy()), self.logit.index, name="score")

    def reading(self) -> str:
        control, treated = self.table["mean"]
        return (
            f"The mean score is {treated:.3f} in the treated and {control:.3f} in the controls; "
            f"{self.table['outside'].sum():,} subjects lie outside the other group's range."
        )

    def figure(self, domain: tuple[float, float] | None = None) -> charts.Figure:
        table = pd.DataFrame({"logit": self.logit.to_numpy(), "group": group_names(self.treated)})
        x = charts.Axis("logit", "Logit of the propensity score", domain)
        return charts.histogram(table, x, series=charts.Axis("group", domain=GROUPS), share=True)


def group_names(treated: Array) -> Array:
    return np.array(GROUPS, dtype=object)[treated.astype(int)]


@estimator
def scores(
    data: pd.DataFrame,
    formula: str,
    *,
    model: ScoreModel = "logistic",
    stepwise: float | None = None,
    treatment_value: object = None,
) -> Scores:
    """Estimate the propensity score, e(x) = Pr(treated | x), and see how the groups overlap.

    Parameters
    ----------
    data : DataFrame
    formula : str
        The treatment, then the baseline covariates: ``"quit ~ age + I(age**2) + C(education)"``.
    model : {"logistic", "discriminant"}
        Logistic regression, or linear discriminant analysis with a pooled covariance (divisor
        n - 2) and the groups' shares of the sample as prior probabilities.
    stepwise : float, optional
        Let terms enter and leave a logistic model by likelihood-ratio tests at this p-value.
        For re-creating older analyses: subject knowledge chooses confounders better.
    treatment_value : optional
        The value that means treated, where it is not 1, True or yes.

    Returns
    -------
    Scores
        `table` has a row for each group, with the mean and range of its scores and the number
        `outside` the other group's range. `score` and `logit` have a value for each complete row,
        `coefficients` is the model, and `figure()` shows the overlap.

    See Also
    --------
    match, stratify, weight : next, to make the groups comparable. Each fits the score itself.

    Notes
    -----
    Chapter 04-propensity teaches it.

    References
    ----------
    Rosenbaum PR, Rubin DB. Biometrika 1983;70:41-55.

    Examples
    --------
    >>> import pandas as pd, epikit as ek
    >>> people = pd.DataFrame({"old": [0] * 4 + [1] * 4, "drug": [1, 0, 0, 0, 1, 1, 1, 0]})
    >>> ek.propensity.scores(people, "drug ~ old").score.round(2).unique().tolist()
    [0.25, 0.75]
    """
    found = fit_scores(data, formula, model, None, treatment_value, stepwise=stepwise)
    common_support(found, "everyone", trim=False)
    return found


def treatment_design(
    data: pd.DataFrame, formula: str, treatment_value: object, *used: Names, to_fit: bool = True
) -> tuple[Design, Array]:
    """The covariates' design, and who is treated. Each group has at least two subjects."""
    built = design(data, formula, *used, to_fit=to_fit)
    treated = built.rows.binary(built.outcome, treatment_value, option="treatment_value")
    if min(treated.sum(), (~treated).sum()) < 2:
        raise DataError(
            f"Column {built.outcome!r} has {treated.sum():,} treated and {(~treated).sum():,} "
            "controls. A comparison needs at least two of each."
        )
    return built, treated


def fit_scores(
    data: pd.DataFrame,
    formula: str,
    model: str,
    score: str | None,
    treatment_value: object,
    *used: Names,
    stepwise: float | None = None,
) -> Scores:
    """Fit the score, or read it from the column `score`, for the rows that are complete."""
    built, treated = treatment_design(
        data, formula, treatment_value, score, *used, to_fit=score is None
    )
    table, loglik = None, np.nan
    if score is not None:
        no_effect("model", where="with score=, since no model is fitted")
        logit, title = special.logit(built.rows.tied(score, above=0, below=1)), "as given"
    else:
        if INTERCEPT not in built.names:
            raise DataError("A propensity model needs its intercept. Remove the 0 or -1.")
        at = list(range(len(built.names)))
        if stepwise is not None and model != "logistic":
            raise DataError("stepwise= is for model='logistic'.")
        if stepwise is not None:
            at = _stepwise(built, treated, number("stepwise", stepwise, above=0, below=1))
        if model == "logistic":
            maximum = _logistic(built, treated, at)
            beta, se, loglik = maximum.x, np.sqrt(np.diag(maximum.cov)), float(maximum.loglik)
        else:
            beta, se = _discriminant(built, treated), np.full(len(at), np.nan)
        table = wald_table(beta, se, [built.names[i] for i in at], 0.95).rename_axis("term")
        # Column by column, so that subjects with equal covariates get exactly equal scores.
        logit, title = np.zeros(len(treated)), f"from a {model} model"
        for i, coefficient in zip(at, beta, strict=True):
            logit += coefficient * built.x[:, i]
        logit = tied(logit)
    rows = []
    for own in (~treated, treated):
        values, other = special.expit(logit[own]), logit[~own]
        outside = (logit[own] < other.min()) | (logit[own] > other.max())
        spread = [values.mean(), values.std(ddof=1), values.min(), values.max()]
        rows.append([own.sum(), *spread, outside.sum()])
    columns = ["n", "mean", "sd", "min", "max", "outside"]
    return Scores(
        table=pd.DataFrame(rows, pd.Index(GROUPS, name="group"), columns),
        method=f"Propensity scores {title}",
        data=data[built.rows.kept],
        treated=treated,
        logit=pd.Series(logit, index=built.rows.frame.index, name="logit"),
        coefficients=table,
        loglik=loglik,
        coding=built.coding,
        treatment=built.outcome,
        n=built.rows.n,
        n_dropped=built.rows.n_dropped,
    )


def target(treated: Array, estimand: str) -> Array:
    """Those whose average effect is wanted."""
    return {"treated": treated, "controls": ~treated}.get(estimand, np.ones_like(treated))


def common_support(found: Scores, estimand: str, *, trim: bool) -> Array:
    """Check the overlap, and say whom to keep: all, or those within both groups' ranges.

    For an effect in one group, that group is kept whole and only the other is trimmed.
    """
    logit, treated = found.logit.to_numpy(), found.treated
    wanted = target(treated, estimand)
    low = max(logit[treated].min(), logit[~treated].min())
    high = min(logit[treated].max(), logit[~treated].max())
    if low > high:
        raise DataError(
            "The scores of the treated and the controls do not overlap, so no one has a "
            "counterpart. These data cannot compare the treatments."
        )
    inside = (low <= logit) & (logit <= high)
    if trim and estimand == "everyone":
        return inside
    for own, name in ((~treated, "controls"), (treated, "treated")):
        if wanted[own].all() and (share := 1 - inside[own].mean()) > POOR_OVERLAP:
            warn(
                f"Overlap is poor: {share:.0%} of the {name} have a score outside the other "
                "group's range. An effect in them rests on extrapolation."
            )
    return inside | wanted | (not trim)


def _logistic(built: Design, treated: Array, at: list[int]) -> Maximum:
    names, ones = [built.names[i] for i in at], np.ones(len(treated))
    x = built.x if len(at) == len(built.names) else built.x[:, at]
    maximum = GlmProblem(x, 1.0 * treated, ones, 0 * ones, Family.named("binomial")).solve(names)
    if maximum.drift.any():
        terms = [name for name, d in zip(names, maximum.drift, strict=True) if d]
        raise DataError(
            f"Treatment is perfectly predicted for some subjects (separation), through "
            f"{listing([t for t in terms if t != INTERCEPT] or terms)}. They have no counterparts: "
            "leave them out, or merge levels."
        )
    return maximum


def _discriminant(built: Design, treated: Array) -> Array:
    rotation = whitening(built.x, built.names)
    z = built.x @ rotation[:, 1:]
    means = np.array([z[~treated].mean(axis=0), z[treated].mean(axis=0)])
    within = z - means[treated.astype(int)]
    pooled = within.T @ within / (len(z) - 2)
    if np.linalg.eigvalsh(pooled).min(initial=1) < 1e-10:
        raise DataError("The covariates determine treatment exactly (separation). Drop that term.")
    slopes = np.linalg.solve(pooled, means[1] - means[0])
    beta = rotation[:, 1:] @ slopes
    beta[0] += special.logit(treated.mean()) - means.mean(axis=0) @ slopes
    return beta


def _stepwise(built: Design, treated: Array, alpha: float) -> list[int]:
    """Drop the weakest term while one fails its test; otherwise add the strongest that passes."""
    terms = built.coding.terms
    fitted: dict[frozenset[str], Any] = {}

    def columns(chosen: frozenset[str]) -> list[int]:
        return sorted(i for term in chosen for i in terms[term])

    def p_value(term: str, chosen: frozenset[str]) -> float:
        for key in (chosen | {term}, chosen - {term}):
            if key not in fitted:
                fitted[key] = _logistic(built, treated, columns(key)).loglik
        gain = fitted[chosen | {term}] - fitted[chosen - {term}]
        return float(special.chdtrc(len(terms[term]), max(2 * gain, 0)))

    chosen, visited = frozenset([INTERCEPT]), set()
    while chosen not in visited:
        visited.add(chosen)
        p = {term: p_value(term, chosen) for term in terms if term != INTERCEPT}
        if leaving := [term for term in p if term in chosen and p[term] > alpha]:
            chosen -= {max(leaving, key=p.__getitem__)}
        elif entering := [term for term in p if term not in chosen and p[term] <= alpha]:
            chosen |= {min(entering, key=p.__getitem__)}
    return columns(chosen)
