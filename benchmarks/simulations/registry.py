"""Risk from registry counts, and the attributable fraction in a cohort."""

from typing import Any

import numpy as np
import pandas as pd

import epikit as ek
from benchmarks.coverage import Scenario


def registry_risk(rng: np.random.Generator, cases: int) -> Any:
    """Constant rates of 0.002, 0.001 and 0.019, so the lifetime risk is a tenth."""
    years = cases / 0.002 * np.array([0.4, 0.3, 0.2, 0.1])
    rates = {"cases": 0.002, "fatal": 0.001, "other": 0.019}
    table = pd.DataFrame({name: rng.poisson(rate * years) for name, rate in rates.items()})
    return ek.incidence.registry_risk(
        table.assign(age=[0, 20, 40, 60], years=years),
        age="age",
        cases="cases",
        disease_deaths="fatal",
        other_deaths="other",
        person_time="years",
    )


def attributable(rng: np.random.Generator, people: int) -> Any:
    """Two in five are exposed, which triples a hazard of 0.02 and doubles that of death, 0.03."""
    exposed = rng.random(people) < 0.4
    means = np.where(exposed[:, None], [30, 1 / 0.06, 1 / 0.06], [30, 1 / 0.02, 1 / 0.03])
    waits = rng.exponential(means)
    why = waits.argmin(axis=1)
    data = pd.DataFrame(
        {"x": exposed * 1, "t": waits.min(axis=1), "ill": why == 1, "dead": why == 2}
    )
    hazards = ek.incidence.cohort_hazards(
        data, "x", time="t", event="ill", competing="dead", breaks=[5, 10]
    )
    return ek.incidence.attributable_fraction(data, hazards, change={"x": 0}, horizon=10)


UNEXPOSED, EXPOSED = 0.4 * (1 - np.exp(-0.5)), 0.5 * (1 - np.exp(-1.2))
FRACTION = 1 - UNEXPOSED / (0.6 * UNEXPOSED + 0.4 * EXPOSED)

SCENARIOS = [
    Scenario("Registry lifetime risk, gamma", 0.1, registry_risk, (20, 400), "cases expected"),
    Scenario("Attributable fraction", FRACTION, attributable, (100, 1000), replicates=400),
]
