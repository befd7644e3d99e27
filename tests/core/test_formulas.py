"""Nothing typed in a formula vanishes, other programs' habits are met, and summaries are frozen."""

import re

import numpy as np
import pandas as pd
import pytest

import epikit as ek
from tests.support import assert_close, clinic_patients

DATA = clinic_patients()
TIMES = {"time": "years", "event": "died"}
glm, cox = ek.regression.glm, ek.survival.cox
MODELS = {
    "glm": lambda f, d=DATA, **k: glm(d, f"sbp ~ {f}", **k),
    "cox": lambda f, d=DATA, **k: cox(d, f, **TIMES, ties="breslow", **k),
    "ordinal": lambda f, d=DATA, **k: ek.regression.ordinal(d, f"pain ~ {f}", **k),
    "weibull": lambda f, d=DATA, **k: ek.survival.parametric(d, f, **TIMES, **k),
}
each_model = pytest.mark.parametrize("fit", MODELS.values(), ids=MODELS)


def refused(advice):
    return pytest.raises(ek.DataError, match=re.escape(advice))


@each_model
@pytest.mark.parametrize(
    ("typed", "advice"),
    [
        ("age + age**2", "I(age**2)"),
        ("age + age^2", "I(age**2)"),
        ("log(age)**2", "I(log(age)**2)"),
        ("age * age", "I(age * age)"),
        ("age:age", "I(age*age)"),
        ("age - 50", "I(age - 50)"),
        ("sex + (age - 50)", "I(age - 50)"),
        ("age / 10", "I(age / 10)"),
        ("2 * age", "I(2 * age)"),
    ],
)
def test_arithmetic_that_would_vanish_gets_the_term_to_type(fit, typed, advice):
    with refused(f"write {advice}."):
        fit(typed)


@pytest.mark.parametrize("typed", ["age - weight", "weight / age"])
def test_an_operator_that_may_be_meant_as_arithmetic_warns(typed):
    with pytest.warns(ek.EpikitWarning, match=re.escape(f"I({typed})")):
        MODELS["glm"](typed)


def test_the_advised_square_is_a_quadratic():
    fit = MODELS["glm"]("age + I(age**2)")
    assert_close(fit.coef, np.polynomial.polynomial.polyfit(DATA["age"], DATA["sbp"], 2))


@each_model
@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ("factor(grade)", "C(grade)"),
        ("as.factor(grade) * age", "C(grade) * age"),
        ("ifelse(age > 60, weight, 0)", "I((age > 60) * weight)"),
        ("pmin(age, 60)", "I(age.clip(upper=60))"),
        ("pmax(age, 60)", "I(age.clip(lower=60))"),
        ("I(age^2)", "I(age * age)"),
        ("I(100 * age^-1)", "I(100 / age)"),
        ("I(grade %in% [2, 7])", "I(grade != 5)"),
        ("(age + sex)^2", "age * sex"),
        ("age * sex - age:sex", "age + sex"),
        ("relevel(sex, ref='male')", "I(1 * (sex == 'female'))"),
        ("I((age > 70) | (weight > 85))", "I(np.logical_or(age > 70, weight > 85))"),
    ],
)
def test_r_spellings_give_the_same_fit(fit, theirs, ours):
    assert_close(fit(theirs).coef, fit(ours).coef, 1e-6)


