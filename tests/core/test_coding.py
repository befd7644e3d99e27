"""A fit remembers how each column was coded, and new rows get that coding however stored."""

import numpy as np
import pandas as pd
import pytest

import epikit as ek
from epikit.errors import collect_warnings
from tests.support import assert_close, clinic_patients

DATA = clinic_patients()
TIMES = {"time": "years", "event": "died"}
GRADES = [2, 5, 7]
STORED = {
    "integer": lambda column: column.astype(int),
    "float": lambda column: column.astype(float),
    "nullable": lambda column: column.astype("Int64"),
    "text": lambda column: column.astype(str),
    "category": lambda column: column.astype("category"),
    "reversed category": lambda column: pd.Categorical(column, GRADES[::-1]),
}
glm = ek.regression.glm
MODELS = {
    "glm": lambda d, f: glm(d, f"died ~ {f}", family="binomial"),
    "ordinal": lambda d, f: ek.regression.ordinal(d, f"pain ~ {f}"),
    "cox": lambda d, f: ek.survival.cox(d, f, **TIMES),
    "weibull": lambda d, f: ek.survival.parametric(d, f, **TIMES),
    "piecewise": lambda d, f: ek.survival.piecewise_exponential(d, f, **TIMES, breaks=[2]),
    "gee": lambda d, f: ek.longitudinal.gee(d, f"sbp ~ {f}", cluster="clinic", family="gaussian"),
    "survey": lambda d, f: ek.longitudinal.survey_regression(d, f"died ~ {f}", family="binomial"),
}
each_model = pytest.mark.parametrize("fit", MODELS.values(), ids=MODELS)
CATEGORY = DATA.astype({"grade": "category"})


@pytest.mark.parametrize("store", STORED.values(), ids=STORED)
def test_a_saturated_model_predicts_the_observed_shares_however_new_rows_are_stored(store):
    new = pd.DataFrame({"grade": store(pd.Series(GRADES))})
    shares = DATA.groupby("grade")["died"].mean()
    for name in ("glm", "survey"):
        assert_close(MODELS[name](CATEGORY, "grade").predict(new)["estimate"], shares, 1e-6)


@each_model
def test_a_category_of_numbers_predicts_as_c_does(fit):
    stored, declared = fit(CATEGORY, "grade + age"), fit(DATA, "C(grade) + age")
    new = DATA.head(8)
    for store in STORED.values():
        found = stored.predict(new.assign(grade=store(new["grade"])))
        assert_close(found["estimate"], declared.predict(new)["estimate"])


def test_rows_that_the_library_builds_get_the_coding_too():
    def answers(data, term):
        cox, logistic = (MODELS[name](data, f"{term} + age") for name in ("cox", "glm"))
        hazards = ek.incidence.cohort_hazards(data, f"{term} + age", **TIMES, breaks=[2, 4])
        fraction = ek.incidence.attributable_fraction(data, hazards, change={"grade": 2}, horizon=4)
        years = ek.prognosis.life_expectancy(data.head(5), cox, treatment="grade", horizon=4)
        return [
            fraction.estimate,
            *cox.at([1, 3], DATA.head(3))["estimate"],
            *years.table["estimate"],
            *ek.prognosis.treatment_ratios(data, cox, treatment="grade").table["estimate"],
            *ek.prognosis.effect_ratios(logistic, data).table["estimate"],
            *ek.prognosis.effect_curve(logistic, data, "age").table["estimate"],
        ]

    assert_close(answers(CATEGORY, "grade"), answers(DATA, "C(grade)"))


def test_ratios_between_categories_are_the_models_own():
    cox, logistic = (MODELS[name](CATEGORY, "grade") for name in ("cox", "glm"))
    ratios = ek.prognosis.treatment_ratios(CATEGORY, cox, treatment="grade").table
    assert_close(ratios["estimate"][:2], np.exp(cox.coef))
    odds = ek.prognosis.effect_ratios(logistic, CATEGORY, reference={"grade": 2}).table
    assert_close(odds["estimate"], np.exp(logistic.coef[1:]))


