"""Trend tests, beside coin."""

import numpy as np
import pandas as pd

import epikit as ek
from benchmarks.workload import RPeer, Workload

COLUMNS = {"dose": "dose", "outcome": "grade"}


def trial(rows: int) -> pd.DataFrame:
    rng = np.random.default_rng(21)
    dose, centre = rng.integers(4, size=rows), rng.integers(20, size=rows)
    grade = np.digitize(rng.logistic(2 * dose / np.sqrt(rows)), [-1, 0, 0.7, 1.6])
    return pd.DataFrame({"dose": dose, "centre": centre, "grade": grade})


def kendall(data: pd.DataFrame) -> float:
    from scipy.stats import kendalltau

    return float(kendalltau(data["dose"], data["grade"]).pvalue)


WORKLOADS = [
    Workload(
        "Correlation test of trend, 20 strata",
        trial,
        100_000,
        lambda d: ek.trials.trend_test(d, **COLUMNS, strata="centre").statistic,
        {"coin": RPeer("coin", "statistic(independence_test(grade ~ dose | factor(centre), d))")},
        scales=True,
    ),
    Workload(
        "Jonckheere-Terpstra test",
        trial,
        100_000,
        lambda d: ek.trials.trend_test(d, **COLUMNS, method="jonckheere-terpstra").p,
        {"scipy kendalltau": kendall},
    ),
    Workload(
        "Exact test of trend, 50,000 random tables",
        trial,
        800,
        lambda d: ek.trials.trend_test(d, **COLUMNS, replicates=50_000).p,
        {
            "coin": RPeer(
                "coin",
                "pvalue(independence_test(grade ~ dose, d, distribution = approximate(50000)))",
            )
        },
        tolerance=0.01,
    ),
]
