import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import epikit as ek
from tests.support import assert_close, frame, reference, repeated, shuffled

R = reference("conditional_logistic")
SMALL = frame(R["small"]["data"])


def fitted(data, formula="case ~ x + g", **options):
    return ek.regression.conditional_logistic(data, formula, **{"strata": "set"} | options)


@pytest.mark.parametrize("name", ["small", "large", "steep"])
def test_agrees_with_clogit(name):
    data, known = frame(R[name]["data"]), R[name]
    fit = fitted(data)
    assert_close(fit.coef, known["coef"])
    assert_close(fit.cov, known["cov"])
    assert_close([fit.null_loglik, fit.loglik], known["loglik"])
    assert (fit.n, fit.n_dropped) == (known["n"], len(data) - known["n"])
    test = fit.likelihood_ratio_test(fitted(shuffled(data), "case ~ x"))
    assert_close([test.statistic, test.df], [2 * (known["loglik"][1] - known["without_g"]), 2])


def test_profile_limits_agree_with_refits_in_r():
    assert_close(fitted(SMALL).profile("x").table.loc["x", ["lower", "upper"]], R["profile"])


def test_pairs_give_the_ratio_of_discordant_pairs():
    pairs = pd.DataFrame({"set": np.repeat(range(12), 2), "case": [1, 0] * 12})
    fit = fitted(pairs.assign(x=[1, 0] * 6 + [0, 1] * 2 + [1, 1] * 4), "case ~ x")
    assert_close(fit.table.loc["x", ["estimate", "se"]], [np.log(3), np.sqrt(1 / 6 + 1 / 2)])
    risk = 1 / (1 + np.exp(-fit.profile().table.loc["x", ["lower", "upper"]].to_numpy(float)))
    rise = 2 * (stats.binom.logpmf(6, 8, 0.75) - stats.binom.logpmf(6, 8, risk))
    assert_close(rise, [stats.chi2.ppf(0.95, 1)] * 2)


@pytest.mark.parametrize("cells", [[3, 1, 1, 3], [2, 9000, 1, 20000], [4000, 3000, 2500, 6000]])
def test_one_table_gives_fishers_conditional_odds_ratio(cells):
    table = pd.DataFrame({"set": 1, "x": [1, 1, 0, 0], "case": [1, 0, 1, 0], "n": cells})
    expected = stats.contingency.odds_ratio(np.reshape(cells, (2, 2))).statistic
    assert_close(np.exp(fitted(table, "case ~ x", count="n").coef), [expected])


def test_a_set_of_many_millions_gives_the_crude_odds_ratio():
    cells = np.array([4e7, 3e7, 2e7, 6e7])
    table = pd.DataFrame({"set": 1, "x": [1, 1, 0, 0], "case": [1, 0, 1, 0], "n": cells})
    found = fitted(table, "case ~ x", count="n").table.loc["x", ["estimate", "se"]]
    assert_close(found, [np.log(4), np.sqrt((1 / cells).sum())])


def test_the_same_information_gives_the_same_fit():
    fit = fitted(SMALL)
    assert_close(fitted(shuffled(SMALL)).table, fit.table)
    assert_close(fitted(SMALL, event_value=0).coef, -fit.coef)
    assert_close(fitted(SMALL.eval("x = 1000 * x + 1e7 * set")).coef, fit.coef * [1e-3, 1, 1])
    split = SMALL.assign(a=SMALL.set // 7, b=SMALL.set % 7)
    assert_close(fitted(split, strata=["a", "b"]).table, fit.table)
    assert repr(pickle.loads(pickle.dumps(fit))) == repr(fit)


def test_counts_are_repeated_rows():
    data = SMALL.assign(n=np.random.default_rng(1).integers(0, 4, len(SMALL)))
    counted, listed = fitted(data, count="n"), fitted(repeated(data, "n"))
    assert_close(counted.table, listed.table)
    for name in ("loglik", "null_loglik", "n", "events", "n_sets", "n_informative"):
        assert_close(getattr(counted, name), getattr(listed, name))


def test_no_terms_give_the_null_likelihood():
    fit = fitted(SMALL.dropna(), "case ~ 1")
    assert_close(fit.loglik, R["small"]["loglik"][0])
    assert fitted(SMALL).likelihood_ratio_test(fit).df == 3


@pytest.mark.parametrize("name", ["small", "large"])
def test_separation_is_shown_as_infinite(name):
    data = frame(R[name]["data"])
    data["rare"] = data.case * (np.arange(len(data)) % 9 == 0)
    with pytest.warns(ek.EpikitWarning, match="No finite estimate exists for 'rare'"):
        fit = fitted(data, "case ~ x + rare")
    assert fit.table.estimate["rare"] == np.inf
    rest = fitted(data[data.rare == 0], "case ~ x")
    assert_close(fit.table.loc["x"], rest.table.loc["x"], rtol=1e-6)
    with pytest.warns(ek.EpikitWarning, match="No finite estimate"):
        assert fitted(data.eval("z = -case"), "case ~ z").table.estimate["z"] == -np.inf


def test_what_cannot_be_estimated_is_refused():
    with pytest.raises(ek.DataError, match="'age' does not vary within any set"):
        fitted(SMALL.eval("age = 40.1 + set / 3"), "case ~ x + age")
    with pytest.raises(ek.DataError, match="collinear"):
        fitted(SMALL.eval("z = x + set"), "case ~ x + z")
    with pytest.raises(ek.DataError, match="both a case and a control"):
        fitted(SMALL.assign(set=range(len(SMALL))))
    with pytest.raises(ek.DataError, match="strata= must name"):
        fitted(SMALL, strata=None)
    with pytest.raises(ek.DataError, match="not nested"):
        fitted(SMALL).likelihood_ratio_test(fitted(SMALL.eval("set = set // 2"), "case ~ x"))
