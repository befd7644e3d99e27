"""Tests of proportional hazards: does a coefficient drift with time?"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import special

from epikit.core.checks import Array
from epikit.core.ranks import midranks
from epikit.errors import DataError
from epikit.survival._cox.partial_likelihood import CoxProblem, Evaluation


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
