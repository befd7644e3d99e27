"""Weighted curves and log-rank tests with robust variances, tied times and late entry."""

from typing import Any

import numpy as np
import pandas as pd

import epikit as ek
from benchmarks.workload import RPeer, Workload
from benchmarks.workloads.survival import LATE, TIMES, times_only

WEIGHTED: dict[str, Any] = {**LATE, "event": "died", "weights": "w"}
R_CURVE = """f <- survfit(Surv(entry, exit, died) ~ 1, d, weights = w, id = id, robust = TRUE)
s <- summary(f, c(500, 1000, 2000)); c(s$surv, s$std.err)"""
R_TEST = """c(coxph(Surv(entry, exit, died) ~ factor(arm), d, weights = w, cluster = id,
ties = "breslow")$rscore)"""


def weighted(rows: int) -> pd.DataFrame:
    weights = np.random.default_rng(2).lognormal(0, 0.7, rows)
    return times_only(rows).assign(w=weights, id=np.arange(rows), arm=np.arange(rows) % 3)


WORKLOADS = [
    Workload(
        "Weighted Kaplan-Meier, robust errors, late entry",
        weighted,
        20_000,
        lambda data: ek.survival.kaplan_meier(data, **WEIGHTED).at(TIMES)[["estimate", "se"]].T,
        {"R survival": RPeer("survival", R_CURVE)},
        faster=3,
        scales=True,
    ),
    Workload(
        "Weighted log-rank test, late entry",
        weighted,
        20_000,
        lambda data: ek.survival.logrank(data, **WEIGHTED, by="arm").statistic,
        {"R survival": RPeer("survival", R_TEST)},
        faster=3,
        scales=True,
    ),
]
