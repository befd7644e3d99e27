"""2x2 tables and the splitting of follow-up, beside R."""

from typing import Any

import numpy as np
import pandas as pd

import epikit as ek
from benchmarks.workload import RPeer, Workload
from benchmarks.workloads.centres import patients


def odds_ratio(data: pd.DataFrame) -> Any:
    fit = ek.rates.two_by_two(data, outcome="cured", exposure="drug", strata="centre")
    return fit.estimate["odds ratio"]


def cohort(rows: int) -> pd.DataFrame:
    """Up to 25 years of follow-up, from ages 30 to 60."""
    rng = np.random.default_rng(4)
    start = rng.uniform(1970, 1990, rows)
    years = {"born": start - rng.uniform(30, 60, rows), "stop": start + rng.uniform(0.1, 25, rows)}
    return pd.DataFrame(years | {"start": start, "died": rng.integers(2, size=rows)})


def person_years(data: pd.DataFrame) -> Any:
    columns = {"birth": "born", "entry": "start", "exit": "stop", "event": "died"}
    cells = ek.rates.lexis(data, **columns, age=range(30, 90, 5), period=range(1970, 2020, 5))
    return cells["person_time"]


SPLIT_LEXIS = """
x <- Lexis(list(per = start, age = start - born), list(per = stop), exit.status = died, data = d)
x <- splitLexis(splitLexis(x, seq(30, 85, 5), "age"), seq(1970, 2015, 5), "per")
years <- tapply(x$lex.dur, list(timeBand(x, "per", "left"), timeBand(x, "age", "left")), sum)
years[!is.na(years)]
"""

WORKLOADS = [
    Workload(
        "Lexis cells, five years by five",
        cohort,
        20_000,
        person_years,
        {"Epi": RPeer("Epi", SPLIT_LEXIS)},
        faster=1,
        scales=True,
    ),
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
