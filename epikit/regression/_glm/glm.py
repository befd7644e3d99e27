"""Generalised linear models: linear, logistic and Poisson regression and their relatives."""

from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd
from scipy import special

from epikit.core.checks import Array
from epikit.core.columns import Rows, complete_rows
from epikit.core.display import format_number
from epikit.core.estimator import estimator, no_effect
from epikit.core.formula import design
from epikit.core.intervals import critical_value, wald_table
from epikit.core.model import Model, coefficients
from epikit.core.nesting import Basis
from epikit.core.optimise import jacobian, profile_limit
from epikit.core.options import GlmFamilyName, LinkName
from epikit.core.result import Estimates, HypothesisTest, hypothesis_test, result_class
from epikit.core.robust import count_clusters, sandwich, warn_of_lone_units
from epikit.errors import ConvergenceError, DataError, collect_warnings, warn
from epikit.regression._glm.families import Family, GlmProblem
from epikit.regression._glm.firth import fit_firth, penalised_profile
from epikit.regression._glm.marginal_means import MeanModel
from epikit.regression._glm.negative_binomial import GammaRatio, fit_negative_binomial

_TITLES = {
    ("gaussian", "identity"): "Linear regression",
    ("binomial", "logit"): "Logistic regression",
    ("poisson", "log"): "Poisson regression",
    ("negative-binomial", "log"): "Negative binomial regression",
}


@result_class
class GlmFit(MeanModel):
    """A fitted generalised linear model.

    Attributes
    ----------
    deviance, pearson : float
        The two measures of lack of fit, on `df_residual` degrees of freedom.
    fitted : Series
        The fitted mean of each row used (a probability, for a binomial outcome).
    problem : GlmProblem
        The arrays that were fitted.
    theta, theta_se : float or None
        For a negative binomial fit, whose variance is mean + mean^2 / theta. `theta_se` trusts
        the likelihood, so it is NaN with `weights` or `cluster`.
    penalty : str or None
        "firth" for a penalised fit. It maximises no true likelihood, so its `loglik` is NaN.
    """

    deviance: float
    pearson: float
    df_residual: float
    fitted: pd.Series
    problem: GlmProblem
    offset: str | None
    theta: float | None = None
    theta_se: float | None = None
    penalty: str | None = None

    @property
    def aic(self) -> float:
        """As for any model, but a linear variance or a negative binomial theta counts too."""
        spread = self.problem.family.name in ("gaussian", "negative-binomial")
        return super().aic + (2 if spread else 0)

    @estimator
    def predict(self, new: pd.DataFrame) -> pd.DataFrame:
        """The mean outcome of each new row, with limits; per unit of person-time for a rate."""
        return mean_table(self, self.problem.family, self.offset, new)

    @estimator
    def goodness_of_fit(self) -> HypothesisTest:
        """The deviance test against the saturated model. It needs grouped counts, not 0/1 rows."""
        if self.penalty is not None:
            raise DataError("The deviance test needs a fit without Firth's penalty.")
        if self.theta is not None:
            raise DataError("Theta was chosen to fit the spread, so the deviance cannot test it.")
        if self.problem.family.name == "gaussian" or self.df_residual < 1 or np.isnan(self.loglik):
            raise DataError(
                "The deviance test needs an unsaturated binomial or Poisson likelihood."
            )
        if self.problem.family.name == "binomial" and np.isin(self.problem.y, (0, 1)).all():
            raise DataError("The deviance does not test the fit of a 0/1 outcome. Group the rows.")
        self._warn_if_robust("This test")
        return hypothesis_test("Deviance test of fit", self.deviance, df=self.df_residual, n=self.n)

    @estimator
    def profile(self, *terms: str) -> Estimates:
        """Profile-likelihood limits on the link scale, for the named coefficients or for all.

        A negative binomial's theta stays at its estimate. A Firth fit profiles its penalised
        likelihood, and adds that likelihood's `p`.
        """
        if self.penalty is not None:
            return self._penalised_profile(terms)
        if self.problem.family.name == "gaussian" or np.isnan(self.loglik):
            raise DataError("Profile limits need a binomial or Poisson likelihood.")
        return self._profiled(terms, self._profile_limits, "Coefficient")

    def _family(self) -> Family:
        return self.problem.family

    def _penalised_profile(self, terms: tuple[str, ...]) -> Estimates:
        critical, p = critical_value(self.level) ** 2, {}

        def limits(name: str) -> list[float]:
            fall = penalised_profile(self.problem, self.coding.names, self.coef.to_numpy(), name)
            p[name] = special.chdtrc(1, fall(0))
            estimate, se = self.table.loc[name, ["estimate", "se"]]
            return [profile_limit(fall, estimate, side * se, critical) for side in (-1, 1)]

        found = self._profiled(terms, limits, "Coefficient")
        return replace(found, table=found.table.assign(p=pd.Series(p)))

    def _profile_limits(self, name: str) -> list[float]:
        others, problem = self.coef.index != name, self.problem
        stalled = [False]

        def rise(value: float) -> float:
            offset = problem.offset + value * problem.x[:, ~others][:, 0]
            held = replace(problem, x=problem.x[:, others], offset=offset)
            if not others.any():
                return -2 * held.derivatives(np.zeros(0))[0] - self.deviance
            best = held.climb(list(self.coef.index[others]))
            stalled.append(held.on_boundary(best.x))
            return -2 * best.loglik - self.deviance

        estimate, se = self.table.loc[name, ["estimate", "se"]]
        critical = critical_value(self.level) ** 2
        limits = []
        for side in (-1, 1):
            limits.append(profile_limit(rise, estimate, side * se, critical))
            if stalled[-1]:
                warn(
                    f"A limit of {name!r} lies where a fitted mean is 0 or 1, and may be too near."
                )
        return limits

    def _likelihood_basis(self) -> Basis:
        given = self.problem
        kind = given.family.name, f"{given.family.link_name} link"
        outcome = np.c_[given.y, given.weights]
        names, index = self.coding.names, self.fitted.index
        return Basis(*kind, outcome, given.x, names, index, offset=given.offset)

    def _notes(self) -> list[str]:
        fit = f"Deviance {format_number(round(self.deviance, 8))} on {self.df_residual:,.0f} df"
        notes = [*super()._notes(), fit]
        if self.theta is not None and np.isfinite(self.theta):
            se = "" if pd.isna(self.theta_se) else f" (se {self.theta_se:.3g})"
            notes.append(f"Theta {format_number(self.theta)}{se}: variance = mean + mean^2 / theta")
        if self.penalty is not None:
            notes.append("These are Wald limits. With sparse data, prefer those of .profile().")
        return notes


