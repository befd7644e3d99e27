import itertools
import math

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import epikit as ek
from epikit.errors import collect_warnings
from epikit.trials import (
    centre_influence,
    centre_interaction,
    centre_regression,
    centre_table,
    pool_centres,
)
from epikit.trials._centres.centre_table import Centres
from epikit.trials._centres.random_effects import random_centres
from tests.support import assert_close, frame, reference, repeated, shuffled

R = reference("centres")
DATA = frame(R["data"])
COLUMNS = {"events": "cured", "trials": "n", "treatment": "drug", "strata": "site"}
MEASURES = ["odds-ratio", "risk-ratio", "risk-difference"]


def trial(*tables):
    """From (treated successes, treated patients, control successes, control patients)."""
    cells = np.reshape(tables, (-1, 2))
    at = np.arange(len(cells))
    return pd.DataFrame(
        {"site": at // 2, "drug": 1 - at % 2, "cured": cells[:, 0], "n": cells[:, 1]}
    )


def pooled(data=DATA, **options):
    return pool_centres(data, **COLUMNS, **options)


def quietly(data=DATA, **options):
    with collect_warnings():
        return pooled(data, **options)


def interaction(method, data=DATA, **options):
    return centre_interaction(data, **COLUMNS, method=method, **options)


@pytest.mark.parametrize("measure", MEASURES)
def test_each_measure_agrees_with_metafor_and_glm(measure):
    expected, data = R[measure], shuffled(DATA)
    fit = pooled(data, measure=measure)
    assert_close([fit.coef, fit.se], expected["mh"])
    fit = pooled(data, measure=measure, method="dersimonian-laird")
    assert_close([fit.coef, fit.se, fit.effect_sd], expected["dl"])
    shrunken = fit.shrunken.estimate
    assert_close(np.log(shrunken) if fit.ratio else shrunken, expected["blup"])
    assert_close(fit.shrunken.se, expected["blup_se"])
    fit = pooled(data, measure=measure, method="fixed")
    assert_close(
        [fit.coef, fit.likelihood_ratio_test().statistic], [expected["fixed"], expected["lr"]], 1e-5
    )
    for method, name in [("deviance", "deviance"), ("pearson", "pearson"), ("cochran", "q")]:
        assert_close(interaction(method, measure=measure).statistic, expected[name], 1e-6)
    fit = centre_regression(data, "score", **COLUMNS, measure=measure)
    assert_close([*fit.coef, fit.loglik], [*expected["sloped"], expected["sloped_loglik"]], 1e-4)


def test_odds_ratio_details_agree_with_r():
    assert_close(pooled().test.statistic, R["cmh"])
    assert_close(interaction("breslow-day").statistic, R["breslow_day"])
    assert_close(interaction("tarone").statistic, R["tarone"])
    fit = pooled(method="fixed", interval="profile")
    assert_close(fit.se, R["fixed_se"], 1e-6)
    assert_close(fit.levels, R["levels"], 1e-6)
    assert_close(np.log([fit.lower, fit.upper]), R["profile"], 1e-3)
    assert_close(
        centre_regression(DATA, "score", **COLUMNS).table.se, R["odds-ratio"]["sloped_se"], 1e-6
    )
    fit = pooled(method="conditional", interval="exact")
    assert_close([fit.coef, fit.se], R["conditional"], 1e-6)
    assert_close([fit.lower, fit.upper], R["exact"][:2], 2e-4)  # R's root finder is this rough
    assert_close(fit.test.p, R["exact"][2])
    for measure, expected in R["standardised"].items():
        fit = pooled(method="standardised", measure=measure)
        assert_close([fit.coef, fit.se], expected, 1e-6)


@pytest.mark.parametrize(
    ("name", "method", "nodes"),
    [("random", "random-centres", 15), ("laplace", "random-interaction", 1)],
)
def test_random_centres_agree_with_lme4(name, method, nodes):
    fit, expected = quietly(method=method, nodes=nodes), R[name]
    assert_close(fit.parameters.estimate, np.r_[expected["coef"], expected["sd"]], 1e-4)
    assert_close(fit.parameters.se[:2], expected["se"], 1e-3)
    effects = np.array(expected["effects"])
    assert_close(fit.levels.estimate, effects[:, 0], atol=1e-4)
    if fit.shrunken is not None:
        assert_close(np.log(fit.shrunken.estimate) - fit.coef, effects[:, 1], atol=1e-4)


def test_limits_and_test_of_the_effects_sd():
    fit, test = pooled(method="random-interaction"), interaction("random")
    plain = pooled(method="random-centres")
    assert_close(test.statistic, 2 * (fit.pooled.loglik - plain.pooled.loglik), 1e-6)
    assert_close(test.p, stats.chi2.sf(test.statistic, 1) / 2)
    limits = fit.effect_sd_limits()
    assert 0 < limits.lower < fit.effect_sd < limits.upper
    drops = [fit.pooled.loglik - fit.pooled.held_spread(at) for at in (limits.lower, limits.upper)]
    assert_close(drops, [stats.chi2.ppf(0.95, 1) / 2] * 2, 1e-4)
    margin = stats.t.ppf(0.975, 8) * np.hypot(fit.effect_sd, fit.se)
    assert_close(fit.prediction_interval().upper, fit.estimate * np.exp(margin))


@pytest.mark.parametrize(
    ("link", "theta"), [("identity", [0.2, 0.1, 0.15, 0.12]), ("log", [-0.7, 0.3, 0.6, 0.4])]
)
def test_bounded_links_integrate_over_valid_risks_only(link, theta):
    """Against Simpson's rule over the two arms' predictors, where the valid range is a square."""
    yes, no = np.array([[2.0, 0], [0, 0], [5, 3]]), np.array([[7.0, 9], [4, 6], [0, 2]])
    grid = np.linspace(0, 1, 401) if link == "identity" else np.linspace(-8, 0, 801)
    p = grid if link == "identity" else np.exp(grid)
    prior = stats.norm.pdf(np.add.outer(grid, grid) / 2, theta[0], theta[2])
    prior *= stats.norm.pdf(np.subtract.outer(grid, grid), theta[1], theta[3])
    expected = 0
    for s, f in zip(yes, no, strict=True):
        data = np.outer(*(p ** s[arm] * (1 - p) ** f[arm] for arm in (0, 1)))
        expected += np.log(integrate.simpson(integrate.simpson(prior * data, x=grid), x=grid))
    model = random_centres(Centres(yes, no, pd.RangeIndex(3), 0, 0), link, 2, 15, True)
    assert_close(model.loglik(np.array(theta)), expected, 1e-5)


def test_mass_points_recover_two_kinds_of_centre():
    """With the kinds far apart, the fit is a logistic regression on the kind."""
    data = trial(*[(30, 200, 20, 200)] * 3, *[(170, 200, 150, 200)] * 2)
    known = ek.regression.glm(data, "cured ~ drug + I(site > 2)", family="binomial", trials="n")
    for points in (2, 3):
        fit = pooled(data, method="mass-points", points=points)
        assert_close([fit.coef, fit.se], known.table.loc["drug", ["estimate", "se"]], 1e-4)
    assert_close(fit.mixture.probability[fit.mixture.level > 0].sum(), 0.4, 1e-4)


def test_zelen_against_a_full_listing():
    tables = [(3, 5, 1, 4), (1, 4, 3, 5), (4, 6, 0, 3), (2, 3, 2, 5)]
    ways = [
        {k: math.comb(n1, k) * math.comb(n2, a + c - k) for k in range(a + c + 1)}
        for a, n1, c, n2 in tables
    ]
    seen = tuple(table[0] for table in tables)
    weights = {
        cells: math.prod(way[k] for way, k in zip(ways, cells, strict=True))
        for cells in itertools.product(*ways)
        if sum(cells) == sum(seen)
    }
    p = sum(w for w in weights.values() if w <= weights[seen]) / sum(weights.values())
    assert_close(interaction("zelen", trial(*tables)).p, p)


def test_matched_pairs_give_the_closed_forms():
    a, b, c, d = 14, 12, 5, 19
    kinds = [(1, 1, 1, 1), (1, 1, 0, 1), (0, 1, 1, 1), (0, 1, 0, 1)]
    pairs, k = trial(*np.repeat(kinds, [a, b, c, d], axis=0)), a + b + c + d
    odds = np.log(b / c), 1 / b + 1 / c
    expected = {
        ("odds-ratio", "mantel-haenszel"): odds,
        ("odds-ratio", "conditional"): odds,
        ("risk-ratio", "mantel-haenszel"): (np.log((a + b) / (a + c)), (b + c) / (a + b) / (a + c)),
        ("risk-difference", "mantel-haenszel"): ((b - c) / k, (b + c - (b - c) ** 2 / k) / k**2),
    }
    for (measure, method), values in expected.items():
        fit = quietly(pairs, measure=measure, method=method)
        assert_close([fit.coef, fit.se**2], values)
    assert_close(quietly(pairs, method="random-centres", nodes=31).coef, odds[0], 1e-4)
    fit = quietly(pairs, method="fixed")
    assert_close(fit.coef, 2 * odds[0])
    assert any("doubles" in message for message in fit.warnings)


@pytest.mark.parametrize("method", ["mantel-haenszel", "fixed", "conditional"])
def test_a_centre_without_successes_changes_no_odds_ratio(method):
    more = pd.concat([DATA, trial((0, 9, 0, 7)).assign(site=99)])
    with pytest.warns(ek.EpikitWarning, match="same outcome in centre 99"):
        fit = pooled(more, method=method)
        assert interaction("breslow-day", more).df == 9
    assert_close(fit.table, pooled(method=method).table)
    assert fit.levels is None or fit.levels.estimate[99] == -np.inf


@pytest.mark.parametrize(
    ("measure", "tables"),
    [
        ("risk-difference", [(1, 10, 0, 10), (15, 20, 8, 20)]),
        ("risk-ratio", [(10, 10, 8, 10), (9, 20, 4, 20)]),
    ],
)
def test_a_boundary_maximum_is_found_and_named(measure, tables):
    with pytest.warns(ek.EpikitWarning, match="on the boundary"):
        fit = pooled(trial(*tables), measure=measure, method="fixed")
    assert "profile" in fit.method
    effects = np.linspace(0.01, 0.6, 591)[:, None]
    if fit.ratio:
        treated = np.linspace(0, 1, 1001)
        control = treated / np.exp(effects)
    else:
        control = np.linspace(0, 1, 1001) * (1 - effects)
        treated = np.minimum(control + effects, 1)
    profile = sum(
        np.log((stats.binom.pmf(a, n1, treated) * stats.binom.pmf(c, n2, control)).max(axis=1))
        for a, n1, c, n2 in tables
    )
    assert abs(fit.coef - effects[profile.argmax(), 0]) < 0.002


def test_an_infinite_ratio_keeps_a_finite_lower_limit():
    data = trial((4, 10, 0, 10))
    with pytest.warns(ek.EpikitWarning, match="end of its range"):
        fit = pooled(data, method="conditional", interval="exact")
    expected = stats.contingency.odds_ratio([[4, 6], [0, 10]]).confidence_interval()
    assert_close([fit.estimate, fit.lower, fit.upper], [np.inf, *expected], 1e-6)
    assert 1 < quietly(data, method="fixed").lower < np.inf
    with pytest.raises(ek.DataError, match="no sound estimate"):
        pooled(trial((4, 10, 0, 10), (2, 9, 0, 8)), method="random-centres")


def test_equal_effects_give_an_sd_of_zero_with_no_error():
    with pytest.warns(ek.EpikitWarning, match="effects is estimated at 0"):
        fit = pooled(
            trial((20, 30, 15, 30), (10, 30, 6, 30), (25, 30, 21, 30)), method="random-interaction"
        )
    assert fit.effect_sd == 0 and np.isnan(fit.parameters.se["effect SD"])


def test_simpsons_paradox_is_named():
    with pytest.warns(ek.EpikitWarning, match="Simpson"):
        table = centre_table(trial((81, 87, 234, 270), (192, 263, 55, 80)), **COLUMNS).table
    assert_close(table.estimate, [81 * 36 / 6 / 234, 192 * 25 / 71 / 55, 273 * 61 / 77 / 289])


def test_weighted_average_by_hand():
    data, options = trial((6, 10, 2, 10), (5, 20, 4, 20)), {"measure": "risk-difference"}
    fit = pooled(data, **options, method="weighted", weights={0: 3, 1: 1})
    variance = 0.75**2 * (0.024 + 0.016) + 0.25**2 * (0.1875 + 0.16) / 20
    assert_close([fit.estimate, fit.se**2], [0.75 * 0.4 + 0.25 * 0.05, variance])
    assert_close(pooled(data, **options, method="weighted", weights="size").estimate, 0.5 / 3)


def test_saturated_regression_gives_each_centres_own_effect():
    fit = centre_regression(DATA, "0 + C(site)", **COLUMNS)
    assert_close(fit.ratios.estimate, centre_table(DATA, **COLUMNS).estimate[:-1])
    assert fit.df_residual == 0 and fit.deviance < 1e-9


def test_patients_counts_and_groups_agree():
    cells = pd.concat([DATA.assign(y=1, k=DATA.cured), DATA.assign(y=0, k=DATA.n - DATA.cured)])
    cells, columns = cells.reset_index(), {"events": "y", "treatment": "drug", "strata": "site"}
    assert_close(pool_centres(cells, **columns, count="k").table, pooled().table)
    assert_close(pool_centres(repeated(cells, "k"), **columns).table, pooled().table)
    assert_close(pooled(treatment_value=0).coef, -pooled().coef)


def test_influence_refits_each_possible_change():
    tables = [(3, 8, 0, 6), (4, 7, 2, 9)]
    found = {
        c: centre_influence(trial(*tables), **COLUMNS, change=c).table for c in ("flip", "add")
    }
    assert [len(table) for table in found.values()] == [7, 8]
    assert_close(found["flip"].estimate[0], pooled(trial((2, 8, 0, 6), tables[1])).coef)
    assert_close(found["add"].se[2], pooled(trial((3, 8, 1, 7), tables[1])).se)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "conditional", "add": 0.5}, "whole counts"),
        ({"method": "conditional", "measure": "risk-ratio"}, "odds-ratio"),
        ({"interval": "profile"}, "no likelihood"),
        ({"method": "weighted", "weights": {1: 1}}, "no value for centre"),
        ({"data": DATA.assign(cured=DATA.n + 1)}, "more events than trials"),
        ({"data": DATA.assign(drug=DATA.site % 2)}, "No centre has both arms"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(ek.DataError, match=message):
        quietly(**options)


TWO_ARMED = [(5, 12, 3, 11), (9, 14, 4, 13), (2, 10, 1, 12), (11, 13, 9, 14)]


@pytest.mark.parametrize("method", ["mantel-haenszel", "fixed"])
def test_a_constant_does_not_invent_a_missing_arm(method):
    data, options = trial(*TWO_ARMED, (30, 30, 0, 0)), {**COLUMNS, "method": method, "add": 0.5}
    with pytest.warns(ek.EpikitWarning, match="only one arm"):
        fit = pool_centres(data, **options)
    assert_close(fit.coef, pool_centres(trial(*TWO_ARMED), **options).coef)
    with pytest.warns(ek.EpikitWarning, match="only one arm"):
        refits = centre_influence(data, **options)
    assert len(refits.table) == 4 * len(TWO_ARMED) + 1


def test_random_centres_warn_that_they_use_a_centre_with_one_arm():
    with pytest.warns(ek.EpikitWarning, match="randomisation does not protect"):
        fit = pool_centres(trial(*TWO_ARMED, (30, 30, 0, 0)), **COLUMNS, method="random-centres")
    assert fit.coef > pool_centres(trial(*TWO_ARMED), **COLUMNS, method="random-centres").coef
