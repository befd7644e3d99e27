"""Kaplan-Meier and Aalen-Johansen curves."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from epikit.core.checks import Array
from epikit.core.columns import Names, Rows, complete_rows, joint_name
from epikit.core.estimator import estimator
from epikit.core.intervals import probability_limits
from epikit.core.options import Closed, CurveInterval
from epikit.errors import DataError, warn
from epikit.survival._curves.median_and_restricted_mean import SurvivalCurve
from epikit.survival._curves.step_curve import Curve
from epikit.survival._curves.weighted_follow_up import WeightedFollowUp
from epikit.survival.risksets import FollowUp, cause_status, follow_up

TINY_RISK_SET = 5
RiskTable = dict[str, Array]


@estimator
def kaplan_meier(
    data: pd.DataFrame,
    *,
    time: str,
    event: str,
    entry: str | None = None,
    by: Names = None,
    event_value: object = None,
    count: str | None = None,
    weights: str | None = None,
    start: float | None = None,
    closed: Closed = "right",
    interval: CurveInterval = "log-log",
    level: float = 0.95,
) -> SurvivalCurve:
    """The Kaplan-Meier curve S(t) = product of (1 - e/r), with e events among r at risk.

    Greenwood's variance is S² x sum of e/(r (r - e)). Where the curve has reached 0 it is
    undefined, and is reported as 0.

    Parameters
    ----------
    data : DataFrame
    time, event : str
        The time of exit, and whether it was the event. Someone censored at the time of an event
        is still at risk of it.
    entry : str, optional
        The time of entry, on the same scale. Without it, everyone is at risk from time 0 itself.
    by : str or list of str, optional
    event_value : optional
        The value that means the event, where it is not 1, True or yes.
    count : str, optional
        How many people each row stands for.
    weights : str, optional
        Sampling or inverse-probability weights. The errors are then robust ones, as in R's
        ``survfit(robust=TRUE)``, which take the weights as known and the rows as independent.
        `at_risk`, `events` and `censored` still count people, leaving out those of weight 0;
        `weighted_at_risk` and `weighted_events` add up their weights.
    start : float, optional
        Start the curve here, so that it describes those still event-free at this time.
    closed : {"right", "both"}
        At risk over (entry, time], or [entry, time]. `start` follows the same rule.
    interval : {"log-log", "log", "logit", "plain"}
    level : float

    Returns
    -------
    SurvivalCurve
        `.table` has a row per group and exit time: the numbers `at_risk`, `events` and `censored`,
        and survival (`estimate`, 0 to 1) with limits. Read it with `.at(times)`, `.median()`,
        `.quantile(share)`, `.restricted_mean(horizon)` and `.difference(time, group, reference)`.

    See Also
    --------
    logrank : to test whether the groups differ.
    cumulative_incidence : when another event, such as death, can prevent this one.
    turnbull : when events are known only to lie between two visits.

    Notes
    -----
    Chapter 06-survival teaches it.

    Examples
    --------
    >>> import pandas as pd, epikit as ek
    >>> data = pd.DataFrame({"months": [2, 3, 3, 8], "died": [1, 1, 0, 1]})
    >>> ek.survival.kaplan_meier(data, time="months", event="died").at([2, 5]).estimate.tolist()
    [0.75, 0.5]
    """
    rows = complete_rows(data, time, event, entry, by, count, weights)
    status = rows.binary(event, event_value)
    records = follow_up(rows, status, time=time, entry=entry, count=count, closed=closed)
    if weights is not None:
        records = WeightedFollowUp.of(records, rows, weights)

    def values(table: RiskTable) -> RiskTable:
        del table["competing"]
        if weights is not None:
            return _with_limits(table.pop("survival"), table.pop("variance"), level, interval)
        survival, greenwood = _product_limit(table["events"], table["at_risk"])
        return _with_limits(survival, survival**2 * np.cumsum(greenwood), level, interval)

    return SurvivalCurve(
        group_label=joint_name(by),
        **curves_by_group(rows, records, by, start, values),
        method="Kaplan-Meier survival"
        + ("" if weights is None else ", weighted, robust standard errors"),
        quantity="Survival",
        time_label=str(time),
        initial=1.0,
        level=level,
    )


@estimator
def cumulative_incidence(
    data: pd.DataFrame,
    *,
    time: str,
    event: str,
    cause: object,
    entry: str | None = None,
    by: Names = None,
    censored_value: object = 0,
    count: str | None = None,
    start: float | None = None,
    closed: Closed = "right",
    interval: CurveInterval = "log-log",
    level: float = 0.95,
) -> Curve:
    """The risk of one cause when others compete (Aalen-Johansen): F(t) = sum of U(t-) e/r.

    There are e events of this cause among r at risk, and U(t-) is the Kaplan-Meier chance of no
    event of any cause before t. Events of different causes at one time use the same r. The variance
    comes from the delta method, and log-log limits are symmetric in log(-log F).

    Parameters
    ----------
    data : DataFrame
    time, event : str
        The time of exit, and its cause: 0 for censored.
    cause
        The value of `event` whose risk is wanted. All other causes compete with it.
    censored_value : optional
        The value of `event` that means censored.
    entry, by, count, start, closed, interval, level
        As in `kaplan_meier`.

    Returns
    -------
    Curve
        `.table` has a row per group and exit time: the numbers `at_risk`, `events`, `competing` and
        `censored`, and the risk so far (`estimate`, 0 to 1) with limits. `.at(times)` reads the
        curve, and `.difference(time, group, reference)` compares two groups.

    See Also
    --------
    kaplan_meier : when no other event competes.
    ek.incidence.cohort_risk : for the risk between two ages, in a cohort followed by age.

    Notes
    -----
    Chapter 02-framingham-incidence teaches the background.

    References
    ----------
    Gaynor JJ and others. On the use of cause-specific failure and conditional failure
    probabilities. Journal of the American Statistical Association 1993.

    Examples
    --------
    >>> import epikit as ek
    >>> paquid = ek.datasets.load("paquid_dementia")
    >>> risk = ek.survival.cumulative_incidence(paquid, time="years", event="status", cause=1)
    >>> risk.reading()
    'Cumulative incidence at 12: 22.3% (20.5% to 24.1%).'
    """
    rows = complete_rows(data, time, event, entry, by, count)
    status = cause_status(rows, event, cause, censored_value)
    records = follow_up(rows, status, time=time, entry=entry, count=count, closed=closed)

    def values(table: RiskTable) -> RiskTable:
        return _with_limits(*_aalen_johansen(table), level, interval)

    return Curve(
        group_label=joint_name(by),
        **curves_by_group(rows, records, by, start, values),
        method="Cumulative incidence, allowing for competing events",
        quantity="Cumulative incidence",
        time_label=str(time),
        initial=0.0,
        level=level,
    )


def curves_by_group(
    rows: Rows,
    records: FollowUp,
    by: Names,
    start: float | None,
    values: Callable[[RiskTable], RiskTable],
) -> dict[str, Any]:
    """The fields of a Curve that follow from applying `values` to each group's risk table."""
    tables, kept = [], {}
    for label, mask in rows.groups(by).masks():
        where = "" if by is None else f" in group {label!r}"
        kept[label] = observed = records.take(mask).observed(start)
        if len(observed.time) == 0:
            after = "" if start is None else f" after {start:g}"
            check = "times and weights" if isinstance(records, WeightedFollowUp) else "times"
            raise DataError(
                f"Nobody is at risk{after}{where}. Check the {check}, or start earlier."
            )
        table = observed.risk_table()
        _check_risk_sets(observed, table, start, where)
        estimates = values(table)
        tables.append(
            pd.DataFrame({**({} if by is None else {"group": label}), **table, **estimates})
        )
    earliest = min(group.entry.min() for group in kept.values())
    # Without `start`, a record of zero length is still one of the people analysed.
    counted = [records] if start is None else kept.values()
    return {
        "table": pd.concat(tables, ignore_index=True),
        "records": kept,
        "origin": float(start if start is not None else earliest if earliest > -np.inf else 0),
        "n": int(sum(group.count.sum() for group in counted)),
        "n_dropped": rows.n_dropped,
    }


