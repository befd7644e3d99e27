"""Matching and weighting, score model included, beside MatchIt."""

import numpy as np
import pandas as pd
from scipy.special import expit

import epikit as ek
from benchmarks.workload import RPeer, Workload
from epikit.errors import collect_warnings

NAMES = [f"x{i}" for i in range(10)]
TERMS = " + ".join(NAMES)
# MatchIt's caliper is in SDs of the whole sample, so its pairs agree closely but not exactly.
MATCHIT = f"""
m <- matchit(treated ~ {TERMS}, d, link = "linear.logit", caliper = 0.2, m.order = "largest")
sum(!is.na(m$match.matrix)) / sum(d$treated)
"""


def cohort(rows: int) -> pd.DataFrame:
    rng = np.random.default_rng(4)
    x = rng.normal(size=(rows, len(NAMES)))
    treated = rng.binomial(1, expit(-1.2 + 0.25 * x.sum(axis=1)))
    y = treated + x[:, 0] + rng.normal(size=rows)
    return pd.DataFrame(x, columns=NAMES).assign(treated=treated, y=y)


def share_matched(data: pd.DataFrame) -> float:
    with collect_warnings():
        return ek.propensity.match(data, f"treated ~ {TERMS}").n_pairs / data["treated"].sum()


def controls_each(data: pd.DataFrame) -> float:
    with collect_warnings():
        found = ek.propensity.match(data, f"treated ~ {TERMS}", ratio=2)
    return found.n_pairs / data["treated"].sum()


def doubly_robust(data: pd.DataFrame) -> float:
    return ek.propensity.weight(data, f"treated ~ {TERMS}").effect("y", adjust=TERMS).estimate


WORKLOADS = [
    Workload(
        "Caliper matching, 10 covariates",
        cohort,
        50_000,
        share_matched,
        {"MatchIt": RPeer("MatchIt", MATCHIT)},
        tolerance=0.01,
        faster=5,
        scales=True,
    ),
    Workload(
        "1:2 caliper matching, 10 covariates",
        cohort,
        20_000,
        controls_each,
        {"MatchIt": RPeer("MatchIt", MATCHIT.replace("caliper =", "ratio = 2, caliper ="))},
        tolerance=0.01,
        faster=5,
        scales=True,
    ),
    Workload("Doubly robust effect, 10 covariates", cohort, 50_000, doubly_robust, scales=True),
]