@estimator
def glm(
    data: pd.DataFrame,
    formula: str,
    *,
    family: GlmFamilyName = "gaussian",
    link: LinkName | None = None,
    event_value: object = None,
    trials: str | None = None,
    person_time: str | None = None,
    offset: str | None = None,
    count: str | None = None,
    weights: str | None = None,
    cluster: str | None = None,
    variance: Literal["model", "observed", "quasi", "robust"] | None = None,
    penalty: Literal["firth"] | None = None,
    level: float = 0.95,
) -> GlmFit:
    """Fit link(mean outcome) = intercept + terms + offset by maximum likelihood.

    Parameters
    ----------
    data : DataFrame
    formula : str
        Such as ``"died ~ rcs(age, 4) + C(stage)"``.
    family : {"gaussian", "binomial", "poisson", "negative-binomial"}
        The last is for counts that vary more than Poisson counts: their variance is
        mean + mean^2 / theta. Theta is estimated, and the standard errors then take it as known.
    link : {"identity", "logit", "log", "cloglog", "probit"}, optional
        By default the family's usual link.
    event_value : optional
        The outcome value that means the event, where it is not 1, True or yes.
    trials : str, optional
        For grouped binomial rows: the column of totals. The outcome counts the events.
    person_time : str, optional
        Its log is added as an offset, so that the model is for a rate.
    offset : str, optional
        A column added to the linear predictor as it is.
    count : str, optional
        How many identical rows each row stands for.
    weights : str, optional
        Sampling or inverse-probability weights.
    cluster : str, optional
        Rows that share a value may be correlated.
    variance : {"model", "observed", "quasi", "robust"}, optional
        "model" inverts the expected information, and "observed" the observed. "quasi" scales the
        first by Pearson's dispersion, to allow for overdispersion. "robust" is the sandwich
        estimator, times G/(G - 1) with G clusters. By default "robust" with `weights` or `cluster`,
        and otherwise "model".
    penalty : {"firth"}, optional
        For logistic regression with few events, or with separation. Firth's penalty keeps the
        estimates finite, and removes most of their bias. Standard errors come from the inverse
        Fisher information, and `profile()` gives penalised profile limits.
    level : float

    Returns
    -------
    GlmFit
        `table` has a row for each coefficient, on the link scale, with limits and `p`. `ratios` has
        the odds, risk, rate or hazard ratios, where the link gives them. `predict(new)` gives mean
        outcomes with limits; `wald_test` and `likelihood_ratio_test` test terms.

    See Also
    --------
    ordinal : for an outcome with more than two ordered levels.
    ek.rates.poisson_regression : for rates, with a check for overdispersion.
    ek.longitudinal.gee : to model the correlation of repeated measurements.

    Notes
    -----
    Chapter 00b-regression teaches it. Chapter 08-smoking-cohort uses it for repeated measurements.

    References
    ----------
    McCullagh P, Nelder JA. Generalized Linear Models, 2nd edition, chapter 2.

    Examples
    --------
    >>> import pandas as pd, epikit as ek
    >>> trial = pd.DataFrame({"treated": [0, 1], "deaths": [20, 10], "patients": [100, 100]})
    >>> fit = ek.regression.glm(trial, "deaths ~ treated", family="binomial", trials="patients")
    >>> fit.reading()
    'Odds ratio: treated 0.44 (0.20 to 1.01).'
    """
    model = Family.named(family, link)
    variance = variance or ("model" if weights is None and cluster is None else "robust")
    if family == "negative-binomial" and variance == "quasi":
        raise DataError("The negative binomial already allows for overdispersion. Drop variance=.")
    logistic = model == Family("binomial", "logit")
    plain_logistic = logistic and variance == "model" and weights is None and cluster is None
    if penalty is not None and not plain_logistic:
        raise DataError(
            "penalty='firth' is for family='binomial' with the logit link, and takes no weights=, "
            "cluster= or other variance=."
        )
    built = design(
        data, formula, person_time, offset, cluster, count=[trials, count], weights=weights
    )
    if variance != "robust" and cluster is not None:
        warn(f"With variance={variance!r}, the standard errors take no account of cluster=.")
    rows = built.rows
    y, sizes = checked_outcome(model, rows, built.outcome, trials, event_value)
    shift, observed = checked_offset(model, rows, y, offset, person_time)
    repeats = rows.counts(count)
    sampling = rows.weights(weights)
    prior = sizes * repeats * sampling / np.average(sampling, weights=repeats)
    used = observed & (prior > 0)
    repeats, sizes = repeats[used], sizes[used]
    problem = GlmProblem(built.x[used], y[used], prior[used], shift[used], model)
    true_likelihood = weights is None and cluster is None and variance != "quasi" and not penalty
    theta = theta_se = None
    if family == "negative-binomial":
        problem, maximum, theta_se = fit_negative_binomial(problem, built.names)
        model, theta = problem.family, problem.family.theta
        theta_se = theta_se if true_likelihood else np.nan
    else:
        maximum = fit_firth(problem, built.names) if penalty else problem.solve(built.names)

    eta = problem.x @ maximum.x + problem.offset
    with np.errstate(over="ignore"):
        residual, spread, _ = model.moments(problem.y, eta)
        fitted = model.link.mean(eta)
    pearson = float(problem.weights @ (residual**2 / spread))
    df_residual = repeats.sum() - len(built.names)
    cov = maximum.cov
    exact = df_residual < 1 or pearson <= 1e-24 * (problem.weights @ problem.y**2)
    if exact and (variance == "quasi" or family == "gaussian"):
        raise DataError("The model fits every row exactly, so its spread cannot be estimated.")
    if variance == "robust":
        clusters = None if cluster is None else rows.groups(cluster, most=None).codes[used]
        cov = _robust(cov, problem.scores(maximum.x), repeats, clusters)
        if clusters is not None:
            warn_of_lone_units(problem.x, built.names, clusters, "cluster")
        else:
            each = np.repeat(np.arange(len(eta)), np.where(repeats > 1, 2, 1))
            warn_of_lone_units(problem.x[each], built.names, np.arange(len(each)), "row")
    elif variance == "quasi" or family == "gaussian":
        cov = cov * pearson / df_residual
    elif variance == "observed":
        root = np.linalg.cholesky(cov)
        slopes = jacobian(lambda u: problem.derivatives(maximum.x + root @ u)[1], 0 * maximum.x)
        if not np.isfinite(slopes).all():
            raise ConvergenceError("The estimate is on a boundary, with no observed information.")
        cov = root @ np.linalg.solve(-root.T @ slopes, root.T)

    scaled = variance == "quasi" or (family == "gaussian" and variance != "robust")
    title = _TITLES.get((family, model.link_name), f"{family.title()} regression, {link} link")
    title += " with Firth's penalty" if penalty else ""
    with collect_warnings() as separation:
        df = df_residual if scaled else None
        estimates = coefficients(maximum, built.names, level, cov=cov, df=df)
    remedy = " Or fit ek.regression.glm with penalty='firth', whose estimates are finite."
    for message in separation:
        warn(message + remedy if plain_logistic else message)
    return GlmFit(
        **estimates,
        method=title if variance == "model" else f"{title}, {variance} standard errors",
        loglik=_loglik(problem, maximum.loglik, repeats, sizes) if true_likelihood else np.nan,
        coding=built.coding,
        ratio_name=model.ratio_name_for(y, timed=bool(shift.any()))
        if variance == "robust"
        else model.ratio_name,
        deviance=max(-2 * maximum.loglik, 0.0),
        pearson=pearson,
        df_residual=df_residual,
        fitted=pd.Series(fitted, index=rows.frame.index[used]),
        problem=problem,
        offset=offset,
        theta=theta,
        theta_se=theta_se,
        penalty=penalty,
        n=int(repeats.sum()),
        n_dropped=rows.n_dropped,
    )


