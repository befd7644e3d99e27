"""From a registry's procedure dates to treatment arms."""

from typing import Literal

import numpy as np
import pandas as pd

from epikit import charts
from epikit.core.checks import Array, number
from epikit.core.columns import Names, Rows, as_list, complete_rows
from epikit.core.estimator import estimator, no_effect
from epikit.core.result import Result, result_class
from epikit.core.rounding import restore_ties, snap
from epikit.errors import DataError, collect_warnings, listing, warn
from epikit.survival._curves.kaplan_meier_and_incidence import kaplan_meier
from epikit.survival._follow_up.split_and_landmark import refuse_taken

MEDICAL, EXCLUDED = "medical", "excluded"


@result_class
class TreatmentArms(Result):
    """`table` counts each arm's patients, events and cross-overs (later procedures).

    Attributes
    ----------
    patients : DataFrame
        The rows that are in an arm, with `arm`, `arm_time` (follow-up from that arm's own time 0)
        and `arm_event` (0/1) added.
    """

    patients: pd.DataFrame

    def reading(self) -> str:
        sizes = ", ".join(f"{size:,} {arm}" for arm, size in self.table["patients"].items())
        return f"{sizes}; {self.table.loc[MEDICAL, 'crossed_over']:,} of the medical cross over."

    def figure(self, x: charts.Axis | None = None) -> charts.Figure | None:
        """Each arm's Kaplan-Meier curve. `x` (column "time") replaces the time axis."""
        if self.patients.empty:
            return None
        with collect_warnings():
            curves = kaplan_meier(self.patients, time="arm_time", event="arm_event", by="arm")
        x = x or charts.Axis("time", "Time on the arm's own clock")
        return curves.figure(x, charts.Axis("estimate", "Survival", (0, 1), format="%"))


@estimator
def treatment_arms(
    data: pd.DataFrame,
    *,
    time: str,
    event: str,
    procedure: Names,
    window: float | None = None,
    exclusion: float = 0,
    method: Literal["strategy", "single-treatment", "ever-treated"] = "strategy",
    event_value: object = None,
) -> TreatmentArms:
    """Assign each patient to the arm of a first procedure, or to medical care.

    Every rule here uses what happens after time 0 to assign the arm, so none is free of
    immortal-time bias.

    Parameters
    ----------
    data : DataFrame
    time, event, event_value
        As in `ek.survival.kaplan_meier`.
    procedure : str or list of str
        For each kind of procedure, the column of its time; missing for never.
    window, exclusion : float
        For the strategy rule: the time by which a procedure must happen to count, and the early
        period in which untreated deaths and losses are excluded. An exclusion of 0 excludes nobody.
    method : {"strategy", "single-treatment", "ever-treated"}
        - "strategy": a first procedure by `window` decides the arm, and time is counted from the
          procedure. The rest are excluded if follow-up ends by `exclusion`. Otherwise they are
          medical, with time counted from `exclusion`, even if they have a procedure later.
        - "single-treatment": everyone is medical from time 0 until censored by a procedure, and
          then has a second row in its arm, with time counted from the procedure.
        - "ever-treated": medical means never treated, and all times are counted from time 0.

    Returns
    -------
    TreatmentArms
        `.patients` is the data to analyse, with `arm`, `arm_time` and `arm_event` added. `.table`
        has a row per arm and one for the excluded: `patients`, `events`, and the number and share
        who `crossed_over` to a later procedure.

    See Also
    --------
    waiting_times : first, to choose the window and the exclusion.
    ek.survival.landmark, ek.survival.split : for analyses without immortal-time bias.

    Notes
    -----
    Chapter 15-registry-prognosis teaches it.

    References
    ----------
    DeLong ER and others. Using observational data to estimate prognosis: an example using a
    coronary artery disease registry. Statistics in Medicine 2001.

    Examples
    --------
    >>> import pandas as pd, epikit as ek
    >>> data = pd.DataFrame({"days": [3, 15, 44, 90], "died": 1, "bypass": [None, None, 35, 10]})
    >>> columns = dict(time="days", event="died", procedure="bypass")
    >>> ek.prognosis.treatment_arms(data, **columns, window=30, exclusion=7).reading()
    '2 medical, 1 bypass, 1 excluded; 1 of the medical cross over.'
    """
    rows, ends, first, kind = _procedures(data, time, event, procedure)
    refuse_taken(data, ["arm", "arm_time", "arm_event"])
    died, who, had = rows.binary(event, event_value), np.arange(rows.n), np.isfinite(first)
    arms, title = [MEDICAL, *as_list(procedure)], f"Treatment arms, {method} rule"
    arm, clock, crossed = np.where(had, kind + 1, 0), ends, np.zeros(rows.n, dtype=bool)
    if method != "strategy":
        no_effect("window", "exclusion", where="unless method='strategy'")
    if method == "strategy":
        if window is None:
            raise DataError(
                "The strategy rule needs window=: the time by which a procedure counts."
            )
        last = number("window", window, at_least=0)
        early = number(
            "exclusion (which may not exceed the window)", exclusion, at_least=0, at_most=last
        )
        first, ends = snap(first, last), snap(ends, [early, last])
        treated = first <= last
        arm = np.where(treated, arm, np.where((ends <= early) & (early > 0), len(arms), 0))
        clock, crossed = ends - np.where(treated, first, early), had & ~treated
        title += f" (window {last:g}, exclusion {early:g})"
    elif method == "single-treatment":
        who, arm = np.r_[who, who[had]], np.r_[0 * arm, arm[had]]
        clock = np.r_[np.minimum(ends, first), (ends - first)[had]]
        died, crossed = np.r_[died & ~had, died[had]], np.r_[had, crossed[had]]
    counted = {"patients": np.ones(len(arm)), "events": died, "crossed_over": crossed}
    table = pd.DataFrame(
        {name: np.bincount(arm, v, len(arms) + 1).astype(int) for name, v in counted.items()},
        index=pd.Index([*arms, EXCLUDED], name="arm"),
    )
    table["crossed_share"] = table["crossed_over"] / table["patients"].clip(lower=1)
    if empty := [name for name in arms if table.loc[name, "patients"] == 0]:
        warn(f"Nobody is in the arm {listing(empty)}.")
    kept = arm < len(arms)
    patients = data.iloc[np.flatnonzero(rows.kept)[who[kept]]].assign(
        arm=pd.Categorical.from_codes(arm[kept], pd.Index(arms)),
        arm_time=clock[kept],
        arm_event=died[kept] * 1,
    )
    return TreatmentArms(
        table=table, patients=patients, method=title, n=rows.n, n_dropped=rows.n_dropped
    )


