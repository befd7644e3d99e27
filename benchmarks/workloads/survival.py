"""Cox regression and survival curves, with tied times and late entry."""

from typing import Any

import numpy as np
import pandas as pd

import epikit as ek
from benchmarks.workload import RPeer, Workload

TERMS = [f"x{i}" for i in range(10)]
FORMULA = " + ".join(TERMS)
TIMES = [500, 1000, 2000]
LATE: dict[str, Any] = {"entry": "entry", "time": "exit"}


def cohort(rows: int) -> pd.DataFrame:
    """Whole days; `status` is 0 for censored, 1 for the event and 2 for a competing one."""
    rng = np.random.default_rng(1)
    x = rng.normal(size=(rows, len(TERMS)))
    entry = rng.integers(1000, size=rows) * (rng.random(rows) < 0.5)
    waits = rng.exponential([3000, 2000, 4000], (rows, 3))
    waits[:, 1] /= np.exp(x @ np.linspace(-0.3, 0.3, len(TERMS)))
    status = waits.argmin(axis=1)
    return pd.DataFrame(x, columns=TERMS).assign(
        entry=entry, exit=entry + np.ceil(waits.min(axis=1)), status=status, died=(status == 1) * 1
    )


def times_only(rows: int) -> pd.DataFrame:
    return cohort(rows).drop(columns=TERMS)


def cox(data: pd.DataFrame) -> Any:
    return ek.survival.cox(data, FORMULA, **LATE, event="died").table[["estimate", "se"]].T


def kaplan_meier(data: pd.DataFrame) -> Any:
    return ek.survival.kaplan_meier(data, **LATE, event="died").at(TIMES)[["estimate", "se"]].T


def statsmodels_curve(data: pd.DataFrame) -> Any:
    from statsmodels.duration.survfunc import SurvfuncRight

    fit = SurvfuncRight(data["exit"], data["died"], entry=data["entry"])
    at = np.searchsorted(fit.surv_times, TIMES, "right") - 1
    return [fit.surv_prob[at], fit.surv_prob_se[at]]


def incidence(data: pd.DataFrame) -> Any:
    curve = ek.survival.cumulative_incidence(data, **LATE, event="status", cause=1)
    return curve.at(TIMES)[["estimate", "se"]].T


R_COX = f"f <- coxph(Surv(entry, exit, died) ~ {FORMULA}, d); c(coef(f), sqrt(diag(vcov(f))))"
R_CURVE = """s <- summary(survfit(Surv(entry, exit, died) ~ 1, d), c(500, 1000, 2000))
c(s$surv, s$std.err)"""
R_INCIDENCE = """f <- survfit(Surv(entry, exit, factor(status)) ~ 1, d, id = seq_len(nrow(d)))
s <- summary(f, c(500, 1000, 2000)); c(s$pstate[, 2], s$std.err[, 2])"""

WORKLOADS = [
    Workload(
        "Cox, 10 terms, ties, late entry",
        cohort,
        100_000,
        cox,
        {"R survival": RPeer("survival", R_COX)},
        faster=3,
        scales=True,
    ),
    Workload(
        "Kaplan-Meier, late entry",
        times_only,
        100_000,
        kaplan_meier,
        {"R survival": RPeer("survival", R_CURVE), "statsmodels": statsmodels_curve},
        faster=3,
        scales=True,
    ),
    Workload(
        "Cumulative incidence with standard errors",
        times_only,
        10_000,
        incidence,
        {"R survival": RPeer("survival", R_INCIDENCE)},
        tolerance=2e-4,  # R's standard errors are the jackknife's, not the delta method's
        faster=10,
        scales=True,
    ),
    Workload(
        "Split follow-up and test by log-rank",
        times_only,
        100_000,
        lambda data: (
            ek.survival.logrank(
                ek.survival.split(
                    data.assign(switch=data["entry"] + data.index % 2000),
                    **LATE,
                    event="died",
                    switch="switch",
                    same_day="own-event",
                ),
                entry="start",
                time="stop",
                event="died",
                by="phase",
            ).statistic
        ),
        scales=True,
    ),
]
