import numpy as np
import pytest
from scipy import stats

import epikit as ek
from epikit.errors import collect_warnings
from tests.support import assert_close, frame, reference, shuffled

DATA = frame(reference("propensity")["data"])


def match(data=DATA, ratio=2, **options):
    with collect_warnings():
        return ek.propensity.match(data, "t ~ a + b + g", ratio=ratio, **options)


@pytest.mark.parametrize("key", [None, ["a", "b"]])
@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize("replace", [False, True])
@pytest.mark.parametrize(("ratio", "caliper", "exact"), [(2, 0.2, None), (3, None, "g")])
def test_sets_are_those_of_a_brute_force_search(key, tied, replace, ratio, caliper, exact):
    data = DATA.round({"a": 0, "b": 0}) if tied else DATA
    options = {"key": key, "method": "mahalanobis" if key else "nearest", "exact": exact}
    found = match(data, ratio, caliper=caliper, replace=replace, **options)
    logit, treated, cells = found.scores.logit.to_numpy(), data.t.to_numpy() == 1, data.g.to_numpy()
    x = data[key].to_numpy() if key else logit[:, None]
    inverse, pairs = np.linalg.inv(np.atleast_2d(np.cov(x[~treated].T))), []
    for i in sorted(np.flatnonzero(treated), key=lambda i: -logit[i]) * ratio:
        allowed = ~treated & (abs(logit - logit[i]) <= found.width)
        allowed &= (cells == cells[i]) | (not exact)
        allowed[[control for own, control in pairs if own == i or not replace]] = False
        distance = np.where(allowed, (((x - x[i]) @ inverse) * (x - x[i])).sum(axis=1), np.inf)
        if allowed.any():
            pairs.append([i, np.flatnonzero(distance <= distance.min() * (1 + 1e-10))[0]])
    assert found.pairs[["treated", "control"]].to_numpy().tolist() == pairs


@pytest.mark.parametrize("replace", [False, True])
def test_against_matchit(replace):
    found = match(replace=replace, caliper=None if replace else 0.2)
    expected = reference("matched_sets")["with" if replace else "without"]
    assert found.n_pairs == expected["pairs"]
    assert_close(found.balance().table.loc[["a", "b"], "difference"], expected["difference"])
    assert_close(found.effect("y").estimate, expected["effect"])


@pytest.mark.parametrize("gaps", [False, True])
def test_the_effect_is_a_t_test_of_each_sets_difference(gaps):
    found = match(DATA.assign(y=DATA.y.mask(gaps & (DATA.index % 6 == 0))))
    assert set(found.matched.groupby("pair").size()) == {2, 3}
    means = found.matched.pivot_table("y", "pair", "t").dropna()
    test = stats.ttest_rel(means[1], means[0])
    with collect_warnings():
        effect = found.effect("y")
    assert_close([effect.lower, effect.upper, effect.p], [*test.confidence_interval(), test.pvalue])


def test_the_adjusted_effect_weights_the_controls():
    found = match()
    controls, treated = (part for _, part in found.matched.groupby("t"))
    assert_close(controls.groupby("pair").match_weight.sum(), treated.match_weight)
    line = np.polyfit(controls.b, controls.y, 1, w=np.sqrt(controls.match_weight))
    expected = (treated.y - np.polyval(line, treated.b)).mean()
    assert_close(found.effect("y", adjust="b").estimate, expected)


def test_row_order_and_first_controls():
    assert_close(match(shuffled(DATA)).effect("y").table, match().effect("y").table)
    pairs = match(ratio=1).pairs
    assert match().pairs[: len(pairs)].equals(pairs)


def test_refusals():
    with pytest.raises(ek.DataError, match="ratio=1"):
        match().sensitivity("y")
    for ratio in (0, 1.5, "2:1"):
        with pytest.raises(ek.DataError, match="ratio"):
            match(ratio=ratio)
