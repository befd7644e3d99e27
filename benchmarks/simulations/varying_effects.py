"""A confounded cohort in which the effect of treatment, 1 + 0.8 a, varies from person to person."""

import functools
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import epikit as ek
from benchmarks.coverage import Scenario

MODEL, COVARIATES, SIZES = "treated ~ a + b", "a + b", (120, 600)


def chance(a: Any, b: Any) -> Any:
    return expit(-1 + 0.5 * a + 0.4 * b)


def effect(a: Any) -> Any:
    return 1 + 0.8 * a


def effect_in_the_treated() -> float:
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    a, b = np.meshgrid(nodes, nodes)
    return float(np.average(effect(a), weights=np.outer(weights, weights) * chance(a, b)))


def cohort(rng: np.random.Generator, size: int) -> pd.DataFrame:
    a, b, noise = rng.normal(size=(3, size))
    treated = rng.binomial(1, chance(a, b))
    y = treated * effect(a) + 0.5 * a + 0.2 * b + noise
    return pd.DataFrame({"a": a, "b": b, "treated": treated, "y": y})


def all_matched(rng: np.random.Generator, size: int) -> Any:
    pairs = ek.propensity.match(cohort(rng, size), MODEL, caliper=None)
    return pairs.effect("y", adjust=COVARIATES)


def effect_in(pairs: Any) -> float:
    return float(effect(pairs.matched.query("treated == 1")["a"]).mean())


@functools.cache
def effect_in_the_matchable(size: int) -> float:
    """A caliper changes whose effect it is. This is its mean over 500 other studies' matched."""
    rng = np.random.default_rng(size)
    studies = (ek.propensity.match(cohort(rng, size), MODEL) for _ in range(500))
    return float(np.mean([effect_in(pairs) for pairs in studies]))


def within_caliper(rng: np.random.Generator, size: int, *, own: bool = False) -> Any:
    pairs = ek.propensity.match(cohort(rng, size), MODEL)
    found = pairs.effect("y", adjust=COVARIATES)
    truth = effect_in(pairs) if own else effect_in_the_matchable(size)
    return SimpleNamespace(**{k: getattr(found, k) - truth for k in ("estimate", "lower", "upper")})


def two_controls(rng: np.random.Generator, size: int) -> Any:
    pairs = ek.propensity.match(cohort(rng, size), MODEL, caliper=None, ratio=2)
    return pairs.effect("y", adjust=COVARIATES)


def in_strata(estimand: str, truth: float) -> Scenario:
    def study(rng: np.random.Generator, size: int) -> Any:
        strata = ek.propensity.stratify(cohort(rng, size), MODEL, estimand=estimand)
        return strata.effect("y", adjust=COVARIATES)

    return Scenario(f"Varying effect, adjusted in five strata ({estimand})", truth, study, SIZES)


def separate_lines(rng: np.random.Generator, size: int) -> Any:
    return ek.propensity.regress(cohort(rng, size), MODEL, outcome="y", on="separate", adjust="a")


SCENARIOS = [
    Scenario(
        "Varying effect, adjusted after matching", effect_in_the_treated(), all_matched, SIZES
    ),
    Scenario("The same with two controls each", effect_in_the_treated(), two_controls, SIZES),
    Scenario("The same within a caliper, less that in such people", 0, within_caliper, SIZES),
    Scenario(
        "The same within a caliper, less that in the very people matched",
        0,
        functools.partial(within_caliper, own=True),
        SIZES,
    ),
    in_strata("everyone", 1),
    in_strata("treated", effect_in_the_treated()),
    Scenario("Varying effect, a regression for each group", 1, separate_lines, SIZES),
]
