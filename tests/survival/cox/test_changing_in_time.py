"""Effects that vary with time, and predictors that are measured again."""

import numpy as np
import pandas as pd
import pytest

import epikit as ek
from epikit.survival import cox, effect_over_time, merge_visits
from tests.support import assert_close, reference, repeated

R = reference("changing_in_time")
DATA, VISITS = pd.DataFrame(R["data"]), pd.DataFrame(R["visits"])
TIMES = {"time": "exit", "event": "died"}
KEYS = {"person": "id", "visit_time": "day", **TIMES}


def agrees(fit, expected):
    assert_close(fit.table["estimate"], expected["coef"], 1e-6)
    assert_close(fit.table["se"], expected["se"], 1e-6)


def test_a_line_in_log_time_is_rs_tt():
    fit = effect_over_time(cox(DATA, "x + arm", **TIMES), "x")
    agrees(fit, R["log"])
    assert_close([fit.loglik, fit.test.p], [R["loglik"], fit.table["p"].iloc[-1]])
    at_one = np.exp(fit.table.loc["x", ["estimate", "lower", "upper"]])
    assert_close(fit.at(1).iloc[0, 2:].astype(float), at_one)


@pytest.mark.parametrize(
    ("case", "design"),
    [("weighted", {"weights": "w"}), ("clustered", {"cluster": "family", "ties": "breslow"})],
)
@pytest.mark.filterwarnings("ignore:With only 27 clusters")
def test_the_fits_design_carries_over(case, design):
    fit = cox(DATA, "x + C(arm)", **TIMES, entry="entry", strata="ward", **design)
    agrees(effect_over_time(fit, "arm", transform="identity"), R[case])


@pytest.mark.parametrize("transform", ["log", "identity"])
def test_counts_are_repeated_rows_and_the_unit_of_time_changes_no_ratio(transform):
    data = DATA.assign(n=DATA["id"] % 3)
    counted = cox(data, "x", **TIMES, count="n", weights="w")
    in_hours = cox(repeated(data, "n").eval("exit = 24 * exit"), "x", **TIMES, weights="w")
    days = effect_over_time(counted, "x", transform=transform).at([2, 9])
    hours = effect_over_time(in_hours, "x", transform=transform).at([48, 216])
    assert_close(days.iloc[:, 2:], hours.iloc[:, 2:], 1e-6)


def test_what_cannot_vary_is_named():
    fit = cox(DATA.eval("exit = exit - 1"), "x", **TIMES)
    with pytest.raises(ek.DataError, match="no logarithm"):
        effect_over_time(fit, "x")
    with pytest.raises(ek.DataError, match="no term 'arm'"):
        effect_over_time(fit, "arm")
    many = pd.DataFrame({"exit": np.arange(1, 5000), "died": 1, "x": np.arange(4999) % 2})
    with pytest.raises(ek.DataError, match="Round the times"):
        effect_over_time(cox(many, "x", **TIMES), "x")


def test_visits_are_merged_as_by_tmerge():
    episodes = merge_visits(DATA, VISITS, **KEYS, entry="entry")
    agrees(cox(episodes, "x + lab", entry="start", time="stop", event="died"), R["updated"])
    assert episodes.eval("stop - start").sum() == DATA.eval("exit - entry").sum()
    assert episodes["died"].sum() == DATA["died"].sum()


def test_visits_by_hand():
    people = pd.DataFrame({"id": ["p", "q"], "exit": [0.9, 0.5], "died": ["yes", "no"]}, [5, 5])
    people["smokes"] = ["never", "now"]
    visits = pd.DataFrame(
        [["p", 0.3 + 0.6, "now", 9], ["p", 0.6, None, 2], ["p", 0.2, "past", None]] * 2,
        columns=["id", "day", "smokes", "lab"],
    )
    found = merge_visits(people, visits, **KEYS).fillna({"lab": -1})
    assert found[["id", "start", "stop", "died", "smokes", "lab"]].to_numpy().tolist() == [
        ["p", 0, 0.2, 0, "never", -1],
        ["p", 0.2, 0.6, 0, "past", -1],
        ["p", 0.6, 0.9, 1, "past", 2],
        ["q", 0, 0.5, 0, "now", -1],
    ]


def test_a_baseline_visit_counts_for_a_death_on_the_first_day():
    people = pd.DataFrame({"id": [1, 2], "exit": [0, 4], "died": 1})
    with pytest.warns(ek.EpikitWarning, match="time 0"):
        found = merge_visits(people, pd.DataFrame({"id": [1, 2], "day": 0, "lab": [7, 8]}), **KEYS)
    assert found["lab"].tolist() == [7, 8]


@pytest.mark.parametrize(
    ("data", "visits", "cause"),
    [
        (pd.concat([DATA, DATA]), VISITS, "one row a person"),
        (DATA, pd.concat([VISITS, VISITS.eval("lab = lab + 1")]), "two different values"),
        (DATA, VISITS.astype({"id": str}), "stored as text"),
        (DATA.assign(start=1), VISITS, "already have"),
    ],
)
def test_visits_that_cannot_be_merged(data, visits, cause):
    with pytest.raises(ek.DataError, match=cause):
        merge_visits(data, visits, **KEYS)
