"""A step curve over time, for one or more groups."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epikit import charts
from epikit.charts.marks import layer
from epikit.core.checks import Array, number, numbers
from epikit.core.display import format_interval, format_number
from epikit.core.estimator import estimator
from epikit.core.intervals import wald_table
from epikit.core.result import Estimates, Result, result_class
from epikit.core.rounding import snap
from epikit.errors import DataError, suggestion, warn
from epikit.survival.risksets import FollowUp

VALUES = ["estimate", "se", "lower", "upper"]
_MOST_STEPS = 600


@result_class
class Curve(Result):
    """A step curve. `table` has a row per group and exit time, with the value after that time.

    Attributes
    ----------
    initial : float
        The value before the first exit.
    origin : float
        The time at which the curve starts.
    records : dict
        The follow-up behind each group's curve.
    """

    quantity: str
    time_label: str
    initial: float
    origin: float
    records: dict[Any, FollowUp]
    level: float
    probability: bool = True
    group_label: str = ""

    def steps(self, group: Any) -> pd.DataFrame:
        """One group's rows of `table`."""
        if group not in self.records:
            raise DataError(f"There is no group {group!r}. {suggestion(group, self.records)}")
        return self.table[self.table["group"] == group] if "group" in self.table else self.table

    def at(self, times: ArrayLike) -> pd.DataFrame:
        """The curve at `times`, with the number then at risk: a row per group and time.

        Past the end of follow-up the last value is carried on, with a warning.
        """
        wanted = numbers("times", times, infinite=True).ravel()
        grid, back = np.unique(wanted, return_inverse=True)
        parts = []
        for group, records in self.records.items():
            steps = self.steps(group)
            start = [[self.initial, 0, self.initial, self.initial]]
            values = np.vstack([start, steps[VALUES].to_numpy()])
            exits = snap(steps["time"], grid)
            values, last = values[np.searchsorted(exits, wanted, "right")], exits[-1]
            if grid[-1] > last and steps["censored"].iloc[-1] > 0:
                warn(f"Follow-up ends at {last:g}; later values only repeat the last estimate.")
            known = {"group": [group] * len(wanted), "time": wanted}
            known["at_risk"] = records.at_risk(grid)[back]
            parts.append(pd.DataFrame(known | dict(zip(VALUES, values.T, strict=True))))
        table = pd.concat(parts, ignore_index=True)
        return table if "group" in self.table else table.drop(columns="group")

    @estimator
    def difference(self, time: float, group: Any, reference: Any) -> Estimates:
        """One group's value minus another's at `time`, with normal limits and a p-value."""
        self.steps(group), self.steps(reference)
        if group == reference:
            raise DataError("Name two different groups.")
        values = self.at(number("time", time)).set_index("group").loc[[group, reference]]
        gap, se = np.subtract(*values["estimate"]), np.hypot(*values["se"])
        if not se > 0:
            warn(f"At {time:g} the curves have no standard error, so the limits say nothing.")
        quantity = f"{self.quantity}: difference at {time:g}"
        return Estimates(
            table=wald_table(gap, se, [f"{group} - {reference}"], self.level),
            method=quantity,
            quantity=quantity,
            n=self.n,
            n_dropped=self.n_dropped,
            level=self.level,
        )

    def path(self) -> pd.DataFrame:
        """The corners of each group's curve, from its origin, ready to draw as steps."""
        parts = []
        for group in self.records:
            values = self.steps(group)[["time", *VALUES]].to_numpy()
            start = [self.origin, self.initial, 0, self.initial, self.initial]
            values = np.vstack([start, values])
            corner = np.r_[True, np.diff(values[:, 1]) != 0]
            corner[-1] = True
            values = values[corner]
            if len(values) > _MOST_STEPS:  # finer than a screen can show
                by_rank = np.linspace(0, len(values) - 1, _MOST_STEPS // 2).astype(int)
                grid = np.linspace(values[0, 0], values[-1, 0], _MOST_STEPS // 2)
                values = values[np.union1d(by_rank, np.searchsorted(values[:, 0], grid))]
            parts.append(pd.DataFrame(values, columns=["time", *VALUES]).assign(group=group))
        return pd.concat(parts, ignore_index=True)

    def figure(
        self,
        x: charts.Axis | None = None,
        y: charts.Axis | None = None,
        *,
        name: str | None = None,
        band: bool = True,
        at_risk: bool | Sequence[float] = False,
        censor_marks: bool = False,
    ) -> charts.Figure:
        """The curves as steps. `x` (column "time") and `y` ("estimate") replace the axes.

        `at_risk` adds the numbers at risk underneath, at round times or at those that it lists.
        `censor_marks` puts a tick where someone was censored.
        """
        if name is not None and "group" in self.table:
            warn("name= has no effect on curves that are named by their groups.")
        x, path = x or charts.Axis("time", self.time_label), self.path()
        if y is None:
            top = 1 if self.initial == 1 else np.nanmax(path[["estimate", "upper"]].to_numpy())
            spec = "%" if self.probability else None
            y = charts.Axis("estimate", self.quantity, (0, top or 1), format=spec)
        if at_risk is not False:
            ends = x.domain or (self.origin, path["time"].max())
            times = _round_times(*ends) if at_risk is True else numbers("at_risk", at_risk).ravel()
            ends = min(ends[0], times.min()), max(ends[1], times.max())
            x = replace(x, domain=ends, ticks=np.unique(times).tolist(), format=x.format or ",~r")
        style: dict[str, Any] = {"series": "group" if "group" in self.table else None, "name": name}
        figure = charts.lines(
            path, x, y, band=("lower", "upper") if band else None, step=True, **style
        )
        if censor_marks:
            figure += self._censor_marks(x, y, style)
        figure = figure.options(legend=self.group_label)
        return figure if at_risk is False else figure & self._numbers_at_risk(x)

    def _censor_marks(self, x: charts.Axis, y: charts.Axis, style: dict[str, Any]) -> charts.Figure:
        marks = self.table[self.table["censored"] > 0]
        marks = marks.iloc[:: len(marks) // (2 * _MOST_STEPS) + 1]
        tick = {"type": "tick", "orient": "vertical", "size": 8, "thickness": 1.2, "opacity": 1}
        drawn = layer(marks, tick | {"clip": x.domain is not None}, x, y, **style)
        return charts.Figure("Censoring marks.", marks, (drawn,))

    def _numbers_at_risk(self, x: charts.Axis) -> charts.Figure:
        """Those who enter at the start are counted there, although (entry, time] leaves it out."""
        times = np.array(x.ticks)
        asked = np.where(times == self.origin, times + 1e-9 * np.ptp(np.array(x.domain)), times)
        rows = [
            {"time": time, "group": str(group), "n": f"{size:,.0f}"}
            for group, records in self.records.items()
            for time, size in zip(times, records.at_risk(asked), strict=True)
        ]
        figure = charts.labels(pd.DataFrame(rows), x, charts.Axis("group", ""), "n")
        encoding = figure.layers[0].encoding
        encoding["x"]["axis"] = None
        encoding["y"]["axis"] |= {"domain": False, "labelPadding": 24}
        height = 20 * len(self.records)
        return figure.options(title="Number at risk", alt="Numbers at risk.", height=height)

    def _last_shared_time(self) -> float:
        return float(min(records.time.max() for records in self.records.values()))

    def _shown(self) -> pd.DataFrame:
        """The curve at a few round times."""
        end = self._last_shared_time()
        times = _round_times(self.origin, end)
        times = times[times > self.origin]
        return self.at(np.minimum(times, end) if end > self.origin and len(times) else end)

    def _notes(self) -> list[str]:
        return [f"{self.table['events'].sum():,.0f} events. Every step is in .table."]

    def reading(self) -> str:
        shown = self._shown()
        last = shown[shown["time"] == shown["time"].max()]
        spec = ".1%" if self.probability else ""
        parts = [
            f"{getattr(row, 'group', '')} "
            + format_interval(row.estimate, row.lower, row.upper, spec)
            for row in last.head(6).itertuples()
        ]
        when = format_number(last["time"].iloc[0])
        return f"{self.quantity} at {when}: {'; '.join(part.strip() for part in parts)}."


def _round_times(start: float, end: float) -> Array:
    """Up to seven round times from `start` to `end`."""
    rough = max(end - start, 1e-300) / 6
    decade = 10 ** np.floor(np.log10(rough))
    step = decade * min(s for s in (1, 2, 5, 10) if s * decade >= rough)
    return (
        step * np.arange(np.ceil(start / step), np.floor(end / step) + 1)
        if end > start
        else np.array([start])
    )
