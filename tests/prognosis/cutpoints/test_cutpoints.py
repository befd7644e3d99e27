import numpy as np
import pandas as pd
import pytest
from scipy import special

import epikit as ek
from epikit.prognosis._cutpoints.scan import Scanner
from tests.support import assert_close, frame, reference, shuffled

R = reference("cutpoints")
PATIENTS = frame(R["patients"])
FOLLOWED = {"time": "time", "event": "status"}
BOTH = pytest.mark.parametrize("outcome", [FOLLOWED, {"outcome": "early"}], ids=["time", "binary"])


def search(data=PATIENTS, marker="marker", replicates=0, **options):
    return ek.prognosis.find_cutpoint(data, marker, replicates=replicates, **options)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("logrank", FOLLOWED),
        ("pearson", {"outcome": "early"}),
        ("yates", {"outcome": "early", "correction": True}),
    ],
)
def test_every_cut_agrees_with_r(name, options):
    found = search(**options)
    assert_close(found.scan.index, R["cuts"])
    assert_close(found.scan["statistic"], R[name])
    assert found.cut == R["cuts"][np.argmax(R[name])]


def test_ratios():
    found = search(**FOLLOWED, choose="effect")
    assert_close(found.effects()["estimate"], R["hazard_ratio"], rtol=1e-6)
    assert found.cut == R["cuts"][np.argmin(R["hazard_ratio"])]
    cells = pd.DataFrame({"x": [0, 0, 1, 1], "y": [1, 0, 1, 0], "n": [10, 40, 30, 20]})
    effect = search(cells, "x", outcome="y", count="n").effect
    margin = special.ndtri(0.975) * np.sqrt(1 / 10 - 1 / 50 + 1 / 30 - 1 / 50)
    assert_close(effect, 3 * np.exp([0, -margin, margin]))


def test_corrections_agree_with_maxstat():
    for z, ms, modified in zip(R["z"], R["miller_siegmund"], R["modified"], strict=True):
        shares = np.arange(16, 73, 4) / 80
        p = ek.prognosis.correct_minimum_p(2 * special.ndtr(-z), trim=(0.2, 0.1), shares=shares)
        assert_close(p.table.p[["miller-siegmund", "modified-bonferroni"]], [ms, modified], 1e-6)


def test_corrections_never_flatter():
    for p in (0.4, 0.7, 0.9, 1):
        assert ek.prognosis.correct_minimum_p(p, trim=0.2).p == 1
    # Two distant cuts are nearly independent far out in the tail, so they cost a factor of 2.
    assert_close(ek.prognosis.correct_minimum_p(1e-12, shares=[0.2, 0.8]).p, 2e-12, 1e-3, 0)
    with pytest.warns(ek.EpikitWarning, match="Altman"):
        assert "altman" not in ek.prognosis.correct_minimum_p(0.2, trim=0.1).table.index


def test_permutation_agrees_with_coin():
    found = search(marker="age", outcome="early", replicates=20_000)
    assert found.p == pytest.approx(R["permutation"], abs=0.015)


def test_a_shuffle_is_a_fresh_search():
    scanner = Scanner(search(**FOLLOWED).search.people)
    people, low = search(**FOLLOWED).search.people.frame(), np.arange(1, len(PATIENTS))
    orders = np.random.default_rng(0).permuted(np.tile(people.index, (3, 1)), axis=1)
    for order, batched in zip(orders, scanner.statistics(low, orders), strict=True):
        moved = people.iloc[order].assign(marker=people.index)
        fresh = search(moved, time="time", event="event", candidates=low[20:-20] - 1)
        assert_close(batched[20:-20], fresh.scan["statistic"])


@BOTH
def test_order_counts_units_and_closure_change_nothing(outcome):
    found = search(**outcome, replicates=50)
    cells = PATIENTS.groupby(["marker", *outcome.values()]).size().reset_index(name="n")
    cells = shuffled(cells).assign(marker=lambda d: np.log(d.marker))
    other = search(cells, **outcome, count="n", closed="left", replicates=50)
    assert_close(other.table, found.table)
    assert_close(other.shuffled, found.shuffled)
    assert_close(np.exp(other.cut), PATIENTS.marker[PATIENTS.marker > found.cut].min())


def test_resampling_tells_a_step_from_noise():
    rng = np.random.default_rng(1)
    x = np.arange(400) // 20
    data = pd.DataFrame({"marker": x, "step": rng.random(400) < 0.05 + 0.9 * (x > 7)})
    step = search(data, outcome="step")
    assert step.bootstrap(60).table.iloc[0].tolist() == [7, 7, 7, 7]
    assert step.split_halves(20).table.share_significant.tolist() == [1, 1]
    noise = search(data.assign(y=rng.random(400) < 0.5), outcome="y")
    assert np.ptp(noise.bootstrap(60).draws.cut) > 10
    assert noise.split_halves(60).table.median_p.diff().iloc[1] > 0.1


def test_two_cuts_agree_with_r():
    found = ek.prognosis.find_two_cutpoints(PATIENTS, "marker", outcome="early", replicates=99)
    assert_close(found.table.loc[0, ["first_cut", "second_cut", "statistic"]], R["two_cuts"])
    assert found.p == 0.01


def test_profiles_agree_with_r():
    smooth = ek.prognosis.marker_profile(PATIENTS, "age", outcome="early").curve
    assert_close(smooth["estimate"].iloc[[0, -1]], np.clip(R["lowess"], 0, 1))
    times = ek.prognosis.marker_profile(PATIENTS, "karno", **FOLLOWED, survival=0.75).curve
    assert_close(times["estimate"].iloc[[0, -1]], R["predicted"])
    halves = ek.prognosis.marker_profile(PATIENTS, "karno", **FOLLOWED, survival=0.55, groups=2)
    assert_close(halves.table["time"], R["medians"])


def test_bad_searches():
    lumped = PATIENTS.assign(marker=np.arange(len(PATIENTS)) < 5)
    with pytest.raises(ek.DataError, match="No admissible cutpoint"):
        search(lumped, **FOLLOWED)
    with pytest.raises(ek.DataError, match="no events"):
        search(PATIENTS.assign(status=0), **FOLLOWED)
    with pytest.raises(ek.DataError, match="zero at every cut"):
        search(PATIENTS.assign(time=5, status=1), **FOLLOWED)
    with pytest.raises(ek.DataError, match="either outcome="):
        search(time="time")
    with pytest.warns(ek.EpikitWarning, match="nobody on one side"):
        search(**FOLLOWED, candidates=[50, 500])
    with pytest.warns(ek.EpikitWarning, match="no finite estimate"):
        search(PATIENTS.assign(status=PATIENTS.marker <= 50), **FOLLOWED, candidates=[50])
    mirrored = pd.DataFrame(
        {"marker": [1, 1, 2, 2, 3, 3], "y": [0, 1] * 3, "n": [9, 5, 5, 9, 9, 5]}
    )
    with pytest.warns(ek.EpikitWarning, match="equally good"):
        assert search(mirrored, outcome="y", count="n").cut == 1
    few = pd.DataFrame({"marker": range(30), "y": np.isin(range(30), [4, 26, 28])})
    with pytest.warns(ek.EpikitWarning, match="only 3 events"):
        found = search(few, outcome="y")
    with pytest.warns(ek.EpikitWarning, match="replicates failed"):
        found.bootstrap(100)
