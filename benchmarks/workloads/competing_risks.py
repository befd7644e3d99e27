"""Regression and tests with competing events and tied times."""

from typing import Any

import pandas as pd

import epikit as ek
from benchmarks.workload import RPeer, Workload
from benchmarks.workloads.survival import FORMULA, cohort

CAUSE: dict[str, Any] = {"time": "time", "event": "status", "cause": 1}
R_FINE_GRAY = """f <- crr(d$time, d$status, as.matrix(d[paste0("x", 0:9)]), gtol = 1e-10)
c(f$coef, sqrt(diag(f$var)))"""
R_GRAY = "cuminc(d$time, d$status, d$arm)$Tests[1, 1]"


def from_entry(rows: int) -> pd.DataFrame:
    data = cohort(rows)
    return data.assign(time=data["exit"] - data["entry"], arm=data.index % 3)


def fine_gray(data: pd.DataFrame) -> Any:
    return ek.survival.fine_gray(data, FORMULA, **CAUSE).table[["estimate", "se"]].T


WORKLOADS = [
    Workload(
        "Fine-Gray, 10 terms, ties",
        from_entry,
        2_000,
        fine_gray,
        {"R cmprsk": RPeer("cmprsk", R_FINE_GRAY)},
        faster=10,
        scales=True,
    ),
    Workload(
        "Gray's test, 3 groups, ties",
        lambda rows: from_entry(rows)[["time", "status", "arm"]],
        100_000,
        lambda data: ek.survival.gray_test(data, **CAUSE, by="arm").statistic,
        {"R cmprsk": RPeer("cmprsk", R_GRAY)},
        faster=1,
        scales=True,
    ),
]
