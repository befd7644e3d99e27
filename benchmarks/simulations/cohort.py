"""Marginal models under dropout, surveys, and discrete-time hazards."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import epikit as ek
from benchmarks.coverage import Scenario

SLOPE = 0.3
WAVES: dict[str, Any] = {"cluster": "id", "time": "wave"}


def panel(rng: np.random.Generator, size: int) -> pd.DataFrame:
    """Three waves whose marginal log odds rise by SLOPE; a subject mostly keeps one draw."""
    draws = np.where(rng.random((size, 3)) < 0.75, rng.random((size, 1)), rng.random((size, 3)))
    ill = draws < expit(-0.7 + SLOPE * np.arange(3))
    grid = {"id": np.repeat(np.arange(size), 3), "wave": np.tile(np.arange(3), size)}
    return pd.DataFrame({**grid, "ill": 1.0 * ill.ravel()})


def slope(data: pd.DataFrame, **options: Any) -> Any:
    fit = ek.longitudinal.gee(
        data, "ill ~ wave", **WAVES, family="binomial", corr="exchangeable", **options
    )
    return fit.table.loc["wave"]


def with_dropout(rng: np.random.Generator, size: int) -> Any:
    """Those ill at one wave stay for the next with chance 0.5, and others with 0.9."""
    data = panel(rng, size)
    stay = np.where(data.groupby("id")["ill"].shift() == 1, 0.5, 0.9)
    seen = (
        pd.Series((rng.random(len(data)) < stay) | (data["wave"] == 0)).groupby(data["id"]).cummin()
    )
    data["ill"] = data["ill"].where(seen)
    data["w"] = ek.longitudinal.attrition_weights(data, "ill", outcome="ill", **WAVES).weights
    return slope(data, weights="w")


def survey(rng: np.random.Generator, schools: int) -> Any:
    """Two strata with prevalences of 20% and 40%; the first is three times as large."""
    stratum = np.arange(schools) % 2
    risk = rng.beta(4 + 4 * stratum, 16 - 4 * stratum)
    school = np.repeat(np.arange(schools), 20)
    data = pd.DataFrame(
        {"school": school, "stratum": stratum[school], "w": 3 - 2 * stratum[school]}
    )
    data["ill"] = rng.binomial(1, risk[school])
    return ek.longitudinal.prevalence(
        data, outcome="ill", weights="w", cluster="school", strata="stratum"
    )


def hazard(rng: np.random.Generator, size: int) -> Any:
    x, times = np.arange(size) % 2, rng.uniform(0.3, 1.5, (size, 4)).cumsum(axis=1)
    onset = rng.exponential(5 / np.exp(0.5 * x))
    data = pd.DataFrame({"id": np.repeat(np.arange(size), 4), "years": times.ravel()})
    data = data.assign(x=x[data["id"]], ill=data["years"] > onset[data["id"]])
    periods = ek.longitudinal.person_periods(data, outcome="ill", cluster="id", time="years")
    return ek.longitudinal.discrete_hazard(periods.records, "x").table.loc["x"]


SCENARIOS = [
    Scenario(
        "GEE slope, sandwich",
        SLOPE,
        lambda rng, size: slope(panel(rng, size)),
        (20, 200),
        replicates=600,
    ),
    Scenario("GEE slope, dropout weights", SLOPE, with_dropout, (60, 400), replicates=400),
    Scenario("Survey prevalence", 0.25, survey, (8, 40), "schools"),
    Scenario("Discrete-time log rate ratio", 0.5, hazard, (60, 400), replicates=500),
]
