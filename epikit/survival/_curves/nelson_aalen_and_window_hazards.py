"""Hazards without a model: Nelson-Aalen's cumulative hazard, and its average over windows."""

from itertools import pairwise
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epikit.core.checks import Array, number, numbers
from epikit.core.columns import Names, complete_rows, joint_name
from epikit.core.estimator import estimator, no_effect
from epikit.core.intervals import critical_value, exponentiate, wald_table
from epikit.core.options import Closed
from epikit.core.result import Estimates, result_class
from epikit.errors import DataError, suggestion, warn
from epikit.rates.one_group import rate
from epikit.survival._curves.kaplan_meier_and_incidence import RiskTable, curves_by_group
from epikit.survival._curves.step_curve import VALUES, Curve
from epikit.survival.risksets import FollowUp, follow_up


@estimator
def nelson_aalen(
    data: pd.DataFrame,
    *,
    time: str,
    event: str,
    entry: str | None = None,
    by: Names = None,
    event_value: object = None,
    count: str | None = None,
    start: float | None = None,
    closed: Closed = "right",
    variance: Literal["poisson", "greenwood"] = "poisson",
    level: float = 0.95,
) -> Curve:
    """The cumulative hazard H(t) = sum of e/r, with e events among r at risk.

    Its slope is the hazard. The limits are symmetric in log H.

    Parameters
    ----------
    data : DataFrame
    time, event, entry, by, event_value, count, start, closed, level
        As in `kaplan_meier`.
    variance : {"poisson", "greenwood"}
        The sum of e/r², or of e/(r (r - e)), which is infinite once all at risk have the event.

    Returns
    -------
    Curve
        `.table` has a row per group and exit time: the numbers `at_risk`, `events` and `censored`,
        and H (`estimate`) with limits. H is not a probability, and can pass 1. `.at(times)` reads
        the curve.

    See Also
    --------
    window_hazards : for the hazard itself, averaged over windows of time.
    kaplan_meier : for the chance of being event-free.

    Notes
    -----
    Chapter 06-survival teaches the background.

    Examples
    --------
    >>> import pandas as pd, epikit as ek
    >>> data = pd.DataFrame({"months": [2, 3, 5, 8], "died": [1, 0, 1, 0]})
    >>> ek.survival.nelson_aalen(data, time="months", event="died").at([2, 5]).estimate.tolist()
    [0.25, 0.75]
    """
    rows = complete_rows(data, time, event, entry, by, count)
    status = rows.binary(event, event_value)
    records = follow_up(rows, status, time=time, entry=entry, count=count, closed=closed)

    def values(table: RiskTable) -> RiskTable:
        del table["competing"]
        hazard, spread = np.cumsum(_increments(table, variance), axis=1)
        return dict(zip(VALUES, _log_limits(hazard, np.sqrt(spread), level), strict=True))

    return Curve(
        group_label=joint_name(by),
        **curves_by_group(rows, records, by, start, values),
        method="Nelson-Aalen cumulative hazard",
        quantity="Cumulative hazard",
        time_label=str(time),
        initial=0.0,
        probability=False,
        level=level,
    )


@result_class
class WindowHazards(Estimates):
    """Average hazards, indexed by group (if there are groups) and window."""

    level: float

    @estimator
    def compare(self, group: Any, reference: Any) -> Estimates:
        """One group's hazard over another's in each window, with limits symmetric in its log."""
        known = self.table.index.unique("group") if self.table.index.nlevels > 1 else []
        for label in (group, reference):
            if label not in known:
                raise DataError(f"There is no group {label!r}. {suggestion(label, known)}")
        top, bottom = (self.table.xs(label) for label in (group, reference))
        if not (top["events"].all() and bottom["events"].all()):
            warn("Where a group has no events in a window, the ratio has no limits.")
        with np.errstate(divide="ignore", invalid="ignore"):
            log_ratio = np.log(top["estimate"] / bottom["estimate"])
            se = np.hypot(top["se"] / top["estimate"], bottom["se"] / bottom["estimate"])
        return Estimates(
            table=exponentiate(wald_table(log_ratio, se, top.index, self.level)),
            method=f"Ratio of average hazards, {group} against {reference}",
            quantity="Hazard ratio",
            ratio=True,
            n=self.n,
            n_dropped=self.n_dropped,
            level=self.level,
        )


