"""Survival predicted by a Cox model with weights or clusters. Treatment doubles a hazard of 0.1."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

import epikit as ek
from benchmarks.coverage import Scenario


def treated_at_5(
    rng: np.random.Generator, data: pd.DataFrame, frailness: Any, **design: str
) -> Any:
    """`frailness` is standard normal in the population, and fixes each person's time of death."""
    life = -special.log_ndtr(frailness) * 10 / 2 ** data["treated"]
    watched = rng.uniform(3, 20, len(data))
    data = data.assign(exit=np.minimum(life, watched), died=life < watched)
    fit = ek.survival.cox(data, "treated", time="exit", event="died", **design)
    return fit.at(5, pd.DataFrame({"treated": [1]})).iloc[0]


def weighted(rng: np.random.Generator, people: int) -> Any:
    """The frail are treated more often, and inverse-probability weights, known, undo that."""
    severity, luck = rng.normal(size=(2, people))
    chance = special.expit(-0.5 + 0.8 * severity)
    treated = rng.binomial(1, chance)
    data = pd.DataFrame({"treated": treated, "w": 1 / np.where(treated, chance, 1 - chance)})
    return treated_at_5(rng, data, 0.6 * severity + 0.8 * luck, weights="w")


def clustered(rng: np.random.Generator, clinics: int) -> Any:
    """Whole clinics of eight are treated, and their patients' times are correlated."""
    clinic = np.repeat(np.arange(clinics), 8)
    frailness = 0.6 * rng.normal(size=clinics)[clinic] + 0.8 * rng.normal(size=len(clinic))
    data = pd.DataFrame({"treated": clinic % 2, "clinic": clinic})
    return treated_at_5(rng, data, frailness, cluster="clinic")


SCENARIOS = [
    Scenario("Cox predicted survival, weighted", np.exp(-1), weighted, (60, 400)),
    Scenario("Cox predicted survival, clustered", np.exp(-1), clustered, (16, 80), "clinics"),
]
