import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import epikit as ek
from epikit.core.optimise import jacobian
from epikit.errors import collect_warnings
from epikit.longitudinal import generalised_mixed, linear_mixed, mmrm
from epikit.longitudinal._mixed.quadrature import OUTCOMES, Clusters, MarginalLikelihood
from tests.support import assert_close, frame, reference, shuffled

R = reference("mixed")
DATA = frame(R["data"])
MEAN = "y ~ t * arm + x"
R_ORDER = ["Intercept", "t", "arm", "x", "t:arm"]
LOGISTIC = {"formula": "ill ~ arm + x", "family": "binomial"}
POISSON = {"formula": "fits ~ t + arm", "family": "poisson", "person_time": "weeks"}


def assert_like_lme4(fit, expected, rtol, se_rtol):
    assert_close(fit.coef, expected["coef"], rtol)
    assert_close(fit.table.se, expected["se"], se_rtol)
    assert_close(fit.random_cov.to_numpy().ravel(), expected["cov"], rtol)
    assert_close(fit.random_effects[:4].squeeze(), expected["effects"], rtol, atol=rtol)
    assert_close(fit.fitted[:6], expected["fitted"], rtol)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("intercept", {}),
        ("slope", {"random": "1 + t"}),
        ("ml", {"random": "1 + t", "method": "ml"}),
        ("independent", {"random": "1 + t", "correlated": False}),
    ],
)
def test_linear_model_agrees_with_lme4(name, options):
    fit, expected = linear_mixed(shuffled(DATA), MEAN, cluster="id", **options), R[name]
    assert list(fit.coef.index) == R_ORDER
    object.__setattr__(fit, "fitted", fit.fitted.sort_index())
    assert_like_lme4(fit, expected, 1e-5, 1e-6)
    assert_close([fit.loglik, fit.aic, fit.bic], [expected[k] for k in ("loglik", "aic", "bic")])
    assert_close(fit.residual_sd, expected["sigma"], 1e-6)


def test_degrees_of_freedom_agree_with_nlme():
    fit = linear_mixed(DATA, MEAN, cluster="id")
    assert fit.df.tolist()[1:] == R["lme"]["df"][1:]
    assert_close(fit.table.p[1:], R["lme"]["p"][1:], 1e-3)
    assert_close(fit.contrast({"x": 1}).iloc[0], fit.table.loc["x"])


@pytest.mark.parametrize(("unit", "origin"), [(365.25, 0), (1, 2020), (1e-4, 0), (86_400e3, 1e12)])
def test_units_and_origin_of_time_change_nothing(unit, origin):
    moved = DATA.assign(t=DATA.t * unit + origin, y=DATA.y * 1e5 + 1e9)
    fit = linear_mixed(moved, MEAN, cluster="id", random="1 + t")
    assert_close(fit.coef["t:arm"] * unit / 1e5, R["slope"]["coef"][4], 1e-5)
    assert_close(fit.table.se["t:arm"] * unit / 1e5, R["slope"]["se"][4], 1e-5)