@estimator
def window_hazards(
    data: pd.DataFrame,
    *,
    time: str,
    event: str,
    breaks: ArrayLike,
    entry: str | None = None,
    by: Names = None,
    event_value: object = None,
    count: str | None = None,
    closed: Closed = "right",
    method: Literal["nelson-aalen", "person-time"] = "nelson-aalen",
    variance: Literal["poisson", "greenwood"] = "poisson",
    per: float = 1,
    level: float = 0.95,
) -> WindowHazards:
    """The average hazard in each window of time between neighbouring `breaks`.

    It is the rise in the Nelson-Aalen cumulative hazard, divided by the window's length.

    Parameters
    ----------
    data : DataFrame
    time, event, entry, by, event_value, count, closed, level
        As in `kaplan_meier`.
    breaks : sequence of float
        Windows are (from, to]. A first window from 0 includes 0 itself.
    method : {"nelson-aalen", "person-time"}
        "person-time" is events divided by person-time, with exact Poisson limits. It gives most
        weight to the part of the window in which most are at risk. With either method, a window
        with no events has exact Poisson limits.
    variance : {"poisson", "greenwood"}
        As in `nelson_aalen`.
    per : float
        The hazard is per this many units of time: 365.25 turns days into years.

    Returns
    -------
    WindowHazards
        `.table` has a row per group and window: its `events`, and the hazard (`estimate`) per `per`
        units of time, with limits. `.compare(group, reference)` gives the hazard ratio in each
        window.

    See Also
    --------
    nelson_aalen : for the cumulative hazard, which needs no windows.
    piecewise_exponential : for a hazard in each window, adjusted for predictors.

    Notes
    -----
    Chapter 06-survival teaches it.

    Examples
    --------
    >>> import pandas as pd, epikit as ek
    >>> data = pd.DataFrame({"months": [2, 3, 5, 8], "died": [1, 0, 1, 0]})
    >>> ek.survival.window_hazards(data, time="months", event="died", breaks=[0, 6]).estimate
    0.125
    """
    edges, unit = numbers("breaks", breaks).ravel(), number("per", per, above=0)
    if len(edges) < 2 or (np.diff(edges) <= 0).any():
        raise DataError("breaks needs at least two times, in increasing order.")
    rows = complete_rows(data, time, event, entry, by, count)
    status = rows.binary(event, event_value)
    records = follow_up(rows, status, time=time, entry=entry, count=count, closed=closed)
    records = records.snapped(edges)
    if method == "person-time":
        no_effect("variance", where="with method='person-time', whose limits are exact")
    found = {}
    for label, mask in rows.groups(by).masks():
        own = records.take(mask).observed()
        table = own.risk_table()
        increments = _increments(table, variance)
        for low, high in pairwise(edges):
            window = f"{low:g} to {high:g}"
            where = window + ("" if by is None else f" in group {label!r}")
            watched, covered = _time_in(own, low, high, entry is not None)
            if watched == 0:
                raise DataError(f"Nobody is at risk from {where}. Change the breaks.")
            inside = (table["time"] > low) | ((table["time"] == low) & (low == edges[0] == 0))
            inside &= table["time"] <= high
            events = table["events"][inside].sum()
            if method == "person-time" or events == 0:
                values = rate(events, watched, per=unit, level=level).table[VALUES].to_numpy()[0]
            else:
                hazard, spread = increments[:, inside].sum(axis=1)
                values = _log_limits(hazard, np.sqrt(spread), level) * unit / (high - low)
            if method == "nelson-aalen" and covered < 0.95 * (high - low):
                warn(
                    f"Nobody is at risk for part of the window {where}, so its hazard is too "
                    "low. Shorten the window, or use method='person-time'."
                )
            found[label, window] = [events, *values]
    index = pd.MultiIndex.from_tuples(found, names=["group", "window"])
    return WindowHazards(
        table=pd.DataFrame(
            list(found.values()), index if by else index.droplevel(), ["events", *VALUES]
        ),
        method=f"Average hazard per {unit:g} of {time} ({method})",
        quantity="Average hazard",
        n=int(records.count.sum()),
        n_dropped=rows.n_dropped,
        level=level,
    )


def _increments(table: RiskTable, variance: str) -> Array:
    """Each time's step in the cumulative hazard, and in its variance."""
    events, at_risk = table["events"], table["at_risk"]
    others = at_risk - events if variance == "greenwood" else at_risk
    with np.errstate(divide="ignore"):
        spread = events / (at_risk * others)
    return np.array([events / at_risk, spread])


def _log_limits(estimate: Array, se: Array, level: float) -> Array:
    factor = np.exp(critical_value(level) * se / np.where(estimate > 0, estimate, 1))
    return np.array([estimate, se, estimate / factor, estimate * factor])


def _time_in(records: FollowUp, low: float, high: float, late: bool) -> tuple[float, float]:
    """The person-time in a window, and how much of the window has anyone at risk."""
    entries = records.entry if late else np.zeros(len(records.time))
    starts, stops = entries.clip(low, high), records.time.clip(low, high)
    order = np.argsort(starts)
    reached = np.maximum.accumulate(np.r_[low, stops[order]])
    covered = np.maximum(reached[1:] - np.maximum(starts[order], reached[:-1]), 0).sum()
    return float(records.count @ (stops - starts)), float(covered)
