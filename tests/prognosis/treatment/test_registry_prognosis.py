"""Treatment arms, mean curves, life expectancy and ratios over a grid."""

import numpy as np
import pandas as pd
import pytest

import epikit as ek
from tests.support import assert_close, frame, reference, shuffled, validation_folder

DATA = frame(reference("cox")["data"])
TIMES = {"time": "time", "event": "status"}
ARMS = {"time": "arm_time", "event": "arm_event"}
FIT = ek.survival.cox(DATA, "C(trt) * karno + age", **TIMES, strata="prior")
SIX = pd.DataFrame(
    {
        "time": [7, 8, 30, 50, 60, 3],
        "status": [1, 1, 1, 0, 1, 1],
        "stent": [None, None, 30, 31, 20, None],
        "bypass": [None, None, None, None, 10, 3],
    }
)


@pytest.mark.parametrize("setting", range(4))
def test_the_grace_registry_agrees_with_r(setting):
    folder = validation_folder("15-registry-prognosis")
    data = pd.read_csv(folder / "grace_revascularisation.csv")
    r = pd.read_csv(folder / "grace_expected.csv").iloc[setting]
    times, day = {"time": "end_day", "event": "death"}, "procedure_day"
    rule = {"window": r["window"], "exclusion": r["exclusion"]}
    single, ever, strategy = (
        ek.prognosis.treatment_arms(data, **times, procedure=day, **options)
        for options in ({"method": "single-treatment"}, {"method": "ever-treated"}, rule)
    )
    assert_close(strategy.table["patients"], r[["n_medical", "n_procedure", "n_excluded"]])
    assert strategy.table["crossed_over"].sum() == r["n_crossover"]
    curves = [
        ek.survival.kaplan_meier(arms.patients, **ARMS, by="arm").at(150)["estimate"]
        for arms in (single, ever, strategy)
    ]
    assert_close([curves[0][0], curves[1][0], *curves[2]], r.filter(like="km_"), 1e-6)
    kept = ek.survival.landmark(data, time="end_day", switch=day, at=r["window"])
    episodes = ek.survival.split(data, **times, switch=day, same_day="switch-first")
    fits = [ek.survival.cox(arms.patients, "arm", **ARMS) for arms in (ever, strategy)]
    fits.append(ek.survival.cox(kept, "treated", time="since_landmark", event="death"))
    fits.append(ek.survival.cox(episodes, "phase", entry="start", time="stop", event="death"))
    assert_close([np.exp(fit.coef.iloc[0]) for fit in fits], r.filter(like="hr_"), 1e-6)


def test_boundaries_and_several_procedures_by_hand():
    columns = {**TIMES, "procedure": ["stent", "bypass"]}
    arms = ek.prognosis.treatment_arms(SIX, **columns, window=30, exclusion=7)
    assert arms.patients["arm"].tolist() == ["medical", "stent", "medical", "bypass", "bypass"]
    assert arms.patients["arm_time"].tolist() == [1, 0, 43, 50, 0]
    assert arms.table["crossed_share"].tolist() == [0.5, 0, 0, 0]
    waits = ek.prognosis.waiting_times(SIX, **columns).table
    assert waits["median"].tolist() == [30.5, 6.5, 20, 7.5]
    with pytest.raises(ek.DataError, match="may not exceed the window"):
        ek.prognosis.treatment_arms(SIX, **columns, window=5, exclusion=7)
    with pytest.raises(ek.DataError, match="after the end of follow-up"):
        ek.prognosis.treatment_arms(SIX.assign(time=5), **columns, window=30)


def test_subgroup_areas_are_daily_sums_of_the_two_curves():
    found = ek.prognosis.subgroup_fit(shuffled(DATA), FIT, **TIMES, horizon=150, by="cell", per=7)
    for cell, patients in DATA.groupby("cell"):
        seen = ek.survival.kaplan_meier(patients, **TIMES).at(range(151))["estimate"].to_numpy()
        gap = seen - FIT.survival(range(151), patients).mean().to_numpy()
        expected = [abs(gap).max(), gap[:-1].sum() / 7, abs(gap[:-1]).sum() / 7]
        assert_close(found.table.loc[cell, ["max_gap", "area", "absolute_area"]], expected)


def test_strata_alone_reproduce_kaplan_meier_and_its_restricted_mean():
    fit = ek.survival.cox(DATA, "1", **TIMES, strata="trt")
    options = {"horizon": 200, "baseline": "kalbfleisch-prentice"}
    check = ek.prognosis.subgroup_fit(DATA, fit, **TIMES, **options, by="trt", start=30)
    assert check.table["max_gap"].max() < 1e-10
    years = ek.prognosis.life_expectancy(DATA, fit, treatment="trt", **options)
    means = ek.survival.kaplan_meier(DATA, **TIMES, by="trt").restricted_mean(200)
    assert_close(years.table["estimate"], means.estimate[:2])
    assert_close(years.difference(2, 1, replicates=200).se, means.se["2 - 1"], 0.15)


def test_early_risk_is_joined_by_the_formula_and_breaks_even():
    data = DATA.assign(own=DATA["age"] / 150)

    def forecast(risk):
        options = {"horizon": 200, "early_period": 30, "early_risk": {1: "own", 2: risk}}
        return ek.prognosis.life_expectancy(data, FIT, treatment="trt", **options)

    curves = FIT.survival(range(30, 200), data.assign(trt=1))
    later, m = curves.sum(axis=1) / curves[30], data["own"]
    assert_close(forecast(0).patients[1], 30 * (1 - m / 2) + (1 - m) * later)
    for criterion, column in (("expectancy", "estimate"), ("survival", "survival")):
        even = forecast(forecast(0.5).break_even(2, 1, criterion))
        assert_close(*even.table[column])


@pytest.mark.parametrize("model", ["cox", "logistic"])
def test_grid_ratios_are_the_main_effect_after_recentring(model):
    def fitted(data):
        if model == "cox":
            return ek.survival.cox(data, "C(trt) * karno + age", **TIMES)
        return ek.regression.glm(data, "time < 90 ~ C(trt) * karno + age", family="binomial")

    grid = ek.prognosis.treatment_ratios(
        DATA, fitted(DATA), treatment="trt", grid={"karno": [40, 80]}
    )
    for _, row in grid.table.iterrows():
        expected = fitted(DATA.assign(karno=DATA["karno"] - row["karno"])).ratios.loc["C(trt)[T.2]"]
        assert_close(row[expected.index], expected, 1e-6)


def test_missing_modifiers_unseen_levels_and_late_horizons_are_named():
    with pytest.raises(ek.DataError, match="depends on 'karno'"):
        ek.prognosis.treatment_ratios(DATA, FIT, treatment="trt")
    with pytest.raises(ek.DataError, match="never saw"):
        ek.prognosis.life_expectancy(DATA, FIT, treatment="trt", horizon=90, early_risk={3: 0})
    with pytest.warns(ek.EpikitWarning, match="Follow-up ends"):
        ek.prognosis.life_expectancy(DATA, FIT, treatment="trt", horizon=2000)
