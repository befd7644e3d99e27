"""Ordinal models, the c index, effects through a spline, and grouped calibration."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

import epikit as ek
from benchmarks.coverage import Scenario


def graded(rng: np.random.Generator, people: int) -> pd.DataFrame:
    """Proportional odds with a slope of 0.7, and cuts at 0 and 1."""
    x = rng.normal(size=people)
    return pd.DataFrame({"x": x, "y": np.digitize(0.7 * x + rng.logistic(size=people), [0, 1])})


def proportional_odds(rng: np.random.Generator, people: int) -> Any:
    return ek.regression.ordinal(graded(rng, people), "y ~ x").table.loc["x"]


def ordinal_risk(rng: np.random.Generator, people: int) -> Any:
    fit = ek.regression.ordinal(graded(rng, people), "y ~ x")
    return fit.predict(pd.DataFrame({"x": [1.0]}), at_least=2).iloc[0]


def unequal_slope(rng: np.random.Generator, people: int) -> Any:
    """Continuation ratios whose slope is 0.7 at the first cut and 0.2 at the second."""
    x = rng.normal(size=people)
    passed = np.outer(x, [0.7, 0.2]) + rng.logistic(0.4, size=(people, 2)) > 0
    data = pd.DataFrame({"x": x, "y": passed.cumprod(axis=1).sum(axis=1)})
    fit = ek.regression.ordinal(data, "y ~ x", method="continuation-ratio", unequal=True)
    return fit.table.loc["x:y>=2"]


def spline_ratio(rng: np.random.Generator, people: int) -> Any:
    data = graded(rng, people)
    fit = ek.regression.ordinal(data, "y ~ rcs(x, 4)")
    return ek.prognosis.effect_ratios(fit, data, {"x": (0, 1)})


def two_groups(rng: np.random.Generator, people: int) -> pd.DataFrame:
    """Hazards of 1 and 3, with a third censored."""
    hazard = rng.choice([1.0, 3.0], people)
    death, loss = rng.exponential(1 / hazard), rng.exponential(1, people)
    columns = {"time": np.minimum(death, loss), "died": death < loss}
    return pd.DataFrame({"risk": -np.expm1(-0.4 * hazard), **columns})


def c_index(rng: np.random.Generator, people: int) -> Any:
    return ek.prognosis.concordance(two_groups(rng, people), "risk", time="time", event="died")


def observed_risk(rng: np.random.Generator, people: int) -> Any:
    follow_up: dict[str, Any] = {"time": "time", "event": "died", "horizon": 0.4}
    found = ek.prognosis.calibration(two_groups(rng, people), "risk", **follow_up, groups=4)
    return found.table.rename(columns={"observed": "estimate"}).iloc[0]


# A pair is usable if a death comes first: 2/4, 4/6 and 6/8 of the low, mixed and high pairs.
TRUE_C = (2 / 4 / 2 + 2 * 3 / 6 + 6 / 8 / 2) / (2 / 4 + 2 * 4 / 6 + 6 / 8)

SCENARIOS = [
    Scenario("Proportional-odds slope", 0.7, proportional_odds, (40, 400), replicates=800),
    Scenario(
        "Ordinal predicted risk", special.expit(-0.3), ordinal_risk, (40, 400), replicates=600
    ),
    Scenario("Continuation ratio, change of slope", -0.5, unequal_slope, (60, 400), replicates=800),
    Scenario("Odds ratio through a spline", np.exp(0.7), spline_ratio, (60, 400), replicates=500),
    Scenario("c index, censored", TRUE_C, c_index, (40, 400)),
    Scenario("Observed risk in a calibration group", -np.expm1(-0.4), observed_risk, (40, 400)),
]
