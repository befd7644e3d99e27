"""Summary measures, stage 1: one number for each patient, most of them weighted sums of visits."""

from typing import Literal, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epikit import charts
from epikit.core.checks import Array, numbers
from epikit.core.columns import joint_name
from epikit.core.display import format_number
from epikit.core.estimator import estimator
from epikit.core.options import Summary
from epikit.core.result import Result, result_class
from epikit.errors import DataError, warn
from epikit.longitudinal._summary_measures.patients import Patients, read_patients

SUMMARIES = {
    "mean": "mean",
    "slope": "slope",
    "rto": "slope through the origin",
    "auc": "area under the curve",
    "last": "last value",
    "max": "maximum",
}
LinearSummary = Literal["mean", "slope", "rto", "auc", "last"]
LINEAR = get_args(LinearSummary)


def _weights(summary: str, code: Array, time: Array, size: int) -> tuple[Array, Array]:
    """The weight of each follow-up reading, and that of each patient's baseline at time 0."""
    visits = np.bincount(code, minlength=size)
    final = np.r_[code[1:] != code[:-1], True]
    if summary == "mean":
        return 1 / visits[code], np.zeros(size)
    if summary == "last":
        return final.astype(float), np.zeros(size)
    if summary == "rto":
        return time / np.bincount(code, time**2)[code], np.zeros(size)
    if summary == "slope":
        centre = np.bincount(code, time, size) / (visits + 1)
        apart = time - centre[code]
        spread = np.where(visits > 0, np.bincount(code, apart**2, size) + centre**2, 1)
        return apart / spread[code], -centre / spread
    opening = np.r_[True, final[:-1]]
    before = np.where(opening, 0, np.r_[0, time[:-1]])
    after = np.where(final, time, np.r_[time[1:], 0])
    return (after - before) / 2, np.bincount(code, time * opening, size) / 2


@estimator
def summary_weights(times: ArrayLike, summary: LinearSummary) -> pd.Series:
    """The weights that make a summary out of the readings at `times`.

    Parameters
    ----------
    times : list of float
        The visits in order. The first is the baseline, and time is counted from it.
    summary : {"mean", "slope", "rto", "auc", "last"}
        As in `summary_measures`, on the raw values.

    Returns
    -------
    Series
        A weight for each visit, baseline included, indexed by time. Multiply each reading by its
        weight and add them up to get the summary.

    See Also
    --------
    summary_measures : to compute the summary for each patient.
    summary_power : to compare the summaries' power.

    Notes
    -----
    Chapter 19-summary-measures teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.longitudinal.summary_weights([0, 1, 2, 3, 4], "slope").tolist()
    [-0.2, -0.1, 0.0, 0.1, 0.2]
    """
    at = numbers("times", times)
    if at.ndim > 1 or len(at) < 2 or (np.diff(at) <= 0).any():
        raise DataError("times must be a baseline and at least one later visit, in rising order.")
    later, first = _weights(summary, np.zeros(len(at) - 1, dtype=int), at[1:] - at[0], 1)
    return pd.Series(np.r_[first, later], index=pd.Index(at, name="time"), name=summary)


def summarise(
    patients: Patients, summary: str, change: bool | None, baselines: str
) -> tuple[pd.DataFrame, str]:
    """Each patient's baseline, follow-up visits and summary (or NaN), and the summary's name."""
    change = summary == "rto" if change is None else change
    code, size, base = patients.code, len(patients), patients.baseline(baselines)
    if (change or summary in ("slope", "auc")) and np.isnan(base).all():
        raise DataError(
            "This summary needs a baseline, and there is none. Give its time with start=, or its "
            "column with baseline=."
        )
    y = patients.y - base[code] if change else patients.y
    visits = np.bincount(code, minlength=size)
    if summary == "max":
        values = np.full(size, np.nan)
        values[visits > 0] = np.maximum.reduceat(y, (np.cumsum(visits) - visits)[visits > 0])
    else:
        later, first = _weights(summary, code, patients.time, size)
        values = np.bincount(code, later * y, size)
        if not change and summary in ("slope", "auc"):
            values += first * base
        values[visits == 0] = np.nan
        totals = (np.bincount(code, later, size) + first)[np.isfinite(values)]
        _check_schedules(summary, change, totals)
    name = SUMMARIES[summary] + (" (from baseline)" if change and summary != "slope" else "")
    return pd.DataFrame({"baseline": base, "visits": visits, "summary": values}), name


