"""Two arms compared without a summary: visit by visit, and by tests of the whole profile."""

import numpy as np
import pandas as pd
from scipy import linalg, special

from epikit import charts
from epikit.core.checks import Array
from epikit.core.estimator import estimator
from epikit.core.intervals import wald_table
from epikit.core.optimise import whitening
from epikit.core.result import Estimates, HypothesisTest, result_class
from epikit.errors import DataError, listing, warn
from epikit.longitudinal._summary_measures.patients import (
    Patients,
    adjusted_difference,
    read_patients,
)

MOST_VISITS = 100


@result_class
class VisitDifferences(Estimates):
    """`table` has a row per visit: the difference, treated minus control, and `patients` seen."""

    def figure(self) -> charts.Figure:
        x, y = charts.Axis("time", "Time"), charts.Axis("estimate", self.quantity)
        line = charts.lines(self.table, x, y, band=("lower", "upper"))
        return line + charts.points(self.table, x, y) + charts.rule(y=0)


def _wide(patients: Patients) -> tuple[Array, Array]:
    """The times of the follow-up visits, and the readings as patients x visits."""
    visit, times = pd.factorize(patients.time, sort=True)
    if len(times) > MOST_VISITS:
        raise DataError(f"There are {len(times):,} different times. Use the scheduled ones.")
    readings = np.full((len(patients), len(times)), np.nan)
    readings[patients.code, visit] = patients.y
    return times + patients.start, readings


@estimator
def visit_differences(
    data: pd.DataFrame,
    *,
    outcome: str,
    time: str,
    cluster: str,
    treatment: str,
    treatment_value: object = None,
    start: float = 0,
    baseline: str | None = None,
    adjust: bool = True,
    level: float = 0.95,
) -> VisitDifferences:
    """The difference between the arms at each follow-up visit, with its own t interval.

    Choose a summary by how this difference changes over time, not by how either arm does. The
    limits are not adjusted for multiple comparisons.

    Parameters
    ----------
    data, outcome, cluster, treatment, treatment_value, start, baseline
        As in `compare_summaries`.
    time : str
        The scheduled time of each visit.
    adjust : bool
        Whether to adjust for the last baseline, by analysis of covariance.
    level : float

    Returns
    -------
    VisitDifferences
        `.table` has a row per follow-up time: the difference, treated minus control, in the
        outcome's units, with limits, `p` and the number of `patients`. `.chart()` draws it.

    See Also
    --------
    compare_summaries : for one estimate and one test over all the visits.
    mmrm : for differences by visit when dropout may depend on earlier readings.

    Notes
    -----
    Chapter 19-summary-measures teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> visits = ek.datasets.load("albuminuria_visits").replace({"month": {21: 24}})
    >>> ek.longitudinal.visit_differences(
    ...     visits, outcome="log_aer", time="month", cluster="patient", treatment="arm",
    ...     treatment_value="active",
    ... ).table["patients"].tolist()
    [20, 19, 19, 19]
    """
    patients = read_patients(data, outcome, time, cluster, baseline, start, treatment)
    treated = patients.arms(treatment, treatment_value)
    times, readings = _wide(patients)
    x = patients.baselines[:, : int(adjust)]
    known = np.isfinite(x).all(axis=1)
    if not known.any():
        raise DataError("There is no baseline. Give start= or baseline=, or set adjust=False.")
    if not known.all():
        warn(
            f"{(~known).sum():,} of {len(patients):,} patients have no baseline, and are left out."
        )
    found, failed = {}, {}
    for at, y in zip(times, readings.T, strict=True):
        used = known & np.isfinite(y)
        try:
            fit = adjusted_difference(
                y[used], treated[used], x[used], (["baseline"] if adjust else []), "model"
            )
            found[at] = fit[0][0], fit[1][0], fit[2], used.sum()
        except DataError as error:
            failed[at] = str(error)
    if failed:
        problem = f"No comparison is possible at {listing(failed)}. {next(iter(failed.values()))}"
        if not found:
            raise DataError(problem)
        warn(problem)
    estimate, se, df, seen = np.array(list(found.values())).T
    table = wald_table(estimate, se, list(found), level, df=df).rename_axis("time")
    return VisitDifferences(
        table=table.assign(patients=seen.astype(int)),
        method="Difference at each visit" + (", adjusted for baseline" if adjust else ""),
        quantity="Treated minus control",
        n=int((known & np.isfinite(readings).any(axis=1)).sum()),
        n_dropped=patients.n_dropped,
        unit="patients",
        level=level,
    )


