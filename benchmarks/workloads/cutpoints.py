"""The search for a cut, and principal components."""

from typing import Any

import numpy as np
import pandas as pd

import epikit as ek
from benchmarks.workload import RPeer, Workload

ITEMS = [f"item{k}" for k in range(12)]
EACH_CUT = """
cuts <- sort(d$marker)[(nrow(d) / 10):(9 * nrow(d) / 10)]
max(sapply(cuts, function(c) survdiff(Surv(time, event) ~ I(marker > c), d)$chisq))
"""
SHUFFLED = """
found <- maxstat.test(survival::Surv(time, event) ~ marker, d, smethod = "LogRank",
                      pmethod = "condMC", B = 1999)
as.numeric(found$p.value)
"""
PROMAX = """
found <- prcomp(d, scale. = TRUE)
sort(abs(promax(found$rotation[, 1:3] %*% diag(found$sdev[1:3]))$loadings))
"""


def cohort(rows: int) -> pd.DataFrame:
    rng = np.random.default_rng(11)
    marker = rng.normal(size=rows)
    time, end = rng.exponential(np.exp(3 * marker / np.sqrt(rows))), rng.uniform(0, 3, rows)
    return pd.DataFrame(
        {"marker": marker, "time": np.minimum(time, end), "event": 1 * (time < end)}
    )


def search(data: pd.DataFrame, replicates: int) -> Any:
    return ek.prognosis.find_cutpoint(
        data, "marker", time="time", event="event", replicates=replicates
    )


def questionnaire(rows: int) -> pd.DataFrame:
    rng = np.random.default_rng(12)
    traits = rng.normal(size=(rows, 3)) + 0.5 * rng.normal(size=(rows, 1))
    return pd.DataFrame(np.repeat(traits, 4, axis=1) + rng.normal(size=(rows, 12)), columns=ITEMS)


def loadings(data: pd.DataFrame) -> Any:
    found = ek.prognosis.principal_components(
        data, ITEMS, retain=3, exponent=4, normalise_target=False
    )
    return np.sort(np.abs(found.table.to_numpy()), axis=None)


WORKLOADS = [
    Workload(
        "Log-rank test at every cut",
        cohort,
        1_000,
        lambda data: search(data, 0).statistic,
        {"survdiff, cut by cut": RPeer("survival", EACH_CUT)},
        scales=True,
    ),
    # maxstat standardises its statistic differently, so the two p-values only roughly agree.
    Workload(
        "Search for a cut, 1,999 shuffles",
        cohort,
        300,
        lambda data: search(data, 1999).p,
        {"maxstat": RPeer("maxstat", SHUFFLED)},
        tolerance=0.05,
    ),
    Workload(
        "Principal components of 12 items, Promax",
        questionnaire,
        100_000,
        loadings,
        {"prcomp and promax": RPeer("stats", PROMAX)},
        tolerance=1e-3,
        scales=True,
    ),
]
