"""A confounded cohort in which treatment adds 1 to everyone's outcome."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import epikit as ek
from benchmarks.coverage import Scenario

MODEL = "treated ~ a + b"


def scenario(name: str, analyse: Callable[[pd.DataFrame], Any], replicates: int = 500) -> Scenario:
    def study(rng: np.random.Generator, size: int) -> Any:
        a, b, noise = rng.normal(size=(3, size))
        treated = rng.binomial(1, expit(-1 + 0.5 * a + 0.4 * b))
        y = treated + 0.5 * a + 0.2 * b + noise
        return analyse(pd.DataFrame({"a": a, "b": b, "treated": treated, "y": y}))

    return Scenario(name, 1, study, (120, 600), replicates=replicates)


SCENARIOS = [
    scenario("Effect by caliper matching", lambda d: ek.propensity.match(d, MODEL).effect("y")),
    scenario(
        "Effect by matching with replacement",
        lambda d: ek.propensity.match(d, MODEL, replace=True).effect("y"),
    ),
    scenario("Effect by five strata", lambda d: ek.propensity.stratify(d, MODEL).effect("y")),
    scenario("Effect by weighting", lambda d: ek.propensity.weight(d, MODEL).effect("y")),
    scenario(
        "Doubly robust effect, wrong score",
        lambda d: ek.propensity.weight(d, "treated ~ b").effect("y", adjust="a + b"),
    ),
    scenario(
        "Effect by regression on the score", lambda d: ek.propensity.regress(d, MODEL, outcome="y")
    ),
    scenario(
        "Effect by overlap weights",
        lambda d: ek.propensity.weight(d, MODEL, estimand="overlap").effect("y"),
        1000,
    ),
    scenario(
        "Effect by 1:2 matching", lambda d: ek.propensity.match(d, MODEL, ratio=2).effect("y"), 1000
    ),
    scenario(
        "Effect by 1:2 matching with replacement",
        lambda d: ek.propensity.match(d, MODEL, ratio=2, replace=True).effect("y"),
        1000,
    ),
]
