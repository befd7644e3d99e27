"""Chained equations beside mice. Both are random, so their means agree only roughly."""

import numpy as np
import pandas as pd

import epikit as ek
from benchmarks.workload import RPeer, Workload

MICE = """
d$smoker <- factor(d$smoker)
mean(complete(mice(d, m = 5, maxit = 10, printFlag = FALSE, seed = 1), "long")$x0)
"""


def cohort(rows: int) -> pd.DataFrame:
    rng = np.random.default_rng(18)
    x = 10 + rng.normal(size=(rows, 7)) + rng.normal(size=(rows, 1))
    data = pd.DataFrame(x).add_prefix("x").assign(smoker=1.0 * (x[:, 1] > rng.normal(10, 2, rows)))
    return data.mask((rng.random(data.shape) < 0.15) & data.columns.isin(["x0", "x1", "smoker"]))


def imputed_mean(data: pd.DataFrame) -> float:
    return float(np.mean([table["x0"].mean() for table in ek.missing.impute(data, m=5).datasets]))


WORKLOADS = [
    Workload(
        "Five imputations, 3 of 8 columns",
        cohort,
        10_000,
        imputed_mean,
        {"mice": RPeer("mice", MICE)},
        tolerance=0.002,
        faster=1,
    )
]
