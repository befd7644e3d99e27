"""Regression for matched sets, overdispersed counts and sparse outcomes."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import epikit as ek
from benchmarks.coverage import Scenario

SLOPE = 0.7


def matched(rng: np.random.Generator, sets: int) -> Any:
    """Sets of five, whose own risk goes with their exposure."""
    member = np.repeat(np.arange(sets), 5)
    own = rng.normal(size=sets)[member]
    x = own / 2 + rng.normal(size=len(own))
    case = rng.random(len(x)) < expit(own - 0.5 + SLOPE * x)
    data = pd.DataFrame({"set": member, "x": x, "case": case})
    return ek.regression.conditional_logistic(data, "case ~ x", strata="set").table.loc["x"]


SCENARIOS = [
    Scenario("Conditional logistic regression", SLOPE, matched, (20, 200), "sets of five"),
]
