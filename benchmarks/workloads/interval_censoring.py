"""Interval-censored times. The target is a Turnbull curve no slower than npsurv's."""

from typing import Any

import numpy as np
import pandas as pd

import epikit as ek
from benchmarks.workload import RPeer, Workload

ENDS: dict[str, Any] = {"left": "left", "right": "right"}
TERMS = "x0 + x1 + x2"


def visits(rows: int) -> pd.DataFrame:
    """Six visits each, at irregular times recorded to a thousandth of a month."""
    rng = np.random.default_rng(7)
    x = rng.normal(size=(rows, 3))
    time = 20 * rng.weibull(1.5, rows) * np.exp(x @ [0.3, -0.2, 0])
    seen = rng.uniform(2, 10, (rows, 6)).cumsum(axis=1).round(3)
    ends = np.c_[np.zeros(rows), seen, np.full(rows, np.inf)]
    before, each = (seen < time[:, None]).sum(axis=1), np.arange(rows)
    data = pd.DataFrame(x, columns=["x0", "x1", "x2"])
    return data.assign(left=ends[each, before], right=ends[each, before + 1])


WORKLOADS = [
    Workload(
        "Turnbull curve",
        visits,
        2_000,
        lambda data: ek.survival.turnbull(data, **ENDS).loglik,
        {"npsurv": RPeer("npsurv", "npsurv(cbind(d$left, d$right))$ll")},
        faster=1,
        scales=True,
    ),
    Workload(
        "Weibull regression on intervals, 3 terms",
        visits,
        100_000,
        lambda data: ek.survival.parametric(data, TERMS, **ENDS).coef.iloc[:4],
        {
            "survreg": RPeer(
                "survival",
                "coef(survreg(Surv(ifelse(left == 0, NA, left), ifelse(is.finite(right), right, "
                f"NA), type = 'interval2') ~ {TERMS}, d))",
            )
        },
        scales=True,
    ),
    Workload(
        "Piecewise exponential on intervals, 4 pieces, 3 terms",
        visits,
        100_000,
        lambda data: (
            ek.survival.piecewise_exponential(data, TERMS, **ENDS, breaks=[8, 16, 24]).coef
        ),
        scales=True,
    ),
    Workload(
        "Finkelstein's model, 3 terms",
        visits,
        10_000,
        lambda data: ek.survival.interval_cox(data, TERMS, **ENDS).coef,
    ),
]
