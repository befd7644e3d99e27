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


SCENARIOS = [
    Scenario(f"2 × 2 tables, pooled {measure}", truth, partial(stratified, measure), (80, 800))
    for measure, truth in {"risk ratio": 1.5, "risk difference": 0.1, "odds ratio": 2}.items()
]
