import pickle

import numpy as np
import pytest

import epikit as ek
from tests.support import assert_close, frame, reference, repeated, shuffled

R = reference("glm")
DATA = frame(R["data"])
COUNTS = {"family": "poisson", "person_time": "years"}
MODELS = {
    "gaussian": ("level ~ x + g", {}),
    **{
        link: ("sick ~ x + g", {"family": "binomial", "link": link})
        for link in ("logit", "probit", "cloglog", "log")
    },
    "poisson": ("visits ~ x + g", COUNTS),
    "quasi": ("visits ~ x + g", {**COUNTS, "variance": "quasi"}),
    "cluster": ("sick ~ x + g", {"family": "binomial", "cluster": "site"}),
    "weighted": ("sick ~ x + g", {"family": "binomial", "weights": "w"}),
    "spline": ("sick ~ rcs(x, 4)", {"family": "binomial"}),
}


def logistic(data=DATA, formula="sick ~ x + g", **options):
    return ek.regression.glm(data, formula, family="binomial", **options)


@pytest.mark.parametrize("name", MODELS)
def test_agrees_with_r(name):
    formula, options = MODELS[name]
    fit = ek.regression.glm(DATA, formula, **options)
    assert_close([fit.table.estimate, fit.table.se], [R[name]["coef"], R[name]["se"]], 1e-5)
    if name not in ("quasi", "cluster", "weighted"):
        assert_close([fit.loglik, fit.deviance], [R[name]["loglik"], R[name]["deviance"]])


def test_predictions_and_profile_limits_agree_with_r():
    fit = pickle.loads(pickle.dumps(logistic()))
    assert_close(fit.predict(DATA[:3])[["estimate", "se"]].T, [R["predicted"], R["predicted_se"]])
    # MASS interpolates the profile between a few points.
    assert_close(fit.profile("x").table[["lower", "upper"]], [R["profile"]], atol=1e-4)


def test_order_counts_and_units_change_nothing():
    data = DATA.assign(n=np.arange(len(DATA)) % 3)
    scaled = logistic(shuffled(data).assign(x=lambda d: d.x * 1e6), count="n")
    expected = logistic(repeated(data, "n"))
    assert_close(scaled.table.p, expected.table.p, 1e-6)
    assert_close(scaled.loglik, expected.loglik)


def test_new_data_reuse_the_knots():
    fit = logistic(formula="sick ~ rcs(x, 4) + g")
    assert_close(fit.predict(DATA[:2]).estimate, fit.fitted[:2])


def test_separation_is_infinite_and_warned_of():
    with pytest.warns(ek.EpikitWarning, match="No finite estimate"):
        fit = logistic(DATA.assign(sick=DATA.sick * (DATA.g != "c")))
    assert fit.table.estimate["g[T.c]"] == -np.inf
    assert np.isfinite(fit.table.loc["x"]).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: logistic(DATA.assign(z=2 * DATA.x), "sick ~ x + z"), "'z' is collinear with 'x'"),
        (lambda: logistic(formula="sick ~ log(x)"), "not a finite number"),
        (lambda: logistic(formula="sick ~ rcs(sick, 4)"), "Too few distinct values"),
        (lambda: logistic().predict(DATA.assign(g="d")), "never saw"),
        (lambda: logistic(DATA.assign(sick=0)), "no events"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ek.DataError, match=message):
        call()


def test_only_nested_models_are_compared():
    larger, line = logistic(formula="sick ~ rcs(x, 4) + g"), logistic(formula="sick ~ x")
    assert_close(larger.likelihood_ratio_test(line).statistic, line.deviance - larger.deviance)
    with pytest.raises(ek.DataError, match="not nested"):
        larger.likelihood_ratio_test(logistic(formula="sick ~ years"))
