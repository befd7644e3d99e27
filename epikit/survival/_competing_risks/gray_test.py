"""Gray's test of equal cumulative incidence."""

import numpy as np
import pandas as pd

from epikit.core.checks import Array
from epikit.core.columns import Names, complete_rows
from epikit.core.estimator import estimator
from epikit.core.result import HypothesisTest, hypothesis_test, result_class
from epikit.errors import DataError, listing, warn
from epikit.survival._curves.logrank import MOST_GROUPS
from epikit.survival.risksets import CENSORED, COMPETING, EVENT, FollowUp, cause_status, follow_up


@result_class
class GrayTest(HypothesisTest):
    """Gray's test, with the counts behind it.

    Attributes
    ----------
    groups : DataFrame
        Each group's `observed` and `expected` events of the cause, the `variance` of their
        difference, and its `competing` events.
    """

    groups: pd.DataFrame

    def _shown(self) -> pd.DataFrame:
        return self.groups

    def _notes(self) -> list[str]:
        return [self.reading()]


@estimator
def gray_test(
    data: pd.DataFrame,
    *,
    time: str,
    event: str,
    cause: object,
    by: Names,
    strata: Names = None,
    censored_value: object = 0,
    count: str | None = None,
) -> GrayTest:
    """Test whether groups share one cumulative incidence of a cause, when other causes compete.

    Like the log-rank test it compares observed with expected events, but those who had a competing
    event still count towards their group's share. The groups may differ in their censoring. The
    variance, and its correction for ties, are those of R's `cmprsk::cuminc` with ``rho = 0``.

    Parameters
    ----------
    data : DataFrame
        A row per person, followed from time 0.
    time, event, cause, censored_value, count
        As in `cumulative_incidence`: by default, 0 in `event` means censored.
    by : str or list of str
        The groups to compare.
    strata : str or list of str, optional
        People are compared only within their stratum.

    Returns
    -------
    GrayTest
        The chi-squared `.statistic`, with `.df` and `.p`. `.groups` has each group's `observed` and
        `expected` events.

    See Also
    --------
    cumulative_incidence : to see the curves that are being compared.
    fine_gray : for a ratio with limits, or to adjust for other variables.
    logrank : to compare the rates of this cause among those still free of every cause.

    Notes
    -----
    Chapter 02-framingham-incidence teaches the background.

    References
    ----------
    Gray RJ. A class of K-sample tests for comparing the cumulative incidence of a competing risk.
    Annals of Statistics 1988.

    Examples
    --------
    >>> import epikit as ek
    >>> paquid = ek.datasets.load("paquid_dementia").assign(low=lambda data: data.mmse < 27)
    >>> ek.survival.gray_test(paquid, time="years", event="status", cause=1, by="low").reading()
    "Gray's test: 66.87 on 1 df, p < 0.0001."
    """
    rows = complete_rows(data, time, event, by, strata, count)
    status = cause_status(rows, event, cause, censored_value)
    records = follow_up(rows, status, time=time, count=count)
    groups = rows.groups(by, most=MOST_GROUPS)
    if len(groups) < 2:
        raise DataError(f"by={by!r} makes only one group, so there is nothing to compare.")
    observed = groups.sum(records.count * (status == EVENT))
    if not observed.any():
        raise DataError(f"Nobody has cause={cause!r} in {event!r}, so there is nothing to compare.")
    expected, cov = np.zeros(len(groups)), np.zeros((len(groups), len(groups)))
    for _, mask in rows.groups(strata).masks():
        mask &= records.count > 0
        if (status[mask] == EVENT).any():
            moments = _moments(*_counts(records.take(mask), groups.codes[mask], len(groups)))
            expected, cov = expected + moments[0], cov + moments[1]
    (sizes, axes), tiny = np.linalg.eigh(cov), 1e-11 * observed.sum()
    if sizes[0] < -tiny:
        raise DataError(
            "Gray's variance is negative here: too many of those at risk have the event at one "
            "time. Use finer times, or fine_gray."
        )
    informative = sizes > tiny
    if not informative.any():
        raise DataError("No event happens while two groups are at risk and someone survives it.")
    labels, compared = pd.Index(groups.labels, name="group"), np.diag(cov) > tiny
    if not compared.all():
        warn(f"Never at risk beside another group at an event: {listing(labels[~compared])}.")
    if expected[compared].min() < 1:
        warn("A group expects less than one event, so the chi-squared p-value is rough.")
    statistic = (((observed - expected) @ axes[:, informative]) ** 2 / sizes[informative]).sum()
    name = "Gray's test" if strata is None else "Stratified Gray's test"
    totals = {"observed": observed, "expected": expected, "variance": np.diag(cov)}
    totals["competing"] = groups.sum(records.count * (status == COMPETING))
    return GrayTest(
        table=hypothesis_test(name, statistic, df=int(informative.sum()), n=rows.n).table,
        groups=pd.DataFrame(totals, index=labels),
        method=name,
        n=int(records.count.sum()),
        n_dropped=rows.n_dropped,
    )