@result_class
class WaitingTimes(Result):
    """`table` has the quartiles of the time to a first procedure, or to an exit without one.

    Attributes
    ----------
    steps : DataFrame
        For each `outcome` and `time`: the `patients` so far, and their `share` of its total.
    """

    steps: pd.DataFrame

    def reading(self) -> str:
        parts = [f"{name} {value:g}" for name, value in self.table["median"].items()]
        return f"Median wait: {'; '.join(parts)}."

    def figure(self, x: charts.Axis | None = None) -> charts.Figure:
        """The cumulative counts. `x` (column "time") replaces the time axis."""
        x, y = x or charts.Axis("time", "Time waited"), charts.Axis("patients", "Patients so far")
        return charts.lines(self.steps, x, y, series="outcome", step=True)


@estimator
def waiting_times(
    data: pd.DataFrame, *, time: str, event: str, procedure: Names, event_value: object = None
) -> WaitingTimes:
    """When first procedures happen, and when the untreated die or are lost.

    These counts help to choose the window and exclusion of `treatment_arms`. They make no allowance
    for censoring, so they are not risks.

    Parameters
    ----------
    data : DataFrame
    time, event, procedure, event_value
        As in `treatment_arms`.

    Returns
    -------
    WaitingTimes
        `.table` has a row per kind of procedure, and for those who died or were censored untreated:
        the number of `patients`, and the quartiles of their times. `.steps` has the cumulative
        counts that `.chart()` draws.

    See Also
    --------
    treatment_arms : next, to assign the arms.
    ek.survival.cumulative_incidence : for the chance of a procedure by each time.

    Notes
    -----
    Chapter 15-registry-prognosis teaches it.

    Examples
    --------
    >>> import pandas as pd, epikit as ek
    >>> data = pd.DataFrame({"days": [3, 15, 44, 90], "died": 1, "bypass": [None, None, 35, 10]})
    >>> ek.prognosis.waiting_times(data, time="days", event="died", procedure="bypass").reading()
    'Median wait: bypass 22.5; died untreated 9.'
    """
    rows, ends, first, kind = _procedures(data, time, event, procedure)
    died, had = rows.binary(event, event_value), np.isfinite(first)
    waits = {name: first[had & (kind == k)] for k, name in enumerate(as_list(procedure))}
    if len(waits) > 1:
        waits["any procedure"] = first[had]
    waits |= {"died untreated": ends[died & ~had], "censored untreated": ends[~died & ~had]}
    summary, steps = {}, []
    for name, values in waits.items():
        if values.size:
            times, counts = np.unique(values, return_counts=True)
            total = np.cumsum(np.r_[0, counts])
            columns = {"time": np.r_[0, times], "patients": total, "share": total / total[-1]}
            steps.append(pd.DataFrame({"outcome": name, **columns}))
            summary[name] = [values.size, *np.quantile(values, [0.25, 0.5, 0.75])]
    headings = ["patients", "lower_quartile", "median", "upper_quartile"]
    return WaitingTimes(
        table=pd.DataFrame.from_dict(summary, orient="index", columns=headings),
        steps=pd.concat(steps, ignore_index=True),
        method="Time to a first procedure, or to the end of follow-up without one",
        n=rows.n,
        n_dropped=rows.n_dropped,
    )


def _procedures(
    data: pd.DataFrame, time: str, event: str, procedure: Names
) -> tuple[Rows, Array, Array, Array]:
    """The rows, their exit times, and the time (or infinity) and kind of each first procedure."""
    names = as_list(procedure)
    if not names or len({*names, MEDICAL, EXCLUDED}) < len(names) + 2:
        raise DataError("procedure= needs different columns, none called 'medical' or 'excluded'.")
    rows = complete_rows(data, time, event, may_be_missing=names)
    ends = rows.numbers(time, at_least=0)
    days = np.column_stack([rows.numbers(name, missing=True, at_least=0) for name in names])
    ends, days = restore_ties(ends, days)
    rows.refuse(
        np.fmax.reduce(days, axis=1) > ends,
        "A procedure comes after the end of follow-up",
        "Leave the cell empty if there was none.",
        show=[time, *names],
    )
    days[np.isnan(days)] = np.inf
    first = days.min(axis=1)
    if at_once := (np.isfinite(first) & ((days == first[:, None]).sum(axis=1) > 1)).sum():
        warn(
            f"{at_once:,} had two first procedures at once, and go to the one that is named first."
        )
    return rows, ends, first, days.argmin(axis=1)
