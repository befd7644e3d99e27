"""A finished trial as its monitoring committee would have seen it on earlier dates."""

from typing import Any, Literal

import numpy as np
import pandas as pd

from epikit import charts, survival
from epikit.core.checks import Array, number, numbers
from epikit.core.columns import Rows, complete_rows
from epikit.core.estimator import estimator
from epikit.core.intervals import tail
from epikit.core.result import Result, result_class
from epikit.core.rounding import snap
from epikit.errors import DataError, collect_warnings, listing, warn
from epikit.trials._monitoring.bayesian_monitoring import (
    SCEPTICAL,
    MonitoringPriors,
    logrank_estimate,
    require_priors,
)

_VALUES = ["estimate", "se", "lower", "upper", "probability"]


@result_class
class MonitoringReplay(Result):
    """`table` has a row per look and prior: the posterior, and its `probability` of benefit.

    Attributes
    ----------
    looks : DataFrame
        What was known at each look: `patients`, `events`, and the data's `estimate` and `se`.
    """

    looks: pd.DataFrame

    def figure(self) -> charts.Figure:
        x = charts.Axis("events", "Events so far")
        y = charts.Axis("probability", "Probability of benefit")
        return charts.lines(self.table, x, y, series="prior") + charts.points(
            self.table, x, y, series="prior"
        )

    def _shown(self) -> pd.DataFrame:
        by_prior = self.table.groupby("prior", sort=False)["probability"]
        chances = {str(name): column.to_numpy().round(4) for name, column in by_prior}
        return self.looks.assign(**chances).reset_index()

    def _notes(self) -> list[str]:
        return ["Under each prior's name is its probability of benefit."]

    def reading(self) -> str:
        last = self.table[self.table["prior"] == SCEPTICAL].iloc[-1]
        if np.isnan(last["probability"]):
            return "At the last look there is no estimate yet."
        return (
            f"At the last look, with {last['events']:,} events, the sceptic's probability of "
            f"benefit is {last['probability']:.3f}."
        )


@estimator
def replay_monitoring(
    data: pd.DataFrame,
    *,
    time: str,
    event: str,
    treatment: str,
    randomised: str,
    looks: Any,
    priors: MonitoringPriors,
    treatment_value: object = None,
    event_value: object = None,
    method: Literal["cox", "logrank"] = "cox",
    level: float = 0.95,
) -> MonitoringReplay:
    """Update the priors with what was known at each of several dates.

    Each look (interim analysis) includes those randomised before its date, and censors them on it;
    an event on the day itself counts. A look with no events in an arm has no estimate.

    Parameters
    ----------
    data : DataFrame
    time, event : str
        The time from randomisation to exit, and whether that was the event.
    treatment : str
        The column that holds the two arms.
    randomised : str
        Dates, if `time` is in days; or numbers in the unit of `time`.
    looks : list or int
        Dates or numbers, as `randomised` is; or how many evenly spaced looks to take.
    priors : MonitoringPriors
    treatment_value, event_value : optional
        The values that mean the new treatment and the event, where not 1, True or yes.
    method : {"cox", "logrank"}
        Cox's estimate and standard error, or those of `bayesian_monitoring`.
    level : float

    Returns
    -------
    MonitoringReplay
        `.table` has a row per `look` and `prior`: the posterior log hazard ratio (control over new)
        with its credible limits, and the `probability` of benefit. `.looks` has the `patients`,
        `events`, `estimate` and `se` of the data alone.

    See Also
    --------
    bayesian_monitoring : for one look, from a log-rank table.
    bayesian_stopping_rule : for the error rate of stopping on these probabilities.

    Notes
    -----
    Chapter 17-bayesian-monitoring teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.trials.replay_monitoring(
    ...     ek.datasets.load("monitoring_cgd_trial"),
    ...     time="days",
    ...     event="infection",
    ...     treatment="arm",
    ...     treatment_value="interferon",
    ...     randomised="randomised",
    ...     looks=["1989-02-28"],
    ...     priors=ek.trials.monitoring_priors(0.5, 0.75),
    ...     method="logrank",
    ... ).reading()
    "At the last look, with 12 events, the sceptic's probability of benefit is 0.984."
    """
    require_priors(priors)
    tail(level)
    rows = complete_rows(data, time, event, treatment, randomised)
    if len(rows.groups(treatment)) != 2:
        raise DataError(f"Column {treatment!r} must hold exactly two arms.")
    control = ~rows.binary(treatment, treatment_value, option="treatment_value")
    exits, ended = rows.numbers(time, at_least=0), rows.binary(event, event_value)
    starts, cuts, labels = _calendar(rows, randomised, exits, looks)
    if method == "logrank" and not 0.38 < control.mean() < 0.62:
        warn("The arms are unequal, so 4/n understates the variance. Use method='cox'.")
    known, parts = [], []
    for cut, label in zip(cuts, labels, strict=True):
        seen = pd.DataFrame(
            {
                "time": np.minimum(exits, cut - starts),
                "event": ended & (snap(starts + exits, cut) <= cut),
                "control": control.astype(int),
            }
        )[snap(starts, cut) < cut]
        estimate, se = _effect(seen, method)
        events = int(seen["event"].sum())
        known.append({"patients": len(seen), "events": events, "estimate": estimate, "se": se})
        part = pd.DataFrame(np.nan, priors.table.index, _VALUES)
        if not np.isnan(estimate):
            after = priors.update(estimate, se, level=level)
            part = after.table.assign(probability=after.probabilities.iloc[0])[_VALUES]
        parts.append(part.reset_index().assign(look=label, events=events))
    looked = pd.DataFrame(known, index=labels.rename("look"))
    if looked["estimate"].isna().any():
        early = listing(labels[looked["estimate"].isna()].astype(str))
        warn(f"There is no estimate at {early}: no events in an arm while both were at risk.")
    return MonitoringReplay(
        table=pd.concat(parts, ignore_index=True)[["look", "events", "prior", *_VALUES]],
        method=f"Monitoring replayed, with {'Cox' if method == 'cox' else 'log-rank'} estimates",
        looks=looked,
        n=rows.n,
        n_dropped=rows.n_dropped,
        level=level,
    )


