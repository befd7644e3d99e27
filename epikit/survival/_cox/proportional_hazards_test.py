"""Tests of proportional hazards: does a coefficient drift with time?"""

import operator
import re
from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np
import pandas as pd
from scipy import special

from epikit import charts
from epikit.charts.theme import HALF_WIDTH
from epikit.core.checks import Array
from epikit.core.ranks import midranks
from epikit.core.result import HypothesisTest, result_class
from epikit.errors import DataError, suggestion
from epikit.regression.lowess import lowess
from epikit.survival._cox.partial_likelihood import CoxProblem, Evaluation

_MOST_POINTS, _MOST_PANELS = 600, 12


@result_class
class ProportionalHazardsTest(HypothesisTest):
    """`table` has a row for all the terms together, and then one for each."""

    transform: str
    _residuals: pd.DataFrame
    _scale: Array
    _count: Array
    _coef: pd.Series

    def figure(self, *coefficients: str) -> charts.Figure:
        """Scaled Schoenfeld residuals over time, with a smooth. A level line means no drift.

        There is a panel for each of the named coefficients, or of the first twelve.
        """
        for name in set(coefficients) - set(self._coef.index):
            raise DataError(
                f"There is no coefficient {name!r}. {suggestion(name, self._coef.index)}"
            )
        panels = [self._panel(name) for name in coefficients or self._coef.index[:_MOST_PANELS]]
        rows = [reduce(operator.or_, panels[k : k + 2]) for k in range(0, len(panels), 2)]
        if len(panels) > 1 and len(panels) % 2:
            rows[-1] = rows[-1].options(width=HALF_WIDTH)
        return reduce(operator.and_, rows)

    def _panel(self, name: str) -> charts.Figure:
        events = self._residuals[name].rename("effect").reset_index()
        events = events.assign(scale=self._scale)
        # Smoothed on the test's scale, and drawn against time itself.
        grid = events.drop_duplicates("time").sort_values("time")
        grid = grid.iloc[:: len(grid) // 100 + 1]
        scale, effect = events["scale"].to_numpy(), events["effect"].to_numpy()
        curve = grid.assign(
            effect=lowess(scale, effect, grid["scale"].to_numpy(), count=self._count)
        )
        x, y = charts.Axis("time", "Time"), charts.Axis("effect", "Log hazard ratio")
        some = events.iloc[:: len(events) // _MOST_POINTS + 1]
        figure = charts.points(some, x, y, size=18, opacity=0.5, muted=True)
        figure += charts.lines(curve, x, y) + charts.rule(y=self._coef[name])
        return figure.options(
            title=re.sub(r"(?:C\((\w+)[^()]*\))?\[T\.(.*?)\]", r"\1: \2", name), height=200
        )


def time_scale(problem: CoxProblem, transform: str, *, among_events: bool = False) -> Array:
    """Each risk set's time, transformed; "km" is 1 - the pooled Kaplan-Meier curve just before."""
    times = problem.sets.time
    if transform == "identity":
        return times
    if transform == "log":
        if times.min() <= 0:
            raise DataError("transform='log' needs every event time to be above 0.")
        return np.log(times)
    table = problem.records.observed().risk_table()
    at = np.searchsorted(table["time"], times)
    if transform == "km":
        return 1 - np.r_[1, np.cumprod(1 - table["events"] / table["at_risk"])][at]
    exits = table["events"] + (0 if among_events else table["censored"])
    return midranks(exits)[at]


def drift_tests(
    problem: CoxProblem,
    beta: Array,
    names: Sequence[str],
    terms: Mapping[str, list[int]],
    transform: str,
    method: str,
) -> pd.DataFrame:
    """A chi-squared test of term x g(time) for all terms together, then for each."""
    z, rotation = problem.whitened(names)
    state, sets = Evaluation(problem, z, np.linalg.solve(rotation, beta)), problem.sets
    mass = problem.mass[sets.failed]
    g = time_scale(problem, transform, among_events=method == "approximate")
    if np.ptp(g) == 0:
        raise DataError("The events all fall at one time, so no change over time can be tested.")
    g = (g - np.average(g[sets.own], weights=mass)) / np.ptp(g)
    score, information = (mass * g[sets.own]) @ state.schoenfeld(), state.information()
    if method == "score":
        cross = state.information(g)
        variance = state.information(g**2) - cross @ np.linalg.solve(information, cross)
        axes = np.linalg.inv(rotation)
    else:
        variance = information * np.average(g[sets.own] ** 2, weights=mass)
        axes = np.linalg.solve(information, rotation.T)
    found = {}
    for term, at in {"all terms": list(range(len(names))), **terms}.items():
        basis = np.linalg.qr(axes[:, at])[0]
        spread = basis.T @ variance @ basis
        statistic = np.nan
        if np.linalg.eigvalsh(spread)[0] > 1e-10 * np.trace(information) / len(names):
            statistic = score @ basis @ np.linalg.solve(spread, score @ basis)
        found[term] = [statistic, len(at), special.chdtrc(len(at), statistic)]
    columns = ["statistic", "df", "p"]
    return pd.DataFrame.from_dict(found, orient="index", columns=columns).rename_axis("term")
