"""Calls that reach what cases/ does not: counts, weights, clusters, codes and other families.

They are given in other ways and with other options, but they are not spoilt.
"""

import numpy as np
import pandas as pd

import epikit as ek
from tests.robustness.case import Case
from tests.robustness.cases import (
    agreement,
    centres,
    cohort,
    interval_censoring,
    mixed,
    prediction,
    propensity,
    rates,
    reduction,
    registry,
    summary_measures,
)
from tests.robustness.cases.survival import HEART, WAIT


def simulated_people(n=90):
    """Whole-number times and markers, so that ties abound and breaks lie on the data."""
    random = np.random.default_rng(14)
    people = pd.DataFrame({"age": random.integers(40, 80, n), "site": random.integers(1, 4, n)})
    people["drug"], people["family"] = random.integers(0, 2, n), np.arange(n) // 3
    effect = (people.age - 60) / 20 + 0.6 * (people.site == 2) - 0.5 * people.drug
    people["months"] = np.ceil(random.exponential(14 * np.exp(-effect))).clip(1, 36)
    people["entry"] = np.floor(people.months * random.uniform(0, 0.6, n))
    people["died"] = (random.random(n) < 0.7) * 1
    people["ill"] = (effect + random.logistic(size=n) > 0) * 1
    people["grade"] = np.digitize(effect + random.logistic(size=n), [-0.7, 0.7]) + 1
    people["pain"] = (5 + effect + random.normal(size=n)).round(1)
    people["visits"] = random.poisson(np.exp(effect / 2 + 1))
    people["risk"] = (1 / (1 + np.exp(-effect))).round(1).clip(0.1, 0.9)
    return people.assign(w=random.uniform(1, 3, n).round(1), out_of=people.visits + 2)


PEOPLE = simulated_people()
DEATH = {"time": "months", "event": "died"}
LATE = {"entry": "entry", **DEATH}
CODED = "age + drug + C(site)"
COX = Case(ek.survival.cox, PEOPLE, "rcs(age, 3) + drug + C(site)", **DEATH)
WEIGHTED_COX = Case(ek.survival.cox, PEOPLE, CODED, **DEATH, weights="w", cluster="family")
LOGISTIC = Case(ek.regression.glm, PEOPLE, "ill ~ rcs(age, 3) + drug + C(site)", family="binomial")
HAZARDS = Case(ek.incidence.cohort_hazards, PEOPLE, CODED, **DEATH, breaks=[6, 12, 36])
ORDINAL = Case(ek.regression.ordinal, PEOPLE, "grade ~ rcs(age, 3) + drug * C(site)")