def mean_table(fit: Model, family: Family, offset: str | None, new: pd.DataFrame) -> pd.DataFrame:
    """The mean outcome of each new row, with limits that are symmetric on the link scale."""
    x = fit.coding.matrix(new)
    eta = x @ fit.coef.to_numpy()
    if offset is not None:
        eta += complete_rows(new, may_be_missing=offset).numbers(offset, missing=True)
    se = np.sqrt(np.abs(np.einsum("ij,ij->i", x @ fit.cov.to_numpy(), x)))
    se[np.isnan(eta)] = np.nan
    table = wald_table(eta, se, new.index, fit.level, df=fit.t_df).drop(columns="p")
    link = family.link
    with np.errstate(over="ignore"):
        means = {c: link.mean(table[c].to_numpy()) for c in ("estimate", "lower", "upper")}
        return table.assign(**means, se=se * link.slope(eta)).set_axis(new.index)


def checked_outcome(
    model: Family, rows: Rows, column: str, trials: str | None, event_value: object
) -> tuple[Array, Array]:
    """The outcome (a proportion, for grouped binomial rows) and each row's number of trials."""
    if trials is None and model.name == "binomial" and event_value is None:
        shares = rows.frame[column]
        if shares.dtype.kind == "f" and shares.between(0, 1, inclusive="neither").any():
            raise DataError(
                f"Column {column!r} holds proportions. Make the number of events the outcome, and "
                "name what it is out of with trials=."
            )
    if trials is None:
        y, sizes = model.outcome(rows, column, event_value), np.ones(rows.n)
    elif model.name != "binomial":
        raise DataError("trials= is for family='binomial'.")
    else:
        no_effect("event_value", where="with trials=, where the outcome is a count")
        events, sizes = rows.numbers(column, at_least=0), rows.weights(trials)
        rows.refuse(events > sizes, "There are more events than trials", show=[column, trials])
        y = events / np.where(sizes > 0, sizes, 1)
    if model.name != "gaussian" and not y.any():
        raise DataError(f"Column {column!r} has no events, so there is nothing to model.")
    if model.name == "binomial" and (y == 1).all():
        raise DataError(f"Everyone has the event in column {column!r}: there is nothing to model.")
    return y, sizes


