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


def overdispersed(rng: np.random.Generator, people: int) -> Any:
    """Counts over unequal follow-up, with a theta of 1.5."""
    x, years = rng.normal(size=people), rng.uniform(0.5, 3, people)
    events = rng.poisson(years * np.exp(SLOPE * x) * rng.gamma(1.5, 1 / 1.5, people))
    data = pd.DataFrame({"x": x, "years": years, "events": events})
    fit = ek.regression.glm(data, "events ~ x", family="negative-binomial", person_time="years")
    return fit.table.loc["x"]


def sparse(rng: np.random.Generator, people: int) -> ek.regression.GlmFit:
    """About one person in eight has the outcome."""
    x, z = rng.binomial(1, 0.3, people), rng.normal(size=people)
    data = pd.DataFrame({"x": x, "z": z, "y": rng.random(people) < expit(SLOPE * x + z / 2 - 2.3)})
    return ek.regression.glm(data, "y ~ x + z", family="binomial", penalty="firth")


SCENARIOS = [
    Scenario("Conditional logistic regression", SLOPE, matched, (20, 200), "sets of five"),
    Scenario("Negative binomial log rate ratio", SLOPE, overdispersed, (40, 400)),
    Scenario("Firth log odds ratio", SLOPE, lambda r, n: sparse(r, n).table.loc["x"], (40, 400)),
]
