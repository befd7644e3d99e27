"""A confounder and an exposure whose chance of being missing depends on the outcome."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import epikit as ek
from benchmarks.coverage import Scenario


def study(rng: np.random.Generator, size: int) -> Any:
    exposed = rng.binomial(1, 0.4, size)
    x = 0.5 * exposed + rng.normal(size=size)
    y = 0.5 * exposed + 0.5 * x + rng.normal(size=size)
    gaps = rng.random((2, size)) < expit(-1.7 + 0.7 * y)
    data = pd.DataFrame({"x": x, "exposed": exposed}).mask(gaps.T).assign(y=y)
    tables = ek.missing.impute(data, m=5, iterations=5, seed=int(rng.integers(2**31))).datasets
    fits = [ek.regression.glm(table, "y ~ exposed + x", family="gaussian") for table in tables]
    return ek.missing.pool(fits).table.loc["exposed"]


SCENARIOS = [Scenario("Coefficient pooled over five imputations", 0.5, study, (60, 400))]
