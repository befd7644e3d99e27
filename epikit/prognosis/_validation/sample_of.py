"""From each kind of fit to the `Sample` that validation works on."""

from collections.abc import Callable

import numpy as np

from epikit.core.checks import Array
from epikit.core.formula import INTERCEPT
from epikit.core.model import Model
from epikit.errors import DataError
from epikit.prognosis._presenting.linear_predictor import linear_form, slopes_of
from epikit.prognosis._validation.cox_samples import CoxSample
from epikit.prognosis._validation.horizon_outcomes import Outcomes
from epikit.prognosis._validation.samples import LinearSample, OrdinalSample, Sample
from epikit.regression import GlmFit, OrdinalFit
from epikit.regression._ordinal.likelihood import Cuts, OrdinalProblem
from epikit.survival._cox.fit import CoxFit

# An ordinal model names its link for the chance of the lower side.
_LINKS = {"logit": "logit", "probit": "probit", "cloglog": "loglog"}


def sample_of(fit: Model, at_least: object = None, horizon: float | None = None) -> Sample:
    """The people and the model of a Cox, ordinal, logistic or linear fit."""
    linear_form(fit, at_least)  # refuses what is no fit, or has an infinite coefficient
    if isinstance(fit, GlmFit) and fit.penalty is not None:
        raise DataError("This cannot allow for Firth's penalty. Refit without penalty=.")
    if np.isnan(fit.loglik):
        raise DataError(
            "This needs independent people and a true likelihood. Refit without weights=, "
            "cluster= or a quasi variance."
        )
    if isinstance(fit, CoxFit):
        return _cox(fit, horizon)
    if horizon is not None:
        raise DataError("horizon= is for Cox models.")
    if isinstance(fit, OrdinalFit):
        return _ordinal(fit, at_least)
    if isinstance(fit, GlmFit) and INTERCEPT in fit.coding.names and not fit.problem.offset.any():
        family = fit.problem.family
        if family.name == "gaussian":
            return _linear(fit)
        if family.name == "binomial" and family.link_name in _LINKS:
            return _binary(fit)
    raise DataError(
        "This needs a Cox or ordinal fit, or a logistic or linear one with an intercept and no "
        f"offset; not this {fit.method}."
    )


def cox_risk(fit: Model, horizon: float) -> Callable[[Array], Array]:
    """The function that turns a Cox fit's linear predictor into the risk by `horizon`."""
    if not isinstance(fit, CoxFit) or fit.strata is not None:
        raise DataError("horizon= is for Cox models without strata.")
    problem, beta = fit.problem, fit.coef.to_numpy()
    Outcomes.censored(problem.records.time, problem.records.status > 0, horizon)  # checks it
    typical = problem.survival(beta, np.array([horizon]), problem.centre[None], np.zeros(1, int))
    return lambda eta: 1 - typical.item() ** np.exp(eta - problem.centre @ beta)


def _cox(fit: CoxFit, horizon: float | None) -> Sample:
    records = fit.problem.records
    if (records.entry > 0).any():
        raise DataError(
            "This needs a row per person, each followed from time 0. Late entry and episodes "
            "have no c index or resampling here."
        )
    outcomes = None
    if horizon is not None:
        outcomes = Outcomes.censored(records.time, records.status > 0, horizon)
    return CoxSample(
        slopes=slopes_of(fit),
        x=fit.problem.x,
        count=records.count,
        lr=2 * (fit.loglik - fit.null_loglik),
        events=fit.events,
        outcomes=outcomes,
        target="" if outcomes is None else f", with risks by {outcomes.horizon:g}",
        problem=fit.problem,
        start=fit.coef.to_numpy(),
    )


def _ordinal(fit: OrdinalFit, at_least: object) -> Sample:
    problem, totals = fit.problem, fit.problem.totals
    whole = at_least is None and problem.size > 1 and not fit.varying
    cut = fit.cut_of(at_least)
    return OrdinalSample(
        slopes=fit.slopes,
        x=problem.x,
        count=problem.weights,
        lr=2 * (fit.loglik - fit.null_loglik),
        events=totals.min() if problem.size == 1 else fit.n - (totals**3).sum() / fit.n**2,
        outcomes=None if whole else Outcomes.binary(problem.y > cut),
        target="" if whole or problem.size == 1 else f" for {fit.cuts[cut]}",
        problem=problem,
        penalty=fit.penalty,
        cut=None if whole else cut,
        labels=fit.cuts,
    )


def _binary(fit: GlmFit) -> Sample:
    """A row for each group's events, and one for its others."""
    given = fit.problem
    counts = given.weights[:, None] * np.column_stack([1 - given.y, given.y])
    row, y = np.nonzero(counts > 1e-9)
    x, count = given.x[row, 1:], counts[row, y].round(9)
    problem = OrdinalProblem(x, x[:, :0], y, count, 1, Cuts(link=_LINKS[given.family.link_name]))
    totals = problem.totals
    loglik = given.weights @ given.family.kernel(given.y, given.x @ fit.coef.to_numpy())
    return OrdinalSample(
        slopes=slopes_of(fit),
        x=x,
        count=count,
        lr=2 * (loglik - totals @ np.log(totals / totals.sum())),
        events=totals.min(),
        outcomes=Outcomes.binary(y == 1),
        problem=problem,
        penalty=None,
        cut=0,
        labels=["all"],
    )


def _linear(fit: GlmFit) -> Sample:
    y, count = fit.problem.y, fit.problem.weights.round(9)
    total = count @ (y - np.average(y, weights=count)) ** 2
    return LinearSample(
        slopes=slopes_of(fit),
        x=fit.problem.x[:, 1:],
        count=count,
        lr=fit.n * np.log(total / fit.deviance),
        events=fit.n,
        problem=fit.problem,
    )