SPLINE = "Write rcs(x, 4)"
BANDS = "Make the bands first, as in data['band'] = pd.cut("
ADVICE = {
    "age + offset(log(years))": "pass person_time= (the column itself, not its log), or offset=",
    "age + strata(sex)": "pass strata='sex'.",
    "age + strat(sex, grade)": "pass strata=['sex', 'grade'].",
    "age + cluster(clinic)": "pass cluster='clinic'.",
    "age + frailty(clinic)": "For robust standard errors, pass cluster='clinic'.",
    "tt(age)": "ek.survival.split(at=...), and write age:C(period).",
    "tvc(age)": "write age:C(period).",
    "ns(age, 3)": SPLINE,
    "s(age)": SPLINE,
    "pspline(age)": SPLINE,
    "cut(age, 3)": BANDS,
    "cut2(age, g=3)": BANDS,
    "pd.cut(age, 3)": BANDS,
    "pd.qcut(age, 3)": BANDS,
    "rcs(age, c(40, 60, 80))": "square brackets: [40, 60, 80].",
    "interaction(sex, grade)": "Write C(sex):C(grade).",
    "ordered(grade)": "Write C(grade) for categories, or C(grade, contr.poly)",
    "as.numeric(grade)": "data['grade'] = data['grade'].astype(float).",
    "as.integer(grade)": "data['grade'].astype(float)",
    "ln(age)": "Write log(age).",
    "I(age - mean(age))": "Write np.mean(age).",
    "I(age > median(age))": "Write np.median(age).",
    "I(age / sd(age))": "Write age.std(), or scale(age)",
    "sex#grade": "a#b as a:b, a##b as a * b",
    "c.age##c.age": "c.age#c.age as I(age**2)",
    "d$age": "age, not data$age",
    ".": "A dot does not stand for the other columns",
    ". - age": "A dot does not stand for the other columns",
    "i.grade": "Write C(grade).",
    "c.age": "Write age.",
    "ib5.grade": "Write C(grade, ref=5).",
    "b5.grade": "Write C(grade, ref=5).",
    "I((age > 60) == TRUE)": "Write True.",
    "I((age > 60) == FALSE)": "Write False.",
    "age + (1 | clinic)": "cluster='clinic', random='1'.",
    "age + (1 + age | clinic)": "cluster='clinic', random='1 + age'.",
    "age + (age || clinic)": "cluster='clinic', random='age', correlated=False.",
    "age | clinic": "generalised_mixed with cluster='clinic'",
    "age + (1 | clinic/grade)": "nested levels are not included",
    "relevel(grade, 2)": "a position among the levels. Name the level itself: C(grade, ref=...).",
    "is.na(age)": "Rows with a gap are dropped before the formula is read",
    "I(age.fillna(0))": "so make that column first",
}


@pytest.mark.parametrize("model", ["glm", "cox"])
@pytest.mark.parametrize("typed", ADVICE)
def test_other_habits_get_the_line_to_type(model, typed):
    with refused(ADVICE[typed]):
        MODELS[model](typed)


@pytest.mark.parametrize(
    ("outcome", "advice"),
    [
        ("Surv(years, died)", "time='years', event='died'."),
        ("Surv(time = years, event = died)", "time='years', event='died'."),
        ("Surv(years, grade == 7)", "time='years', event='grade', event_value=7."),
        ("Surv(start, years, died)", "entry='start', time='years', event='died'."),
        ("Surv(free, ill, type='interval2')", "left='free', right='ill'."),
    ],
)
@pytest.mark.parametrize("function", [cox, ek.survival.kaplan_meier])
def test_a_whole_r_survival_call_gets_its_keywords(function, outcome, advice):
    with refused(f"Give the predictors alone as the formula, and pass {advice}"):
        function(DATA, f"{outcome} ~ age")


def test_a_survreg_call_gets_its_keywords_although_ours_are_optional():
    with refused("pass time='years', event='died'."):
        ek.survival.parametric(DATA, "Surv(years, died) ~ age")


def test_cbind_is_met_with_trials():
    with refused("Write died ~ ..., and pass trials=, a column with the total of died and lived"):
        glm(DATA.assign(lived=1 - DATA["died"]), "cbind(died, lived) ~ age", family="binomial")


@pytest.mark.parametrize(
    ("advised", "same"),
    [
        ("C(sex):C(grade)", "sex * C(grade)"),
        ("C(grade, contr.poly)", "C(grade)"),
        ("I(age / age.std())", "scale(age)"),
    ],
)
def test_the_advised_lines_work(advised, same):
    data = DATA.astype({"grade": "category"})
    assert_close(MODELS["glm"](advised, data).loglik, MODELS["glm"](same).loglik)


@pytest.mark.parametrize("name", ["cost in $", "bed #", "a|b", "mean(age)", "m^2", "factor(x)"])
def test_a_quoted_name_is_no_habit(name):
    fit = MODELS["glm"](f"`{name}`", DATA.rename(columns={"age": name}))
    assert_close(fit.coef, MODELS["glm"]("age").coef)


