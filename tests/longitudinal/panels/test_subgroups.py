"""A survey's subgroup has its own degrees of freedom, and tests use those of their fit."""

import numpy as np
import pytest

import epikit as ek
from epikit.errors import collect_warnings
from tests.support import assert_close, frame, reference

R = reference("subgroups")
DATA = frame(R["data"]).assign(hills=lambda d: d["region"] == "hills")
DESIGN = {"weights": "w", "cluster": "unit", "strata": "stratum"}
lg = ek.longitudinal


@pytest.mark.parametrize(
    ("by", "group", "expected"),
    [*(("region", *case) for case in R["regions"].items()), ("renter", 1, R["renters"])],
)
def test_a_subgroups_prevalence_matches_svyciprop(by, group, expected):
    found = lg.prevalence(DATA, outcome="ill", by=by, **DESIGN).table.loc[group]
    assert found["df"] == expected["df"] < 16
    assert_close(found[["estimate", "se", "lower", "upper"]], expected["values"])


@pytest.mark.parametrize("subgroup", ["hills", "renter"])
@pytest.mark.parametrize(("family", "outcome"), [("gaussian", "y"), ("binomial", "ill")])
def test_a_subgroups_regression_matches_svyglm_and_regtermtest(family, outcome, subgroup):
    formula, expected = f"{outcome} ~ diet + x", R[family][subgroup]
    fit = lg.survey_regression(DATA, formula, family=family, subgroup=subgroup, **DESIGN)
    assert fit.t_df == expected["df"]
    for column in ("estimate", "se", "lower", "p"):
        assert_close(fit.table[column], expected[column], 1e-5)
    test = fit.wald_test("diet").table
    assert_close(test[["f", "df", "df_residual", "p"]].iloc[0], expected["diet"], 1e-5)


def test_a_group_with_one_unit_in_each_stratum_has_no_limits():
    with pytest.warns(ek.EpikitWarning, match="no stratum has two sampling units"):
        found = lg.prevalence(
            DATA.assign(first=DATA["unit"] == 1), outcome="ill", by="first", **DESIGN
        )
    assert found.table["lower"].isna().tolist() == [False, True]


def test_joint_tests_in_a_linear_model_are_lms_f_tests():
    fit, expected = ek.regression.glm(DATA[::8], "y ~ diet + x + I(x**2)"), R["lm"]
    for name, terms in {"diet": ["diet"], "x": ["x", "I(x ** 2)"]}.items():
        test = fit.wald_test(*terms).table
        assert_close(test[["f", "df", "df_residual", "p"]].iloc[0], expected[name])
    pooled = ek.prognosis.pooled_tests(fit).table
    rows = {
        "diet": ("diet", "all"),
        "x": ("x", "all"),
        "bend": ("x", "nonlinear"),
        "all": ("total", "all"),
    }
    for name, row in rows.items():
        f, df, _, p = expected[name]
        assert_close(pooled.loc[row], [f * df, df, p])


SITES = DATA.assign(site=3 * DATA["stratum"] + DATA["unit"])
FITS = {
    "survey": lambda d, f: lg.survey_regression(d, f"y ~ {f}", family="gaussian", **DESIGN),
    "gee": lambda d, f: lg.gee(
        d, f"y ~ {f}", family="gaussian", cluster="site", variance="mancl-derouen"
    ),
    "mixed": lambda d, f: lg.linear_mixed(d, f"y ~ {f}", cluster="site"),
}


@pytest.mark.parametrize("fit", FITS.values(), ids=FITS)
def test_a_test_or_contrast_of_one_coefficient_agrees_with_its_row(fit):
    found = fit(SITES, "x + hills")
    for term in ("x", "hills"):
        row = found.table.loc[term]
        assert_close(found.wald_test(term).p, row["p"])
        assert_close(found.contrast({term: 1})[["lower", "upper"]].iloc[0], row[["lower", "upper"]])


@pytest.mark.parametrize(
    ("fit", "unit"),
    [
        (FITS["survey"], "sampling unit"),
        (lambda d, f: ek.regression.glm(d, f"y ~ {f}", cluster="site"), "cluster"),
        (lambda d, f: ek.survival.cox(d, f, time="w", event="ill", cluster="site"), "cluster"),
    ],
    ids=["survey", "glm", "cox"],
)
def test_a_term_that_rests_on_one_unit_is_named(fit, unit):
    def complaints(*sites):
        with collect_warnings() as messages:
            fit(SITES.assign(island=np.isin(SITES["site"], sites)), "x + island")
        return [message.split(",")[0] for message in messages if "rests on" in message]

    assert complaints(5) == [f"The term 'island' rests on one {unit}"]
    assert complaints(5, 12) == []
