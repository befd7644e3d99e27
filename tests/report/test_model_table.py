import pandas as pd
import pytest

import epikit as ek
from tests.support import clinic_patients

DATA = clinic_patients()
TIMES = {"time": "years", "event": "died"}


def logistic(terms, data=DATA):
    return ek.regression.glm(data, f"died ~ {terms}", family="binomial")


def cells(*fits, **options):
    return ek.report.model_table(*fits, **options).table.to_numpy().tolist()


def test_an_odds_ratio_by_hand():
    """(30 x 40) / (20 x 10) = 6, and its log has the variance 1/30 + 1/20 + 1/10 + 1/40."""
    data = pd.DataFrame({"diet": list("aabb"), "died": [1, 0, 1, 0], "n": [30, 20, 10, 40]})
    fit = ek.regression.glm(data, "died ~ C(diet, ref='b')", family="binomial", count="n")
    report = ek.report.model_table(fit, counts=True)
    assert list(report.table) == ["Term", "n", "Odds ratio (95% CI)", "p"]
    assert report.table.to_numpy().tolist() == [
        ["diet", "", "", ""],
        ["a", "50", "6.00 (2.45 to 14.68)", "<0.001"],
        ["b", "50", "Reference", ""],
    ]


@pytest.mark.parametrize(
    ("terms", "rows"),
    [
        ("I(age / 10) + np.log(weight) + I(age**2)", ["age / 10", "log(weight)", "age^2"]),
        ("sex * age", ["sex", "female", "male", "age", "sex × age", "male"]),
        (
            "sex:C(grade) - 1",
            ["sex × grade", *(f"{s} × {g}" for g in "257" for s in ("female", "male"))],
        ),
        ("rcs(age, 3)", ["age", "spline term 1", "spline term 2"]),
        ("C(age > 65)", ["age > 65", "False", "True"]),
        ("`odd [T.x]: name`", ["odd [T.x]: name", "a]:b", "c[T.d]"]),
    ],
)
def test_terms_are_words(terms, rows):
    data = DATA.assign(**{"odd [T.x]: name": DATA["sex"].map({"female": "a]:b", "male": "c[T.d]"})})
    assert [row[0] for row in cells(logistic(terms, data))] == rows


def test_models_side_by_side_share_rows_but_not_references():
    crude, adjusted = logistic("C(grade)"), logistic("age + C(grade, ref=5)")
    found = cells(
        crude, adjusted, names=["Crude", "Adjusted"], p_values=False, labels={"age": "Age"}
    )
    assert [row[0] for row in found] == ["grade", "2", "5", "7", "Age"]
    assert (found[1][1], found[2][2], found[4][1]) == ("Reference", "Reference", "")
    assert found[3][2].startswith(f"{adjusted.ratios['estimate'].iloc[-1]:.2f} (")


@pytest.mark.parametrize(
    "fit",
    [
        lambda: ek.survival.cox(DATA, "age + sex", **TIMES),
        lambda: ek.survival.parametric(DATA, "age + sex", **TIMES),
        lambda: ek.survival.fine_gray(DATA, "age + sex", **TIMES, cause=1),
        lambda: ek.regression.conditional_logistic(DATA, "died ~ age + sex", strata="clinic"),
        lambda: ek.regression.ordinal(DATA, "pain ~ age + sex"),
        lambda: ek.longitudinal.gee(DATA, "died ~ age + sex", family="binomial", cluster="clinic"),
        lambda: ek.longitudinal.linear_mixed(DATA, "sbp ~ age + sex", cluster="clinic"),
    ],
)
def test_each_kind_of_model(fit):
    fit = fit()
    male = (fit.ratios if fit.ratio_name else fit.table).loc["sex[T.male]"]
    found = cells(fit, counts=True)
    assert [row[0] for row in found] == ["age", "sex", "female", "male"]
    assert found[3][1:3] == ["114", f"{male.estimate:.2f} ({male.lower:.2f} to {male.upper:.2f})"]


def test_a_small_effect_gets_digits_and_an_infinite_one_words():
    assert cells(logistic("I(age * 365)"))[0][1] == "1.00009 (1.00004 to 1.00014)"
    with pytest.warns(ek.EpikitWarning):
        separated = logistic(
            "sex", DATA.assign(died=DATA["died"].where(DATA["sex"] == "female", 0))
        )
    assert cells(separated)[2][1] == "not estimable"


def test_a_pooled_fit_has_a_table_but_no_counts():
    gaps = DATA[["died", "age", "sex"]].assign(sex=DATA["sex"].mask(DATA.index < 20))
    pooled = ek.missing.pool(
        [logistic("age + sex", one) for one in ek.missing.impute(gaps, m=3).datasets]
    )
    assert cells(pooled)[3][1].startswith(f"{pooled.ratios['estimate'].iloc[-1]:.2f} (")
    with pytest.raises(ek.DataError, match="each imputed table"):
        cells(pooled, counts=True)


def test_refusals():
    fit = logistic("age + weight")
    for fits, options, message in [
        ([[fit]], {}, r"model_table\(\*fits\)"),
        ([fit, fit], {"names": ["A", "A"]}, "2 different names"),
        ([logistic("1")], {}, "no predictors"),
        ([fit], {"labels": {"age": "X", "weight": "X"}}, "both be called"),
    ]:
        with pytest.raises(ek.DataError, match=message):
            ek.report.model_table(*fits, **options)
