import numpy as np
import pandas as pd
import pytest

import epikit as ek
from epikit.regression.lowess import lowess
from tests.prognosis.prediction_data import DATA, KINDS, R, fitted
from tests.support import assert_close

prognosis = ek.prognosis


def test_pooled_tests_agree_with_rms():
    table = prognosis.pooled_tests(fitted("ordinal", terms="rcs(x, 4) * g + u")).table
    # rms prints the product's non-linear part twice, and no total for a single product.
    expected = pd.DataFrame(R["anova"]).drop(8)
    assert_close(table.iloc[np.arange(12) != 9, :2], expected, 1e-6)
    assert table.index[:3].tolist() == [("x", "all"), ("x", "interactions"), ("x", "nonlinear")]


def test_a_square_counts_as_nonlinear_and_outlives_nothing_that_it_needs():
    fit = fitted("logistic", terms="v + I(v**2) + x")
    tests = prognosis.pooled_tests(fit).table
    assert_close(tests.p["v", "nonlinear"], fit.table.p.iloc[2])
    assert prognosis.backward(fit, alpha=1e-6).table.index.tolist()[:2] == ["I(v ** 2)", "v"]


@pytest.mark.parametrize(
    ("kind", "rule"),
    [("cox", {}), ("logistic", {"method": "individual"}), ("ordinal", {"alpha": 0.001})],
)
def test_backward_selection_agrees_with_fastbw(kind, rule):
    found, expected = prognosis.backward(fitted(kind), **rule), R["selected"][kind]
    assert found.table.index.tolist() == expected["dropped"]
    assert_close(found.table["statistic"], expected["statistic"], 1e-5)


def test_selection_keeps_what_it_must_and_writes_a_usable_formula():
    data = DATA.rename(columns={"u": "dose (mg)"})
    fit = fitted("logistic", data, "x * v + `dose (mg)`")
    found = prognosis.backward(fit, keep="dose (mg)")
    assert "dose (mg)" in fitted("logistic", data, found.formula).table.index
    assert prognosis.backward(fit, keep="x:v").kept == ["x", "v", "x:v"]


def test_lowess_agrees_with_r():
    risk = fitted("logistic").fitted.to_numpy()
    at = np.sort(risk)
    assert_close(lowess(risk, DATA.ill.to_numpy(), at), R["smooth"]["y"], atol=1e-6)


def test_partial_residuals_agree_with_rms():
    fit = fitted("logistic")
    table = prognosis.residual_curve(fit, "v", method="unweighted").table
    expected = np.interp(table.value, R["partial"]["x"], R["partial"]["y"])
    assert_close(table.smooth + fit.coef["v"] * DATA.v.mean(), expected, atol=2e-3)


@pytest.mark.parametrize("kind", KINDS)
def test_partial_residuals_find_a_missed_bend(kind):
    table = prognosis.residual_curve(fitted(kind, terms="x + g"), "x").table
    gap = (table.smooth - table.fitted).to_numpy()
    assert gap[0] > 0.1 > 0 > gap[20]


def test_term_scores_refit_to_one():
    fit = fitted("cox")
    scores = prognosis.term_scores(fit, DATA)
    again = fitted("cox", DATA.assign(**scores), "x + g + u + v")
    assert_close([*again.coef, again.loglik], [1, 1, 1, 1, fit.loglik], 1e-6)


def test_the_written_equation_gives_the_predictions():
    fit = fitted("logistic", terms="rcs(np.log(x), 3) * rcs(v, [-1, 0, 1])")
    total = 0
    for term, value in prognosis.equation(fit).items():
        text = term.replace("Intercept", "1").replace(":", "*").replace("+^3", ".clip(0)**3")
        total = total + value * eval(text, {"np": np, "x": DATA.x, "v": DATA.v})
    assert_close(total, fit.linear_predictor(DATA), atol=1e-4)


def test_an_approximation_is_least_squares_on_the_fitted_knots():
    fit = fitted("logistic")
    simple = prognosis.approximate(fit, 2)
    direct = ek.regression.glm(DATA.assign(eta=fit.linear_predictor(DATA)), "eta ~ rcs(x, 4) + g")
    assert simple.kept == ["rcs(x, 4)", "g"]
    assert_close(simple.linear_predictor(DATA[["x", "g"]].head(5)), direct.fitted.head(5))
    assert_close([simple.r2, simple.table.R2[2]], [prognosis.indexes(direct)["R2"]] * 2)
    with pytest.raises(ek.DataError, match="never saw"):
        simple.linear_predictor(DATA.assign(g="z"))


def test_imputation_is_shrunken_regression():
    gaps = np.arange(300) < 12
    data = DATA.assign(level=DATA.level.mask(gaps))
    found = prognosis.impute(data, ["level", "x", "g"])
    knots = np.quantile(DATA.x, [0.1, 0.5, 0.9]).tolist()
    fit = ek.regression.glm(data, f"level ~ rcs(x, {knots}) + g")
    shrunk = prognosis.indexes(fit)["shrinkage"] * (fit.linear_predictor(DATA) - data.level.mean())
    assert_close(found.data.level[gaps], (data.level.mean() + shrunk)[gaps])
    assert found.data[~gaps].equals(DATA[~gaps])
    assert (
        prognosis.impute(data, "level", method="median").data.level[gaps] == data.level.median()
    ).all()


def test_imputation_recovers_categories_and_warns_of_many_gaps():
    data = DATA.assign(copy=DATA.g.astype("category").mask(DATA.index < 60))
    with pytest.warns(ek.EpikitWarning, match="multiple imputation"):
        found = prognosis.impute(data, ["copy", "g", "x"])
    assert found.data["copy"].tolist() == DATA.g.tolist()
