"""The log-rank test."""

from typing import Literal

import numpy as np
import pandas as pd

from epikit import charts
from epikit.core.checks import Array
from epikit.core.columns import Groups, Names, complete_rows
from epikit.core.estimator import estimator, no_effect
from epikit.core.options import Closed
from epikit.core.result import HypothesisTest, hypothesis_test, result_class
from epikit.errors import DataError, listing, warn
from epikit.survival._cox.risk_set_sums import EventTimes
from epikit.survival._curves.weighted_follow_up import WeightedFollowUp, weight_at_risk
from epikit.survival.risksets import follow_up

MOST_GROUPS = 100
FEW_EVENTS = 5


@result_class
class LogRank(HypothesisTest):
    """A log-rank test, with the counts behind it.

    Attributes
    ----------
    groups : DataFrame
        Each group's `observed` and `expected` events, the `variance` of their difference, and
        `ratio`: its observed/expected divided by the first group's, a rough hazard ratio.
    risk_table : DataFrame
        A row per event time and group: `at_risk`, `events` and `expected`.
    """

    groups: pd.DataFrame
    risk_table: pd.DataFrame

    def _shown(self) -> pd.DataFrame:
        return self.groups

    def _notes(self) -> list[str]:
        return [self.reading()]

    def figure(self) -> charts.Figure:
        counts = self.groups[["observed", "expected"]].rename(index=str).reset_index()
        counts = counts.melt("group", var_name="kind", value_name="events")
        return charts.bars(counts, charts.Axis("events", "Events"), "group", series="kind")


