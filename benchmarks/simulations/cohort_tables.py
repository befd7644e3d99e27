"""2x2 tables within strata, and a cohort against its population."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import epikit as ek
from benchmarks.coverage import Scenario


def stratified(measure: str, rng: np.random.Generator, people: int) -> Any:
    """Four strata, in which both exposure and risk rise, and `measure` is constant."""
    stratum = rng.integers(4, size=people)
    exposed, base = rng.random(people) < 0.3 + 0.12 * stratum, 0.15 + 0.08 * stratum
    risk = {
        "risk ratio": base * 1.5**exposed,
        "risk difference": base + 0.1 * exposed,
        "odds ratio": expit(np.log(base / (1 - base) * 2.0**exposed)),
    }[measure]
    data = pd.DataFrame({"stratum": stratum, "exposed": exposed, "ill": rng.random(people) < risk})
    fit = ek.rates.two_by_two(data, outcome="ill", exposure="exposed", strata="stratum")
    return fit.table.loc[measure]


def cohort_smr(rng: np.random.Generator, people: int) -> Any:
    """Ten years at 1.5 times the population's rate, which trebles at age 60."""
    nation = pd.DataFrame({"age": [40, 60], "period": 1990, "rate": [0.01, 0.03]})
    age, hazard = rng.uniform(45, 65, people), rng.exponential(size=people) / 1.5
    young = np.minimum(np.maximum(60 - age, 0), hazard / 0.01)
    life = young + (hazard - 0.01 * young) / 0.03
    data = pd.DataFrame(
        {"born": 1990 - age, "in": 1990, "out": 1990 + np.minimum(life, 10), "died": life < 10}
    )
    columns = {"birth": "born", "entry": "in", "exit": "out", "event": "died"}
    cells = ek.rates.lexis(data, **columns, age=[40, 60, 80], period=[1990, 2000])
    return ek.rates.smr_table(cells, nation)


SCENARIOS = [
    Scenario(f"2 × 2 tables, pooled {measure}", truth, partial(stratified, measure), (80, 800))
    for measure, truth in {"risk ratio": 1.5, "risk difference": 0.1, "odds ratio": 2}.items()
]
SCENARIOS.append(Scenario("SMR from Lexis cells, exact", 1.5, cohort_smr, (40, 800)))
