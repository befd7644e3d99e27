"""Survival curves, hazards, Cox models and life expectancy, with late entry and censoring."""

from typing import Any

import numpy as np
import pandas as pd

import epikit as ek
from benchmarks.coverage import Scenario

TIMES: dict[str, Any] = {"entry": "entry", "time": "exit", "event": "died"}
SIZES = (40, 400)


def cohort(rng: np.random.Generator, people: int, ratio: float = 1) -> pd.DataFrame:
    """A hazard of 0.1, times `ratio` in the treated half. A third enter late."""
    treated = np.arange(people) % 2
    entry = rng.uniform(0, 3, people) * (rng.random(people) < 1 / 3)
    life, watched = rng.exponential(10 / ratio**treated), rng.uniform(5, 25, people)
    ends = entry + np.minimum(life, watched)
    return pd.DataFrame({"treated": treated, "entry": entry, "exit": ends, "died": life < watched})


def curve(rng: np.random.Generator, people: int) -> Any:
    return ek.survival.kaplan_meier(cohort(rng, people), **TIMES)


def window(rng: np.random.Generator, people: int) -> Any:
    return ek.survival.window_hazards(cohort(rng, people), **TIMES, breaks=[2, 8])


def cox(rng: np.random.Generator, people: int) -> Any:
    return ek.survival.cox(cohort(rng, people, 2), "treated", **TIMES)


def predicted(rng: np.random.Generator, people: int) -> Any:
    return cox(rng, people).at(5, pd.DataFrame({"treated": [1]})).iloc[0]


def odds_ratio(rng: np.random.Generator, people: int) -> Any:
    return ek.rates.odds_ratio(rng.binomial(people // 2, [0.4, 0.25]), [people // 2] * 2)


def gain(rng: np.random.Generator, people: int) -> Any:
    fit, patient = cox(rng, people), pd.DataFrame({"treated": [0]})
    years = ek.prognosis.life_expectancy(
        patient, fit, treatment="treated", horizon=5, early_risk={0: 0, 1: 0}
    )
    return years.difference(1, 0, replicates=39, seed=int(rng.integers(2**31)))


def mean_to_5(hazard: float) -> float:
    return float(-np.expm1(-5 * hazard) / hazard)


SCENARIOS = [
    Scenario("Kaplan-Meier survival", np.exp(-0.5), lambda *a: curve(*a).at(5).iloc[0], SIZES),
    Scenario("Median survival", 10 * np.log(2), lambda *a: curve(*a).median(), SIZES),
    Scenario("Restricted mean", mean_to_5(0.1), lambda *a: curve(*a).restricted_mean(5), SIZES),
    Scenario("Average hazard in a window", 0.1, window, SIZES),
    Scenario("Cox log hazard ratio", np.log(2), lambda *a: cox(*a).table.iloc[0], SIZES),
    Scenario("Cox predicted survival", np.exp(-1), predicted, SIZES, replicates=600),
    Scenario("Odds ratio, mid-p", 2, odds_ratio, SIZES),
    Scenario(
        "Gain in life expectancy, 39 resamples",
        mean_to_5(0.2) - mean_to_5(0.1),
        gain,
        (40, 200),
        replicates=120,
    ),
]