@pytest.mark.parametrize("noise", [1, 1e-3, 1e-6])
def test_balanced_one_way_layout_gives_the_anova_estimates(noise):
    rng = np.random.default_rng(1)
    y = 3 * rng.normal(size=(12, 1)) + noise * rng.normal(size=(12, 4))
    fit = linear_mixed(
        pd.DataFrame({"y": y.ravel(), "id": np.arange(48) // 4}), "y ~ 1", cluster="id"
    )
    within, means = y.var(axis=1, ddof=1).mean(), y.mean(axis=1)
    assert_close(fit.residual_sd**2, within, 1e-6, atol=0)
    assert_close(fit.random_sd**2, means.var(ddof=1) - within / 4, 1e-6)
    assert_close(fit.table.p, stats.ttest_1samp(means, 0).pvalue, 1e-6)


def test_a_variance_of_zero_is_reached_and_named():
    pairs = pd.DataFrame({"id": np.arange(40) // 2, "y": [0, 1, 1, 0] * 10, "k": np.arange(40) % 3})
    with pytest.warns(ek.EpikitWarning, match="estimated at 0"):
        fit = linear_mixed(pairs, "y ~ k", cluster="id")
    assert fit.random_sd.iloc[0] == 0
    assert_close(fit.table.se, ek.regression.glm(pairs, "y ~ k").table.se)
    with pytest.warns(ek.EpikitWarning, match="estimated at 0"):
        fit = generalised_mixed(pairs, "y ~ k", cluster="id", family="binomial")
    assert_close(fit.table, ek.regression.glm(pairs, "y ~ k", family="binomial").table, 1e-5, 1e-7)


def test_likelihood_ratio_needs_ml_for_fixed_terms():
    def fit(formula, **options):
        return linear_mixed(DATA, formula, cluster="id", **options)

    test = fit(MEAN, random="1 + t").likelihood_ratio_test(fit(MEAN))
    assert_close(
        [test.statistic, test.df], [2 * (R["slope"]["loglik"] - R["intercept"]["loglik"]), 2]
    )
    with pytest.raises(ek.DataError, match="method='ml'"):
        fit(MEAN).likelihood_ratio_test(fit("y ~ t"))
    assert fit(MEAN, method="ml").likelihood_ratio_test(fit("y ~ t", method="ml")).df == 3


@pytest.mark.parametrize("method", ["reml", "ml"])
def test_repeated_measures_agree_with_gls(method):
    model = "y ~ C(visit) * arm + x"
    fit = mmrm(shuffled(DATA), model, cluster="id", time="visit", method=method)
    expected = R[f"mmrm_{method}"]
    # Under ML, gls inflates its errors by rows / (rows - coefficients).
    inflation = np.sqrt(fit.n / (fit.n - len(fit.coef))) if method == "ml" else 1
    assert_close(fit.coef, expected["coef"], 1e-4, 1e-5)
    assert_close(fit.table.se * inflation, expected["se"], 1e-4)
    assert_close(fit.loglik, expected["loglik"])
    assert_close(fit.visit_cov.to_numpy().ravel(), expected["cov"], 1e-3)


def test_repeated_measures_without_gaps_are_a_t_test_at_each_visit():
    whole = DATA[DATA.groupby("id").y.transform("size") == 5]
    fit = mmrm(whole, "y ~ 0 + C(visit) + C(visit):arm", cluster="id", time="visit")
    last = ek.regression.glm(whole[whole.visit == 4], "y ~ arm")
    assert_close(fit.table.iloc[-1], last.table.loc["arm"], 1e-5)
    new = pd.DataFrame({"visit": [4], "arm": [1]})
    assert_close(fit.predict(new), last.predict(new), 1e-5)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("logistic", LOGISTIC),
        ("logistic_3", {**LOGISTIC, "nodes": 3}),
        ("laplace", {**LOGISTIC, "nodes": 1}),
        ("poisson", POISSON),
        ("poisson_slope", {**POISSON, "random": "1 + t", "nodes": 1}),
    ],
)
def test_generalised_model_agrees_with_lme4(name, options):
    with collect_warnings():
        fit = generalised_mixed(DATA, cluster="id", **options)
    assert_like_lme4(fit, R[name], 1e-4, 1e-3)
    if name != "poisson":  # with several nodes, lme4 leaves out a constant
        assert_close(fit.loglik, R[name]["loglik"])


def test_two_dimensional_integral_and_its_gradient():
    z = np.c_[np.ones(4), [-1, 0, 1, 2]]
    y, trials = np.array([0.0, 1, 3, 2]), np.full(4, 3.0)
    rows = Clusters(z, z, y, trials, np.zeros(4), np.zeros(4, dtype=int), OUTCOMES["binomial"])
    theta = np.array([0.2, -0.3, 1.1, 0.4, 0.7])

    grid = np.linspace(-8, 8, 161)
    u, v = np.meshgrid(grid, grid)
    eta = (0.2 + 1.1 * u)[..., None] + (-0.3 + 0.4 * u + 0.7 * v)[..., None] * z[:, 1]
    density = np.exp((y * eta - 3 * np.logaddexp(0, eta)).sum(axis=2) - (u**2 + v**2) / 2)
    area = integrate.trapezoid(integrate.trapezoid(density, grid), grid) / (2 * np.pi)
    assert_close(MarginalLikelihood(rows, np.tril_indices(2), 21)(theta)[0], np.log(area))
    for nodes, adaptive in [(1, True), (2, True), (4, False)]:
        likelihood = MarginalLikelihood(rows, np.tril_indices(2), nodes, adaptive)
        slopes = jacobian(lambda at, f=likelihood: f(at)[0], theta)
        assert_close(likelihood(theta)[1], slopes, 1e-5)


def test_grouped_rows_equal_single_ones():
    grouped = DATA.groupby(["id", "arm"]).ill.agg(["sum", "size"]).reset_index()
    options = {"cluster": "id", "family": "binomial"}
    single = generalised_mixed(shuffled(DATA), "ill ~ arm", **options)
    assert_close(
        generalised_mixed(grouped, "sum ~ arm", trials="size", **options).table, single.table, 1e-4
    )


def test_too_few_nodes_are_noticed():
    with pytest.warns(ek.EpikitWarning, match="not accurate"):
        generalised_mixed(DATA, cluster="id", **POISSON, nodes=3, adaptive=False)


@pytest.mark.parametrize(
    ("function", "data", "formula", "options", "message"),
    [
        (linear_mixed, DATA, "y ~ t + (1 | id)", {}, "random="),
        (linear_mixed, DATA.drop_duplicates("id"), "y ~ arm", {}, "too few rows"),
        (linear_mixed, DATA, "y ~ C(id)", {}, "account for all"),
        (linear_mixed, DATA, "I(id + t) ~ t", {}, "no scatter"),
        (mmrm, DATA, "y ~ t", {"time": "t"}, "irregular"),
        (mmrm, pd.concat([DATA, DATA[:1]]), "y ~ t", {"time": "visit"}, "more than once"),
        (mmrm, DATA[DATA.visit != DATA.arm], "y ~ t", {"time": "visit"}, "Fewer than two"),
        (generalised_mixed, DATA, "arm ~ x", {"family": "binomial"}, "never changes"),
        (generalised_mixed, DATA, "(x > 0) ~ x", {"family": "binomial"}, "separation"),
    ],
)
def test_bad_input_is_named(function, data, formula, options, message):
    with pytest.raises(ek.DataError, match=message):
        function(data, formula, cluster="id", **options)


def test_a_visit_that_repeats_another_has_no_covariance():
    copied = pd.concat([DATA, DATA[DATA.visit == 4].assign(visit=5)])
    with pytest.raises(ek.ConvergenceError, match="covariance between visits"):
        mmrm(copied, "y ~ C(visit)", cluster="id", time="visit")
