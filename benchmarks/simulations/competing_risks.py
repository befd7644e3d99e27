"""Fine-Gray regression and Gray's test, in cohorts that follow Fine and Gray's model."""

from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

import epikit as ek
from benchmarks.coverage import Scenario

CAUSE: dict[str, Any] = {"time": "time", "event": "status", "cause": 1}
SIZES = (60, 400)


def cohort(rng: np.random.Generator, people: int, ratio: float = 2) -> pd.DataFrame:
    """The risk is 1 - (1 - 0.4 (1 - exp(-t)))^r, where r is `ratio` in the treated half."""
    treated = np.arange(people) % 2
    share = (1 - rng.random(people) ** (1 / ratio**treated)) / 0.4
    first = share < 1
    life = np.where(first, -np.log1p(-share * first), rng.exponential(1 / (1 + treated)))
    watched = rng.uniform(0, 4, people)
    status = np.where(life < watched, 2 - first, 0)
    return pd.DataFrame({"treated": treated, "time": np.minimum(life, watched), "status": status})


def fit(rng: np.random.Generator, people: int) -> Any:
    return ek.survival.fine_gray(cohort(rng, people), "treated", **CAUSE)


def risk(rng: np.random.Generator, people: int) -> Any:
    return fit(rng, people).at(1, pd.DataFrame({"treated": [1]})).iloc[0]


def gray(rng: np.random.Generator, people: int) -> Any:
    """Limits that hold 0 exactly when the test at 5% keeps the true hypothesis."""
    groups = ek.survival.gray_test(cohort(rng, people, 1), **CAUSE, by="treated").groups
    z = (groups["observed"][1] - groups["expected"][1]) / np.sqrt(groups["variance"][1])
    return SimpleNamespace(estimate=z, lower=z - 1.959964, upper=z + 1.959964)


SCENARIOS = [
    Scenario("Fine-Gray log ratio", np.log(2), lambda *a: fit(*a).table.iloc[0], SIZES),
    Scenario("Fine-Gray predicted risk", 1 - (1 + 0.4 * np.expm1(-1)) ** 2, risk, SIZES),
    Scenario("Gray's test, z with no true difference", 0, gray, SIZES),
]
