"""Kappas, with jackknife limits."""

from typing import Any

import numpy as np
import pandas as pd

import epikit as ek
from benchmarks.coverage import Scenario

MODEL = ek.agreement.sensitivity_model(0.1525, 0.6, 0.99)
COUNTS: dict[str, Any] = {"events": "s", "trials": 4, "count": "n"}
SHARES = MODEL.distribution(4).to_numpy()
TEST = np.array([[16, 4], [12, 68]])
GRADES = np.array([[25, 8, 2], [6, 24, 7], [1, 7, 20]])


def rated(rng: np.random.Generator, n: int) -> pd.DataFrame:
    return pd.DataFrame({"s": range(5), "n": rng.multinomial(n, SHARES)})


def crossed(rng: np.random.Generator, n: int, per_cent: np.ndarray) -> np.ndarray:
    return rng.multinomial(n, per_cent.ravel() / 100).reshape(per_cent.shape)


def pooled(rng: np.random.Generator, n: int) -> Any:
    return ek.agreement.pool(
        {g: ek.agreement.cohen_kappa(crossed(rng, n // 2, TEST)) for g in "ab"}
    )


SCENARIOS = [
    Scenario(
        "Intraclass kappa, 10% positive",
        MODEL.kappa,
        lambda rng, n: ek.agreement.intraclass_kappa(rated(rng, n), **COUNTS),
        (30, 400),
    ),
    Scenario(
        "Kappa of a consensus, one of two",
        MODEL.consensus(2).table.loc[1, "estimate"],
        lambda rng, n: ek.agreement.consensus(rated(rng, n), **COUNTS).table.loc[1],
        (30, 400),
    ),
    Scenario(
        "Validity k(0.8)",
        ek.agreement.validity_kappa(TEST, r=0.8).estimate,
        lambda rng, n: ek.agreement.validity_kappa(crossed(rng, n, TEST), r=0.8),
        (30, 400),
    ),
    Scenario(
        "Quadratic-weighted kappa",
        ek.agreement.cohen_kappa(GRADES, loss="quadratic").estimate,
        lambda rng, n: ek.agreement.cohen_kappa(crossed(rng, n, GRADES), loss="quadratic"),
        (30, 400),
    ),
    Scenario(
        "Pooled kappa", ek.agreement.cohen_kappa(TEST).estimate, pooled, (60, 400), replicates=600
    ),
]