REGRESSIONS = [
    COX,
    WEIGHTED_COX,
    LOGISTIC,
    HAZARDS,
    ORDINAL,
    Case(ek.survival.cox, PEOPLE, "scale(age) + drug", **LATE, strata="site"),
    Case(ek.survival.parametric, PEOPLE, "rcs(age, 3) + C(site)", **DEATH),
    Case(ek.survival.piecewise_exponential, PEOPLE, CODED, **LATE, breaks=[6, 12]),
    Case(ek.survival.logspline, PEOPLE, **DEATH, knots=3),
    Case(ek.regression.glm, PEOPLE, "ill ~ scale(age) + drug"),
    Case(ek.regression.glm, PEOPLE, "ill ~ drug", family="poisson", cluster="family", weights="w"),
    Case(ek.regression.glm, PEOPLE, "visits ~ C(site)", family="binomial", trials="out_of"),
    Case(ek.regression.ordinal, PEOPLE, "grade ~ drug + C(site)"),
    Case(ek.rates.poisson_regression, PEOPLE, "died ~ C(site)", person_time="months"),
    Case(ek.longitudinal.gee, PEOPLE, "ill ~ C(site)", cluster="family", family="poisson"),
    Case(ek.longitudinal.gee, PEOPLE, "ill ~ drug", cluster="family", family="gaussian"),
    Case(ek.longitudinal.survey_regression, PEOPLE, "ill ~ C(site)", family="poisson"),
    Case(
        ek.longitudinal.survey_regression, PEOPLE, "ill ~ age", family="gaussian", subgroup="drug"
    ),
    Case(ek.longitudinal.linear_mixed, mixed.DATA, "y ~ arm + C(weeks)", cluster="id", method="ml"),
    Case(
        ek.longitudinal.generalised_mixed, mixed.DATA, "ill ~ arm", cluster="id", family="poisson"
    ),
    Case(
        ek.longitudinal.mmrm, mixed.DATA.query("visit < 3"), "y ~ arm", **mixed.VISITS, method="ml"
    ),
    Case(ek.longitudinal.discrete_hazard, PEOPLE, "drug", event="died", length="months"),
]
AFTER_A_FIT = [
    Case(ek.prognosis.indexes, LOGISTIC),
    Case(ek.prognosis.indexes, ORDINAL),
    Case(ek.prognosis.pooled_tests, LOGISTIC),
    Case(ek.prognosis.equation, ORDINAL),
    Case(ek.prognosis.term_scores, ORDINAL, PEOPLE),
    Case(ek.prognosis.backward, LOGISTIC),
    Case(ek.prognosis.approximate, COX),
    Case(ek.prognosis.residual_curve, LOGISTIC, "age"),
    Case(ek.prognosis.effect_curve, COX, PEOPLE, "site"),
    Case(ek.prognosis.effect_ratios, ORDINAL, PEOPLE),
    Case(ek.prognosis.nomogram, LOGISTIC, PEOPLE),
    Case(ek.prognosis.nomogram, prediction.ORDINAL, prediction.PREDICTORS),
    Case(ek.prognosis.validate, LOGISTIC, method="cross", folds=3, replicates=1),
    Case(ek.prognosis.corrected_calibration, prediction.ORDINAL, replicates=3),
    Case(ek.prognosis.subgroup_fit, PEOPLE, COX, **DEATH, horizon=12, by="site", start=2),
    Case(ek.prognosis.life_expectancy, PEOPLE, COX, treatment="site", horizon=12),
    Case(ek.prognosis.treatment_ratios, PEOPLE, COX, treatment="site"),
    Case(ek.incidence.attributable_fraction, PEOPLE, HAZARDS, change={"site": 1}, horizon=[6, 12]),
]
TIED_TIMES = [
    Case(ek.survival.kaplan_meier, PEOPLE, **LATE, by="drug"),
    Case(ek.survival.nelson_aalen, PEOPLE, **LATE, by="drug"),
    Case(ek.survival.logrank, PEOPLE, **LATE, by="drug", strata="site"),
    Case(ek.survival.window_hazards, PEOPLE, **LATE, breaks=[0, 5, 11, 23], by="drug"),
    Case(ek.survival.cumulative_incidence, PEOPLE, **LATE, cause=1, by="drug"),
    Case(ek.survival.split, PEOPLE, **LATE, at=[5, 11]),
    Case(ek.survival.landmark, HEART, time="followup", switch=WAIT, at=35),
    Case(ek.incidence.cohort_risk, rates.MGUS, **rates.AGES, from_age=75, by="sex"),
    Case(ek.incidence.age_table, PEOPLE, **LATE),
    Case(ek.prognosis.concordance, PEOPLE, "age", outcome="ill"),
    Case(ek.prognosis.calibration, PEOPLE, "risk", outcome="ill", groups=3),
    Case(ek.prognosis.net_benefit, PEOPLE, "risk", outcome="ill", thresholds=[0.2, 0.3, 0.6]),
    Case(ek.prognosis.find_two_cutpoints, PEOPLE, "age", outcome="ill", replicates=19),
    Case(ek.agreement.best_cut, PEOPLE, outcome="ill", score="risk"),
    Case(ek.trials.trend_test, PEOPLE, dose="site", outcome="grade", method="jonckheere-terpstra"),
    Case(ek.survival.turnbull, interval_censoring.BREAST, **interval_censoring.ENDS),
]

