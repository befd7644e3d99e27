import epikit as ek
from tests.robustness.case import Case

DOCTORS = ek.datasets.load("british_doctors_coronary")
COUNTS = {"events": "coronary_deaths", "person_time": "person_years"}
PAIRS = [13, 113], [4761.0, 98091.0]
MGUS = ek.datasets.load("mgus_progression_by_age")[:80].assign(died=lambda d: d.status == 2)
AGES = {"entry": "entry_age", "time": "exit_age", "event": "status", "whole_years": True}
FORMULA = "coronary_deaths ~ smoker + age_from"

CASES = [
    Case(ek.rates.rate, 13, 4761.0, per=1000),
    Case(ek.rates.proportion, 3, 10),
    Case(ek.rates.smr, 13, 5.5),
    Case(ek.rates.one_sample_test, 13, 5.5),
    Case(ek.rates.risk_from_rate, 0.1, 5.0),
    Case(ek.rates.rate_ratio, *PAIRS),
    Case(ek.rates.rate_difference, *PAIRS),
    Case(ek.rates.two_sample_test, *PAIRS),
    Case(ek.rates.rate_table, DOCTORS, **COUNTS, by="smoker"),
    Case(ek.rates.compare, DOCTORS, **COUNTS, exposure="smoker", strata="age_from"),
    Case(ek.rates.standardise, DOCTORS, **COUNTS, strata="age_from", by="smoker"),
    Case(ek.rates.poisson_regression, DOCTORS, FORMULA, person_time="person_years"),
    Case(ek.regression.glm, MGUS, "died ~ entry_age + sex", family="binomial"),
    Case(ek.regression.glm, MGUS, "months ~ entry_age + sex"),
    Case(ek.survival.kaplan_meier, MGUS, time="months", event="died", by="sex"),
    Case(ek.survival.cumulative_incidence, MGUS, time="months", event="status", cause=1),
    Case(ek.incidence.age_table, MGUS, **AGES),
    Case(ek.incidence.person_years, MGUS, **AGES),
    Case(ek.incidence.cohort_rates, MGUS, **AGES, by="sex", width=10),
    Case(ek.incidence.cohort_risk, MGUS, **AGES, from_age=70),
]
