from itertools import product

import numpy as np
import pandas as pd
import pytest

import epikit as ek
from epikit.errors import collect_warnings
from tests.support import assert_close, frame, reference, repeated, shuffled

capture = ek.capture
R = reference("capture")
FOUR, MICE = frame(R["four"]), frame(R["mice"])
THREE = {"001": 40, "010": 52, "011": 21, "100": 65, "101": 18, "110": 30, "111": 24}


def expected(size, *groups):
    """Expected counts when equal groups each have their own chances of being on the lists."""
    cells = list(product([0, 1], repeat=len(groups[0])))[1:]
    return {
        "".join(map(str, cell)): size * np.where(cell, groups, 1 - np.array(groups)).prod(1).mean()
        for cell in cells
    }


@pytest.mark.parametrize(("study", "model"), [(s, m) for s in R["models"] for m in R["models"][s]])
def test_models_and_profile_limits_agree_with_r(study, model):
    data, count = (FOUR, "n") if study == "four" else (MICE, None)
    row = capture.loglinear(data, model, count=count, interval="profile").table.iloc[0]
    values = R["models"][study][model]
    assert_close(row[list(values)], list(values.values()), rtol=2e-6, atol=1e-8)


def test_coverage_and_jackknife_agree_with_their_definitions_in_r():
    assert_close(capture.sample_coverage(FOUR, count="n").table.estimate, R["coverage"])
    with collect_warnings() as said:
        assert_close(capture.jackknife(FOUR, count="n").table.estimate[:3], R["jackknife"])
    assert "advised for 5 lists" in said[0]
    with collect_warnings():
        found = capture.jackknife(MICE, replicates=0).table.estimate[:5]
    assert_close(found, np.maximum(R["mice_jackknife"], len(MICE)))


def test_two_lists_by_hand():
    counts = {"10": 30, "01": 20, "11": 10}
    fit = capture.pairs(counts)
    assert_close([fit.estimate, fit.table.petersen.iloc[0]], [41 * 31 / 11 - 1, 120])
    assert_close(fit.se**2, 41 * 31 * 30 * 20 / (11**2 * 12))
    assert_close((fit.lower - 60) * (fit.upper - 60), (fit.estimate - 60) ** 2)
    model = capture.loglinear(counts)
    assert_close([model.estimate, model.se**2], [120, 40 * 30 * 30 * 20 / 10**3])
    assert_close(capture.loglinear(counts, variance="care").se ** 2, model.se**2 + 60**2 / 60)
    assert_close(capture.sensitivity(counts, top_order=[0.5, 2]).estimate, [90, 180])


def test_the_saturated_model_by_hand_fits_alike_at_any_top_order():
    missed = 24 * 65 * 52 * 40 / (30 * 18 * 21)
    table = capture.sensitivity(THREE, top_order=[1, 4]).table
    assert_close(table.estimate, [250 + missed, 250 + missed / 4])
    assert_close(table.deviance, [0, 0])
    ratios = capture.loglinear(THREE, "saturated").ratios.estimate
    assert_close(ratios["12"], 24 * 40 / (18 * 21))


def test_lee_chao_by_hand():
    counts = {"10000": 30, "01000": 10, "00100": 10, "00011": 10, "11111": 4}
    sizes, records, pairs = np.array([34, 14, 14, 14, 14]), 90, 2 * 10 + 20 * 4
    for model, across in {"mh": 90**2 * 0.8, "mth": 90**2 - sizes @ sizes}.items():
        c = np.array([1 - 50 / records, 1 - (50 - 5) / records])
        by_hand = 64 / c + 50 / c * (64 / c * pairs / across - 1)
        with collect_warnings():
            assert_close(capture.lee_chao(counts, model, replicates=0).estimate, by_hand)


@pytest.mark.parametrize(("method", "row"), [("jackknife", "interpolated"), ("lee_chao", "C2")])
def test_limits_that_leave_out_a_bias_say_so(method, row):
    counts = expected(10_000, [0.15] * 5, [0.3] * 5, [0.6] * 5)
    with pytest.warns(ek.EpikitWarning, match="leave out these methods' bias"):
        fit = getattr(capture, method)(counts, replicates=200)
    assert len(fit.warnings) == 1
    assert not fit.table.lower[row] < 10_000 < fit.table.upper[row]


@pytest.mark.parametrize("n_lists", [3, 5, 8])
@pytest.mark.parametrize("size", [1e3, 1e10])
def test_unequal_chances_on_one_list_alone_bias_nothing(n_lists, size):
    others = np.linspace(0.35, 0.6, n_lists - 1)
    counts = expected(size, [0.1, *others], [0.7, *others])
    coverage = capture.sample_coverage(counts, replicates=0)
    assert_close(coverage.table.estimate, [size] * 3)
    assert_close(coverage.covariation, 0 * coverage.covariation, atol=1e-9)
    assert_close(capture.compare_models(counts, ["independence", "H1"]).table.estimate, [size] * 2)


@pytest.mark.parametrize(
    "method", ["histories", "pairs", "loglinear", "compare_models", "sample_coverage"]
)
def test_every_layout_gives_one_answer(method):
    function = getattr(capture, method)
    people = shuffled(repeated(FOUR, "n")).drop(columns="n").replace({0: "no", 1: "Yes"})
    counts = {"".join(map(str, row[:4])): row[4] for row in FOUR.to_numpy()}
    with collect_warnings():
        table = function(FOUR, count="n").table
        pd.testing.assert_frame_equal(function(people).table, table)
        pd.testing.assert_frame_equal(function(counts, lists=list(people)).table, table)


