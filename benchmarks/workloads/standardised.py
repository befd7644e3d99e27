"""Averaged predictions, overlap weights and the table of patients."""

import numpy as np
import pandas as pd
from scipy.special import expit

import epikit as ek
from benchmarks.workload import RPeer, Workload

TERMS, TIMES = "treated + x0 + x1 + x2 + x3", [500, 1000]
R_MEANS = f"""f <- glm(died ~ {TERMS}, binomial, d)
sapply(0:1, function(a) {{ n <- transform(d, treated = a); p <- predict(f, n, "response")
g <- colMeans(model.matrix(formula(f), n) * p * (1 - p)); g %*% vcov(f) %*% g; mean(p) }})"""
R_CURVES = f"""f <- coxph(Surv(exit, died) ~ {TERMS}, d)
sapply(0:1, function(a) rowMeans(summary(survfit(f, transform(d, treated = a), se.fit = FALSE),
times = c(500, 1000))$surv))"""
R_OVERLAP = """p <- fitted(glm(treated ~ x0 + x1 + x2 + x3, binomial, d))
d$w <- ifelse(d$treated == 1, 1 - p, p)
coef(svyglm(exit ~ treated, svydesign(~1, weights = ~w, data = d)))[2]"""
R_TABLE = """columns <- d[c("x0", "x1", "x2", "x3", "died")]
both <- function(v) c(mean(v), sd(v), quantile(v), sum(is.na(v)))
sapply(columns, both); aggregate(columns, d["treated"], both); table(d$treated)[[1]]"""


def cohort(rows: int) -> pd.DataFrame:
    rng = np.random.default_rng(9)
    x = rng.normal(size=(rows, 4))
    treated = rng.binomial(1, expit(x[:, :2].sum(axis=1) / 2))
    life, watched = rng.exponential(1500 * np.exp(0.3 * (treated - x[:, 0]))), 2000
    outcome = {"exit": np.ceil(np.minimum(life, watched)), "died": 1 * (life < watched)}
    return pd.DataFrame(x).add_prefix("x").assign(treated=treated, **outcome)


def means(data: pd.DataFrame) -> pd.Series:
    fit = ek.regression.glm(data, f"died ~ {TERMS}", family="binomial")
    return fit.marginal_means("treated").estimate


def curves(data: pd.DataFrame) -> pd.Series:
    fit = ek.survival.cox(data, TERMS, time="exit", event="died")
    return fit.adjusted_survival("treated").at(TIMES)["estimate"]


def overlap(data: pd.DataFrame) -> float:
    weights = ek.propensity.weight(data, "treated ~ x0 + x1 + x2 + x3", estimand="overlap")
    return weights.effect("exit").estimate


def untreated_in_table(data: pd.DataFrame) -> int:
    table = ek.report.table_one(data, ["x0", "x1", "x2", "x3", "died"], by="treated").table
    return int(table["treated = 0"].iloc[0].replace(",", ""))


WORKLOADS = [
    Workload(name, cohort, size, run, {f"R {peer.package}": peer}, tolerance=1e-5, faster=1)
    for name, size, run, peer in [
        ("Logistic regression, with marginal means", 100_000, means, RPeer("stats", R_MEANS)),
        ("Cox, with adjusted curves", 5000, curves, RPeer("survival", R_CURVES)),
        ("Effect by overlap weights", 100_000, overlap, RPeer("survey", R_OVERLAP)),
        ("Table 1, five columns", 100_000, untreated_in_table, RPeer("stats", R_TABLE)),
    ]
]