def checked_offset(
    model: Family, rows: Rows, y: Array, offset: str | None, person_time: str | None
) -> tuple[Array, Array]:
    """The offset, and a mask of the rows that were observed for any time at all."""
    shift = np.zeros(rows.n) if offset is None else rows.numbers(offset)
    if person_time is None:
        return shift, np.ones(rows.n, dtype=bool)
    if model.link_name not in ("log", "cloglog"):
        raise DataError("person_time= needs the log or the cloglog link.")
    time = rows.weights(person_time)
    rows.refuse((time == 0) & (y > 0), f"Events happen in zero {person_time!r}", show=person_time)
    return shift + np.log(np.where(time > 0, time, 1)), time > 0


def _robust(bread: Array, scores: Array, repeats: Array, clusters: Array | None) -> Array:
    if clusters is None:
        return sandwich(bread, scores / np.sqrt(repeats)[:, None])
    size = count_clusters(clusters)
    return sandwich(bread, scores, clusters) * size / (size - 1)


def _loglik(problem: GlmProblem, from_saturated: float, repeats: Array, sizes: Array) -> float:
    """The full log-likelihood, with the constants that R includes."""
    if problem.family.name == "gaussian":
        n = repeats.sum()
        return float(-n / 2 * (np.log(2 * np.pi * -2 * from_saturated / n) + 1))
    events = problem.y * sizes
    constant = -special.gammaln(events + 1)
    if problem.family.name == "binomial":
        constant += special.gammaln(sizes + 1) - special.gammaln(sizes - events + 1)
    saturated = problem.weights @ problem.family.saturated(problem.y)
    if problem.family.name == "negative-binomial":
        saturated += GammaRatio(problem.y, repeats)(problem.family.theta)[0]
    return float(from_saturated + saturated + repeats @ constant)
