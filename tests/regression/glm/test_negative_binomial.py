import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import epikit as ek
from tests.support import assert_close, frame, reference, repeated, shuffled

R = reference("negative_binomial")
DATA = frame(R["data"])


def fitted(formula="usual ~ x + g", data=DATA, **options):
    options = {"family": "negative-binomial", "person_time": "years"} | options
    return ek.regression.glm(data, formula, **options)


@pytest.mark.parametrize("name", ["usual", "zeros", "slight", "huge"])
def test_agrees_with_glm_nb(name):
    fit, known = fitted(f"{name} ~ x + g"), R[name]
    assert_close(fit.coef, known["coef"], rtol=1e-6)
    assert_close(fit.table.se, known["se"], rtol=1e-6)
    for field in ("theta", "theta_se", "loglik", "aic", "deviance"):
        assert_close(getattr(fit, field), known[field], rtol=1e-6)


def test_what_follows_from_the_fit_agrees_with_r():
    fit = fitted()
    assert_close(fit.predict(DATA[:3])[["estimate", "se"]].T, [R["predicted"], R["predicted_se"]])
    assert_close(fit.likelihood_ratio_test(fitted("usual ~ x")).statistic, R["without_g"])
    assert_close(fit.profile("x").table.loc["x", ["lower", "upper"]], R["profile"], rtol=1e-6)
    assert_close(fitted(cluster="site").table.se, R["cluster_se"], rtol=1e-6)
    weighted = fitted(weights="w").table[["estimate", "se"]].T
    assert_close(weighted, [R["weighted"]["coef"], R["weighted"]["se"]], rtol=1e-6)
    assert "Theta" in repr(fit)


def test_the_same_information_gives_the_same_fit():
    data = DATA.assign(n=np.random.default_rng(1).integers(0, 4, len(DATA)))
    counted, listed = fitted(data=data, count="n"), fitted(data=shuffled(repeated(data, "n")))
    for field in ("table", "theta", "theta_se", "loglik", "deviance"):
        assert_close(getattr(counted, field), getattr(listed, field))
    days = fitted(data=DATA.eval("years = 365 * years").eval("x = x / 1000"))
    assert_close(days.coef, fitted().coef * [1, 1000, 1, 1] - [np.log(365), 0, 0, 0])


def test_without_overdispersion_it_is_the_poisson_fit():
    data = DATA.assign(even=(2 * DATA.years).round())
    with pytest.warns(ek.EpikitWarning, match="theta is infinite"):
        fit = fitted("even ~ x", data)
    poisson = fitted("even ~ x", data, family="poisson")
    assert fit.theta == np.inf
    assert poisson.theta is None
    assert_close(fit.table, poisson.table)
    assert_close([fit.loglik, fit.deviance], [poisson.loglik, poisson.deviance])
    assert_close(fit.profile().table, poisson.profile().table)


def test_a_peak_that_the_poisson_fit_hides_is_found():
    data = pd.DataFrame({"y": [0, 0, 9, 0, 0, 7, 0, 0, 900], "x": [0] * 8 + [1]})
    poisson = fitted("y ~ x", data, family="poisson", person_time=None)
    assert ((data.y - poisson.fitted) ** 2 - data.y).sum() < 0
    fit = fitted("y ~ x", data, person_time=None)

    def loss(theta):
        return -stats.nbinom.logpmf(data.y, theta, theta / (theta + poisson.fitted)).sum()

    best = optimize.minimize_scalar(loss, bounds=(0.01, 5), options={"xatol": 1e-9})
    assert_close([fit.theta, fit.loglik], [best.x, -best.fun], rtol=1e-6)


def test_a_group_without_events_is_infinite_and_leaves_the_rest():
    data = DATA.assign(usual=DATA.usual * (DATA.g != "c"))
    with pytest.warns(ek.EpikitWarning, match="No finite estimate"):
        fit = fitted(data=data)
    rest = fitted(data=data[data.g != "c"])
    assert fit.table.estimate.iloc[3] == -np.inf
    assert_close(fit.coef[:3], rest.coef, rtol=1e-6)
    assert_close(fit.theta, rest.theta)


def test_what_does_not_apply_is_refused():
    with pytest.raises(ek.DataError, match="whole"):
        fitted("w ~ x")
    with pytest.raises(ek.DataError, match="already allows"):
        fitted(variance="quasi")
    with pytest.raises(ek.DataError, match="Theta was chosen"):
        fitted().goodness_of_fit()
    with pytest.raises(ek.DataError, match="likelihoods differ"):
        fitted().likelihood_ratio_test(fitted("usual ~ x", family="poisson"))
    with pytest.raises(ek.DataError, match="not this Negative binomial"):
        ek.prognosis.validate(fitted(person_time=None))
