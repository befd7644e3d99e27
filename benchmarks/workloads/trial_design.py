"""A dose-response curve with its test of lack of fit."""

import numpy as np
import pandas as pd

import epikit as ek
from benchmarks.workload import RPeer, Workload


def responses(rows: int) -> pd.DataFrame:
    rng = np.random.default_rng(16)
    dose = rng.integers(6, size=rows) / 5
    return pd.DataFrame({"dose": dose, "response": rng.normal(dose / (0.3 + dose), 2)})


def lack_of_fit(data: pd.DataFrame) -> float:
    fit = ek.trials.dose_response(data, outcome="response", dose="dose", degree=2)
    return fit.lack_of_fit.statistic


IN_R = "anova(lm(response ~ dose + I(dose^2), d), lm(response ~ factor(dose), d))$F[2]"
WORKLOADS = [
    Workload(
        "Quadratic dose response, with lack of fit and diagnostics",
        responses,
        100_000,
        lack_of_fit,
        {"lm (without diagnostics)": RPeer("stats", IN_R)},
        scales=True,
    )
]
