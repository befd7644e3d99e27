"""Ordinary data that are easy to refuse: heaps, certain risks, blank left ends, no follow-up."""

import numpy as np
import pandas as pd
import pytest

import epikit as ek
from tests.support import assert_close, frame, reference

R = reference("awkward_data")
VISITS, ENDS = frame(R["visits"]), {"left": "left", "right": "right"}
sv = ek.survival


@pytest.mark.parametrize("case", R["knots"], ids=lambda case: f"{case['count']}, {case['heap']}")
def test_the_knots_of_a_heaped_variable_are_hmiscs(case):
    data = pd.DataFrame({"x": R["heaped"][case["heap"]], "y": 2 + np.sin(range(300)), "seen": 1})
    term = f"rcs(x, {case['count']})"
    for fit in (ek.regression.glm(data, f"y ~ {term}"), sv.cox(data, term, time="y", event="seen")):
        assert_close(*fit.coding.knots.values(), case["knots"])


def test_risks_of_0_and_1_are_set_aside_from_the_calibration_line_alone():
    data = frame(R["risks"])
    with pytest.warns(ek.EpikitWarning, match="3 with a predicted risk of exactly 0 or 1"):
        found = ek.prognosis.calibration(data, "risk", outcome="ill").indexes
    assert_close(found[["intercept", "slope"]], R["calibration"], 1e-5)
    assert_close(found["Brier"], np.mean((data["ill"] - data["risk"]) ** 2))


@pytest.mark.parametrize("family", R["survreg"])
def test_a_blank_left_end_is_left_censoring_as_in_survreg(family):
    fit, expected = sv.parametric(VISITS, "dose", **ENDS, family=family), R["survreg"][family]
    assert VISITS["left"].isna().any() and fit.n_dropped == 0
    assert_close(fit.coef[:2], expected["coef"], 1e-5)
    assert_close(fit.table["se"], expected["se"], 1e-5)
    assert_close(fit.loglik, expected["loglik"])


@pytest.mark.parametrize(
    "fit",
    [
        lambda d: sv.turnbull(d, **ENDS),
        lambda d: sv.interval_cox(d, "dose", **ENDS),
        lambda d: sv.piecewise_exponential(d, "dose", **ENDS, breaks=[6]),
    ],
    ids=["turnbull", "interval_cox", "piecewise"],
)
def test_a_blank_left_end_is_0_and_a_row_with_neither_end_is_dropped(fit):
    found = fit(pd.concat([VISITS, pd.DataFrame({"dose": [1.0]})], ignore_index=True))
    assert_close(found.loglik, fit(VISITS.fillna({"left": 0})).loglik)
    assert (found.n, found.n_dropped) == (len(VISITS), 1)


def test_someone_censored_at_once_adds_no_person_time_to_the_others():
    data = pd.DataFrame(
        {"days": [7, 0, 12, 30], "died": [1, 0, 1, 0], "operation": [3, None, None, 9]}
    )
    for cuts in ({"at": [10]}, {"switch": "operation"}):
        with pytest.warns(ek.EpikitWarning, match="1 with no follow-up"):
            episodes = sv.split(data, time="days", event="died", **cuts)
        assert (episodes["stop"] - episodes["start"]).sum() == 49


def test_an_event_at_time_0_is_kept_and_its_cost_is_stated():
    data, times = pd.DataFrame({"days": [0, 4, 9], "died": 1}), {"time": "days", "event": "died"}
    with pytest.warns(ek.EpikitWarning, match="moved back by 0.5.*closed='both'"):
        episodes = sv.split(data, **times, at=[5])
    assert episodes["died"].sum() == 3
    assert episodes.equals(sv.split(data, **times, at=[5], closed="both"))
