import numpy as np
import pandas as pd
import pytest

import epikit as ek
from tests.support import assert_close, frame, reference, repeated, shuffled

R = reference("curves")
DATA = frame(R["data"]).assign(case=lambda d: d.status == 1, any=lambda d: d.status > 0)
TIMES, VALUES = R["times"], ["estimate", "se", "lower", "upper"]


def survival(data=DATA, event="case", **options):
    return ek.survival.kaplan_meier(data, time="exit", event=event, entry="entry", **options)


def incidence(data=DATA, cause=1, **options):
    columns = {"time": "exit", "event": "status", "entry": "entry"}
    return ek.survival.cumulative_incidence(data, **columns, cause=cause, **options)


@pytest.mark.parametrize("interval", R["km"])
def test_kaplan_meier_agrees_with_survfit(interval):
    assert_close(survival(interval=interval).at(TIMES)[VALUES], frame(R["km"][interval])[VALUES])


def test_cumulative_incidence_agrees_with_etm():
    assert_close(incidence().at(TIMES)[["estimate", "se"]].T, [R["risk"], R["risk_se"]])


def test_tied_causes_and_an_event_at_time_zero_by_hand():
    data = pd.DataFrame({"t": [2, 0, 2, np.nan, 5, 2], "status": [2, 1, 1, 1, 1, 0]})
    curve = ek.survival.cumulative_incidence(data, time="t", event="status", cause=1)
    # 1/5 at 0; then 4/5 x 1/4 at 2; then the 2/5 who are left x 1/1 at 5.
    assert_close(curve.at([0, 2, 5]).estimate, [0.2, 0.4, 0.8])
    assert (curve.n, curve.n_dropped) == (5, 1)


def test_the_causes_and_survival_sum_to_one():
    parts = [incidence(cause=1), incidence(cause=2), survival(event="any")]
    assert_close(sum(part.at(TIMES).estimate for part in parts), 1)


def test_without_competition_incidence_is_one_minus_survival():
    alone, curve = incidence(DATA.assign(status=DATA.case * 1)).at(TIMES), survival().at(TIMES)
    assert_close([alone.estimate, alone.se], [1 - curve.estimate, curve.se])


@pytest.mark.parametrize("estimate", [survival, incidence])
def test_order_counts_units_and_grid_change_nothing(estimate):
    data = DATA.assign(n=np.arange(len(DATA)) % 3)
    expected = estimate(repeated(data, "n")).at(TIMES)[VALUES]
    in_days = shuffled(data).assign(entry=lambda d: d.entry * 365, exit=lambda d: d.exit * 365)
    assert_close(estimate(in_days, count="n").at(np.multiply(TIMES, 365))[VALUES], expected)
    assert_close(estimate(data, count="n").at(TIMES[-1])[VALUES], expected[-1:])


def test_closed_entry_equals_entering_a_moment_earlier():
    earlier = survival(DATA.assign(entry=DATA.entry - 0.5))
    assert_close(survival(closed="both").at(TIMES).estimate, earlier.at(TIMES).estimate)


def test_start_conditions_on_survival():
    whole = survival().at([3, 8]).estimate
    assert_close(survival(start=3).at(8).estimate, whole[1] / whole[0])


def test_difference_between_groups():
    curve = survival(DATA.assign(arm=np.arange(len(DATA)) % 2), by="arm")
    at, gap = curve.at(8), curve.difference(8, 1, 0)
    assert_close([gap.estimate, gap.se], [at.estimate[1] - at.estimate[0], np.hypot(*at.se)])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"exit": DATA.entry - 1}, "comes before entry"),
        ({"exit": DATA.entry}, "closed='both'"),
        ({"case": DATA.case + 1}, "event_value="),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(ek.DataError, match=message):
        survival(DATA.assign(**change))


def test_gap_in_the_risk_sets_warns():
    data = pd.DataFrame({"entry": [0, 0, 5, 5], "exit": [1, 2, 7, 8], "case": [1, 0, 1, 0]})
    with pytest.warns(ek.EpikitWarning, match="Nobody is at risk between 2 and 5"):
        survival(data)
