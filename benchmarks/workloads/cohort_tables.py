"""2x2 tables and the splitting of follow-up, beside R."""

from typing import Any

import pandas as pd

import epikit as ek
from benchmarks.workload import RPeer, Workload
from benchmarks.workloads.centres import patients


def odds_ratio(data: pd.DataFrame) -> Any:
    fit = ek.rates.two_by_two(data, outcome="cured", exposure="drug", strata="centre")
    return fit.estimate["odds ratio"]


WORKLOADS = [
    Workload(
        "2 × 2 tables, three measures and homogeneity, 50 people a stratum",
        patients,
        100_000,
        odds_ratio,
        {"R": RPeer("stats", "mantelhaen.test(table(d$drug, d$cured, d$centre))$estimate")},
        faster=1,
        scales=True,
    ),
]
