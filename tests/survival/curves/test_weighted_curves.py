import pickle

import numpy as np
import pandas as pd
import pytest

import epikit as ek
from epikit.errors import collect_warnings
from tests.support import assert_close, frame, reference, repeated, shuffled

R = reference("weighted_curves")
DATA = frame(R["data"])
TIMES = {"time": "time", "event": "died"}
WEIGHTED = {**TIMES, "weights": "w", "by": "arm"}
ENTRIES = [("plain", None), ("late", "entry")]
VALUES = ["time", "estimate", "se", "lower", "upper"]


def answers(data, **options):
    curve = pickle.loads(pickle.dumps(ek.survival.kaplan_meier(data, **WEIGHTED, **options)))
    test = ek.survival.logrank(data, **WEIGHTED, **options)
    tables = curve.table[VALUES], curve.median().table, curve.restricted_mean(9).table, test.groups
    return np.concatenate([[curve.n, test.n, test.statistic], *map(np.ravel, tables)])


@pytest.mark.parametrize(("name", "entry"), ENTRIES)
def test_curve_median_and_mean_match_survfit(name, entry):
    curve = ek.survival.kaplan_meier(DATA, **WEIGHTED, entry=entry)
    table, steps = curve.table, frame(R[name]["steps"])
    ours = table[["time", "weighted_at_risk", "weighted_events", "estimate"]]
    assert_close(ours, steps[["time", "n.risk", "n.event", "surv"]])
    inside = (table["estimate"] > 0) & (table["estimate"] < 1)
    assert_close(table[VALUES[2:]][inside], steps[["std.err", "lower", "upper"]][inside])
    assert not table["se"][~inside].any()
    assert_close(curve.median().table, pd.DataFrame(R[name]["median"], dtype=float).fillna(np.inf))
    mean = curve.restricted_mean(9.5).table[:3]
    assert_close(mean[["estimate", "se"]].T, [R[name]["mean"], R[name]["mean_se"]])


@pytest.mark.parametrize("strata", [None, "site"])
@pytest.mark.parametrize(("name", "entry"), ENTRIES)
def test_logrank_is_the_robust_score_test(name, entry, strata):
    test = ek.survival.logrank(DATA, **WEIGHTED, entry=entry, strata=strata)
    assert_close([test.statistic, test.df], [R[name]["stratified" if strata else "logrank"], 2])


def test_equal_weights_give_greenwoods_errors():
    weighted = ek.survival.kaplan_meier(DATA.assign(w=7), **WEIGHTED)
    plain = ek.survival.kaplan_meier(DATA, **TIMES, by="arm")
    pd.testing.assert_frame_equal(weighted.table[list(plain.table)], plain.table, rtol=1e-9)
    assert_close(weighted.restricted_mean(9).table, plain.restricted_mean(9).table)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_counts_order_and_the_unit_of_weight_change_nothing(unit):
    data = DATA.assign(n=np.random.default_rng(0).integers(0, 4, len(DATA)))
    other = shuffled(repeated(data.assign(w=data["w"] * unit), "n"))
    assert_close(answers(data, entry="entry", count="n"), answers(other, entry="entry"))


def test_a_weight_of_zero_or_a_missing_one_leaves_a_row_out():
    out = (DATA.index % 5 == 0) | (DATA["time"] == DATA["time"].max())
    for weight in (0, np.nan):
        assert_close(answers(DATA.assign(w=DATA["w"].mask(out, weight))), answers(DATA[~out]))


def test_closed_entry_and_a_later_start_are_other_entry_times():
    earlier = DATA.assign(entry=DATA["entry"] - 0.5)
    assert_close(
        ek.survival.kaplan_meier(DATA, **WEIGHTED, entry="entry", closed="both").table[VALUES],
        ek.survival.kaplan_meier(earlier, **WEIGHTED, entry="entry").table[VALUES],
    )
    started = ek.survival.kaplan_meier(DATA, **WEIGHTED, start=2)
    later = ek.survival.kaplan_meier(DATA[DATA["time"] > 2].assign(at=2), **WEIGHTED, entry="at")
    assert_close(started.restricted_mean(9).table, later.restricted_mean(9).table)


def test_heavy_late_entrants_leave_the_early_curve_alone():
    heavy = DATA.assign(entry=DATA["entry"] + 6, time=DATA["time"] + 6, w=DATA["w"] * 1e7 / 3)
    early, both = (
        ek.survival.kaplan_meier(data, **WEIGHTED, entry="entry").at([2, 4, 6])[VALUES]
        for data in (DATA, pd.concat([DATA, heavy]))
    )
    assert_close(both, early)


def test_bad_weights_are_refused():
    for function in (ek.survival.kaplan_meier, ek.survival.logrank):
        for weight in (-1, np.inf, 0):
            with pytest.raises(ek.DataError, match="'w'"):
                function(DATA.assign(w=weight), **WEIGHTED)
    with pytest.raises(ek.DataError, match=r"group 'b'.*weights"):
        ek.survival.kaplan_meier(DATA.assign(w=(DATA["arm"] != "b") * 1), **WEIGHTED)


def test_logrank_warns_of_an_idle_variance_and_of_one_dominant_event():
    with pytest.warns(ek.EpikitWarning, match="variance= has no effect"):
        test = ek.survival.logrank(DATA, **WEIGHTED, variance="conservative")
    assert_close(test.statistic, R["plain"]["logrank"])
    data = DATA.assign(w=DATA["w"].mask(DATA.index == DATA["died"].idxmax(), 500))
    with collect_warnings() as cautions:
        ek.survival.logrank(data, **WEIGHTED)
    assert any("fewer than 5 events" in caution for caution in cautions)
