"""Marginal means and adjusted survival. Every simulated study has the same severities."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

import epikit as ek
from benchmarks.coverage import Scenario

SEVERITY = np.linspace(-1.5, 1.5, 20)


def confounded(rng: np.random.Generator, people: int) -> pd.DataFrame:
    severity = np.resize(SEVERITY, people)
    return pd.DataFrame({"severity": severity, "treated": rng.binomial(1, special.expit(severity))})


def risk_difference(rng: np.random.Generator, people: int) -> Any:
    data = confounded(rng, people)
    data["died"] = rng.binomial(1, special.expit(data["severity"] - 0.7 * data["treated"]))
    fit = ek.regression.glm(data, "died ~ treated + severity", family="binomial")
    return fit.marginal_means("treated").difference(1, 0)


def curves(rng: np.random.Generator, people: int) -> Any:
    data = confounded(rng, people)
    life = rng.exponential(10 / np.exp(0.7 * data["severity"] - 0.5 * data["treated"]))
    watched = rng.uniform(3, 20, people)
    data = data.assign(exit=np.minimum(life, watched), died=life < watched)
    fit = ek.survival.cox(data, "treated + severity", time="exit", event="died")
    return fit.adjusted_survival("treated")


def treated_at_5(rng: np.random.Generator, people: int) -> Any:
    return curves(rng, people).at(5).iloc[1]


def difference_at_5(rng: np.random.Generator, people: int) -> Any:
    return curves(rng, people).difference(5, 1, 0)


RISKS = [special.expit(SEVERITY - 0.7 * treated).mean() for treated in (0, 1)]
SURVIVAL = [np.exp(-0.5 * np.exp(0.7 * SEVERITY - 0.5 * treated)).mean() for treated in (0, 1)]
SCENARIOS = [
    Scenario("Marginal risk difference", RISKS[1] - RISKS[0], risk_difference, (60, 400)),
    Scenario("Adjusted survival", SURVIVAL[1], treated_at_5, (60, 400)),
    Scenario(
        "Adjusted survival, difference", SURVIVAL[1] - SURVIVAL[0], difference_at_5, (60, 400)
    ),
]
