import pickle

import numpy as np
import pandas as pd
import pytest

import epikit as ek
from tests.support import assert_close, frame, reference, repeated, shuffled

R = reference("ordinal")
DATA = frame(R["data"])
ordinal = ek.regression.ordinal
CR = {"method": "continuation-ratio"}
MODELS = {
    "expected": {},
    "forward": CR,
    "backward": {**CR, "direction": "backward"},
    "adjacent": {"method": "adjacent-category"},
    "partial": {"unequal": ["x"]},
    "extended": {**CR, "unequal": True},
}
TABLE = pd.DataFrame(
    {
        "dose": np.repeat([0, 1, 2], 3),
        "y": [0, 1, 2] * 3,
        "n": [20, 11, 5, 14, 15, 9, 9, 12, 17],
    }
)


@pytest.mark.parametrize("link", R["cumulative"])
def test_cumulative_models_agree_with_clm(link):
    fit, expected = ordinal(DATA, "y ~ x + g", link=link), R["cumulative"][link]
    assert_close(fit.coef * [-1, -1, -1, 1, 1, 1], expected["coef"], 1e-6)
    assert_close(fit.table["se"], expected["se"], 1e-6)
    assert_close(fit.loglik, expected["loglik"])


@pytest.mark.parametrize("name", MODELS)
def test_each_model_agrees_with_vgam(name):
    fit = ordinal(DATA, "y ~ x + g", variance="expected", **MODELS[name])
    assert_close(fit.loglik, R[name]["loglik"])
    assert_close(fit.probabilities(DATA.head(3)), R[name]["fitted"], 1e-5)
    assert_close(fit.fitted.sum(axis=1), np.ones(300))
    assert_close(fit.table["se"][:4], R[name]["se"][:4], 1e-4)
    assert_close(fit.coef[:4], R[name]["coef"][:4], 1e-5)


def test_penalised_proportional_odds_agrees_with_lrm():
    penalty = {"simple": 2, "nonlinear": 5, "interaction": 20}
    fit = ordinal(DATA, "y ~ rcs(x, [4, 5, 6]) * b + g", penalty=penalty)
    assert_close(fit.coef, R["penalised"]["coef"], 1e-5)
    assert_close(fit.table["se"], R["penalised"]["se"], 1e-5)
    assert_close(fit.df, R["penalised"]["df"], 1e-5)


def test_penalised_extended_model_agrees_with_lrm_on_expanded_records():
    fit = ordinal(DATA, "y ~ x + g", unequal=True, penalty={"simple": 1, "interaction": 15}, **CR)
    expected = R["penalised_extended"]
    assert_close(fit.coef[3:6], expected["coef"][3:6], 1e-5)
    assert_close(np.sort(fit.coef[6:]), np.sort(expected["coef"][6:]), 1e-5)
    assert_close(fit.df + 2, expected["df"], 1e-5)  # lrm counts the two extra intercepts


def test_predictions_agree_with_clm():
    found = ordinal(DATA, "y ~ x + g").predict(DATA.head(3), at_least=2)
    assert_close(1 - found["estimate"], R["at_most_1"], 1e-6)
    assert_close(found["se"], R["at_most_1_se"], 1e-5)


def test_continuation_records_give_the_same_model_by_logistic_regression():
    records = ek.regression.continuation_records(DATA, "y")
    logistic = ek.regression.glm(records, "passed ~ cut * x", family="binomial")
    fit = ordinal(DATA, "y ~ x", unequal=True, **CR)
    assert_close(fit.loglik, logistic.loglik)
    assert_close(fit.equal_slopes_test().statistic, logistic.wald_test("cut:x").statistic, 1e-6)
    assert_close(fit.wald_test("x").statistic, logistic.wald_test("x", "cut:x").statistic, 1e-6)


@pytest.mark.parametrize("name", ["expected", "forward", "backward", "adjacent"])
def test_two_levels_are_logistic_regression(name):
    logistic = ek.regression.glm(DATA, "b ~ x + g", family="binomial")
    assert_close(ordinal(DATA, "b ~ x + g", **MODELS[name]).table, logistic.table, 1e-6)


