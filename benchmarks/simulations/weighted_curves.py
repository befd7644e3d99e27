"""Curves and log-rank tests with inverse-probability weights, late entry and censoring."""

from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

import epikit as ek
from benchmarks.coverage import Scenario

TIMES: dict[str, Any] = {"entry": "entry", "time": "exit", "event": "died", "weights": "weight"}
SIZES = (60, 400)
HAZARDS = np.array([0.05, 0.2])


def cohort(rng: np.random.Generator, people: int) -> pd.DataFrame:
    """Half are frail, and they are more often treated. Treatment does nothing."""
    frail = rng.integers(2, size=people)
    chance = 0.25 + 0.5 * frail
    treated = rng.random(people) < chance
    entry = rng.uniform(0, 2, people) * (rng.random(people) < 1 / 3)
    life, watched = rng.exponential(1 / HAZARDS[frail]), rng.uniform(5, 25, people)
    columns = {"treated": treated, "entry": entry, "exit": np.minimum(life, watched)}
    data = pd.DataFrame(columns | {"died": life < watched})
    return data.assign(weight=1 / np.where(treated, chance, 1 - chance))[life > entry]


def curve(rng: np.random.Generator, people: int) -> Any:
    data = cohort(rng, people)
    return ek.survival.kaplan_meier(data[data["treated"]], **TIMES)


def logrank(rng: np.random.Generator, people: int) -> Any:
    """Limits that hold 0 exactly when the test at 5% keeps the true hypothesis."""
    group = ek.survival.logrank(cohort(rng, people), **TIMES, by="treated").groups.iloc[1]
    z = (group["observed"] - group["expected"]) / np.sqrt(group["variance"])
    return SimpleNamespace(estimate=z, lower=z - 1.959964, upper=z + 1.959964)


def survival(time: float) -> float:
    return float(np.exp(-HAZARDS * time).mean())


MEDIAN = optimize.brentq(lambda time: survival(time) - 0.5, 0, 50)
MEAN = float(np.mean(-np.expm1(-5 * HAZARDS) / HAZARDS))

SCENARIOS = [
    Scenario("Weighted Kaplan-Meier", survival(5), lambda *a: curve(*a).at(5).iloc[0], SIZES),
    Scenario("Weighted median survival", MEDIAN, lambda *a: curve(*a).median(), SIZES),
    Scenario("Weighted restricted mean", MEAN, lambda *a: curve(*a).restricted_mean(5), SIZES),
    Scenario("Weighted log-rank test, z with no true difference", 0, logrank, SIZES),
]
