"""An adjusted effect is the one that it names, also when it varies from person to person."""

import numpy as np
import pandas as pd
import pytest

import epikit as ek
from epikit.errors import collect_warnings
from tests.support import assert_close, frame, reference

R = reference("adjusted_effects")
DATA, MODEL = frame(R["data"]), "t ~ a + b"
PEOPLE = {"everyone": "t >= 0", "treated": "t == 1", "controls": "t == 0"}
each_estimand = pytest.mark.parametrize("estimand", PEOPLE)
ps = ek.propensity
# Without noise, a right regression recovers each person's own gain.
EXACT = DATA.eval("gain = 3 - 2 * a + b").eval("y = a - b + t * gain")


def test_the_matched_effect_is_lm_in_the_controls_averaged_over_the_treated():
    found = ps.match(DATA, MODEL, caliper=None)
    assert sorted(found.pairs["control"]) == R["controls"]
    assert_close(found.effect("y", adjust="a + b").estimate, R["matched"])


@pytest.mark.parametrize("options", [{}, {"caliper": None}, {"order": "random", "caliper": 0.05}])
def test_the_matched_effect_is_the_mean_gain_of_the_treated_who_were_matched(options):
    with collect_warnings():
        found = ps.match(EXACT, MODEL, **options)
    gains, effect = EXACT["gain"][found.pairs["treated"]], found.effect("y", adjust="a + b")
    assert_close([effect.estimate, effect.se], [gains.mean(), gains.sem()])


@each_estimand
@pytest.mark.parametrize(("size", "slopes"), [(2, "own_slopes"), (8, "common_slopes")])
def test_the_effect_in_strata_is_lm_in_each_group(size, slopes, estimand):
    found = ps.stratify(DATA, MODEL, n_strata=size, estimand=estimand, cut_on="everyone")
    assert_close(found.effect("y", adjust="a + b").estimate, R[slopes][estimand])


@each_estimand
@pytest.mark.parametrize("size", [1, 2, 8])
def test_the_effect_in_strata_is_the_mean_gain_of_the_estimands_people(size, estimand):
    with collect_warnings():
        found = ps.stratify(EXACT, MODEL, n_strata=size, estimand=estimand)
    gain = EXACT.query(PEOPLE[estimand])["gain"].mean()
    assert_close(found.effect("y", adjust="a + b").estimate, gain)


@each_estimand
def test_separate_lines_are_lm_with_centred_interactions(estimand):
    options = {"outcome": "y", "on": "separate", "adjust": "b", "estimand": estimand}
    robust, model = (ps.regress(DATA, MODEL, **options, variance=v) for v in ("robust", "model"))
    assert_close([robust.estimate, robust.se, model.se], R["separate"][estimand], 1e-6)


@each_estimand
def test_tied_scores_make_as_many_strata_as_they_can(estimand):
    data = DATA.assign(band=np.digitize(DATA["a"], [-0.4, 0.4]))
    with pytest.warns(ek.EpikitWarning, match="only 3 strata, not 10"):
        found = ps.stratify(data, "t ~ C(band)", n_strata=10, estimand=estimand)
    means = data.groupby(["t", "band"])["y"].mean()
    expected = (means[1] - means[0])[data.query(PEOPLE[estimand])["band"]].mean()
    assert_close(found.effect("y").estimate, expected)


def test_a_reduction_above_100_is_called_an_overshoot():
    data = pd.DataFrame({"t": [1, 1, 0, 0], "age": [50, 60, 40, 60], "kg": [70, 80, 60, 70]})
    found = ps.balance(data.assign(w=[1, 1, 1, 9]), "t ~ age + kg", weights="w")
    assert_close(found.table["reduction"], [160, 40])
    assert "overshoot, where the difference has changed sign: 'age'." in " ".join(
        str(found).split()
    )
    assert "overshoot" not in str(ps.balance(data.assign(w=[1, 1, 1, 2]), "t ~ age", weights="w"))
