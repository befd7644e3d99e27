"""Transition (Markov) models: a yes/no outcome given the patient's own recent outcomes."""

import re
from dataclasses import fields
from typing import Any, Literal

import numpy as np
import pandas as pd

from epikit.core.checks import number
from epikit.core.columns import Names, complete_rows
from epikit.core.estimator import estimator
from epikit.core.formula import design
from epikit.core.names import quote
from epikit.core.result import result_class
from epikit.errors import DataError
from epikit.longitudinal._panels.waves import refuse_repeats, wave_order
from epikit.regression._glm.glm import GlmFit, glm

_OUTCOME = "_outcome"


@result_class
class TransitionFit(GlmFit):
    """A logistic regression on earlier outcomes. `n_dropped` counts rows with no outcome.

    Attributes
    ----------
    records : DataFrame
        The rows used, with their `lags`, and the `observed` and `fitted` outcome.
    n_without_history : int
        The visits whose outcome is not modelled, because an earlier outcome or a predictor is
        missing. They can still be the lag of a later visit.
    """

    records: pd.DataFrame
    lags: list[str]
    n_without_history: int

    def transitions(self, by: Names = None) -> pd.DataFrame:
        """The observed and the mean fitted chance of the event, for each history in each group."""
        rows = complete_rows(self.records, by, self.lags, ["observed", "fitted"])
        grouped = rows.frame.groupby(list(rows.frame.columns[:-2]), observed=True)
        return grouped.mean().assign(visits=grouped.size())[["visits", "observed", "fitted"]]

    def _notes(self) -> list[str]:
        return [*super()._notes()[:-1], f"{self.n_without_history:,} visits serve only as history"]


@estimator
def transition(
    data: pd.DataFrame,
    formula: str,
    *,
    cluster: str,
    time: str,
    order: int = 1,
    event_value: object = None,
    variance: Literal["model", "robust"] = "model",
    level: float = 0.95,
) -> TransitionFit:
    """Fit a transition (Markov) model: logistic regression on a subject's earlier outcomes.

    The model is logit P(y at t) = X b + the sum over k of theta_k x (y at t - k). Lags count
    scheduled visits, which are all the values of `time` in the data. The visit after a missed one
    has no lag, so its outcome is used only to predict later visits.

    Parameters
    ----------
    data : DataFrame
        A row per subject and scheduled visit, in any order.
    formula : str
        Such as ``"good ~ arm"``. The terms `lag1`, `lag2`, … are added to it, and it may use
        them in interactions, as in ``"good ~ arm * lag1"``.
    cluster, time : str
        The subject, and the visit.
    order : int
        How many earlier visits matter.
    event_value : optional
        The outcome value that means the event, where it is not 1, True or yes.
    variance : {"model", "robust"}
        Robust standard errors allow for correlation within a subject that the lags do not explain.
    level : float

    Returns
    -------
    TransitionFit
        `.table` has a row per coefficient, `lag1`, `lag2`, ... included, on the log odds scale.
        `.ratios` has the odds ratios, which compare visits with the same earlier outcomes.
        `.transitions(by)` gives the observed and fitted chance of the event after each history.

    See Also
    --------
    gee : for an effect that is not adjusted for the earlier outcomes.
    generalised_mixed : to explain the correlation by lasting differences between subjects.

    Notes
    -----
    Chapter 18-longitudinal teaches it.

    References
    ----------
    Diggle PJ, Heagerty P, Liang KY, Zeger SL. Analysis of Longitudinal Data, 2nd ed., chapter 10.

    Examples
    --------
    >>> import epikit as ek
    >>> visits = ek.datasets.load("respiratory_status_visits")
    >>> fit = ek.longitudinal.transition(visits, "good ~ arm", cluster="patient", time="visit")
    >>> fit.coef[1:].round(4).to_dict()
    {'arm[T.placebo]': -0.7889, 'lag1': 2.3366}
    """
    order = int(number("order", order, at_least=1, at_most=20, whole=True))
    sides = re.fullmatch(r"((?:`[^`]*`|[^~`])+)~(.+)", str(formula), re.DOTALL)
    if sides is None:
        raise DataError("The formula needs an outcome and predictors, as in 'good ~ arm'.")
    built = design(data, f"{sides[1]} ~ 1", cluster, time)
    rows, lags = built.rows, [f"lag{k}" for k in range(1, order + 1)]
    if taken := [name for name in lags if name in data.columns]:
        raise DataError(f"The data already have a column {taken[0]!r}. Rename it.")
    y = rows.binary(built.outcome, event_value).astype(float)
    timed = complete_rows(data, time)
    waves = wave_order(timed, time, most=1000)
    subject, wave = rows.groups(cluster, most=None).codes, waves.codes[rows.kept[timed.kept]]
    refuse_repeats(rows, subject, wave, cluster, time)
    place = pd.Index(subject.astype(np.int64) * (len(waves) + order) + wave)
    padded = np.r_[y, np.nan]  # a visit that is not found has position -1
    history = {name: padded[place.get_indexer(place - k)] for k, name in enumerate(lags, 1)}
    known = np.isfinite(list(history.values())).all(axis=0)
    if not known.any():
        raise DataError(
            f"No visit directly follows {order} others of the same {cluster!r}. Is {time!r} the "
            "scheduled visit, rather than the exact time?"
        )
    records = data[rows.kept].assign(**history, **{_OUTCOME: y})[known]
    fit = glm(
        records.reset_index(drop=True),
        f"{quote(_OUTCOME)} ~ {sides[2]} + {' + '.join(lags)}",
        family="binomial",
        cluster=cluster if variance == "robust" else None,
        level=level,
    )
    records = records.iloc[fit.fitted.index].drop(columns=_OUTCOME).astype(dict.fromkeys(lags, int))
    errors = ", robust standard errors" if variance == "robust" else ""
    kept: dict[str, Any] = {field.name: getattr(fit, field.name) for field in fields(fit)} | {
        "method": f"Transition model of order {order}{errors}",
        "fitted": fit.fitted.set_axis(records.index),
        "n_dropped": rows.n_dropped,
    }
    return TransitionFit(
        **kept,
        records=records.assign(observed=fit.problem.y, fitted=fit.fitted.to_numpy()),
        lags=lags,
        n_without_history=rows.n - fit.n,
    )
