"""Incidence from a panel: the intervals at risk, and discrete-time hazard models."""

from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from epikit.core.columns import complete_rows
from epikit.core.estimator import estimator
from epikit.core.formula_habits import refuse_habits
from epikit.core.names import quote
from epikit.core.result import Result, result_class
from epikit.errors import DataError, listing
from epikit.longitudinal._panels.waves import count_subjects, refuse_repeats
from epikit.regression._glm.glm import GlmFit, glm

ADDED = ("start", "end", "length", "event", "person_time")
_LOG_LENGTH = "log length of the interval"


@result_class
class PersonPeriods(Result):
    """Intervals at risk. `table` counts the subjects who were and were not at risk, and why.

    Attributes
    ----------
    records : DataFrame
        A row per interval at risk, with the data's columns as they were at its start. `start`,
        `end` and `length` are its times, and `event` is 1 if the outcome was present at its end.
        `person_time`, for crude rates only, is the length, halved where there is an event.
    """

    records: pd.DataFrame

    def reading(self) -> str:
        return (
            f"{self.table['subjects'].iloc[-2:].sum():,} subjects at risk give "
            f"{len(self.records):,} intervals and {self.records['event'].sum():,} events."
        )

    def _notes(self) -> list[str]:
        return [self.reading()]


@estimator
def person_periods(
    data: pd.DataFrame, *, outcome: str, cluster: str, time: str, event_value: object = None
) -> PersonPeriods:
    """Turn a yes/no outcome at each wave into intervals at risk of its first occurrence.

    Subjects who are free of the outcome when first seen give a row for each interval between
    consecutive observed waves, up to their first event. A missed wave makes a longer interval.

    Parameters
    ----------
    data : DataFrame
        A row per subject and wave, in any order.
    outcome, cluster : str
    time : str
        When the subject was seen, in the units wanted for rates: years, or age.
    event_value : optional

    Returns
    -------
    PersonPeriods
        `.records` has a row per interval at risk: the data's columns at its start, and `start`,
        `end`, `length`, `event` and `person_time`. `.table` counts the subjects who were at risk,
        with and without an event, and those left out for each reason.

    See Also
    --------
    discrete_hazard : to estimate rate ratios from the records.
    ek.rates.rate_table : for crude rates from their `event` and `person_time`.

    Notes
    -----
    Chapter 08-smoking-cohort teaches it.

    Examples
    --------
    >>> import pandas as pd, epikit as ek
    >>> one = pd.DataFrame({"id": 1, "age": [14, 15, 16, 17, 18], "smokes": [0, 0, None, 1, 1]})
    >>> found = ek.longitudinal.person_periods(one, outcome="smokes", cluster="id", time="age")
    >>> found.records[["start", "end", "event", "person_time"]]
       start   end  event  person_time
    0   14.0  15.0      0          1.0
    1   15.0  17.0      1          1.0
    """
    rows = complete_rows(data, outcome, cluster, time)
    if taken := [name for name in ADDED if name in data.columns and name != outcome]:
        raise DataError(f"The data already have a column {listing(taken)}. Rename it.")
    subject, when = rows.groups(cluster, most=None).codes, rows.tied(time)
    refuse_repeats(rows, subject, pd.factorize(when)[0], cluster, time)
    order = np.lexsort((when, subject))
    subject, when, has = subject[order], when[order], rows.binary(outcome, event_value)[order]
    same = subject[1:] == subject[:-1]
    firsts = np.flatnonzero(np.r_[True, ~same])
    so_far = has.cumsum() - (has.cumsum() - has)[firsts][subject]
    opening = np.flatnonzero(same & (so_far[:-1] == 0))
    if not opening.size:
        raise DataError(f"Nobody was seen again after being free of {outcome!r}.")
    start, end, event = when[opening], when[opening + 1], has[opening + 1].astype(int)
    values = [start, end, end - start, event, (end - start) * (1 - event / 2)]
    records = data[rows.kept].iloc[order[opening]].reset_index(drop=True)
    everyone, at_risk = count_subjects(data, cluster), len(np.unique(subject[opening]))
    flow = {
        "never seen": everyone - len(firsts),
        "had it when first seen": has[firsts].sum(),
        "free of it, but seen only once": (~has[firsts]).sum() - at_risk,
        "at risk, no event": at_risk - event.sum(),
        "at risk, event": event.sum(),
    }
    return PersonPeriods(
        table=pd.DataFrame({"subjects": pd.Series(flow)}),
        method=f"Who is at risk of a first {outcome!r}",
        records=records.assign(**dict(zip(ADDED, values, strict=True))),
        n=everyone,
        unit="subjects",
        n_dropped=rows.n_dropped,
    )


