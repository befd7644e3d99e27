"""Pooling the centres of a trial, beside R's own test and lme4."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import epikit as ek
from benchmarks.workload import RPeer, Workload


def patients(rows: int) -> pd.DataFrame:
    """About 50 patients a centre."""
    rng = np.random.default_rng(20)
    centre, drug = rng.integers(rows // 50, size=rows), rng.integers(2, size=rows)
    risk = expit(0.5 * rng.normal(size=rows // 50)[centre] + 0.5 * drug)
    return pd.DataFrame({"centre": centre, "drug": drug, "cured": 1 * (rng.random(rows) < risk)})


def pooled(method: str) -> Any:
    columns: dict[str, Any] = {"events": "cured", "treatment": "drug", "strata": "centre"}
    return lambda data: ek.trials.pool_centres(data, **columns, method=method).coef


WORKLOADS = [
    Workload(
        "Mantel-Haenszel odds ratio, 50 patients a centre",
        patients,
        100_000,
        pooled("mantel-haenszel"),
        {"R": RPeer("stats", "log(mantelhaen.test(table(d$drug, d$cured, d$centre))$estimate)")},
        scales=True,
    ),
    Workload(
        "Random centres, 15 adaptive nodes, 50 patients a centre",
        patients,
        100_000,
        pooled("random-centres"),
        {
            "lme4": RPeer(
                "lme4",
                "g <- aggregate(cbind(s = cured, f = 1 - cured) ~ drug + centre, d, sum); "
                "fixef(glmer(cbind(s, f) ~ drug + (1 | centre), g, binomial, nAGQ = 15))[[2]]",
            )
        },
        tolerance=1e-3,
        faster=1,
        scales=True,
    ),
]
