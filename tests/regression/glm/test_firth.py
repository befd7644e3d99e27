import numpy as np
import pandas as pd
import pytest

import epikit as ek
from tests.support import assert_close, frame, reference, repeated, shuffled

R = reference("firth")
DATA = frame(R["data"])


def fitted(formula="empty ~ x + g", data=DATA, **options):
    return ek.regression.glm(data, formula, **{"family": "binomial", "penalty": "firth"} | options)


@pytest.mark.parametrize("name", ["usual", "empty", "perfect"])
def test_agrees_with_brglm2_and_a_direct_profile(name):
    fit, known = fitted(f"{name} ~ x + g"), R[name]
    assert_close(fit.table[["estimate", "se"]].T, [known["coef"], known["se"]], rtol=1e-6)
    profile = fit.profile().table.iloc[[1, 3]]
    assert_close(profile[["lower", "upper", "p"]], known["profile"], rtol=1e-6)


def test_grouped_rows_with_an_offset_agree_with_brglm2():
    table = fitted("some ~ x + g", trials="tried", offset="shift").table
    assert_close(table[["estimate", "se"]].T, [R["grouped"]["coef"], R["grouped"]["se"]], rtol=1e-6)


def test_a_two_by_two_table_gains_a_half_in_each_cell():
    table = pd.DataFrame({"x": [0, 1], "y": [0, 7], "n": [12, 10]})
    fit = fitted("y ~ x", table, trials="n")
    assert_close(fit.ratios.estimate["x"], 7.5 / 3.5 / (0.5 / 12.5))
    assert_close(fit.predict(table).estimate, [0.5 / 13, 7.5 / 11])
    alone = fitted("y ~ 1", table, trials="n").profile()
    assert_close(alone.estimate, np.log(7.5 / 15.5))
    assert alone.lower < alone.estimate < alone.upper


def test_the_same_information_gives_the_same_fit():
    data = DATA.assign(n=np.random.default_rng(1).integers(0, 4, len(DATA)))
    counted, listed = fitted(data=data, count="n"), fitted(data=shuffled(repeated(data, "n")))
    assert_close(counted.table, listed.table)
    assert_close(counted.profile("x").table, listed.profile("x").table)
    assert_close(fitted(data=DATA.eval("x = x * 1e6")).coef, fitted().coef * [1, 1e-6, 1, 1])
    assert_close(fitted(event_value=0).coef, -fitted().coef)


def test_the_separation_warning_points_to_the_penalty_where_it_applies():
    with pytest.warns(ek.EpikitWarning, match="No finite estimate.*penalty='firth'"):
        fitted(penalty=None)
    with pytest.warns(ek.EpikitWarning, match="drop the term.$"):
        fitted(penalty=None, family="poisson")


@pytest.mark.parametrize(
    "options",
    [{"family": "poisson"}, {"link": "probit"}, {"weights": "tried"}, {"variance": "robust"}],
)
def test_other_models_and_variances_are_refused(options):
    with pytest.raises(ek.DataError, match="penalty='firth'"):
        fitted(**options)


def test_nothing_takes_it_for_a_maximum_likelihood_fit():
    fit, smaller = fitted("usual ~ x + g"), fitted("usual ~ x")
    assert np.isnan(fit.aic)
    with pytest.raises(ek.DataError, match="no true likelihood"):
        fit.likelihood_ratio_test(smaller)
    for refits in (ek.prognosis.validate, ek.prognosis.indexes):
        with pytest.raises(ek.DataError, match="Firth"):
            refits(fit)
