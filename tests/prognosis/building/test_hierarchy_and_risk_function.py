import numpy as np
import pandas as pd
import pytest

import epikit as ek
from tests.support import assert_close, frame, reference, shuffled

R = reference("appraisal")
PATIENTS = frame(R["patients"])
FOLLOWED = {"time": "time", "event": "dead"}
LEVELS = [
    ["age", "sex"],
    ["hepato", "spiders", "ascites"],
    ["C(stage)", "trt"],
    ["log(bili)", "albumin", "platelet"],
    ["protime", "ast"],
]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("backward", FOLLOWED),
        ("forced", {**FOLLOWED, "keep": "trt"}),
        ("forward", {**FOLLOWED, "method": "forward"}),
        ("screened", {**FOLLOWED, "screen": True}),
        ("logistic", {"outcome": "dead"}),
    ],
)
def test_selection_agrees_with_r(name, options):
    assert ek.prognosis.hierarchical_selection(PATIENTS, LEVELS, **options).kept == R[name]


def test_the_chosen_model_is_the_plain_fit_whatever_the_row_order():
    chosen = ek.prognosis.hierarchical_selection(shuffled(PATIENTS), LEVELS, **FOLLOWED)
    assert_close(chosen.table["estimate"], R["coefficients"], rtol=1e-6)
    assert_close(chosen.table, ek.survival.cox(PATIENTS, chosen.formula, **FOLLOWED).table, 1e-6)


def test_the_variations_differ_where_they_should():
    """Each of two correlated terms says nothing alone, but their difference predicts."""
    rng = np.random.default_rng(3)
    shared, gap = rng.normal(size=(2, 300))
    data = pd.DataFrame({"a": shared + gap / 100, "b": shared, "y": gap + rng.normal(size=300) > 0})

    def kept(levels, **options):
        return ek.prognosis.hierarchical_selection(data, levels, outcome="y", **options).kept

    assert kept([["a", "b"]]) == kept(["a", "b"], keep="a") == ["a", "b"]
    assert kept([["a", "b"]], method="forward") == kept(["a", "b"]) == []
    assert kept(["a", "b"], keep="a", screen=True) == ["a"]


def test_unusable_terms_are_left_out_by_name():
    rare = np.arange(len(PATIENTS)) == PATIENTS.time.where(PATIENTS.dead == 0).idxmax()
    data = PATIENTS.assign(never=0, months=12 * PATIENTS.age, rare=1 * rare)
    with pytest.warns(ek.EpikitWarning) as said:
        chosen = ek.prognosis.hierarchical_selection(
            data, ["age", ["never", "months", "rare"]], **FOLLOWED, alpha=1
        )
    assert chosen.kept == ["age"]
    assert [str(one.message).split("'")[1] for one in said] == ["never", "months", "rare"]
    with pytest.raises(ek.DataError, match="twice"):
        ek.prognosis.hierarchical_selection(data, ["age", ["age"]], **FOLLOWED)
    with pytest.raises(ek.DataError, match="Too few events"):
        ek.prognosis.hierarchical_selection(data.assign(dead=0), ["age"], **FOLLOWED)


def test_risks_agree_with_survfit():
    baseline = dict(zip([1000, 3000], R["baseline"], strict=True))
    function = ek.prognosis.risk_function(R["beta"], baseline, centre=R["centre"])
    assert_close(function.predict(PATIENTS[:3])["estimate"], R["risks"])


def test_ratios_and_rounding_by_hand():
    function = ek.prognosis.risk_function({"x": 0.4}, {1: 0.5}, centre=-0.8, se={"x": 0.2}, per=0.5)
    assert_close(function.table.loc["x", ["estimate", "p"]], [np.exp(0.2), 0.0455003], 1e-5)
    risks = function.predict(pd.DataFrame({"x": [-2]}), rounding=np.log(2) / 2)
    assert_close(risks[["least", "estimate", "most"]], [[1 - 0.5**0.5, 0.5, 0.75]])
    with pytest.raises(ek.DataError, match="not the risk"):
        ek.prognosis.risk_function({"x": 1}, {1: 0.02, 5: 0.1}, centre=0)
    assert function.predict(pd.DataFrame({"x": [np.nan]}))["estimate"].isna().all()
    with pytest.warns(ek.EpikitWarning, match="units"):
        function.predict(pd.DataFrame({"x": [365]}))
