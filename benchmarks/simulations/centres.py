"""Trials with 20 patients an arm in each centre, and levels that vary between centres."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import epikit as ek
from benchmarks.coverage import Scenario

EFFECT = 0.7
COLUMNS: dict[str, Any] = {"events": "cured", "trials": "n", "treatment": "drug", "strata": "site"}


def scenario(name: str, method: str, spread: float = 0, replicates: int = 1000) -> Scenario:
    def study(rng: np.random.Generator, centres: int) -> Any:
        site, drug = np.divmod(np.arange(2 * centres), 2)
        level, effect = rng.normal(size=(2, centres))[:, site]
        risk = expit(-0.5 + level + (EFFECT + spread * effect) * (drug - 0.5))
        data = pd.DataFrame({"site": site, "drug": drug, "n": 20, "cured": rng.binomial(20, risk)})
        return ek.trials.pool_centres(data, **COLUMNS, method=method)

    return Scenario(name, np.exp(EFFECT), study, (6, 30), "centres", replicates)


SCENARIOS = [
    scenario("Odds ratio, Mantel-Haenszel", "mantel-haenszel"),
    scenario("Odds ratio, fixed centres", "fixed", replicates=600),
    scenario("Odds ratio, conditional", "conditional"),
    scenario("Odds ratio, random centres", "random-centres", replicates=500),
    scenario("Odds ratio, random interaction", "random-interaction", 0.6, 400),
]
