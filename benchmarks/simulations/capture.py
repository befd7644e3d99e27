"""Capture-recapture. The truth is 1: each estimate is divided by the population's size."""

from collections.abc import Callable
from itertools import product
from types import SimpleNamespace
from typing import Any

import numpy as np

import epikit as ek
from benchmarks.coverage import Scenario


def scenario(
    name: str, analyse: Callable[[dict[str, int]], Any], *kinds: list[float], replicates: int = 1000
) -> Scenario:
    """Equally common `kinds` of people, each with its chances of being on the lists."""
    cells, chances = np.array(list(product([0, 1], repeat=len(kinds[0])))), np.array(kinds)
    shares = np.where(cells[:, None], chances, 1 - chances).prod(axis=2).mean(axis=1)
    names = ["".join(map(str, cell)) for cell in cells[1:]]

    def study(rng: np.random.Generator, size: int) -> Any:
        fit = analyse(dict(zip(names, rng.multinomial(size, shares)[1:], strict=True)))
        return SimpleNamespace(
            **{k: getattr(fit, k) / size for k in ("estimate", "lower", "upper")}
        )

    return Scenario(f"{name}, over the true size", 1, study, (100, 1000), replicates=replicates)


# Lists 1 and 2 favour the same people; list 3 is independent of both.
DEPENDENT = [0.2, 0.3, 0.5], [0.6, 0.7, 0.5]
UNEQUAL = [0.15] * 5, [0.3] * 5, [0.6] * 5

SCENARIOS = [
    scenario("Chapman", ek.capture.pairs, [0.4, 0.5]),
    scenario("Log-linear", lambda z: ek.capture.loglinear(z, "12/3"), *DEPENDENT),
    scenario(
        "Log-linear, profile limits",
        lambda z: ek.capture.loglinear(z, "12/3", interval="profile"),
        *DEPENDENT,
        replicates=500,
    ),
    scenario("Sample coverage", ek.capture.sample_coverage, *DEPENDENT, replicates=600),
    scenario("Jackknife, unequal chances", ek.capture.jackknife, *UNEQUAL, replicates=600),
    scenario(
        "Lee-Chao C2, unequal chances",
        lambda z: ek.capture.lee_chao(z, replicates=300).table.loc["C2"],
        *UNEQUAL,
        replicates=600,
    ),
]
