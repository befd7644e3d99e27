"""Two-stage analysis: a least-squares slope for each patient, and then a two-sample test."""

from typing import Literal

import numpy as np
import pandas as pd
from scipy import optimize

from epikit import charts
from epikit.core.checks import Array, number
from epikit.core.columns import complete_rows, joint_name
from epikit.core.estimator import estimator
from epikit.core.intervals import critical_value, wald_table
from epikit.core.result import Estimates, result_class
from epikit.core.rounding import restore_ties
from epikit.errors import DataError
from epikit.longitudinal._summary_measures.patients import adjusted_difference, read_patients

_TESTS = {"welch": "Welch's t test", "student": "Student's t test", "wilcoxon": "Wilcoxon's test"}


@result_class
class SlopeComparison(Estimates):
    """`table` has the difference in slopes, treated minus control.

    Attributes
    ----------
    patients : DataFrame
        Those analysed, with their `arm`, `visits`, `intercept` and `slope`.
    n_too_few : int
        The patients left out for having too few visits.
    """

    patients: pd.DataFrame
    n_too_few: int

    def _notes(self) -> list[str]:
        return (
            [f"{self.n_too_few:,} patients with too few visits are left out."]
            if self.n_too_few
            else []
        )

    def figure(self) -> charts.Figure:
        x, y = charts.Axis("visits", "Visits"), charts.Axis("slope", "The patient's slope")
        return charts.points(self.patients, x, y, series="arm", size=30, opacity=0.6)


@estimator
def two_stage(
    data: pd.DataFrame,
    *,
    outcome: str,
    time: str,
    cluster: str,
    treatment: str,
    treatment_value: object = None,
    min_visits: int = 2,
    method: Literal["welch", "student", "wilcoxon"] = "welch",
    level: float = 0.95,
) -> SlopeComparison:
    """Fit each patient's own line, and compare the arms' slopes with equal weight for all.

    Parameters
    ----------
    data : DataFrame
        A row for each visit. Every visit counts, and no baseline is needed.
    outcome, time, cluster, treatment : str
        The reading, its time, the patient and the two arms.
    treatment_value : optional
        The treated arm, where that is not 1, True or yes.
    min_visits : int
        Patients with fewer are left out.
    method : {"welch", "student", "wilcoxon"}
        The t test with unequal or with equal variances, or the rank-sum test. With "wilcoxon" the
        estimate is Hodges and Lehmann's: the median difference over all treated-control pairs.
    level : float

    Returns
    -------
    SlopeComparison
        `.table` has one row: the difference in slopes, treated minus control, in the outcome's
        units per unit of `time`, with limits and `p`. `.patients` has each patient's `slope` and
        `intercept`, and `.n_too_few` counts those left out for too few visits.

    See Also
    --------
    linear_mixed : to give more weight to the patients whose slopes are better known.
    compare_summaries : to adjust for the baseline, or to use another summary.

    Notes
    -----
    Chapter 18-longitudinal teaches it.

    Examples
    --------
    >>> import numpy as np, epikit as ek
    >>> visits = ek.datasets.load("pbc_bilirubin_visits")
    >>> visits = visits.assign(y=np.log(visits.bilirubin), years=visits.day / 365.25)
    >>> fit = ek.longitudinal.two_stage(
    ...     visits, outcome="y", time="years", cluster="patient",
    ...     treatment="arm", treatment_value="penicillamine",
    ... )
    >>> round(fit.se, 3)
    0.056
    """
    least = number("min_visits", min_visits, at_least=2, whole=True)
    times = complete_rows(data, time).numbers(time)
    start = times.min() - (np.ptp(times) or 1)  # before every visit, so that none is a baseline
    read = read_patients(data, outcome, time, cluster, None, start, treatment)
    treated, code, size = read.arms(treatment, treatment_value), read.code, len(read)
    visits = np.bincount(code, minlength=size)
    used = visits >= least
    if min((used & treated).sum(), (used & ~treated).sum()) < 2:
        raise DataError(f"Each arm needs two patients with at least {least:g} visits.")
    when, mean = (np.bincount(code, v, size) / np.maximum(visits, 1) for v in (read.time, read.y))
    apart = read.time - when[code]
    rise = np.bincount(code, apart * (read.y - mean[code]), size)
    slopes = rise[used] / np.bincount(code, apart**2, size)[used]

    arms = read.rows.frame[treatment].astype(object).to_numpy()[read.first]
    label = [f"{arms[treated][0]} minus {arms[~treated][0]}"]
    treated = treated[used]
    estimate, se, df = adjusted_difference(slopes, treated, np.empty((len(slopes), 0)), [], "model")
    table = wald_table(estimate, se, label, level, df=df)
    groups = slopes[treated], slopes[~treated]
    if method == "welch":
        parts = np.array([group.var(ddof=1) / len(group) for group in groups])
        welch = parts.sum() ** 2 / (parts**2 / [len(group) - 1 for group in groups]).sum()
        table = wald_table(estimate, np.sqrt(parts.sum()), label, level, df=welch)
    elif method == "wilcoxon":
        table = pd.DataFrame([_ranks(*groups, level)], label, table.columns)
    columns = {"arm": arms[used], "visits": visits[used], "slope": slopes}
    columns["intercept"] = mean[used] - slopes * (when[used] + start)
    return SlopeComparison(
        table=table,
        method=f"Two-stage comparison of slopes, {_TESTS[method]}",
        quantity="Difference in slopes",
        patients=pd.DataFrame(
            columns, pd.Index(read.groups.labels, name=joint_name(cluster))[used]
        ),
        n_too_few=int((~used).sum()),
        n=int(used.sum()),
        n_dropped=read.n_dropped,
        unit="patients",
        level=level,
    )


def _ranks(one: Array, other: Array, level: float) -> list[float]:
    """The Hodges-Lehmann shift, no standard error, large-sample limits, and Wilcoxon's p."""
    from scipy.stats import mannwhitneyu

    one, other = restore_ties(one, other)
    both, pairs = np.r_[one, other], len(one) * len(other)
    one, other, reach = np.sort(one), np.sort(other), 2 * np.ptp(both)

    def ranked(k: float) -> float:
        """The k-th smallest difference, found without listing them all."""
        if not 1 <= k <= pairs:
            return -np.inf if k < 1 else np.inf

        def surplus(shift: float) -> float:
            return pairs - np.searchsorted(other, one - shift).sum() - k + 0.5

        return float(optimize.bisect(surplus, -reach, reach, xtol=1e-15 * reach))

    exact = max(len(one), len(other)) < 50 and len(np.unique(both)) == len(both)
    p = mannwhitneyu(one, other, method="exact" if exact else "asymptotic").pvalue
    k = np.round(pairs / 2 - critical_value(level) * np.sqrt(pairs * (len(both) + 1) / 12))
    middle = (ranked((pairs + 1) // 2) + ranked(pairs // 2 + 1)) / 2
    return [middle, np.nan, ranked(k), ranked(pairs + 1 - k), p]
