"""Each patient's slope over uneven visits, compared by analysis of covariance."""

import numpy as np
import pandas as pd

import epikit as ek
from benchmarks.workload import RPeer, Workload


def visits(rows: int) -> pd.DataFrame:
    rng, patients = np.random.default_rng(1), rows // 5
    patient, visit = np.divmod(np.arange(5 * patients), 5)
    time = visit + rng.uniform(-0.2, 0.2, len(visit)) * (visit > 0)
    y = rng.normal(size=patients)[patient] + 0.1 * time * (patient % 2) + rng.normal(size=len(time))
    return pd.DataFrame({"patient": patient, "arm": patient % 2, "time": time, "y": y})


def slopes(data: pd.DataFrame) -> list[float]:
    fit = ek.longitudinal.compare_summaries(
        data, outcome="y", time="time", cluster="patient", treatment="arm", summary="slope"
    )
    return [fit.estimate, fit.se]


IN_R = """
t <- d$time - ave(d$time, d$patient)
first <- d[d$time == 0, ]
first$slope <- c(rowsum(t * d$y, d$patient) / rowsum(t^2, d$patient))
coef(summary(lm(slope ~ arm + y, first)))["arm", 1:2]
"""

WORKLOADS = [
    Workload(
        "Summary slopes, with analysis of covariance",
        visits,
        100_000,
        slopes,
        {"R rowsum and lm": RPeer("stats", IN_R)},
        scales=True,
    )
]
