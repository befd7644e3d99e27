"""Regression for one outcome a row, beside R."""

from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit

import epikit as ek
from benchmarks.workload import RPeer, Workload

CLOGIT = RPeer("survival", "coef(clogit(case ~ a + b + c + strata(set), d, method = 'exact'))")


def people(rows: int, set_size: int = 5) -> pd.DataFrame:
    rng = np.random.default_rng(18)
    data = pd.DataFrame(rng.normal(size=(rows, 3)), columns=["a", "b", "c"])
    eta = data.to_numpy() @ [0.5, -0.3, 0.1] - 1
    return data.assign(set=np.arange(rows) // set_size, case=rng.binomial(1, expit(eta)))


def conditional(data: pd.DataFrame) -> pd.Series:
    return ek.regression.conditional_logistic(data, "case ~ a + b + c", strata="set").coef


def counts(rows: int) -> pd.DataFrame:
    data = people(rows)
    mean = np.exp(1 + 0.5 * data["a"] - 0.3 * data["b"])
    return data.assign(y=np.random.default_rng(19).negative_binomial(2, 2 / (2 + mean)))


WORKLOADS = [
    Workload(
        "Conditional logistic regression, sets of 5",
        people,
        100_000,
        conditional,
        {"survival": CLOGIT},
        scales=True,
    ),
    Workload(
        "Conditional logistic regression, sets of 500",
        partial(people, set_size=500),
        20_000,
        conditional,
        {"survival": CLOGIT},
        scales=True,
    ),
    Workload(
        "Negative binomial regression",
        counts,
        100_000,
        lambda d: ek.regression.glm(d, "y ~ a + b + c", family="negative-binomial").coef,
        {"MASS": RPeer("MASS", "coef(glm.nb(y ~ a + b + c, d))")},
        scales=True,
    ),
    Workload(
        "Firth's logistic regression",
        people,
        20_000,
        lambda d: ek.regression.glm(d, "case ~ a + b + c", family="binomial", penalty="firth").coef,
        {"brglm2": RPeer("brglm2", "coef(glm(case ~ a + b + c, binomial, d, method = brglmFit))")},
        scales=True,
    ),
]