MATCHED = Case(ek.propensity.match, propensity.DATA, "t ~ a + C(k)")
STRATIFIED = Case(ek.propensity.stratify, propensity.DATA, "t ~ a + b", n_strata=2)
WEIGHTED = Case(ek.propensity.weight, propensity.DATA, "t ~ a + C(k)")
PROPENSITY = [
    MATCHED,
    WEIGHTED,
    *(Case(type(one.result).effect, one, "ill") for one in (MATCHED, STRATIFIED, WEIGHTED)),
    Case(type(MATCHED.result).sensitivity, MATCHED, "ill"),
    Case(ek.propensity.scores, PEOPLE, "ill ~ age + drug + C(site) + w"),
    Case(ek.propensity.balance, propensity.DATA, "t ~ a + ill", weights="w"),
    Case(ek.propensity.regress, propensity.DATA, "t ~ a", outcome="ill", on="strata", n_strata=3),
    Case(ek.propensity.regress, propensity.DATA, "t ~ a", outcome="ill", family="poisson"),
]

PATIENTS = {"events": "ill", "treatment": "drug", "strata": "site"}
RATINGS = pd.DataFrame({"yes": [0, 1, 2, 3, 4], "no": [4, 3, 2, 1, 0], "n": [14, 12, 6, 8, 29]})
RATERS = ["ill", "died", "drug"]
LONG = PEOPLE.reset_index().melt("index", RATERS)
BY_SEX = pd.concat([registry.TABLE.assign(sex=0), registry.TABLE.assign(sex=1, cases=600)])
BY_SEX = BY_SEX.reset_index(drop=True)
KAPPAS = {
    name: ek.agreement.cohen_kappa(table)
    for name, table in {"liver": agreement.TABLE, "lung": [[40, 9], [6, 45]]}.items()
}
OTHER_LAYOUTS = [
    Case(ek.trials.centre_table, PEOPLE, **PATIENTS),
    Case(ek.trials.pool_centres, PEOPLE, **PATIENTS),
    Case(ek.trials.pool_centres, centres.TRIAL, **centres.DIFFERENCE, method="weighted"),
    Case(ek.trials.centre_interaction, PEOPLE, **PATIENTS),
    Case(ek.trials.centre_influence, PEOPLE, **PATIENTS),
    Case(ek.trials.centre_regression, PEOPLE, "site", **PATIENTS),
    Case(ek.agreement.intraclass_kappa, RATINGS, tallies=["yes", "no"], count="n"),
    Case(ek.agreement.consensus, PEOPLE, RATERS),
    Case(ek.agreement.consensus, LONG, "value", cluster="index"),
    Case(ek.agreement.pool, KAPPAS),
    Case(ek.longitudinal.prevalence, cohort.PANEL, outcome="ill"),
    Case(ek.prognosis.hierarchical_selection, PEOPLE, ["drug", "visits", "risk"], outcome="ill"),
    Case(ek.prognosis.cluster_scores, reduction.PEOPLE, {"a": ["married", "quit"]}, method="any"),
    Case(ek.incidence.registry_risk, BY_SEX, **registry.COUNTS, person_time="years", by="sex"),
    Case(
        ek.longitudinal.compare_summaries,
        summary_measures.VISITS,
        **summary_measures.COLUMNS,
        **summary_measures.ARMS,
        start=6,
    ),
]

DOCTORS = {**rates.COUNTS, "strata": "age_from", "by": "smoker"}
STANDARD = pd.Series({35: 30, 45: 25, 55: 20, 65: 15, 75: 10})
SEVERAL_AT_ONCE = [
    Case(ek.rates.rate, *rates.PAIRS),
    Case(ek.rates.proportion, [3, 8], [10, 40]),
    Case(ek.rates.smr, [13, 4], [5.5, 6.0]),
    Case(ek.rates.risk_from_rate, [0.1, 0.3], [5.0, 2.0]),
    Case(ek.rates.standardise, rates.DOCTORS, **DOCTORS, standard=STANDARD),
    Case(ek.longitudinal.risk_ratio_from_odds, [2.0, 3.0], [0.1, 0.4]),
    Case(ek.agreement.rating_model, [0.9, 0.2], [0.3, 0.7]),
    Case(
        ek.prognosis.risk_function,
        pd.Series({"age": 0.05, "drug": -0.4}),
        {5: 0.9, 10: 0.8},
        centre=2.8,
        se=pd.Series({"age": 0.02, "drug": 0.1}),
    ),
]

FURTHER_CASES = [
    *REGRESSIONS,
    *AFTER_A_FIT,
    *TIED_TIMES,
    *PROPENSITY,
    *OTHER_LAYOUTS,
    *SEVERAL_AT_ONCE,
]
