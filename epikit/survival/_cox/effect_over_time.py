"""A Cox model in which a log hazard ratio is a straight line in time, or in its logarithm."""

from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epikit import charts
from epikit.core.checks import Array, numbers
from epikit.core.columns import Names, as_list
from epikit.core.estimator import estimator
from epikit.core.intervals import exponentiate, wald_table
from epikit.core.model import coefficients
from epikit.core.result import HypothesisTest, Result, result_class, wald_result
from epikit.errors import ConvergenceError, DataError, suggestion, warn
from epikit.survival._cox.cox import robust_covariance
from epikit.survival._cox.fit import CoxFit
from epikit.survival._cox.partial_likelihood import CoxProblem
from epikit.survival.risksets import FollowUp

Transform = Literal["log", "identity"]
# Rows times columns. Fitting takes about 60 bytes for each.
MOST_CELLS = 25_000_000


@result_class
class EffectOverTime(Result):
    """`table` has the log hazard ratios, and then a slope in time for each that may vary.

    Attributes
    ----------
    coef : Series
    cov : DataFrame
    loglik : float
    test : HypothesisTest
        Wald's test that every slope is zero.
    varying : list of str
        The coefficients that have a slope.
    span : tuple
        The first and the last event time.
    """

    coef: pd.Series
    cov: pd.DataFrame
    level: float
    loglik: float
    test: HypothesisTest
    varying: list[str]
    transform: Transform
    span: tuple[float, float]
    t_df: float | None = None

    @estimator
    def at(self, times: ArrayLike) -> pd.DataFrame:
        """Each varying term's hazard ratio at `times`, with limits."""
        wanted = numbers("times", times).ravel()
        clock = _clock(wanted, self.transform)
        if wanted.min() < self.span[0] or wanted.max() > self.span[1]:
            warn(
                "Events span {:g} to {:g}; outside that, this is extrapolation.".format(*self.span)
            )
        line, parts = np.c_[np.ones(len(wanted)), clock], []
        for name in self.varying:
            pair = [name, _slope_name(name, self.transform)]
            se = np.sqrt(np.einsum("ti,ti->t", line @ self.cov.loc[pair, pair].to_numpy(), line))
            logs = wald_table(line @ self.coef[pair].to_numpy(), se, range(len(line)), self.level)
            where = pd.DataFrame({"term": name, "time": wanted})
            parts.append(where.join(exponentiate(logs)[["estimate", "lower", "upper"]]))
        return pd.concat(parts, ignore_index=True)

    def figure(self) -> charts.Figure:
        curves = self.at(np.unique(np.linspace(*self.span, 120)))
        x, y = charts.Axis("time", "Time"), charts.Axis("estimate", "Hazard ratio", log=True)
        return charts.lines(curves, x, y, series="term", band=("lower", "upper")) + charts.rule(y=1)

    def reading(self) -> str:
        return self.test.reading()

    def _shown(self) -> pd.DataFrame:
        return self.table.rename(columns={"estimate": "log ratio"})

    def _notes(self) -> list[str]:
        origin = 1 if self.transform == "log" else 0
        return [
            f"A varying term's own row is its log ratio at time {origin}. For ratios, use .at.",
            self.test.reading(),
        ]