@estimator
def logrank(
    data: pd.DataFrame,
    *,
    time: str,
    event: str,
    by: Names,
    entry: str | None = None,
    strata: Names = None,
    event_value: object = None,
    count: str | None = None,
    weights: str | None = None,
    closed: Closed = "right",
    variance: Literal["hypergeometric", "conservative"] = "hypergeometric",
) -> LogRank:
    """Test whether groups share one hazard, by comparing observed with expected events.

    At each event time, a group's expected events are all the events then, multiplied by its share
    of those at risk. For people who change group (the Mantel-Byar test), give a row per episode
    (see `split`).

    Parameters
    ----------
    data : DataFrame
    time, event, entry, event_value, count, closed
        As in `kaplan_meier`.
    by : str or list of str
        The groups to compare.
    strata : str or list of str, optional
        People are compared only within their stratum.
    weights : str, optional
        Sampling or inverse-probability weights of people, not weights of early or late times. They
        are scaled to average 1, and all the counts in the result are weighted. The variance is
        then robust: this is the robust score test of a weighted Cox model with Breslow's ties. It
        takes the weights as known and the rows as independent.
    variance : {"hypergeometric", "conservative"}
        The usual test, or the sum over groups of (observed - expected)² / expected, which is easy
        to do by hand and is never larger.

    Returns
    -------
    LogRank
        The chi-squared `.statistic`, with `.df` and `.p`. `.groups` has each group's `observed` and
        `expected` events, and `.risk_table` has the counts at each event time.

    See Also
    --------
    kaplan_meier : to see the curves that are being compared.
    cox : for a hazard ratio with limits, or to adjust for other variables.
    interval_logrank : when events are known only to lie between two visits.

    Notes
    -----
    Chapter 06-survival teaches it.

    References
    ----------
    Peto R and others. Design and analysis of randomized clinical trials requiring prolonged
    observation of each patient, II. British Journal of Cancer 1977.

    Examples
    --------
    >>> import pandas as pd, epikit as ek
    >>> data = pd.DataFrame({"t": range(1, 13), "died": 1, "arm": list("aaabaababbbb")})
    >>> ek.survival.logrank(data, time="t", event="died", by="arm").reading()
    'Log-rank test: 6.356 on 1 df, p = 0.012.'
    """
    rows = complete_rows(data, time, event, by, entry, strata, count, weights)
    status = rows.binary(event, event_value)
    records = follow_up(rows, status, time=time, entry=entry, count=count, closed=closed)
    mass = records.count
    if weights is not None:
        no_effect("variance", where="with weights=, which need the robust variance")
        variance, records = "hypergeometric", WeightedFollowUp.of(records, rows, weights)
        scaled = records.weights / np.average(records.weights, weights=records.count)
        mass = records.count * scaled
    groups, layers = rows.groups(by, most=MOST_GROUPS), rows.groups(strata, most=None)
    if len(groups) < 2:
        raise DataError(f"by={by!r} makes only one group, so there is nothing to compare.")
    sets = EventTimes.of(records, layers.codes)
    if not len(sets):
        raise DataError(f"Column {event!r} has no events, so there is nothing to compare.")
    at_risk, events = np.zeros((2, len(sets), len(groups)))
    for code, (_, mask) in enumerate(groups.masks()):
        spans = sets.first[mask], sets.stop[mask]
        at_risk[:, code] = weight_at_risk(*spans, mass[mask], len(sets))
    np.add.at(events, (sets.own, groups.codes[sets.failed]), mass[sets.failed])
    by_time, cov = logrank_moments(at_risk, events.sum(axis=1))
    observed, expected = events.sum(axis=0), by_time.sum(axis=0)
    if weights is not None:
        cov = _robust_covariance(sets, groups.codes, at_risk, events, mass * scaled)
        _warn_of_few_events(groups, records.status * mass, records.status * mass * scaled)
    sizes, axes = np.linalg.eigh(cov)
    informative = sizes > 1e-11 * observed.sum()
    if not informative.any():
        raise DataError("No event happens while two groups are at risk and someone survives it.")
    labels, compared = pd.Index(groups.labels, name="group"), np.diag(cov) > 1e-11 * observed.sum()
    if not compared.all():
        warn(f"Never at risk beside another group at an event: {listing(labels[~compared])}.")
    if expected[compared].min() < 1:
        warn("A group expects less than one event, so the chi-squared p-value is rough.")
    gap = observed - expected
    if variance == "hypergeometric":
        statistic = ((gap @ axes[:, informative]) ** 2 / sizes[informative]).sum()
    else:
        statistic = (gap[compared] ** 2 / expected[compared]).sum()
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = observed / expected / (observed[0] / expected[0])
    name = "Log-rank test" if strata is None else "Stratified log-rank test"
    name += ", conservative" if variance == "conservative" else ""
    name += "" if weights is None else ", weighted, robust variance"
    where = {"time": sets.time.repeat(len(groups))}
    if strata is not None:
        where = {"stratum": pd.Index(layers.labels)[sets.stratum.repeat(len(groups))], **where}
    where["group"] = labels[np.tile(np.arange(len(groups)), len(sets))]
    cells = {"at_risk": at_risk.ravel(), "events": events.ravel(), "expected": by_time.ravel()}
    totals = {"observed": observed, "expected": expected, "variance": np.diag(cov), "ratio": ratio}
    return LogRank(
        table=hypothesis_test(name, statistic, df=int(informative.sum()), n=rows.n).table,
        groups=pd.DataFrame(totals, index=labels),
        risk_table=pd.DataFrame(where | cells),
        method=name,
        n=int(records.count.sum()),
        n_dropped=rows.n_dropped,
    )


def _robust_covariance(
    sets: EventTimes, codes: Array, at_risk: Array, events: Array, squares: Array
) -> Array:
    """Add up each record's influence on observed minus expected, by its squared weight."""
    total = at_risk.sum(axis=1)
    share, hazard = at_risk / total[:, None], events.sum(axis=1) / total
    scores = sets.over_follow_up(share * hazard[:, None])
    scores[np.arange(len(codes)), codes] -= sets.over_follow_up(hazard)
    scores[sets.failed] -= share[sets.own]
    scores[sets.failed, codes[sets.failed]] += 1
    return (scores.T * squares) @ scores


def _warn_of_few_events(groups: Groups, weights: Array, squares: Array) -> None:
    """A robust variance learns a group's noise from its events, of which heavy ones leave few."""
    few = groups.sum(weights) ** 2 <= (FEW_EVENTS - 1e-9) * groups.sum(squares)
    if few.any():
        warn(
            f"Allowing for the weights, there are fewer than {FEW_EVENTS} events in group "
            f"{listing(pd.Index(groups.labels)[few])}, so the robust p-value may be far too small."
        )


def logrank_moments(at_risk: Array, events: Array) -> tuple[Array, Array]:
    """Expected events (times x groups, like `at_risk`), and the covariance of their totals."""
    total = at_risk.sum(axis=1)
    share = at_risk / total[:, None]
    spread = events * (total - events) / np.maximum(total - 1, 1)
    return share * events[:, None], np.diag(spread @ share) - (share.T * spread) @ share
