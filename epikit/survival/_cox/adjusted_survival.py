"""Adjusted survival: the mean of everyone's predicted curve under each level of a predictor."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epikit import charts
from epikit.core.checks import Array, number, numbers
from epikit.core.display import format_interval, format_number
from epikit.core.estimator import estimator
from epikit.core.intervals import probability_limits
from epikit.core.result import Estimates, Result, result_class
from epikit.core.standardising import compared, place_of


class Curves(NamedTuple):
    values: Array  # time x group
    cov: Array  # time x group x group
    df: Array | None  # for each group's times in turn, where the limits use t


Averages = Callable[[Array], Curves]
_MOST_TIMES = 120


@result_class
class AdjustedSurvival(Result):
    """`table` has a row per group and event time, thinned to 120 times. `at` is exact anywhere."""

    level: float
    groups: pd.Index
    origin: float
    _averages: Averages

    @estimator
    def at(self, times: ArrayLike) -> pd.DataFrame:
        """The curves at `times`, with log-log limits: a row per group and time."""
        return curve_table(self._averages, numbers("times", times).ravel(), self.groups, self.level)

    @estimator
    def difference(self, time: float, group: Any, reference: Any) -> Estimates:
        """One group's survival minus another's at `time`, allowing for their shared model."""
        (values,), (cov,), _ = self._averages(np.array([number("time", time)]))
        pair = place_of(group, self.groups), place_of(reference, self.groups)
        quantity = f"Adjusted survival: difference at {time:g}"
        return Estimates(
            table=compared(values, cov, pair, self.groups, "difference", self.level),
            method=quantity,
            quantity=quantity,
            n=self.n,
            n_dropped=self.n_dropped,
            level=self.level,
        )

    def figure(self) -> charts.Figure:
        start = {"group": self.groups.tolist(), "time": self.origin}
        path = pd.concat([pd.DataFrame(start).assign(estimate=1, lower=1, upper=1), self.table])
        y = charts.Axis("estimate", "Adjusted survival", (0, 1), format="%")
        x = charts.Axis("time", "Time")
        figure = charts.lines(path, x, y, series="group", band=("lower", "upper"), step=True)
        return figure.options(legend=", ".join(map(str, self.groups.names)))

    def _shown(self) -> pd.DataFrame:
        times = self.table["time"].unique()
        some = times[np.linspace(0, len(times) - 1, 5).round().astype(int)[1:]]
        return self.table[self.table["time"].isin(some)].reset_index(drop=True)

    def _notes(self) -> list[str]:
        return ["The limits take the other predictors' values as fixed. For any time, use .at."]

    def reading(self) -> str:
        last = self.table[self.table["time"] == self.table["time"].max()]
        parts = [
            f"{row.group} {format_interval(row.estimate, row.lower, row.upper, '.1%')}"
            for row in last.head(6).itertuples()
        ]
        return f"Adjusted survival at {format_number(last['time'].iloc[0])}: {'; '.join(parts)}."


def thinned(event_times: Array) -> Array:
    times = np.unique(event_times)
    return times[np.unique(np.linspace(0, len(times) - 1, _MOST_TIMES).round().astype(int))]


def curve_table(averages: Averages, times: Array, groups: pd.Index, level: float) -> pd.DataFrame:
    values, cov, df = averages(times)
    estimate, se = values.T.ravel(), np.sqrt(np.abs(np.einsum("tgg->gt", cov))).ravel()
    lower, upper = probability_limits(estimate, se, level, df=df)
    where = {
        "group": groups.to_flat_index().repeat(len(times)),
        "time": np.tile(times, len(groups)),
    }
    return pd.DataFrame(where | {"estimate": estimate, "se": se, "lower": lower, "upper": upper})
