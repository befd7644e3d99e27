"""Trials with four visits. Where the outcome is a measurement, high scorers tend to drop out."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import epikit as ek
from benchmarks.coverage import Scenario

EFFECT = 0.3
VISITS: dict[str, Any] = {"cluster": "id", "time": "t"}
TRIAL: dict[str, Any] = {"outcome": "y", "treatment": "arm", **VISITS}


def long_form(y: np.ndarray) -> pd.DataFrame:
    subject, t = np.indices(y.shape).reshape(2, -1)
    return pd.DataFrame({"id": subject, "t": t, "arm": subject % 2, "y": y.ravel()})


def measured(rng: np.random.Generator, people: int, dropout: bool = True) -> pd.DataFrame:
    level, slope = rng.normal(size=(2, people, 1))
    slope = 0.5 * slope + EFFECT * (np.arange(people)[:, None] % 2)
    y = level + slope * np.arange(4) + 0.7 * rng.normal(size=(people, 4))
    leaves = dropout & (rng.random((people, 3)) < expit(-2.3 + 0.5 * y[:, :3]))
    y[:, 1:][leaves.cumsum(axis=1) > 0] = np.nan
    return long_form(y)


def linear(rng: np.random.Generator, people: int) -> Any:
    data = measured(rng, people)
    return ek.longitudinal.linear_mixed(
        data, "y ~ t * arm", cluster="id", random="1 + t"
    ).table.iloc[-1]


def unstructured(rng: np.random.Generator, people: int) -> Any:
    model = "y ~ 0 + C(t) + C(t):arm"
    return ek.longitudinal.mmrm(measured(rng, people), model, **VISITS).table.iloc[-1]


def two_stage(rng: np.random.Generator, people: int) -> Any:
    return ek.longitudinal.two_stage(measured(rng, people, dropout=False), **TRIAL)


def imputed(rng: np.random.Generator, people: int) -> Any:
    return ek.longitudinal.dropout_shift(measured(rng, people), **TRIAL, replicates=100)


def logistic(rng: np.random.Generator, people: int) -> Any:
    odds = 1.5 * rng.normal(size=(people, 1)) + np.arange(people)[:, None] % 2 - 0.5
    data = long_form(1 * (rng.random((people, 4)) < expit(odds)))
    fit = ek.longitudinal.generalised_mixed(data, "y ~ arm", cluster="id", family="binomial")
    return fit.table.loc["arm"]


def markov(rng: np.random.Generator, people: int) -> Any:
    y = rng.integers(2, size=(people, 4))
    for t in range(1, 4):
        y[:, t] = rng.random(people) < expit(-1.2 + 1.5 * y[:, t - 1] + np.arange(people) % 2)
    return ek.longitudinal.transition(long_form(y), "y ~ arm", **VISITS).table.loc["arm"]


SCENARIOS = [
    Scenario("Linear mixed model, dropout at random", EFFECT, linear, (24, 200), replicates=500),
    Scenario(
        "Repeated-measures model, last visit", 3 * EFFECT, unstructured, (24, 200), replicates=500
    ),
    Scenario("Two-stage slopes, no dropout", EFFECT, two_stage, (24, 200)),
    Scenario("Imputed last visit, bootstrap", 3 * EFFECT, imputed, (24, 200), replicates=400),
    Scenario("Logistic mixed model", 1, logistic, (24, 200), replicates=500),
    Scenario("Transition model", 1, markov, (24, 200), replicates=500),
]
