import numpy as np
import pandas as pd
import pytest

import epikit as ek
from epikit.ledger.checker import judge
from tests.longitudinal.gee.test_gee import PANEL, R, leaking_panel
from tests.support import assert_close, frame, repeated, shuffled, validation_folder

long = ek.longitudinal
DESIGN = {"weights": "w", "cluster": "school", "strata": "stratum"}
WAVES = {"outcome": "ill", "cluster": "id", "time": "wave"}


@pytest.mark.parametrize(
    ("name", "formula", "options"),
    [
        ("survey", "ill ~ arm + x", {"family": "binomial", **DESIGN}),
        ("domain", "level ~ arm", {"family": "gaussian", "subgroup": "rare", **DESIGN}),
        ("by_subject", "ill ~ arm + x", {"family": "binomial", "weights": "w", "cluster": "id"}),
    ],
)
def test_survey_regression_agrees_with_r(name, formula, options):
    found = long.survey_regression(
        shuffled(PANEL.assign(rare=PANEL["x"] > 1.2)), formula, **options
    )
    assert_close(found.coef, R[name]["coef"], 1e-6)
    assert_close(found.table["se"], R[name]["se"], 1e-6)


def test_prevalence_agrees_with_r_and_nests_reused_unit_numbers():
    expected = frame(R["shares"]).sort_values(["arm", "wave"])
    found = long.prevalence(shuffled(PANEL), outcome="ill", by=["arm", "wave"], **DESIGN)
    assert_close(found.table[["estimate", "se"]], expected[["ill", "se"]])
    overall = long.prevalence(PANEL, outcome="ill", **DESIGN)
    assert_close([overall.estimate, overall.lower, overall.upper], R["overall"])
    assert "16 sampling units in 4 strata" in repr(overall) and "recurs" in repr(overall)


def test_a_lonely_unit_and_a_constant_group_are_reported():
    with pytest.raises(ek.DataError, match="Stratum 0 has only one sampling unit"):
        long.prevalence(PANEL.query("stratum > 0 or school == 0"), outcome="ill", **DESIGN)
    with pytest.warns(ek.EpikitWarning, match="no limits"):
        long.prevalence(PANEL.assign(ill=PANEL["ill"] * PANEL["arm"]), outcome="ill", by="arm")


def test_cell_weights_restore_each_cell_whether_or_not_missed_waves_have_rows():
    found = long.attrition_weights(shuffled(PANEL), **WAVES, by="arm")
    totals = found.weights.groupby([PANEL["arm"], PANEL["wave"]]).sum()
    assert_close(totals, np.repeat(PANEL.groupby("arm")["id"].nunique(), 4))
    grid = (
        PANEL[["id", "arm"]].drop_duplicates().merge(pd.DataFrame({"wave": [1, 2, 3, 4]}), "cross")
    )
    full = long.attrition_weights(grid.merge(PANEL, how="left"), **WAVES, by="arm")
    assert_close(full.table, found.table)


def test_waves_before_entry_are_not_non_response():
    data = pd.DataFrame({"id": [1, 1, 2, 3], "wave": [1, 2, 2, 1], "ill": 0, "from": [1, 1, 2, 1]})
    assert long.attrition_weights(data, **WAVES, entry="from").weights.tolist() == [1, 1.5, 1.5, 1]
    with pytest.raises(ek.DataError, match="Nobody in the cell 2 responded at wave 1"):
        long.attrition_weights(data, **WAVES, by="from")


def test_a_saturated_model_for_staying_gives_the_shares_who_stayed():
    data = leaking_panel(2000)
    found = long.attrition_weights(shuffled(data), "C(wave) * ill", **WAVES).weights.sort_index()
    wide = data.pivot(index="id", columns="wave", values="ill")
    chance = [wide[k + 1].notna().groupby(wide[k]).transform("mean") for k in (0, 1)]
    assert_close(found[2::3], (1 / (chance[0] * chance[1])).where(wide[2].notna(), 0))


def test_extreme_attrition_weights_are_warned_of():
    data = pd.DataFrame({"id": [*range(30), 0], "wave": [1] * 30 + [2], "ill": 0})
    with pytest.warns(ek.EpikitWarning, match="largest weight is 30"):
        long.attrition_weights(data, **WAVES)


def test_person_periods_worked_by_hand():
    answers = {"a": [0, 0, None, 1, 0], "b": [1, 0, 1], "c": [None, 0, 0], "d": [0], "e": [None]}
    rows = [(who, k, ill, 10 * k) for who, row in answers.items() for k, ill in enumerate(row)]
    data = pd.DataFrame(rows, columns=["id", "wave", "ill", "mood"])
    found = long.person_periods(shuffled(data), **WAVES)
    assert found.table["subjects"].tolist() == [1, 1, 1, 1, 1]
    assert found.records[["id", "mood", "length", "event", "person_time"]].to_numpy().tolist() == [
        ["a", 0, 1, 0, 1],
        ["a", 10, 2, 1, 1],
        ["c", 10, 1, 0, 1],
    ]
    with pytest.raises(ek.DataError, match="more than once"):
        long.person_periods(pd.concat([data, data[:1]]), **WAVES)


def test_discrete_hazard_returns_the_rate_however_quiet_time_is_split():
    cells = pd.DataFrame(
        {"x": [0, 0, 1, 1], "event": [1, 0, 1, 0], "n": [10, 90, 30, 70], "length": 2}
    )
    found = long.discrete_hazard(cells, "x", count="n")
    rates = -np.log([0.9, 0.7]) / 2
    assert_close(found.ratios["estimate"], [rates[0], rates[1] / rates[0]])
    assert_close(found.table["se"]["Intercept"], np.sqrt(0.1 / 90) / -np.log(0.9))
    assert_close(found.predict(cells[:1])["estimate"], 1 - np.sqrt(0.9))
    assert_close(long.discrete_hazard(repeated(cells, "n"), "x").table, found.table)
    halves = cells.assign(n=[10, 180, 30, 140], length=[2, 1, 2, 1])
    assert_close(long.discrete_hazard(halves, "x", count="n").coef, found.coef)
    assert_close(
        long.discrete_hazard(cells, "x", count="n", link="logit").ratios["estimate"]["x"], 27 / 7
    )
    with pytest.raises(ek.DataError, match="above 0"):
        long.discrete_hazard(cells.assign(length=[0, 1, 1, 1]), "x")
    with pytest.warns(ek.EpikitWarning, match="no events"):
        long.discrete_hazard(cells.assign(n=[10, 90, 0, 70]), "x", count="n")


def test_the_extract_of_the_victorian_cohort():
    folder = validation_folder("08-smoking-cohort")
    data = pd.read_csv(folder / "victoria_smoking_extract.csv").eval("years = (wave - 3.5) / 2")
    formula, options = "daily_smoker ~ female * years", {"family": "binomial", "cluster": "id"}
    fits = {
        "m1": ek.regression.glm(data, formula, family="binomial"),
        "m2": ek.regression.glm(data, formula, **options),
        "m3": long.gee(data, formula, **options, corr="unstructured", time="wave"),
    }
    terms = {
        "constant": ["Intercept"],
        "female": ["female"],
        "slope_male": ["years"],
        "slope_female": ["years", "female:years"],
    }
    for row in pd.read_csv(folder / "published.csv", dtype=str).to_dict("records"):
        _, model, term, what = row["id"].split(".")
        found = fits[model].contrast(dict.fromkeys(terms[term], 1)).iloc[0]
        assert judge(row, found["se" if what == "se" else "estimate"]) == row["status"], row["id"]
