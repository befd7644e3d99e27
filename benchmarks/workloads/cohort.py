"""Marginal models and the risk set of a panel, beside geepack, survey and statsmodels."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import epikit as ek
from benchmarks.workload import RPeer, Workload

FORMULA = "ill ~ female * wave + mood"
R_DESIGN = "svydesign(~id, strata = ~stratum, weights = ~w, data = d)"


def panel(rows: int) -> pd.DataFrame:
    """Six planned waves for each subject, of which one in seven is missed."""
    rng, size = np.random.default_rng(8), rows // 6
    who, wave = np.repeat(np.arange(size), 6), np.tile(np.arange(6), size)
    data = pd.DataFrame({"id": who, "wave": wave, "female": who % 2, "stratum": who % 11})
    data["mood"], data["w"] = rng.normal(size=len(who)), rng.uniform(1, 3, size)[who]
    logit = rng.normal(-2, 1.5, size)[who] + 0.2 * wave + 0.3 * data["mood"]
    data["ill"] = rng.binomial(1, expit(logit))
    return data[(wave == 0) | (rng.random(len(who)) > 1 / 6)]


def gee(corr: str) -> Any:
    options: dict[str, Any] = {"cluster": "id", "time": "wave", "family": "binomial", "corr": corr}
    return lambda d: ek.longitudinal.gee(d, FORMULA, **options).table[["estimate", "se"]].T


def geepack(corr: str) -> RPeer:
    fit = f"geeglm({FORMULA}, binomial, d, id = id, waves = wave, corstr = '{corr}')"
    return RPeer("geepack", f"m <- {fit}; c(coef(m), sqrt(diag(vcov(m))))")


def statsmodels(data: pd.DataFrame) -> Any:
    import statsmodels.api as sm

    options = {"family": sm.families.Binomial(), "cov_struct": sm.cov_struct.Exchangeable()}
    fit = sm.GEE.from_formula(FORMULA, "id", data, **options).fit()
    terms = ["Intercept", "female", "wave", "mood", "female:wave"]
    return [fit.params[terms], fit.bse[terms]]


def survey(data: pd.DataFrame) -> Any:
    design: dict[str, Any] = {"weights": "w", "cluster": "id", "strata": "stratum"}
    return ek.longitudinal.survey_regression(data, FORMULA, family="binomial", **design).table["se"]


def hazard(data: pd.DataFrame) -> Any:
    periods = ek.longitudinal.person_periods(data, outcome="ill", cluster="id", time="wave")
    return ek.longitudinal.discrete_hazard(periods.records, "mood + C(wave)").coef


WORKLOADS = [
    Workload(
        "Logistic GEE, exchangeable, 10,000 clusters",
        panel,
        60_000,
        gee("exchangeable"),
        {"geepack": geepack("exchangeable"), "statsmodels": statsmodels},
        tolerance=1e-3,
        faster=5,
        scales=True,
    ),
    Workload(
        "Logistic GEE, AR(1), 10,000 clusters",
        panel,
        60_000,
        gee("ar1"),
        {"geepack": geepack("ar1")},
        tolerance=1e-3,
        scales=True,
    ),
    Workload(
        "Survey logistic regression",
        panel,
        60_000,
        survey,
        {"survey": RPeer("survey", f"SE(svyglm({FORMULA}, {R_DESIGN}, family = quasibinomial))")},
        tolerance=1e-4,
    ),
    Workload("Risk set and discrete-time hazard", panel, 60_000, hazard, scales=True),
]
