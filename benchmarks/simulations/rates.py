"""Rates, and risk when death competes."""

from typing import Any

import numpy as np
import pandas as pd

import epikit as ek
from benchmarks.coverage import Scenario

AGE_RATES = np.array([0.4, 0.8, 1.2, 1.6])


def one_rate(rng: np.random.Generator, expected: int) -> Any:
    return ek.rates.rate(rng.poisson(expected), expected)


def strata(rng: np.random.Generator, expected: int) -> pd.DataFrame:
    """Four age bands, in which the exposed are older and have 1.5 times the rate."""
    cells = pd.DataFrame({"age": [*range(4)] * 2, "exposed": np.repeat([0, 1], 4)})
    rate = AGE_RATES[cells["age"]] * 1.5 ** cells["exposed"].to_numpy()
    share = np.array([4, 3, 2, 1, 1, 2, 3, 4])
    years = expected * share / (share @ rate)
    return cells.assign(years=years, events=rng.poisson(rate * years))


def pooled_ratio(rng: np.random.Generator, expected: int) -> Any:
    columns = {"events": "events", "person_time": "years", "exposure": "exposed"}
    return ek.rates.compare(strata(rng, expected), **columns, strata="age")


def standardised(rng: np.random.Generator, expected: int) -> Any:
    columns = {"events": "events", "person_time": "years", "strata": "age", "by": "exposed"}
    return ek.rates.standardise(strata(rng, expected), **columns, standard="equal").table.loc[1]


def competing_risk(rng: np.random.Generator, people: int) -> Any:
    """Hazards of 0.05 for the disease and 0.1 for death, with late entry and censoring."""
    entry = rng.uniform(0, 4, people) * (rng.random(people) < 0.5)
    waits = rng.exponential([25, 20, 10], (people, 3))
    data = pd.DataFrame(
        {"in": entry, "out": entry + waits.min(axis=1), "why": waits.argmin(axis=1)}
    )
    curve = ek.survival.cumulative_incidence(data, entry="in", time="out", event="why", cause=1)
    return curve.at(8).iloc[0]


SCENARIOS = [
    Scenario("Rate, exact", 1, one_rate, (5, 100), "events expected"),
    Scenario("Mantel-Haenszel rate ratio", 1.5, pooled_ratio, (30, 300), "events expected"),
    Scenario("Standardised rate, gamma", 1.5, standardised, (30, 300), "events expected"),
    Scenario("Cumulative incidence", (1 - np.exp(-1.2)) / 3, competing_risk, (40, 400)),
]