def _counts(records: FollowUp, codes: Array, size: int) -> tuple[Array, Array, Array]:
    """Those at risk, the events and the competing events: times of any event x groups."""
    times = np.unique(records.time[records.status != CENSORED])
    counts = np.zeros((3, len(times), size))
    for code in np.unique(codes):
        own = records.take(codes == code)
        counts[0, :, code] = own.at_risk(times)
        for kind in (EVENT, COMPETING):
            ended = own.take(own.status == kind)
            at = np.searchsorted(times, ended.time)
            counts[kind, :, code] = np.bincount(at, ended.count, len(times))
    return counts[0], counts[EVENT], counts[COMPETING]


def _moments(at_risk: Array, events: Array, competing: Array) -> tuple[Array, Array]:
    """One stratum's expected events, and the covariance of observed minus expected."""
    free = np.cumprod(1 - _over(events + competing, at_risk), axis=0)
    before = np.vstack([np.ones(at_risk.shape[1]), free[:-1]])
    # How many of each group would still be followed if nobody had any event.
    followed = _over(at_risk, before)
    rises = _over(events, followed)
    spared = followed * (1 - (np.cumsum(rises, axis=0) - rises))
    total, everyone = events.sum(axis=1), followed.sum(axis=1)
    expected = (total / spared.sum(axis=1)) @ spared

    # The variance is taken under the hypothesis, from one pooled curve of incidence.
    rise, share = total / everyone, followed / everyone[:, None]
    pooled_left = 1 - np.cumsum(rise)
    left_before = np.r_[1, pooled_left[:-1]]
    if ((left_before < 1e-12) & (total > 0) & (np.count_nonzero(at_risk, axis=1) > 1)).any():
        warn("The groups' pooled incidence reaches 100% before the end, so the variance is rough.")
    hazard = _over(rise, np.where(np.abs(left_before) < 1e-12, 0, left_before))
    cov = np.zeros((at_risk.shape[1],) * 2)
    for k in np.flatnonzero(at_risk[0]):
        # An event in group k moves the scores at once, and later through that group's curves.
        now = followed[:, [k]] * ((np.arange(len(cov)) == k) - share)
        moves = now * hazard[:, None]
        later = np.cumsum(moves[::-1], axis=0)[::-1] - moves
        ratio = _over(pooled_left, free[:, k])[:, None]
        own_noise = _untied(total, everyone * before[:, k]) * _over(rise, followed[:, k])
        other = competing[:, k]
        other_noise = _untied(other, at_risk[:, k]) * _over(other, followed[:, k] ** 2)
        for effect, noise in ((now + (1 - ratio) * later, own_noise), (ratio * later, other_noise)):
            cov += (effect.T * noise) @ effect
    return expected, cov


def _untied(events: Array, at_risk: Array) -> Array:
    """The factor by which tied events shrink a variance."""
    return 1 - _over(np.maximum(events - 1, 0), at_risk - 1)


def _over(top: Array, bottom: Array) -> Array:
    """The quotient, or 0 where the divisor is 0."""
    return np.divide(top, bottom, out=np.zeros(top.shape), where=bottom != 0)
