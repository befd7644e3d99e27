"""A likelihood-ratio test needs nested models of the same outcome, likelihood and rows."""

import pytest
from scipy import stats

import epikit as ek
from tests.support import assert_close, clinic_patients, shuffled

DATA = clinic_patients()
TIMES = {"time": "years", "event": "died"}
glm, ordinal, lg = ek.regression.glm, ek.regression.ordinal, ek.longitudinal
MODELS = {
    "linear": lambda f, d=DATA, y="sbp": glm(d, f"{y} ~ {f}"),
    "logistic": lambda f, d=DATA, **k: glm(d, f"died ~ {f}", **{"family": "binomial", **k}),
    "ordinal": lambda f, d=DATA, **k: ordinal(d, f"pain ~ {f}", **k),
    "cox": lambda f, d=DATA, **k: ek.survival.cox(d, f, **TIMES, **k),
    "weibull": lambda f, d=DATA, **k: ek.survival.parametric(d, f, **TIMES, **k),
    "pieces": lambda f, d=DATA: ek.survival.piecewise_exponential(d, f, **TIMES, breaks=[2]),
    "mixed": lambda f, d=DATA: lg.linear_mixed(d, f"sbp ~ {f}", cluster="clinic", method="ml"),
}
each_model = pytest.mark.parametrize("fit", MODELS.values(), ids=MODELS)


@each_model
@pytest.mark.parametrize(
    ("larger", "smaller", "df"),
    [("age + C(grade)", "age", 2), ("rcs(age, 4)", "scale(age)", 2), ("C(grade)", "grade", 1)],
)
def test_nested_models_are_compared_however_they_are_spelt_or_sorted(fit, larger, smaller, df):
    big = fit(larger)
    # Rows that have lost their labels can be paired only by a term that both fits have.
    relabelled = [shuffled(DATA).reset_index(drop=True)] if smaller == "age" else []
    for rows in (DATA, shuffled(DATA), *relabelled):
        small = fit(smaller, rows)
        expected = stats.chi2.sf(2 * (big.loglik - small.loglik), df)
        assert_close(big.likelihood_ratio_test(small).p, expected, 1e-5)


@each_model
def test_a_term_that_the_larger_model_lacks_is_refused(fit):
    with pytest.raises(ek.DataError, match=r"not nested.*a term or an offset"):
        fit("age + C(grade)").likelihood_ratio_test(fit("weight"))


@each_model
def test_as_many_rows_but_other_ones_are_refused(fit):
    with pytest.raises(ek.DataError, match="rows"):
        fit("age + C(grade)", DATA[:200]).likelihood_ratio_test(fit("age", DATA[40:]))


@pytest.mark.parametrize(
    ("model", "options", "why"),
    [
        ("linear", {"y": "log(sbp)"}, "outcomes"),
        ("logistic", {"link": "probit"}, "likelihoods differ"),
        ("logistic", {"family": "poisson"}, "likelihoods differ"),
        ("ordinal", {"method": "continuation-ratio"}, "likelihoods differ"),
        ("ordinal", {"link": "cloglog"}, "likelihoods differ"),
        ("cox", {"strata": "sex"}, "strata"),
        ("weibull", {"family": "log-normal"}, "nested"),
    ],
)
def test_another_outcome_or_likelihood_is_refused(model, options, why):
    fit = MODELS[model]
    with pytest.raises(ek.DataError, match=why):
        fit("age + C(grade)", **options).likelihood_ratio_test(fit("age"))