def _check_schedules(summary: str, change: bool, totals: Array) -> None:
    """Warn if the weights' sum differs between patients, making their summaries incomparable."""
    if not totals.size or np.ptp(totals) <= 1e-9 * np.abs(totals).max():
        return
    span = f"from {totals.min():.3g} to {totals.max():.3g}"
    if summary == "auc":
        warn(
            f"Follow-up lasts {span}, so the areas are not comparable. Use the mean, or keep the "
            "patients who reach a common last visit."
        )
    elif summary == "rto" and not change:
        warn(
            f"Visit schedules differ, so each raw slope through the origin holds {span} times the "
            "patient's level. The result then depends on the outcome's zero (on a log scale, its "
            "unit). Use change=True."
        )


@result_class
class PatientSummaries(Result):
    """`table` has a row for each patient: `baseline`, follow-up `visits` and `summary`."""

    quantity: str

    def reading(self) -> str:
        average = format_number(self.table["summary"].mean(), 3)
        return f"The {self.quantity} averages {average} over {self.n:,} patients."

    def figure(self) -> charts.Figure:
        return charts.histogram(self.table, charts.Axis("summary", self.quantity.capitalize()))


@estimator
def summary_measures(
    data: pd.DataFrame,
    *,
    outcome: str,
    time: str,
    cluster: str,
    summary: Summary = "mean",
    change: bool | None = None,
    start: float = 0,
    baseline: str | None = None,
    baselines: Literal["last", "mean"] = "last",
) -> PatientSummaries:
    """Reduce each patient's readings to one number, using the visits that they actually made.

    Parameters
    ----------
    data : DataFrame
        A row for each visit.
    outcome, time, cluster : str
        The reading, its time, and the patient.
    summary : {"mean", "slope", "rto", "auc", "last", "max"}
        The least-squares slope and the trapezoid area include the baseline, placed at `start`;
        the others do not. "rto" is regression through the origin, sum(t y) / sum(t²).
    change : bool, optional
        Subtract the baseline from each reading first. By default only "rto" does: on raw values,
        missed visits make it depend on where the outcome's zero lies.
    start : float
        When treatment began. Time is counted from it, and readings up to it are baselines.
    baseline : str, optional
        A column that holds each patient's baseline, to use instead of those readings.
    baselines : {"last", "mean"}
        Which of several readings is the baseline.

    Returns
    -------
    PatientSummaries
        `.table` has a row per patient: the `baseline`, the number of follow-up `visits`, and the
        `summary`. A patient who lacks the readings has a missing summary, and is counted in a
        warning.

    See Also
    --------
    compare_summaries : to summarise and compare two arms in one call.
    summary_weights : to see how much each visit counts in a summary.

    Notes
    -----
    Chapter 19-summary-measures teaches it.

    References
    ----------
    Senn S, Stevens L, Chaturvedi N. Repeated measures in clinical trials: simple strategies for
    analysis using summary measures. In Tutorials in Biostatistics, volume 1, Wiley 2004.

    Examples
    --------
    >>> import epikit as ek
    >>> visits = ek.datasets.load("albuminuria_worked_patients")
    >>> columns = dict(outcome="log_aer", time="t", cluster="patient")
    >>> found = ek.longitudinal.summary_measures(visits, **columns, summary="slope")
    >>> found.table["summary"].round(3).to_dict()
    {1108: -0.058, 3130: -0.056, 20005: -0.436}
    """
    patients = read_patients(data, outcome, time, cluster, baseline, start)
    table, name = summarise(patients, summary, change, baselines)
    if lacking := int(table["summary"].isna().sum()):
        warn(f"{lacking:,} of {len(table):,} patients lack the readings, and have no summary.")
    return PatientSummaries(
        table=table.set_axis(pd.Index(patients.groups.labels, name=joint_name(cluster))),
        method=f"Each patient's {name}",
        quantity=name,
        n=len(table) - lacking,
        n_dropped=patients.n_dropped,
        unit="patients",
    )
