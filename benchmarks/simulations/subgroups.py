"""One region of a survey, which holds a fifth of the strata and so few of the sampling units."""

from typing import Any

import numpy as np
import pandas as pd

import epikit as ek
from benchmarks.coverage import Scenario

DESIGN: dict[str, Any] = {"weights": "w", "cluster": "school", "strata": "stratum"}
SIZES, UNIT = (4, 12), "schools in the region"


def pupils(rng: np.random.Generator, in_region: int) -> pd.DataFrame:
    """Two schools of 25 in each stratum. Schools differ in their risk, level and slope."""
    schools = 5 * in_region
    school = np.repeat(np.arange(schools), 25)
    x, noise = rng.normal(size=(2, len(school)))
    level, slope = rng.normal([0, 0.5], [0.4, 0.15], (schools, 2))[school].T
    return pd.DataFrame(
        {
            "school": school,
            "stratum": school // 2,
            "region": school < in_region,
            "w": rng.uniform(1, 3, len(school)),
            "ill": rng.binomial(1, rng.beta(6, 14, schools)[school]),
            "x": x,
            "y": level + slope * x + noise,
        }
    )


def prevalence(rng: np.random.Generator, size: int) -> Any:
    found = ek.longitudinal.prevalence(pupils(rng, size), outcome="ill", by="region", **DESIGN)
    return found.table.loc[True]


def slope(rng: np.random.Generator, size: int) -> Any:
    fit = ek.longitudinal.survey_regression(
        pupils(rng, size), "y ~ x", family="gaussian", subgroup="region", **DESIGN
    )
    return fit.table.loc["x"]


SCENARIOS = [
    Scenario("Survey prevalence in a subgroup", 0.3, prevalence, SIZES, UNIT),
    Scenario("Survey regression slope in a subgroup", 0.5, slope, SIZES, UNIT),
]