def _product_limit(exits: Array, at_risk: Array) -> tuple[Array, Array]:
    """The survival curve, and each time's term of Greenwood's sum (0 once nobody is left)."""
    left = at_risk - exits
    return np.cumprod(left / at_risk), exits / (at_risk * np.where(left > 0, left, np.inf))


def _aalen_johansen(table: RiskTable) -> tuple[Array, Array]:
    events, at_risk = table["events"], table["at_risk"]
    free, greenwood = _product_limit(events + table["competing"], at_risk)
    before = np.r_[1, free[:-1]]
    rise = before * events / at_risk
    risk = np.cumsum(rise)
    # The variance sums (F(t) - F(s))² g(s) - 2 (F(t) - F(s)) c(s) + own(s) over s <= t.
    # Accumulating its increments takes one pass, and avoids subtracting large sums.
    earlier = np.r_[0, np.cumsum(greenwood)[:-1]]
    lagged = np.r_[0, np.cumsum(rise * earlier)[:-1]]
    crossed = np.r_[0, np.cumsum(rise / at_risk)[:-1]]
    own = rise * before * (at_risk - events) / at_risk**2
    variance = np.cumsum(own + rise * (rise * earlier + 2 * lagged - 2 * crossed))
    certain = (free == 0) & (np.cumsum(table["competing"] * before) == 0)
    return np.where(certain, 1, np.minimum(risk, 1)), np.where(certain, 0, np.maximum(variance, 0))