def _calendar(rows: Rows, name: str, exits: Array, looks: Any) -> tuple[Array, Array, pd.Index]:
    """Each randomisation and each look on one numeric scale, and the looks' labels."""
    column, origin = rows.frame[name], pd.Timestamp(0)
    dated = column.dtype.kind not in "iuf"

    def days(values: Any) -> Array:
        dates = pd.to_datetime(pd.Index(values), format="ISO8601", errors="coerce")
        return np.asarray((dates.tz_localize(None) - origin) / pd.Timedelta(days=1), dtype=float)

    starts = days(column) if dated else rows.numbers(name)
    mend = "Write dates as 2020-01-31, or read the file with ek.read_table."
    rows.refuse(np.isnan(starts), f"Column {name!r} must hold dates, but does not", mend, show=name)
    if not dated and starts.min() > 19e6 and starts.max() < 21e6:
        digits = pd.Index(starts.astype(int)).astype(str)
        if pd.to_datetime(digits, format="%Y%m%d", errors="coerce").notna().all():
            raise DataError(
                f"Column {name!r} holds dates written as numbers, such as {digits[0]}, which do "
                "not count days. Write them as 2020-01-31."
            )
    if isinstance(looks, int | np.integer):
        size = int(number("looks", looks, at_least=1, at_most=500))
        cuts = np.linspace(starts.min(), (starts + exits).max(), size + 1)[1:]
        cuts = np.ceil(cuts) if dated else cuts
    elif dated:
        given = pd.Index(np.atleast_1d(looks))
        cuts = days(given)
        if not len(cuts) or given.dtype.kind in "iuf" or np.isnan(cuts).any():
            raise DataError(f"looks must be dates such as '2020-01-31', since {name!r} is.")
    else:
        cuts = numbers("looks", looks).ravel()
    cuts = np.unique(cuts)
    return starts, cuts, origin + pd.to_timedelta(cuts, "D") if dated else pd.Index(cuts)


def _effect(seen: pd.DataFrame, method: str) -> tuple[float, float]:
    """The log hazard ratio of control over treatment, or NaN where it has no finite value."""
    last = seen.groupby("control")["time"].max()
    telling = seen["event"] & (seen["time"] <= last.min())
    if seen["control"][telling].nunique() < 2:
        return np.nan, np.nan
    with collect_warnings():
        if method == "cox":
            fit = survival.cox(seen, "control", time="time", event="event")
            return float(fit.table["estimate"].iloc[0]), float(fit.table["se"].iloc[0])
        groups = survival.logrank(seen, time="time", event="event", by="control").groups
    return logrank_estimate(*groups[["observed", "expected"]].to_numpy()[::-1].T)