FROZEN = {
    "I(age > np.median(age))": lambda age, old: 1.0 * (age > old.median()),
    "I(age - age.mean())": lambda age, old: age - old.mean(),
    "I((age - np.mean(age)) / age.std())": lambda age, old: (age - old.mean()) / old.std(),
    "I(age > age.quantile(0.75))": lambda age, old: 1.0 * (age > old.quantile(0.75)),
    "I(age / max(age))": lambda age, old: age / old.max(),
    "center(age)": lambda age, old: age - old.mean(),
    "scale(age)": lambda age, old: (age - old.mean()) / old.std(),
}
# The old stand for more people, so that the rows' summaries are not the people's.
COUNTED = DATA.assign(n=1 + 3 * (DATA["age"] > 65))
PEOPLE = COUNTED.loc[COUNTED.index.repeat(COUNTED["n"])]


@each_model
@pytest.mark.parametrize("term", FROZEN)
@pytest.mark.parametrize("count", [None, "n"])
def test_a_summary_of_a_column_is_frozen_among_the_people_fitted(fit, term, count):
    people, new = PEOPLE if count else DATA, pd.DataFrame({"age": [59, 71, 80, 84]})
    by_hand, new = (d.assign(z=FROZEN[term](d["age"], people["age"])) for d in (people, new))
    found, expected = fit(term, COUNTED, count=count), fit("z", by_hand)
    assert_close(found.coef, expected.coef, 1e-5)
    assert_close(found.predict(new)["estimate"], expected.predict(new)["estimate"], 1e-5)


@each_model
def test_knots_come_from_the_people_counted(fit):
    found, expected = fit("rcs(age, 4)", COUNTED, count="n"), fit("rcs(age, 4)", PEOPLE)
    assert_close(*found.coding.knots.values(), PEOPLE["age"].quantile([0.05, 0.35, 0.65, 0.95]))
    assert_close(found.coef, expected.coef, 1e-5)


@pytest.mark.parametrize("model", ["glm", "cox"])
def test_knots_say_that_they_ignore_sampling_weights(model):
    with pytest.warns(ek.EpikitWarning, match=r"rcs\(age, 3\).* ignore the weights"):
        MODELS[model]("rcs(age, 3)", COUNTED, weights="n")
    assert not MODELS[model]("rcs(age, [45, 60, 75])", COUNTED, weights="n").warnings


@each_model
def test_a_rank_can_be_fitted_but_not_carried_to_new_rows(fit):
    found = fit("I(age.rank())")
    assert_close(found.coef, fit("z", DATA.assign(z=DATA["age"].rank())).coef)
    with refused("depends on the other rows"):
        found.predict(DATA.head(3))


@pytest.mark.parametrize("term", ["years", "age + age:log(years)", "I(age * (years > 2))"])
@pytest.mark.parametrize(
    ("function", "options"),
    [
        (cox, {}),
        (ek.survival.parametric, {}),
        (ek.survival.piecewise_exponential, {"breaks": [2]}),
        (ek.incidence.cohort_hazards, {"breaks": [2, 5]}),
    ],
)
def test_the_time_of_exit_is_no_predictor(function, options, term):
    with refused("'years', the time at which follow-up ends"):
        function(DATA, term, **TIMES, **options)


@pytest.mark.parametrize("model", ["glm", "cox"])
def test_the_square_of_a_transformed_term_is_its_nonlinear_part(model):
    data = DATA.assign(root=np.sqrt(DATA["weight"]))
    data["sbp"] += 20 * (data["root"] - data["root"].mean()) ** 2
    typed, stored = (
        MODELS[model](f"age + {x} + I({x}**2)", data) for x in ("sqrt(weight)", "root")
    )
    tests = [ek.prognosis.pooled_tests(fit).table for fit in (typed, stored)]
    assert_close(tests[0].loc["weight"], tests[1].loc["root"], 1e-6)
    square = typed.wald_test("I(sqrt(weight) ** 2)")
    assert_close(tests[0].loc[("weight", "nonlinear"), "statistic"], square.statistic)
    assert len(ek.prognosis.backward(typed).kept) == len(ek.prognosis.backward(stored).kept)