def _with_limits(estimate: Array, variance: Array, level: float, interval: str) -> RiskTable:
    se = np.sqrt(variance)
    lower, upper = probability_limits(estimate, se, level, interval)
    return {"estimate": estimate, "se": se, "lower": lower, "upper": upper}


def _check_risk_sets(records: FollowUp, table: RiskTable, start: float | None, where: str) -> None:
    """Warn where late entry leaves very few people at risk, or nobody."""
    if not table["events"].any():
        warn(f"There are no events{where}: the curve is flat and its limits say nothing.")
    times, at_risk = table["time"], table["at_risk"]
    if records.entry.max() <= (-np.inf if start is None else start):
        return
    exits = table["events"] + table["competing"]
    peak = np.maximum.accumulate(at_risk[::-1])[::-1]
    fragile = (exits > 0) & (at_risk < TINY_RISK_SET) & (peak >= 2 * TINY_RISK_SET)
    wiped_out = np.flatnonzero((exits == at_risk)[:-1])
    mend = "Start the curve later, when more are at risk."
    if wiped_out.size:
        warn(
            f"Everyone at risk at {times[wiped_out[0]]:g} has an event{where}, so those who enter "
            f"later count for nothing. {mend}"
        )
    elif fragile.any():
        first = fragile.argmax()
        warn(
            f"Only {at_risk[first]:g} are at risk at the event at {times[first]:g}{where}, and the "
            f"whole later curve hangs on it. {mend}"
        )
    order = np.argsort(records.entry)
    entries = records.entry[order]
    covered = np.r_[
        entries[0] if start is None else start, np.maximum.accumulate(records.time[order])
    ]
    # With closed ends time is counted in whole units, so entering one unit later leaves no gap.
    covered_to = covered[:-1].copy()
    if records.closed == "both":
        covered_to[1:] += 1
    gaps = np.flatnonzero(entries > covered_to)
    if gaps.size:
        warn(
            f"Nobody is at risk between {covered[gaps[0]]:g} and {entries[gaps[0]]:g}{where}; the "
            f"curve assumes that nothing happens there. {mend}"
        )