@pytest.mark.parametrize("options", [{}, {**CR, "unequal": True, "penalty": 3}])
def test_counts_and_row_order_change_nothing(options):
    fit = ordinal(TABLE, "y ~ dose", count="n", **options)
    other = ordinal(shuffled(repeated(TABLE, "n")), "y ~ dose", **options)
    assert_close(other.table, pickle.loads(pickle.dumps(fit)).table, 1e-6)
    assert_close(other.goodness_of_fit().statistic, fit.goodness_of_fit().statistic, 1e-6)


def test_units_change_nothing():
    fit, other = ordinal(DATA, "y ~ x"), ordinal(DATA.assign(x=1e6 + 1e3 * DATA.x), "y ~ x")
    assert_close(other.coef["x"] * 1e3, fit.coef["x"])


def test_tests_of_a_table_have_their_closed_forms():
    rows = repeated(TABLE, "n")
    fit = ordinal(TABLE, "y ~ dose", count="n")
    assert_close(fit.score_test().statistic, len(rows) * rows.dose.corr(rows.y.rank()) ** 2)
    saturated = ordinal(TABLE, "y ~ C(dose)", count="n", unequal=True)
    deviance = fit.goodness_of_fit("deviance")
    assert_close(deviance.statistic, saturated.likelihood_ratio_test(fit).statistic)
    assert deviance.df == 3
    counts = TABLE.n.to_numpy().reshape(3, 3)
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    assert_close(saturated.score_test().statistic, ((counts - expected) ** 2 / expected).sum())
    lr = 2 * (counts * np.log(counts / expected)).sum()
    assert_close(saturated.likelihood_ratio_test().statistic, lr)


def test_labels_need_an_order():
    words = ["none", "mild", "bad", "dire"]
    data = DATA.assign(y=np.array(words)[DATA.y])
    with pytest.raises(ek.DataError, match="order="):
        ordinal(data, "y ~ x")
    assert_close(ordinal(data, "y ~ x", order=words).coef, ordinal(DATA, "y ~ x").coef)


def test_an_empty_level_is_reported():
    with pytest.warns(ek.EpikitWarning, match="Nobody has 'y' at level 9"):
        fit = ordinal(DATA, "y ~ x", order=[0, 1, 9, 2, 3])
    assert fit.levels == [0, 1, 2, 3]
    with pytest.raises(ek.DataError, match="only one level"):
        ordinal(DATA.assign(y=1), "y ~ x")


def test_separation_and_unseen_levels_are_named():
    with pytest.warns(ek.EpikitWarning, match="No finite estimate"):
        fit = ordinal(DATA.assign(top=(DATA.y == 3) * DATA.b), "y ~ x + top")
    assert fit.table.loc["top", "estimate"] == np.inf
    with pytest.raises(ek.DataError, match="never saw"):
        ordinal(DATA, "y ~ g").predict(pd.DataFrame({"g": ["z"]}))


def test_a_singular_extended_model_suggests_a_penalty():
    data = DATA.assign(early=(DATA.y < 2) * DATA.b)
    with pytest.raises(ek.DataError, match="penalise"):
        ordinal(data, "y ~ early", unequal=True, **CR)
    assert np.isfinite(ordinal(data, "y ~ early", unequal=True, penalty=1, **CR).table.se).all()


def test_the_penalty_trace_repeats_single_fits():
    trace = ek.regression.penalty_trace(ordinal(DATA, "y ~ x * g"), [0, 4], [2, 9])
    assert trace.table[["simple", "interaction"]].to_numpy().tolist() == [[0, 2], [0, 9], [4, 9]]
    fit = ordinal(DATA, "y ~ x * g", penalty={"simple": 4, "interaction": 9})
    assert_close(trace.table.df[2], fit.df)
    assert_close(trace.table.aic[2], ordinal(DATA, "y ~ 1").aic - fit.aic)


def test_ordinality_and_score_residuals_agree_with_their_definitions():
    chances = ordinal(DATA, "y ~ x").fitted
    table = ek.regression.ordinality(DATA, "y", "x").table
    assert_close(table[["estimate", "se"]], DATA.groupby("y").x.agg(["mean", "sem"]))
    assert_close(table["proportional odds"], DATA.x @ chances / chances.sum())
    fit = ordinal(DATA, "y ~ x + g")
    residual = DATA.x * ((DATA.y >= 2) - fit.predict(DATA, at_least=2).estimate)
    found = ek.regression.score_residuals(fit, "x", standardise=False).table.loc[("x", "y>=2")]
    assert_close(found[["estimate", "se"]], [residual.mean(), residual.sem()])
