"""Numbers that differ only by floating-point error are equal wherever they are compared."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import epikit as ek
from epikit.errors import collect_warnings
from tests.support import assert_close

TIMES, ENDS = {"time": "time", "event": "died"}, {"left": "left", "right": "right"}
sv, pg = ek.survival, ek.prognosis


def cohort(unit):
    """Whole numbers of a `unit`: as typed, and as the differences of two ages."""
    rng = np.random.default_rng(3)
    steps = {name: rng.integers(1, 9, 120) for name in ("time", "switch", "marker")}
    steps |= {"left": steps["time"] - 1, "right": steps["time"] + rng.integers(0, 2, 120)}
    typed = pd.DataFrame(steps) * unit
    start = rng.uniform(20, 70, (120, 1)).round(1)
    subtracted = (start + typed) - start
    assert (subtracted != typed).any().all()
    rest = {"died": rng.binomial(1, 0.7, 120), "arm": np.arange(120) % 2}
    return typed.assign(**rest), subtracted.assign(**rest)


ANSWERS = {
    "Kaplan-Meier": lambda d, u: sv.kaplan_meier(d, **TIMES).at(u * np.arange(1, 8)).estimate,
    "Nelson-Aalen": lambda d, u: sv.nelson_aalen(d, **TIMES).at(u * np.arange(1, 8)).estimate,
    "Cox curve": lambda d, u: sv.cox(d, "arm", **TIMES).at([3 * u, 4 * u], d.head(2)).estimate,
    "windows": lambda d, u: sv.window_hazards(d, **TIMES, breaks=[0, 3 * u, 6 * u]).table,
    "pieces": lambda d, u: sv.piecewise_exponential(d, **TIMES, breaks=[2 * u, 5 * u]).coef,
    "split": lambda d, u: sv.split(d, **TIMES, at=[3 * u, 5 * u])[["start", "stop", "died"]],
    "landmark": lambda d, u: sv.landmark(d, time="time", switch="switch", at=3 * u).treated,
    "Turnbull": lambda d, u: sv.turnbull(d, **ENDS).loglik,
    "Turnbull's curve": lambda d, u: sv.turnbull(d, **ENDS).at([3 * u, 5 * u]).estimate,
    "interval Cox": lambda d, u: sv.interval_cox(d, "arm", **ENDS).coef["arm"],
    "interval log-rank": lambda d, u: sv.interval_logrank(d, **ENDS, by="arm").statistic,
    "concordance": lambda d, u: pg.concordance(d, "marker", **TIMES).estimate,
    "cut": lambda d, u: pg.find_cutpoint(d, "marker", outcome="died", replicates=0).scan["p"],
    "thresholds": lambda d, u: (
        pg.net_benefit(d, "marker", outcome="died", thresholds=[3 * u]).table
    ),
}


@pytest.mark.parametrize("unit", [0.1, 1 / 12], ids=["tenths", "months"])
@pytest.mark.parametrize("answer", ANSWERS.values(), ids=ANSWERS)
def test_values_made_by_subtraction_give_the_answer_of_those_typed(answer, unit):
    with collect_warnings():
        typed, subtracted = (answer(data, unit) for data in cohort(unit))
    assert_close(subtracted, typed, 1e-6, 1e-9)


def test_a_death_at_the_reporting_time_counts_and_falls_in_the_window_that_ends_there():
    data = pd.DataFrame({"time": [32.2 - 30.2, 2, 3, 3, 3], "died": [1, 1, 1, 0, 0]})
    assert data["time"][0] > 2
    assert_close(sv.kaplan_meier(data, **TIMES).at(2).estimate, 3 / 5)
    assert sv.window_hazards(data, **TIMES, breaks=[0, 2, 3]).table["events"].tolist() == [2, 1]
    rates = np.exp(sv.piecewise_exponential(data, **TIMES, breaks=[2]).coef)
    assert_close(rates, [2 / 10, 1 / 3], 1e-6)


def test_intervals_that_only_touch_share_no_mass():
    data = pd.DataFrame({"left": [0, 2, 2, 2], "right": [32.2 - 30.2, 5, 5, 5]})
    assert_close(sv.turnbull(data, **ENDS).loglik, np.log(1 / 4) + 3 * np.log(3 / 4))


def test_the_bounds_on_hidden_bias_rank_equal_differences_alike():
    rng = np.random.default_rng(2)
    grams = rng.integers(20, 60, 30) + np.array([rng.integers(-2, 5, 30), np.zeros(30, int)])
    data = pd.DataFrame(
        {"t": np.repeat([1, 0], 30), "x": np.tile(range(30), 2), "y": grams.ravel() / 10}
    )
    pairs = ek.propensity.match(data, "t ~ x", exact="x", caliper=None)
    expected = stats.wilcoxon(*grams, alternative="greater", method="approx").pvalue
    assert_close(pairs.sensitivity("y", [1]).table["p"], expected)


def test_times_that_really_differ_stay_apart():
    for times in ([1, 1 + 1e-8, 2], 1.7e12 + np.arange(3)):
        curve = sv.kaplan_meier(pd.DataFrame({"time": times, "died": 1}), **TIMES)
        assert_close(curve.at(times).estimate, [2 / 3, 1 / 3, 0])
