import numpy as np
import pandas as pd
import pytest

import epikit as ek
from epikit.core.model import Model
from epikit.errors import collect_warnings
from tests.robustness.catalogue import ALL_CASES
from tests.support import assert_close, frame, reference

R = reference("missing")
TABLES = [table for _, table in frame(R["tables"]).groupby(".imp")]
glm, pool = ek.regression.glm, ek.missing.pool
MODELS = {
    "linear": lambda d: glm(d, "y ~ a + b + g", family="gaussian"),
    "logistic": lambda d: glm(d, "ill ~ a + b + g", family="binomial"),
    "poisson": lambda d: glm(d, "visits ~ a + b + g", family="poisson"),
    "cox": lambda d: ek.survival.cox(d, "a + b + g", time="years", event="died"),
}


def linear(formula):
    return [glm(table, formula, family="gaussian") for table in TABLES]


@pytest.mark.parametrize("name", [*MODELS, "large"])
def test_against_mice(name):
    fits = map(MODELS.get(name, MODELS["linear"]), TABLES)
    pooled = pool(fits, complete_df=np.inf if name == "large" else None)
    assert_close(pooled.table, R[name]["table"], rtol=1e-6)
    assert_close(pooled.df, R[name]["df"], rtol=1e-6)
    assert_close(pooled.missing_information, R[name]["fmi"], rtol=1e-6)


def test_joint_test_against_mitml():
    test = pool(linear("y ~ a + b + g"), complete_df=np.inf).wald_test("g")
    assert_close(test.table[["f", "df", "df_residual", "p"]].iloc[0], R["joint"])


def test_a_contrast_is_the_coefficient_of_another_coding():
    pooled = pool(linear("y ~ a + g"))
    other = pool(linear("y ~ a + C(g, ref='q')"))
    assert_close(pooled.contrast({"g[T.r]": 1, "g[T.q]": -1}), other.table[-1:])
    assert_close(pooled.wald_test("a").p, pooled.table.loc["a", "p"])
    assert_close(pooled.wald_test("g").p, other.wald_test("C(g, ref='q')").p)


def test_ratios_order_and_no_likelihood():
    fits = [MODELS["cox"](table) for table in TABLES]
    pooled = pool(fits)
    assert_close(pooled.ratios["estimate"], np.exp(np.mean([fit.coef for fit in fits], axis=0)))
    assert_close(pool(fits[::-1]).table, pooled.table)
    with pytest.raises(ek.DataError, match="wald_test"):
        pooled.likelihood_ratio_test(pooled)


def test_every_kind_of_model_pools_with_itself():
    kinds = {}
    for case in ALL_CASES:
        returned = getattr(case.function, "__annotations__", {}).get("return")
        if isinstance(returned, type) and issubclass(returned, Model):
            kinds.setdefault(case.function, case)
    kinds.pop(pool, None)
    assert len(kinds) > 10
    for case in kinds.values():
        with collect_warnings() as said:
            pooled = pool([case.result] * 2)
        assert "all the same" in said[0] and repr(pooled), case
        columns = ["estimate", "se"]
        assert_close(pooled.table[columns], case.result.table.loc[pooled.table.index, columns])


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ rcs(a, 4)", r"knots of rcs\(a, 4\) differ.*rcs\(a, \[-"),
        ("y ~ center(a)", r"center\(a\) differs"),
        ("y ~ poly(a, 2)", r"poly\(a, 2\) differs"),
        ("y ~ I(a - np.mean(a))", r"np.mean\(a\) differs"),
        ("y ~ I(a.rank())", "other rows"),
    ],
)
def test_terms_that_each_table_defines_are_refused(formula, message):
    with pytest.raises(ek.DataError, match=message):
        pool(linear(formula))


def test_typed_knots_and_those_of_a_complete_column_are_accepted():
    assert pool(linear("y ~ rcs(a, [-1, 0, 1]) + rcs(years, 3) + center(visits)")).m == 5


def test_other_things_are_refused():
    fits = linear("y ~ g")
    turned = TABLES[1].assign(g=pd.Categorical(TABLES[1]["g"], ["r", "q", "p"]))
    separated = TABLES[0].assign(ill=lambda d: d.ill * (d.g != "q"))
    with collect_warnings():
        infinite = [MODELS["logistic"](table) for table in (TABLES[1], separated)]
    for given, message in [
        (fits[0], "a list of fits"),
        (fits[:1], "at least two"),
        (TABLES, "not a DataFrame"),
        ([fits[0], linear("y ~ a")[1]], "terms differ"),
        ([fits[0], MODELS["cox"](TABLES[1])], "different models"),
        ([fits[0], glm(turned, "y ~ g", family="gaussian")], "levels of 'g'"),
        (infinite, "In fit 2.*no finite estimate"),
    ]:
        with pytest.raises(ek.DataError, match=message):
            pool(given)