@estimator
def discrete_hazard(
    data: pd.DataFrame,
    formula: str,
    *,
    event: str = "event",
    length: str | None = "length",
    link: Literal["cloglog", "logit"] = "cloglog",
    event_value: object = None,
    count: str | None = None,
    weights: str | None = None,
    cluster: str | None = None,
    level: float = 0.95,
) -> GlmFit:
    """Fit a discrete-time hazard model, log(-log(1 - p)) = intercept + terms + log(length).

    p is the chance of the event in an interval at risk. Then exp(intercept) is a rate, and
    exp(coefficient) a rate ratio. Standard errors use the expected information.

    Parameters
    ----------
    data : DataFrame
        A row per interval, such as the `records` of `person_periods`.
    formula : str
        Predictors only. Add ``C(wave)`` for a baseline rate that changes from wave to wave.
    event : str
    length : str or None
        The whole length of each interval, even if it has an event. With None, every length is 1.
    link : {"cloglog", "logit"}
        The logit gives odds ratios, which depend on how long the intervals are.
    event_value, count, weights, cluster : optional
        As in `ek.regression.glm`. `weights` or `cluster` gives robust standard errors.
    level : float

    Returns
    -------
    GlmFit
        `.table` has a row per coefficient, on the log rate scale (log odds with the logit link),
        and `.ratios` has the rate (or odds) ratios. `.predict(new)` gives the risk in one unit of
        time, with limits.

    See Also
    --------
    person_periods : to make the intervals from a row per subject and wave.
    ek.survival.cox : when the times of the events are known exactly.

    Notes
    -----
    Chapter 08-smoking-cohort teaches it.

    References
    ----------
    Prentice RL, Gloeckler LA. Biometrics 1978;34:57-67.

    Examples
    --------
    >>> import pandas as pd, epikit as ek
    >>> cells = pd.DataFrame({"x": [0, 0, 1, 1], "event": [1, 0, 1, 0], "n": [50, 50, 75, 25]})
    >>> fit = ek.longitudinal.discrete_hazard(cells.assign(length=0.5), "x", count="n")
    >>> fit.ratios["estimate"].round(3).tolist()
    [1.386, 2.0]
    """
    refuse_habits(str(formula))
    if not isinstance(formula, str) or "~" in formula:
        raise DataError("The formula takes predictors only, such as 'age + C(wave)', with no '~'.")
    rows = complete_rows(data, length, may_be_missing=event)
    shift = np.where(rows.kept, 0.0, np.nan)
    if length is not None:
        shift[rows.kept] = np.log(rows.numbers(length, above=0))
    fit = glm(
        data.assign(**{_LOG_LENGTH: shift}),
        f"{quote(event)} ~ {formula}",
        family="binomial",
        link=link,
        offset=_LOG_LENGTH,
        event_value=event_value,
        count=count,
        weights=weights,
        cluster=cluster,
        level=level,
    )
    errors = "model-based" if weights is None and cluster is None else "robust"
    return replace(
        fit,
        method=f"Discrete-time hazard model, {link} link, {errors} standard errors",
        ratio_name="rate ratio" if link == "cloglog" else "odds ratio",
        offset=None,
        unit="intervals",
    )
