"""Kappas with their jackknife, beside peers that give an asymptotic error or none."""

import numpy as np
import pandas as pd

import epikit as ek
from benchmarks.workload import RPeer, Workload


def ratings(rows: int) -> pd.DataFrame:
    rng = np.random.default_rng(5)
    grades = np.digitize(rng.normal(size=(rows, 1)) + rng.normal(0, 0.6, (rows, 6)), [-1, 0, 1])
    return pd.DataFrame(grades, columns=list("abcdef"))


def fleiss(data: pd.DataFrame) -> float:
    from statsmodels.stats.inter_rater import aggregate_raters, fleiss_kappa

    return float(fleiss_kappa(aggregate_raters(data.to_numpy())[0]))


WORKLOADS = [
    Workload(
        "Intraclass kappa, six ratings in four categories",
        ratings,
        100_000,
        lambda d: ek.agreement.intraclass_kappa(d, list(d)).estimate,
        {"statsmodels": fleiss},
        scales=True,
    ),
    Workload(
        "Quadratic-weighted kappa",
        ratings,
        100_000,
        lambda d: ek.agreement.cohen_kappa(d, ["a", "b"], loss="quadratic").estimate,
        {"vcd": RPeer("vcd", 'Kappa(table(d$a, d$b), "Fleiss-Cohen")$Weighted[["value"]]')},
        scales=True,
    ),
]
