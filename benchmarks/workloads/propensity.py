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
# With a caliper, MatchIt 4.5.1 keeps second controls that lie outside it. So this has none.
TWO_EACH = f"""
m <- matchit(treated ~ {TERMS}, d, link = "linear.logit", ratio = 2, m.order = "largest")
mean(d$x0[m$weights > 0 & d$treated == 0])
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


def mean_of_controls(data: pd.DataFrame) -> float:
    found = ek.propensity.match(data, f"treated ~ {TERMS}", ratio=2, caliper=None)
    return found.matched.query("treated == 0")["x0"].mean()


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
        "1:2 matching, 10 covariates",
        cohort,
        20_000,
        mean_of_controls,
        {"MatchIt": RPeer("MatchIt", TWO_EACH)},
        tolerance=0.01,
        faster=5,
        scales=True,
    ),
    Workload("Doubly robust effect, 10 covariates", cohort, 50_000, doubly_robust, scales=True),
]
