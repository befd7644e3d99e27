"""Summaries of a curve, hazards, episodes, landmarks, and the odds ratio at a fixed time."""

import numpy as np
import pandas as pd
import pytest

import epikit as ek
from tests.support import assert_close, frame, reference, repeated

R = reference("cox")
DATA = frame(R["data"])
TIMES = {"time": "time", "event": "status"}
EPISODES = {"entry": "start", "time": "stop", "event": "status"}
# On day 5 the first is treated and dies, and the second is treated and lives.
TIED = pd.DataFrame({"time": [5, 9, 9, 0], "status": [1, 0, 1, 1], "op": [5, 5, None, None]})


def test_quantiles_and_restricted_means_agree_with_r():
    curve = ek.survival.kaplan_meier(DATA, **TIMES, by="cell")
    expected = np.array(list(R["quantiles"].values()))
    assert_close(curve.quantile(0.25).table.T, expected[..., 0])
    assert_close(curve.median().table.T, expected[..., 1])
    means, r = curve.restricted_mean(150).table[["estimate", "se"]], np.array(R["restricted"])
    assert_close(means[:4], r)
    assert_close(means.loc["large - adeno"], [r[1, 0] - r[0, 0], np.hypot(*r[:2, 1])])


def test_a_median_that_is_not_reached_is_said_to_be_so():
    curve = ek.survival.kaplan_meier(TIED.assign(status=[1, 0, 0, 0]), **TIMES)
    with pytest.warns(ek.EpikitWarning, match="never falls"):
        assert curve.median().estimate == np.inf


def test_nelson_aalen_agrees_with_r_and_windows_are_its_slopes():
    curve = ek.survival.nelson_aalen(DATA, **TIMES, entry="entry").at([30, 100, 200])
    assert_close(curve[["estimate", "se"]].T, list(R["aalen"].values()))
    windows = ek.survival.window_hazards(DATA, **TIMES, entry="entry", breaks=[30, 100, 200], per=7)
    assert_close(windows.estimate, 7 * np.diff(R["aalen"]["estimate"]) / [70, 100])
    assert_close(windows.se, 7 * np.sqrt(np.diff(np.square(R["aalen"]["se"]))) / [70, 100])


def test_window_hazards_by_hand_and_with_counts():
    options = {**TIMES, "breaks": [0, 5, 9]}
    by_time = ek.survival.window_hazards(TIED, **options, method="person-time")
    assert_close(by_time.estimate, [2 / 15, 1 / 8])
    greenwood = ek.survival.window_hazards(TIED, **options, variance="greenwood")
    assert_close(greenwood.se, [np.sqrt(1 / 12 + 1 / 6) / 5, np.sqrt(1 / 2) / 4])
    counted = TIED.assign(n=[2, 3, 1, 4])
    long = ek.survival.window_hazards(repeated(counted, "n"), **options)
    assert_close(ek.survival.window_hazards(counted, **options, count="n").table, long.table)
    with pytest.warns(ek.EpikitWarning, match="part of the window"):
        ek.survival.window_hazards(TIED, **TIMES, breaks=[0, 20])
    with pytest.raises(ek.DataError, match="Nobody is at risk"):
        ek.survival.window_hazards(TIED, **TIMES, breaks=[10, 20])


def test_episodes_agree_with_tmerge():
    episodes = ek.survival.split(DATA, **TIMES, switch="karno", same_day="event-first")
    assert_close(ek.survival.cox(episodes, "phase + age", **EPISODES).coef, R["episodes"], 1e-6)


@pytest.mark.parametrize("closed", ["right", "both"])
def test_cutting_loses_no_event_and_changes_no_risk_set(closed):
    late = {**TIMES, "entry": "entry", "closed": closed}
    cuts = {"switch": "karno", "after": [10], "same_day": "switch-first"}
    episodes = ek.survival.split(DATA, **late, **cuts)
    episodes = ek.survival.split(episodes, **EPISODES, at=[30, 100])
    whole = ek.survival.cox(DATA, "age + trt", **late)
    assert_close(ek.survival.cox(episodes, "age + trt", **EPISODES).table, whole.table)


