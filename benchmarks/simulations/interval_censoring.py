"""Interval-censored Weibull times (shape 1.5, scale 20), with a log hazard ratio of 0.5."""

from typing import Any

import numpy as np
import pandas as pd

import epikit as ek
from benchmarks.coverage import Scenario

ENDS: dict[str, Any] = {"left": "left", "right": "right"}
SURVIVAL_AT_18 = np.exp(-(0.9**1.5))


def cohort(
    rng: np.random.Generator, people: int, effect: float, shape: float = 1.5
) -> pd.DataFrame:
    """Six visits each, 3, 6 or 9 months apart."""
    arm = np.arange(people) % 2
    time = 20 * (rng.exponential(size=people) / np.exp(effect * arm)) ** (1 / shape)
    seen = 3 * rng.integers(1, 4, (people, 6)).cumsum(axis=1)
    ends = np.c_[np.zeros(people), seen, np.full(people, np.inf)]
    before, each = (seen < time[:, None]).sum(axis=1), np.arange(people)
    return pd.DataFrame({"arm": arm, "left": ends[each, before], "right": ends[each, before + 1]})


def weibull(rng: np.random.Generator, people: int) -> Any:
    return ek.survival.parametric(cohort(rng, people, 0.5), "arm", **ENDS).table.loc["arm"]


def piecewise(rng: np.random.Generator, people: int) -> Any:
    data = cohort(rng, people, 0.5, shape=1)
    return ek.survival.piecewise_exponential(data, "arm", **ENDS, breaks=[9, 18]).table.loc["arm"]


def finkelstein(rng: np.random.Generator, people: int) -> Any:
    return ek.survival.interval_cox(cohort(rng, people, 0.5), "arm", **ENDS).table.loc["arm"]


def spline(rng: np.random.Generator, people: int) -> Any:
    return ek.survival.logspline(cohort(rng, people, 0), **ENDS).at(18).iloc[0]


def bootstrap(rng: np.random.Generator, people: int) -> Any:
    return ek.survival.turnbull(cohort(rng, people, 0), **ENDS, replicates=100).at(18).iloc[0]


SCENARIOS = [
    Scenario(
        "Weibull log time ratio, from intervals", -0.5 / 1.5, weibull, (40, 300), replicates=800
    ),
    Scenario("Piecewise exponential log hazard ratio", 0.5, piecewise, (40, 300), replicates=800),
    Scenario("Finkelstein log hazard ratio", 0.5, finkelstein, (40, 300), replicates=600),
    Scenario("Logspline survival", SURVIVAL_AT_18, spline, (40, 300), replicates=400),
    Scenario(
        "Turnbull survival, bootstrap of 100", SURVIVAL_AT_18, bootstrap, (40, 300), replicates=100
    ),
]
