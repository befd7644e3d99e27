"""Logic and arithmetic inside a term give what the same column, made beforehand, gives."""

import numpy as np
import pandas as pd
import pytest

import epikit as ek
from tests.support import assert_close

RNG = np.random.default_rng(3)
DATA = pd.DataFrame(RNG.integers(0, 2, (120, 3)), columns=["a", "b", "c"]).assign(
    age=RNG.integers(20, 60, 120), k=RNG.integers(0, 6, 120), y=RNG.normal(size=120)
)
DATA = DATA.assign(
    low=DATA.age / 10,
    high=((DATA.age + DATA.k) / 10).round(1),
    site=DATA.k.astype(str).astype("category"),
    said=np.where(DATA.a, np.where(DATA.b, "Yes", "yes"), "No"),
    ill=(DATA.y > 0) * 1,
)
D = DATA


def fit(formula, data=DATA, **options):
    return ek.regression.glm(data, formula, **options)


@pytest.mark.parametrize(
    ("term", "column"),
    [
        ("I((a == 1) + (b == 1) + (c == 1))", D.a + D.b + D.c),
        ("I((a == 1) - (b == 1))", D.a - D.b),
        ("I(age > 30 & a == 1)", (D.age > 30) & (D.a == 1)),
        ("I(k == 1 | k == 2)", D.k.isin([1, 2])),
        ("I(k %in% [1, 2])", D.k.isin([1, 2])),
        ("I(30 < age < 40)", D.age.between(31, 39)),
        ("I(high - low >= 0.3)", D.k >= 3),
        ("C(high - low)", D.k.astype("category")),
        ("I((site == 2) | (a == 1))", (D.k == 2) | (D.a == 1)),
        ("I(said == 'Yes')", D.a),
        ("pmax(a, b, c)", D[["a", "b", "c"]].max(axis=1)),
        ("log(age, 2)", np.log2(D.age)),
        ("I(age^(1/2))", np.sqrt(D.age)),
        ("ifelse(age > 40, 'old', 'young')", D.age <= 40),
    ],
)
def test_a_term_is_the_column_that_it_describes(term, column):
    typed = fit(f"y ~ {term}")
    assert_close(typed.coef, fit("y ~ made", DATA.assign(made=column)).coef)
    assert_close(typed.predict(DATA[:3])["estimate"], typed.fitted[:3])
    assert typed.wald_test(term).df == len(typed.coef) - 1


def test_a_code_that_never_occurs_is_named():
    with pytest.warns(ek.EpikitWarning, match="'Yez', which never occurs"):
        fit("y ~ I(said == 'Yez' | b == 1)")


@pytest.mark.parametrize("formula", ["y ~ a", "y ~ C(a)", "y ~ k"])
def test_f_for_female_is_not_false(formula):
    with pytest.raises(ek.DataError, match="'F'"):
        fit(formula).predict(pd.DataFrame({"a": ["F"], "k": ["F"]}))


@pytest.mark.parametrize(
    ("term", "advice"), [("relevel(factor(k), ref=2)", "position"), ("I(k.fillna(0))", "first")]
)
def test_what_would_mislead_is_refused(term, advice):
    with pytest.raises(ek.DataError, match=advice):
        fit(f"y ~ {term}")


def test_a_saturated_or_mirrored_smaller_model_is_still_nested():
    larger = fit("ill ~ a + age", family="binomial", link="probit")
    right = larger.likelihood_ratio_test(fit("ill ~ a", family="binomial", link="probit")).p
    for smaller in ("ill ~ a", "1 - ill ~ a"):
        assert_close(larger.likelihood_ratio_test(fit(smaller, family="binomial")).p, right)


def test_everyone_failing_by_the_first_visit_is_an_infinite_ratio():
    data = DATA.assign(left=DATA.k, right=np.where(DATA.c, DATA.k + 1, np.nan))
    data["early"] = ((data.k == 0) & (data.c == 1) & (data.a == 1)) * 1
    with pytest.warns(ek.EpikitWarning, match="No finite estimate"):
        found = ek.survival.interval_cox(data, "early + age", left="left", right="right")
    assert found.table["estimate"]["early"] == np.inf