@estimator
def profile_tests(
    data: pd.DataFrame,
    *,
    outcome: str,
    time: str,
    cluster: str,
    treatment: str,
    start: float = 0,
) -> HypothesisTest:
    """Hotelling's T² and the split-plot analysis of variance, on patients with every visit.

    Each is an F test that ignores the order of the visits. Hotelling's asks whether the arms differ
    at any visit, and T² is F x df x (n - 2) / df_residual. The split-plot (repeated-measures)
    analysis tests the arm and the arm-by-visit interaction. The latter assumes sphericity (equal
    variances of all differences between visits); the Greenhouse-Geisser and Huynh-Feldt rows shrink
    its degrees of freedom where that fails. Baselines are not used.

    Parameters
    ----------
    data, outcome, time, cluster, treatment, start
        As in `visit_differences`.

    Returns
    -------
    HypothesisTest
        `.table` has a row per test: the F `statistic`, `df`, `df_residual` and `p`. The attributes
        `.statistic`, `.df` and `.p` are those of the first row, Hotelling's test.

    See Also
    --------
    compare_summaries : for an estimate of the effect, and a test aimed at its expected shape.
    visit_differences : to see at which visits the arms differ.

    Notes
    -----
    Chapter 19-summary-measures teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> visits = ek.datasets.load("albuminuria_visits").replace({"month": {21: 24}})
    >>> complete = visits.groupby("patient").filter(lambda rows: len(rows) == 5)
    >>> columns = dict(outcome="log_aer", time="month", cluster="patient", treatment="arm")
    >>> round(ek.longitudinal.profile_tests(complete, **columns).p, 3)
    0.136
    """
    patients = read_patients(data, outcome, time, cluster, None, start, treatment)
    treated = patients.arms(treatment, patients.rows.frame[treatment].iloc[0])
    times, readings = _wide(patients)
    complete = np.isfinite(readings).all(axis=1)
    y, treated = readings[complete], treated[complete]
    n, k = y.shape
    if k < 2 or n < k + 2 or treated.all() or not treated.any():
        raise DataError(
            f"These tests need two or more follow-up visits, and {k + 2} patients from both arms "
            f"who made all of them. There are {k} visit times and {n} such patients."
        )
    if not complete.all():
        warn(f"{len(patients) - n:,} of {len(patients):,} patients miss a visit, and are left out.")
    # Refuses, by name, a visit whose readings follow from the arm and the other visits.
    whitening(np.c_[np.ones(n), treated, y], ["Intercept", treatment, *(f"{t:g}" for t in times)])
    means = np.array([y[~treated].mean(axis=0), y[treated].mean(axis=0)])
    residuals = y - means[treated.astype(int)]
    cov = residuals.T @ residuals / (n - 2)
    gap = (means[1] - means[0]) * np.sqrt(treated.sum() * (~treated).sum() / n)
    hotelling = gap @ np.linalg.solve(cov, gap) * (n - k - 1) / (k * (n - 2))
    contrasts, q = linalg.helmert(k), k - 1
    within = contrasts @ cov @ contrasts.T
    interaction = np.sum((contrasts @ gap) ** 2) / np.trace(within)
    greenhouse = np.trace(within) ** 2 / (q * np.sum(within**2))
    huynh = min(((n - 1) * q * greenhouse - 2) / (q * (n - 2 - q * greenhouse)), 1)
    tests = {
        "Hotelling": (hotelling, k, n - k - 1),
        "split plot: arm": (gap.sum() ** 2 / cov.sum(), 1, n - 2),
    }
    for name, epsilon in (("", 1), (", Greenhouse-Geisser", greenhouse), (", Huynh-Feldt", huynh)):
        tests[f"split plot: arm by visit{name}"] = interaction, epsilon * q, epsilon * q * (n - 2)
    table = pd.DataFrame(tests, index=["statistic", "df", "df_residual"]).T
    return HypothesisTest(
        table=table.assign(p=special.fdtrc(table["df"], table["df_residual"], table["statistic"])),
        method="Hotelling's test and split-plot analysis, as F",
        n=n,
        n_dropped=patients.n_dropped,
        unit="patients",
    )
