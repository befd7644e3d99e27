"""The mean of patients' predicted survival curves, and how it compares with Kaplan-Meier's."""

from typing import Any

import numpy as np
import pandas as pd

from epikit import charts
from epikit.core.checks import Array, number
from epikit.core.columns import Names, complete_rows
from epikit.core.estimator import estimator
from epikit.core.options import Baseline
from epikit.core.result import Result, result_class
from epikit.core.rounding import snap
from epikit.errors import DataError, suggestion, warn
from epikit.survival._cox.fit import CoxFit
from epikit.survival._cox.partial_likelihood import CoxProblem
from epikit.survival._curves.kaplan_meier_and_incidence import kaplan_meier

_MOST_CELLS = 2_000_000


class PatientCurves:
    """A Cox model's curves from `start` to `horizon`, given survival to `start`."""

    def __init__(
        self, problem: CoxProblem, beta: Array, start: float, horizon: float, baseline: str
    ) -> None:
        self.state, sets = problem.evaluate(beta), problem.sets
        times = snap(sets.time, [start, horizon])
        inside = (times <= horizon) & ((times > start) | (start == 0))
        self.steps = self.state.steps(baseline)[inside]
        self.time, self.stratum = times[inside], sets.stratum[inside]
        self.start, self.horizon = start, horizon

    def summarise(
        self,
        x: Array,
        strata: Array,
        grid: Array,
        weights: Array | None = None,
        counts: Array | None = None,
    ) -> tuple[Array, Array]:
        """The mean of weight x curve at the times of `grid`, and the area under each curve."""
        counts = np.ones(len(x)) if counts is None else counts
        weights = counts if weights is None else counts * weights
        mean, areas, relative = np.zeros(len(grid)), np.zeros(len(x)), self.state.relative(x)
        for code in np.unique(strata):
            own, members = self.stratum == code, np.flatnonzero(strata == code)
            times, hazard = self.time[own], np.r_[0, np.cumsum(self.steps[own])]
            widths = np.diff(np.r_[self.start, times, self.horizon])
            total = np.zeros(len(hazard))
            for block in np.array_split(members, 1 + len(members) * len(hazard) // _MOST_CELLS):
                curves = np.exp(np.outer(relative[block], -hazard))
                areas[block] = curves @ widths
                total += weights[block] @ curves
            mean += total[np.searchsorted(snap(times, grid), grid, "right")]
        return mean / counts.sum(), areas


def warn_if_weighted(fit: CoxFit) -> None:
    """Warn that means over the patients ignore the weights that the model was fitted with."""
    if np.ptp(fit.problem.weights):
        warn("The model is weighted, but every patient given here counts equally in the means.")


def require_cox(fit: object) -> None:
    """Refuse anything but a Cox model."""
    if not isinstance(fit, CoxFit):
        raise DataError("After the data, pass a model fitted by ek.survival.cox.")


@result_class
class SubgroupFit(Result):
    """`table` has a row per subgroup. Gaps and areas are observed minus predicted.

    `observed` and `predicted` are survival at the horizon, `max_gap` is the largest distance
    between the curves, and `area` and `absolute_area` are the signed and unsigned areas between
    them. `curves` holds both curves.
    """

    curves: pd.DataFrame

    def reading(self) -> str:
        worst = self.table["max_gap"].idxmax()
        row, where = self.table.loc[worst], (f" (in {worst})" if len(self.table) > 1 else "")
        return (
            f"The largest gap is {100 * row['max_gap']:.1f} points{where}. Survival at the "
            f"horizon: {row['observed']:.1%} observed, {row['predicted']:.1%} predicted."
        )

    def figure(self, x: charts.Axis | None = None, group: Any = None) -> charts.Figure:
        """One subgroup's curves, by default the worst. `x` (column "time") replaces the axis."""
        group = self.table["max_gap"].idxmax() if group is None else group
        if group not in self.table.index:
            raise DataError(f"There is no group {group!r}. {suggestion(group, self.table.index)}")
        curves = self.curves[self.curves["group"] == group]
        curves = curves.iloc[np.unique(np.linspace(0, len(curves) - 1, 400).astype(int))]
        x, y = (
            x or charts.Axis("time", "Time"),
            charts.Axis("observed", "Survival", (0, 1), format="%"),
        )
        gap = ("observed", "predicted")
        figure = charts.lines(curves, x, y, name="Kaplan-Meier", band=gap, step=True)
        figure += charts.lines(curves, x, "predicted", name="mean prediction", step=True)
        return figure.options(title=str(group) if len(self.table) > 1 else None)


@estimator
def subgroup_fit(
    data: pd.DataFrame,
    fit: CoxFit,
    *,
    time: str,
    event: str,
    horizon: float,
    by: Names = None,
    start: float = 0,
    per: float = 1,
    baseline: Baseline = "exponential",
    event_value: object = None,
) -> SubgroupFit:
    """Compare each subgroup's Kaplan-Meier curve with the mean of its patients' predicted curves.

    The areas between the two step curves are exact sums, so the signed area is no larger than the
    absolute area, and that is no larger than the duration times the largest gap.

    Parameters
    ----------
    data : DataFrame
        A row per patient, followed from `start` or earlier: those fitted or, better, new ones.
    fit : CoxFit
    time, event, by, event_value
        As in `ek.survival.kaplan_meier`.
    horizon : float
    start : float
        Above 0, both curves are for those who survive past this time.
    per : float
        Times and areas are reported in this many units: 365.25 turns days into years.
    baseline : {"exponential", "kalbfleisch-prentice"}
        As in `CoxFit.at`.

    Returns
    -------
    SubgroupFit
        `.table` has a row per subgroup: `patients`, `observed` and `predicted` survival at the
        horizon, the largest distance between the curves (`max_gap`), and the `area` (observed minus
        predicted) and `absolute_area` between them. `.curves` holds the curves.

    See Also
    --------
    calibration : to check predicted risks at one time, across their range.
    life_expectancy : next, to turn the curves into time alive.

    Notes
    -----
    Chapter 15-registry-prognosis teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> women = ek.datasets.load("rotterdam_node_positive")
    >>> times = dict(time="days", event="death")
    >>> fit = ek.survival.cox(women, "age + log(nodes)", **times)
    >>> check = ek.prognosis.subgroup_fit(women, fit, **times, horizon=1826, by="size_class")
    >>> check.table["patients"].sum().item()
    1518
    """
    require_cox(fit)
    begin, unit = number("start", start, at_least=0), number("per", per, above=0)
    end = number("horizon", horizon, above=begin)
    count = next(iter(fit.coding.counts_in(data)), None)
    rows = complete_rows(data, time, event, by, fit.coding.columns, fit.strata, count)
    counts = rows.counts(count)
    alive = (snap(rows.numbers(time, at_least=0), begin) > begin) | (begin == 0)
    warn_if_weighted(fit)
    observed = kaplan_meier(
        rows.frame,
        time=time,
        event=event,
        by=by,
        event_value=event_value,
        count=count,
        start=begin or None,
    )
    x, strata = fit.design_of(rows.frame), fit.strata_of(rows.frame)
    fit.check_horizon(end, strata)
    observed.at(end)  # warns of a subgroup whose follow-up ends sooner
    model = PatientCurves(fit.problem, fit.coef.to_numpy(), begin, end, baseline)
    found, curves = {}, []
    for label, mask in rows.groups(by).masks():
        mask &= alive
        steps = observed.steps(label)
        times = snap(steps["time"], np.r_[model.time, end])
        grid = np.unique(np.r_[begin, model.time, times[times < end], end])
        seen = np.r_[1, steps["estimate"]][np.searchsorted(times, grid, "right")]
        predicted, _ = model.summarise(x[mask], strata[mask], grid, None, counts[mask])
        gap, widths = seen - predicted, np.diff(grid, append=end) / unit
        found[label] = {
            "patients": int(counts @ mask),
            "observed": seen[-1],
            "predicted": predicted[-1],
            "max_gap": np.abs(gap).max(),
            "area": gap @ widths,
            "absolute_area": np.abs(gap) @ widths,
        }
        both = {"observed": seen, "predicted": predicted}
        curves.append(pd.DataFrame({"group": label, "time": grid / unit, **both}))
    return SubgroupFit(
        table=pd.DataFrame.from_dict(found, orient="index").rename_axis("group"),
        curves=pd.concat(curves, ignore_index=True),
        method=f"Kaplan-Meier against the mean predicted curve, to {end / unit:.4g}",
        n=int(counts @ alive),
        n_dropped=rows.n_dropped,
    )
