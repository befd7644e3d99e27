"""Prediction models: resampling validation, ordinal regression and the c index."""

from typing import Any

import numpy as np
import pandas as pd

import epikit as ek
from benchmarks.workload import RPeer, Workload

PROSTATE = (
    "C(rx) + rcs(age, 4) + rcs(wt, 3) + pf + heart + rcs(map, 3) + rcs(hg, 4) + rcs(sz, 3)"
    " + rcs(sg, 3) + rcs(log(ap), 6) + bm"
)
R_VALIDATE = f"""
d$rx <- factor(d$rx)
model <- Surv(months, died) ~ {PROSTATE.replace("C(rx)", "rx")}
library(survival)
f <- cph(model, d, x = TRUE, y = TRUE, tol = 1e-13)
set.seed(1)
validate(f, B = 200, tol = 1e-13)[c("Dxy", "Slope"), "index.corrected"]
"""


def prostate(_: int) -> pd.DataFrame:
    men = ek.datasets.load("byar_prostate")
    men = ek.prognosis.impute(men, ["age", "wt", "ekg", "sz", "sg"], method="median").data
    abnormal = ~men["ekg"].isin(["normal", "benign"])
    return men.assign(heart=men["hx"] + abnormal, map=(2 * men["dbp"] + men["sbp"]) / 3)


def validation(men: pd.DataFrame) -> Any:
    fit = ek.survival.cox(men, PROSTATE, time="months", event="died")
    return ek.prognosis.validate(fit).table["corrected"][["Dxy", "slope"]]


def graded(rows: int, terms: int) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    x = rng.normal(size=(rows, terms))
    y = np.digitize(x @ rng.normal(0, 0.2, terms) + rng.logistic(size=rows), [0.5, 1.5])
    return pd.DataFrame(x).add_prefix("x").assign(y=y)


def ordinal(data: pd.DataFrame) -> Any:
    return ek.regression.ordinal(data, "y ~ " + " + ".join(data.columns[:-1])).coef.iloc[2:]


def ordered_model(data: pd.DataFrame) -> Any:
    from statsmodels.miscmodels.ordinal_model import OrderedModel

    model = OrderedModel(data["y"], data.drop(columns="y"), distr="logit")
    return model.fit(method="bfgs", maxiter=500, disp=False).params.iloc[:-2]


def followed(rows: int) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    score = rng.normal(size=rows).round(6)
    days = np.ceil(1000 * rng.exponential(np.exp(-score)))
    return pd.DataFrame({"score": score, "days": days, "died": rng.integers(2, size=rows)})


def c_index(data: pd.DataFrame) -> list[float]:
    found = ek.prognosis.concordance(data, "score", time="days", event="died")
    return [found.estimate, found.se]


R_LRM = RPeer("rms", "coef(rms::lrm(reformulate(setdiff(names(d), 'y'), 'y'), d))[-(1:2)]")
R_CONCORDANCE = RPeer(
    "survival",
    "f <- survival::concordance(survival::Surv(days, died) ~ score, d, reverse = TRUE);"
    "c(f$concordance, sqrt(f$var))",
)

WORKLOADS = [
    Workload(
        "Bootstrap validation of the 25-df prostate model, 200 resamples",
        prostate,
        502,
        validation,
        {"rms::validate": RPeer("rms", R_VALIDATE)},
        tolerance=0.04,  # each draws resamples of its own
        faster=2,
    ),
    Workload(
        "Proportional odds, 45 terms",
        lambda rows: graded(rows, 45),
        5_000,
        ordinal,
        {"rms::lrm": R_LRM, "statsmodels OrderedModel": ordered_model},
        tolerance=1e-3,
        faster=1,
    ),
    Workload(
        "Proportional odds, 8 terms",
        lambda rows: graded(rows, 8),
        100_000,
        ordinal,
        {"rms::lrm": R_LRM},
        tolerance=1e-3,
        scales=True,
    ),
    Workload(
        "c index with its standard error",
        followed,
        1_000_000,
        c_index,
        {"survival::concordance": R_CONCORDANCE},
        seconds=5,
        scales=True,
    ),
]