@each_model
def test_a_new_row_with_a_gap_gets_a_missing_prediction(fit):
    model, new = fit(DATA, "C(grade) + age"), DATA.head(5).set_axis(list("vwxyz"))
    holed = new.assign(age=new["age"].mask(new.index == "w"), grade=new["grade"].drop("z"))
    expected = model.predict(new)["estimate"].mask(new.index.isin(["w", "z"]))
    found = model.predict(holed)
    assert found.index.equals(new.index)
    assert_close(found["estimate"], expected)


@each_model
def test_an_unseen_level_is_refused_by_name(fit):
    with pytest.raises(ek.DataError, match=r"grade.*\b3\b|\b3\b.*grade"):
        fit(CATEGORY, "grade").predict(pd.DataFrame({"grade": [2, 3]}))
    with pytest.raises(ek.DataError, match="has no level 4"):
        fit(DATA, "C(age // 25)").predict(pd.DataFrame({"age": [45, 101]}))


@each_model
def test_a_level_left_out_of_the_list_is_not_folded_into_the_reference(fit):
    with pytest.raises(ek.DataError, match="has no level 7"):
        fit(DATA, "C(grade, levels=[2, 5])")


@pytest.mark.parametrize(
    "term",
    [
        "C(grade, ref=5)",
        "C(grade, ref='5')",
        "C(grade, ref=5.0)",
        "C(grade, levels=[5, 2, 7])",
        "relevel(grade, '5')",
        "relevel(factor(grade), ref = '5')",
    ],
)
@pytest.mark.parametrize("store", ["integer", "text", "category"])
def test_the_reference_level_can_be_chosen(term, store):
    data, means = DATA.assign(grade=STORED[store](DATA["grade"])), DATA.groupby("grade").sbp.mean()
    fit = glm(data, f"sbp ~ {term}")
    assert_close(fit.coef, [means[5], means[2] - means[5], means[7] - means[5]])
    assert_close(fit.predict(pd.DataFrame({"grade": [7]}))["estimate"], means[7])


def test_a_cox_model_takes_a_reference_level_too():
    first, last = (MODELS["cox"](DATA, t).coef.to_numpy() for t in ("C(grade)", "C(grade, ref=7)"))
    assert_close(last, [-first[1], first[0] - first[1]], 1e-6)


def test_a_reference_level_that_does_not_occur_is_named():
    with pytest.raises(ek.DataError, match=r"'femal' does not occur\. Did you mean 'female'"):
        glm(DATA, "sbp ~ C(sex, ref='femal')")


@each_model
def test_an_interaction_names_its_empty_cell(fit):
    with pytest.raises(ek.DataError, match="No row has sex = 'male' and grade = 7"):
        fit(DATA.query("sex == 'female' or grade < 7"), "sex * C(grade)")


def test_repeated_measures_name_the_visit_that_an_arm_lacks():
    data = DATA.assign(visit=DATA.index % 4, arm=DATA["clinic"] % 2).query("arm == 0 or visit > 0")
    with pytest.raises(ek.DataError, match="No row has arm = 1 and visit = 0"):
        ek.longitudinal.mmrm(data, "sbp ~ arm * C(visit)", cluster="clinic", time="visit")


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (glm, {}),
        (ek.longitudinal.gee, {"family": "gaussian"}),
        (ek.longitudinal.linear_mixed, {}),
        (ek.longitudinal.generalised_mixed, {"family": "binomial"}),
    ],
)
@pytest.mark.filterwarnings("ignore:Each combination of the columns")
def test_clusters_may_be_numbered_within_another_column(function, options):
    data = DATA.assign(town=DATA["clinic"] // 20, number=DATA["clinic"] % 20)
    formula = "died ~ age" if options.get("family") == "binomial" else "sbp ~ age"
    with collect_warnings():
        two, one = (
            function(data, formula, cluster=c, **options) for c in (["town", "number"], "clinic")
        )
    assert_close(two.table, one.table, 1e-6)
    assert "age" in str(two)