@estimator
def effect_over_time(fit: CoxFit, terms: Names, *, transform: Transform = "log") -> EffectOverTime:
    """Refit a Cox model with a hazard ratio that changes smoothly with time.

    The term's log hazard ratio becomes a + b x log(time), or a + b x time. The fit's strata, ties,
    counts, weights and clusters carry over. Every person enters each risk set afresh, so the work
    grows as people x event times; for large data, round the times or use `split`.

    Parameters
    ----------
    fit : CoxFit
    terms : str or list of str
        Terms of the model, or single coefficients.
    transform : {"log", "identity"}

    Returns
    -------
    EffectOverTime
        `.at(times)` has the hazard ratios, and `.test` asks whether they change at all.

    See Also
    --------
    split : for a hazard ratio in each of a few periods.
    merge_visits : where the predictor itself changes, and not its effect.

    Notes
    -----
    Chapter 06-survival teaches the background.

    Examples
    --------
    >>> import epikit as ek
    >>> heart = ek.datasets.load("stanford_heart_transplant")
    >>> fit = ek.survival.cox(heart.query("followup > 0"), "age", time="followup", event="dead")
    >>> ek.survival.effect_over_time(fit, "age").table.index.tolist()
    ['age', 'age × log(time)']
    """
    if not isinstance(fit, CoxFit):
        raise DataError(f"Pass a fit from ek.survival.cox, not a {type(fit).__name__}.")
    varying = _coefficients_of(fit, as_list(terms))
    columns = [fit.coding.names.index(name) for name in varying]
    problem, who = _by_risk_set(fit.problem, columns, transform)
    names = [*fit.coding.names, *(_slope_name(name, transform) for name in varying)]
    try:
        maximum = problem.solve(names)
    except ConvergenceError:
        raise ConvergenceError(
            "The model did not converge. Do one group's events all come before the other's?"
        ) from None
    cov = maximum.cov
    if fit._robust:
        units = who if fit._clusters is None else fit._clusters[who]
        cov = robust_covariance(problem, maximum, names, units, clustered=fit._clusters is not None)
    slopes, size = slice(-len(varying), None), (fit.n, fit.n_dropped)
    z = maximum.x[slopes] / (se := np.sqrt(np.abs(np.diag(cov)))[slopes])
    correlation = cov[slopes, slopes] / np.outer(se, se)
    statistic = (
        np.nan if maximum.drift[slopes].any() else float(z @ np.linalg.pinv(correlation) @ z)
    )
    times = fit.problem.sets.time
    return EffectOverTime(
        **coefficients(maximum, names, fit.level, cov=cov),
        method=fit.method.replace("regression", "regression with effects that vary in time"),
        loglik=np.nan if np.isnan(fit.loglik) else maximum.loglik,
        test=wald_result("Wald test of no change in time", statistic, len(varying), None, *size),
        varying=varying,
        transform=transform,
        span=(float(times.min()), float(times.max())),
        n=fit.n,
        n_dropped=fit.n_dropped,
    )


def _coefficients_of(fit: CoxFit, terms: list[str]) -> list[str]:
    """A column that is a factor in the model may be named as it is in the data."""
    names, found = fit.coding.names, []
    by_term = {term: [names[i] for i in places] for term, places in fit.coding.terms.items()}
    for term in terms:
        spellings = [fit._as_named(term), f"C({term})"]
        known = [one for one in spellings if one in by_term or one in names]
        if not known:
            raise DataError(f"The model has no term {term!r}. {suggestion(term, by_term)}")
        found += by_term.get(known[0], known[:1])
    return fit._estimable(list(dict.fromkeys(found)))


def _slope_name(name: str, transform: Transform) -> str:
    return f"{name} × {'log(time)' if transform == 'log' else 'time'}"


def _clock(times: Array, transform: Transform) -> Array:
    if transform == "identity":
        return times
    if times.min() <= 0:
        raise DataError(f"A time of {times.min():g} has no logarithm. Use transform='identity'.")
    return np.log(times)


def _by_risk_set(
    problem: CoxProblem, columns: list[int], transform: Transform
) -> tuple[CoxProblem, Array]:
    """A record for each row in each risk set, which becomes a stratum; and whose each one is."""
    sets, clock = problem.sets, _clock(problem.sets.time, transform)
    lengths = np.maximum(sets.stop - sets.first, 0)
    if lengths.sum() * (problem.x.shape[1] + len(columns) + 2) > MOST_CELLS:
        raise DataError(
            f"The {len(sets):,} risk sets hold {lengths.sum():,} people in all, which is too many. "
            "Round the times, or fit a ratio for each period with ek.survival.split(at=...)."
        )
    who = np.repeat(np.arange(len(lengths)), lengths)
    ends = np.cumsum(lengths)
    risk_set = np.arange(len(who)) - (ends - sets.stop)[who]
    status = np.zeros(len(who), dtype=problem.records.status.dtype)
    status[ends[sets.failed] - 1] = problem.records.status[sets.failed]
    always = np.full(len(who), -np.inf), np.ones(len(who))
    records = FollowUp(*always, status, problem.records.count[who], "right")
    x = problem.x[who]
    x = np.c_[x, x[:, columns] * clock[risk_set, None]]
    return CoxProblem(x, records, risk_set, problem.weights[who], problem.ties), who
