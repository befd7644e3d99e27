"""A step curve over time, for one or more groups."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epikit import charts
from epikit.core.checks import number, numbers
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
    ) -> charts.Figure:
        """The curves as steps. `x` (column "time") and `y` ("estimate") replace the axes."""
        if name is not None and "group" in self.table:
            warn("name= has no effect on curves that are named by their groups.")
        return charts.lines(
            self.path(),
            x or charts.Axis("time", self.time_label),
            y or charts.Axis("estimate", self.quantity, format="%" if self.probability else None),
            series="group" if "group" in self.table else None,
            name=name,
            band=("lower", "upper") if band else None,
            step=True,
        )

    def _last_shared_time(self) -> float:
        return float(min(records.time.max() for records in self.records.values()))

    def _shown(self) -> pd.DataFrame:
        """The curve at a few round times."""
        end = self._last_shared_time()
        rough = max(end - self.origin, 1e-300) / 6
        decade = 10 ** np.floor(np.log10(rough))
        step = decade * min(s for s in (1, 2, 5, 10) if s * decade >= rough)
        times = step * np.arange(np.floor(self.origin / step) + 1, np.floor(end / step) + 1)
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