@pytest.mark.filterwarnings("ignore::epikit.EpikitWarning")
@pytest.mark.parametrize("unit", [1, 1 / 365.25])
@pytest.mark.parametrize(
    ("rule", "treated", "deaths"),
    [("event-first", 0, 0), ("own-event", 1, 1), ("switch-first", 2, 1)],
)
def test_same_day_rules(rule, treated, deaths, unit):
    data = TIED.assign(time=TIED["time"] * unit, op=TIED["op"] * unit)
    episodes = ek.survival.split(data, **TIMES, switch="op", same_day=rule)
    table = ek.survival.logrank(episodes, **EPISODES, by="phase").risk_table
    assert table["events"].sum() == 3
    assert table.loc[3, ["at_risk", "events"]].tolist() == [treated, deaths]


def test_unstated_ties_lost_rows_and_taken_names_are_reported():
    with pytest.warns(ek.EpikitWarning, match="state the rule"):
        ek.survival.split(TIED, **TIMES, switch="op", closed="both")
    with pytest.warns(ek.EpikitWarning, match="1 dropped"):
        ek.survival.split(TIED.assign(time=[1, 2, 3, None]), **TIMES, at=2)
    with pytest.raises(ek.DataError, match="already have a column 'period'"):
        ek.survival.split(TIED.assign(period=1), **TIMES, at=2)


def test_a_landmark_keeps_survivors_and_needs_both_groups():
    kept = ek.survival.landmark(TIED, time="time", switch="op", at=5)
    assert kept[["treated", "since_landmark"]].to_numpy().tolist() == [[1, 4], [0, 4]]
    with pytest.raises(ek.DataError, match="Move the landmark"):
        ek.survival.landmark(TIED, time="time", switch="op", at=4)


def test_timelines_are_sorted_and_keep_each_switch():
    table = ek.survival.timelines(TIED, **TIMES, switch="op").table
    assert_close(table[["stop", "switch"]].T, [[0, 5, 9, 9], [np.nan, 5, 5, np.nan]])


def test_the_channing_men_are_not_passed_in_silence():
    men = ek.datasets.load("channing_house").query("male == 1")
    with pytest.warns(ek.EpikitWarning):
        curve = ek.survival.kaplan_meier(men, entry="age_entry", time="age_exit", event="dead")
    assert curve.warnings[0].startswith("Everyone at risk at 781")


def test_odds_ratios_agree_with_r():
    for method, limits in zip(["mid-p", "exact"], R["odds"].values(), strict=True):
        found = ek.rates.odds_ratio([12, 5], [19, 21], method=method)
        assert_close([found.lower, found.upper], limits, 1e-3)  # R's root finder is coarse
    large = [
        ek.rates.odds_ratio([3e6, 2e6], [9e6, 9e6], method=m).lower for m in ("mid-p", "woolf")
    ]
    assert_close(*large, 1e-6)
    with pytest.warns(ek.EpikitWarning, match="A cell is empty"):
        empty = ek.rates.odds_ratio([0, 5], [19, 21])
    assert empty.estimate == empty.lower == 0 < empty.upper < 1


@pytest.mark.parametrize("unit", [10, 365.25])
def test_rounding_error_does_not_break_ties(unit):
    rng = np.random.default_rng(0)
    entry, lasted, waited = rng.integers([400, 1, 0], [460, 40, 30], (200, 3)).T
    shared = {"died": rng.random(200) < 0.7, "arm": rng.integers(2, size=200)}

    def analyses(unit):
        data = pd.DataFrame({"entry": entry / unit, **shared})
        data["exit"], data["switch"] = data.entry + lasted / unit, data.entry + waited / unit
        data["lasted"] = data.exit - data.entry
        ages = {"entry": "entry", "time": "exit", "event": "died"}
        found = [
            ek.survival.cox(data, "arm", **ages).coef,
            ek.survival.kaplan_meier(data, time="lasted", event="died").table.estimate,
            ek.survival.logrank(data, time="lasted", event="died", by="arm").table.statistic,
        ]
        for rule in ("own-event", "switch-first", "event-first"):
            pieces = ek.survival.split(data, **ages, switch="switch", after=7 / unit, same_day=rule)
            fit = ek.survival.cox(pieces, "C(phase)", entry="start", time="stop", event="died")
            found += [fit.coef, [len(pieces)]]
        return np.concatenate(found)

    assert_close(analyses(unit), analyses(1), 1e-8)
