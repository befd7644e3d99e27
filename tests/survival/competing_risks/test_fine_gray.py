import pickle

import numpy as np
import pandas as pd
import pytest

import epikit as ek
from epikit.core.intervals import probability_limits
from tests.support import assert_close, frame, reference, repeated, shuffled

R = reference("competing_risks")
TIED = frame(R["tied"]["data"])
NEW = pd.DataFrame({"x": [-1, 0.5], "arm": ["a", "b"]})
VALUES = ["estimate", "se", "lower", "upper"]


def fit_to(data, formula="x + arm", cause=1, **options):
    return ek.survival.fine_gray(data, formula, time="time", event="status", cause=cause, **options)


@pytest.mark.parametrize("cause", [1, 2])
@pytest.mark.parametrize("name", ["untied", "tied", "uncensored", "short"])
def test_matches_crr(name, cause):
    censored = None if name == "uncensored" else 0
    fit = fit_to(frame(R[name]["data"]), cause=cause, censored_value=censored)
    expected = R[name]["causes"][cause - 1]
    assert_close(fit.coef, expected["coef"])
    assert_close(fit.cov, expected["cov"])
    assert_close(fit.at(expected["times"], NEW)["estimate"], np.ravel(expected["risk"]))
    assert fit.n_dropped == (name == "short")


def test_without_competing_events_it_is_a_robust_cox_model():
    data = TIED.assign(status=(TIED["status"] == 1) * 1, own=range(len(TIED)))
    cox = ek.survival.cox(
        data, "x + arm", time="time", event="status", ties="breslow", cluster="own"
    )
    fit = fit_to(data)
    assert_close(fit.table, cox.table)
    assert_close(fit.predict(NEW, NEW[:1]), cox.predict(NEW, NEW[:1]))
    risk, survival = fit.at([0, 2, 5], NEW), cox.at([0, 2, 5], NEW)
    # The clustered Cox curve's own limits use t, and these use the normal.
    lower, upper = probability_limits(*survival[["estimate", "se"]].to_numpy().T, 0.95)
    assert_close(
        risk[["estimate", "lower", "upper"]], 1 - np.c_[survival["estimate"], upper, lower]
    )
    assert_close(risk["se"], survival["se"])


def test_the_error_of_a_risk_adds_up_each_persons_influence():
    # The formula treats the censoring curve as continuous, so the match is close and not exact.
    data, copies = frame(R["untied"]["data"])[:60], 10**6

    def risk(extra):
        fit = fit_to(data.assign(n=copies + (data.index == extra)), "x", count="n")
        return fit.at([2, 5], NEW)["estimate"].to_numpy()

    influence = (np.array([risk(row) for row in data.index]) - risk(-1)) * copies
    found = fit_to(data, "x").at([2, 5], NEW)["se"]
    assert_close(found, np.linalg.norm(influence, axis=0), rtol=2e-3)


def test_counts_order_units_and_labels_change_nothing():
    data = TIED.assign(n=np.random.default_rng(0).integers(0, 4, len(TIED)))
    data.loc[data["time"] == data["time"].max(), "n"] = 0
    fit = pickle.loads(pickle.dumps(fit_to(data, count="n")))
    other = shuffled(repeated(data, "n"))
    words = other["status"].map({0: "alive", 1: "relapse", 2: "death", 3: "death"})
    other = other.assign(time=other["time"] / 12, status=words)
    other = fit_to(other, cause="relapse", censored_value="alive")
    assert_close(fit.table, other.table)
    assert_close(fit.at([1, 4], NEW)[VALUES], other.at([1 / 12, 4 / 12], NEW)[VALUES])
    assert (fit.n, fit.events, fit.competing) == (other.n, other.events, other.competing)


def test_risk_is_zero_before_the_first_event_and_warns_past_the_last_exit():
    fit = fit_to(frame(R["untied"]["data"]))
    assert_close(fit.at(0, NEW)[VALUES], np.zeros((2, 4)))
    with pytest.warns(ek.EpikitWarning, match="Follow-up ends"):
        fit.at(1000, NEW)


def test_a_group_without_the_cause_has_no_finite_estimate():
    data = TIED.assign(status=TIED["status"].mask((TIED["arm"] == "c") & (TIED["status"] == 1), 2))
    with pytest.warns(ek.EpikitWarning, match="No finite estimate"):
        assert fit_to(data).table["estimate"].iloc[-1] == -np.inf


def test_a_term_that_rests_on_one_person_warns():
    row = TIED.index[(TIED["status"] == 1) & (TIED["time"] == 3)][0]
    with pytest.warns(ek.EpikitWarning, match="rests on one person"):
        fit_to(TIED.assign(rare=(TIED.index == row) * 1), "x + rare")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cause": 0}, "means censored"),
        ({"cause": 7}, "does not occur"),
        ({"formula": "1"}, "no terms"),
        ({"formula": "x + time"}, "from itself"),
        ({"formula": "x + status"}, "from itself"),
        ({"formula": "x + I(2 * x)"}, "collinear"),
        ({"count": "others"}, "Nobody has cause"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ek.DataError, match=message):
        fit_to(TIED.assign(others=(TIED["status"] != 1) * 1), **options)