def test_renumbering_the_lists_renumbers_the_model():
    backwards = capture.loglinear(FOUR, "43/21+h1", lists=["y4", "y3", "y2", "y1"], count="n")
    assert_close(backwards.table, capture.loglinear(FOUR, "12/34 + H1", count="n").table)


def test_the_table_of_models():
    ranked = capture.compare_models(FOUR, count="n", criterion="bic")
    assert len(ranked.table) == 198 and ranked.table.bic.round(6).is_monotonic_increasing
    single = capture.loglinear(FOUR, ranked.headline, count="n")
    assert_close(ranked.table.iloc[0], single.table.iloc[0])
    assert_close(single.table.bic, single.deviance + np.log(FOUR.n.sum()) * (15 - single.df))
    assert len(capture.compare_models(FOUR, "two-way", count="n").table) == 64
    assert len(capture.compare_models(THREE).table) == 13


def test_the_bootstrap_is_seeded_and_near_the_formula():
    counts = expected(2000, [0.4, 0.5, 0.6])
    one, same, other = (capture.sample_coverage(counts, seed=s) for s in (1, 1, 2))
    assert one.se == same.se != other.se
    assert_close(one.table.se["independent"], capture.loglinear(counts).se, rtol=0.1)


def test_empty_cells_on_a_boundary():
    with pytest.raises(ek.DataError, match=r"history 011.*infinite"):
        capture.loglinear(THREE | {"011": 0}, "saturated")
    with pytest.raises(ek.DataError, match="not determined"):
        capture.loglinear(THREE | {"011": 0, "111": 0}, "saturated")
    with pytest.warns(ek.EpikitWarning, match="boundary, with no one missed"):
        fit = capture.loglinear(THREE | {"111": 0}, "saturated")
    assert fit.estimate == fit.lower == 226 < fit.upper and np.isnan(fit.se)
    with pytest.warns(ek.EpikitWarning, match="boundary"):
        ranked = capture.compare_models(THREE | {"011": 0})
    assert np.isinf(ranked.table.estimate["saturated"]) and np.isfinite(ranked.estimate)


def test_lists_that_never_meet_leave_the_estimate_finite():
    counts = THREE | {"011": 0, "111": 0}
    with pytest.warns(ek.EpikitWarning, match="some terms are infinite"):
        fit = capture.loglinear(counts, "23/1")
    # Lists 2 and 3 then act as one list, and Petersen's estimate applies.
    assert_close(fit.estimate, (65 + 48) * (92 + 48) / 48)
    with pytest.warns(ek.EpikitWarning, match="No one is on both of '2, 3'"):
        row = capture.pairs(counts).table.loc["2, 3"]
    assert np.isnan(row.petersen) and row.estimate == 83 * 59 - 1


@pytest.mark.parametrize(
    "method", ["pairs", "loglinear", "compare_models", "sample_coverage", "jackknife", "lee_chao"]
)
def test_no_overlap(method):
    with pytest.raises(ek.DataError, match="No one is on more than one list"):
        getattr(capture, method)({"100": 9, "010": 8, "001": 7})


def test_estimates_below_the_number_seen():
    counts = THREE | {"001": 900}
    with pytest.warns(ek.EpikitWarning, match="'1, 2' is below the 1,110 people"):
        capture.pairs(counts)
    with pytest.warns(ek.EpikitWarning, match="below the 1,110 people"):
        capture.loglinear({"00": 900, "01": 73, "10": 83, "11": 54})
    with collect_warnings() as said:
        fit = capture.jackknife({"10000": 1, "01100": 30, "00011": 30})
    assert fit.table.estimate.min() == 61 and any("not above the 61" in s for s in said)


def test_low_coverage_gives_a_bound():
    with pytest.warns(ek.EpikitWarning, match="under 55%.*lower bound"):
        fit = capture.sample_coverage(expected(5000, [0.1] * 3, [0.3] * 3))
    assert fit.headline == "one-step"
    with pytest.warns(ek.EpikitWarning, match="does not exist"):
        fit = capture.sample_coverage({"100": 50, "010": 50, "001": 50, "111": 30})
    assert np.isnan(fit.table.estimate["dependent"]) and fit.estimate > 180


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: capture.compare_models(MICE), "32,768 models.*too many to enumerate"),
        (lambda: capture.loglinear(THREE, "123"), "cannot estimate"),
        (lambda: capture.loglinear(THREE, "H2"), "cannot estimate"),
        (lambda: capture.loglinear(THREE, "14"), "from 1 to 3"),
        (lambda: capture.loglinear(THREE, "independent"), "Did you mean 'independence'"),
        (lambda: capture.loglinear(THREE, "1=23"), "one order"),
        (lambda: capture.pairs(FOUR), "lists= or count="),
        (lambda: capture.pairs({"10": 3, "011": 2}), "differ in length"),
        (lambda: capture.pairs({"100": 3, "110": 2}), "No one is on the list '3'"),
        (lambda: capture.sample_coverage({"10": 3, "11": 2}), "three lists"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ek.DataError, match=message):
        call()


def test_an_empty_cell_is_not_taken_for_absence():
    with pytest.warns(ek.EpikitWarning, match="fill it with 0"):
        assert capture.histories(MICE.mask(MICE.index.to_series() == 0, axis=0)).n_dropped == 1
