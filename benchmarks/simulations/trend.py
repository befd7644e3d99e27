"""Measures of trend, with three equal doses and four outcomes under proportional odds."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import epikit as ek
from benchmarks.coverage import Scenario

SLOPE = 0.4
SHARES = np.diff(expit([-0.6, 0.4, 1.4] - SLOPE * np.arange(3)[:, None]), prepend=0, append=1)
DOSE, GRADE = np.indices(SHARES.shape).reshape(2, -1)
COLUMNS: dict[str, Any] = {"dose": "dose", "outcome": "grade", "count": "n"}

PAIRS = np.outer(SHARES, SHARES) * np.greater.outer(DOSE, DOSE)
AGREEMENT = np.sign(np.subtract.outer(GRADE, GRADE))
GAMMA = (PAIRS * AGREEMENT).sum() / (PAIRS * np.abs(AGREEMENT)).sum()
SOMERS_D = (PAIRS * AGREEMENT).sum() / PAIRS.sum()
MEAN_SLOPE = (SHARES[2] - SHARES[0]) @ np.arange(4) / 2


def trial(rng: np.random.Generator, people: int) -> pd.DataFrame:
    counts = rng.multinomial(people // 3, SHARES).ravel()
    return pd.DataFrame({"dose": DOSE, "grade": GRADE, "n": counts})


def association(row: str) -> Any:
    return lambda rng, n: ek.trials.trend_association(trial(rng, n), **COLUMNS).table.loc[row]


def slope(response: str) -> Any:
    return lambda rng, n: ek.trials.trend_slope(trial(rng, n), **COLUMNS, response=response)


SCENARIOS = [
    Scenario("Gamma", GAMMA, association("gamma"), (45, 450)),
    Scenario("Somers' d", SOMERS_D, association("somers_d"), (45, 450)),
    Scenario("Slope of the mean score, weighted", MEAN_SLOPE, slope("mean"), (45, 450)),
    Scenario("Slope of cumulative logits, weighted", SLOPE, slope("cumulative-logit"), (45, 450)),
]
