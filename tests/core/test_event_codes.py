"""The code that the user names as the event, or as censoring, is the one that is used."""

import numpy as np
import pandas as pd
import pytest

import epikit as ek
from tests.support import assert_close, clinic_patients

DATA = clinic_patients().assign(male=lambda d: 1 * (d["sex"] == "male"), one=1)
CODES = [(1, 2), (2, 1), (0, 1), ("Y", "N"), ("N", "Y"), ("F", "N"), ("N", "F"), ("dead", "alive")]
each_code = pytest.mark.parametrize(("event", "other"), CODES)
lg, POISSON = ek.longitudinal, {"family": "poisson"}
RISK_RATIOS = {
    "glm": lambda d, **k: ek.regression.glm(d, "died ~ male", **POISSON, variance="robust", **k),
    "rates": lambda d, **k: ek.rates.poisson_regression(d, "died ~ male", person_time="one", **k),
    "gee": lambda d, **k: lg.gee(d, "died ~ male", **POISSON, cluster="clinic", **k),
    "survey": lambda d, **k: lg.survey_regression(d, "died ~ male", **POISSON, **k),
}
TIMES = {"time": "years", "event": "died"}
OTHERS = {
    "Kaplan-Meier": lambda d, **k: ek.survival.kaplan_meier(d, **TIMES, **k).at([2, 4]).estimate,
    "cox": lambda d, **k: ek.survival.cox(d, "age", **TIMES, **k).coef,
    "mixed": lambda d, **k: (
        lg.generalised_mixed(d, "died ~ age", family="binomial", cluster="clinic", **k).coef
    ),
    "propensity": lambda d, **k: (
        ek.propensity.regress(d, "male ~ age", outcome="died", **k).estimate
    ),
    "prevalence": lambda d, **k: lg.prevalence(d, outcome="died", **k).estimate,
}


def recoded(event, other):
    return DATA.assign(died=DATA["died"].map({1: event, 0: other}))


@each_code
@pytest.mark.parametrize("fit", RISK_RATIOS.values(), ids=RISK_RATIOS)
def test_a_poisson_model_of_a_named_event_gives_the_risk_ratio(fit, event, other):
    risks = DATA.groupby("male")["died"].mean()
    found = fit(recoded(event, other), event_value=event)
    assert_close(found.ratios.loc["male", "estimate"], risks[1] / risks[0], 1e-6)


@each_code
def test_a_linear_model_of_a_named_event_gives_the_risk_difference(event, other):
    risks = DATA.groupby("male")["died"].mean()
    found = ek.regression.glm(recoded(event, other), "died ~ male", event_value=event)
    assert_close(found.coef, [risks[0], risks[1] - risks[0]])


@pytest.mark.parametrize("answer", OTHERS.values(), ids=OTHERS)
def test_any_code_for_the_event_gives_the_answer_of_ones_and_zeros(answer):
    expected = answer(DATA)
    for event, other in CODES:
        assert_close(answer(recoded(event, other), event_value=event), expected)


# 1 is a relapse, 4 a death, and 9 is censored.
RELAPSES = pd.DataFrame({"months": [2, 3, 5, 7, 8], "end": [9, 1, 4, 1, 9]})
COLUMNS = {"time": "months", "event": "end", "cause": 1}


@pytest.mark.parametrize("code", [9, 9.0, "9"])
def test_the_code_for_censoring_is_found_however_it_is_typed(code):
    found = ek.survival.cumulative_incidence(RELAPSES, **COLUMNS, censored_value=code)
    assert_close(found.at(7).estimate, 1 / 4 + (2 / 4) * (1 / 2))


@pytest.mark.parametrize("function", [ek.survival.cumulative_incidence, ek.incidence.age_table])
def test_a_code_for_censoring_that_never_occurs_is_named(function):
    with pytest.warns(ek.EpikitWarning, match="censored_value=0 does not occur"):
        function(RELAPSES, **COLUMNS)
    with pytest.warns(ek.EpikitWarning, match="censored_value=8 does not occur"):
        function(RELAPSES, **COLUMNS, censored_value=8)


def test_it_can_be_said_that_nobody_is_censored():
    found = ek.survival.cumulative_incidence(RELAPSES, **COLUMNS, censored_value=None)
    assert_close(found.at(7).estimate, np.mean(RELAPSES["end"] == 1))
