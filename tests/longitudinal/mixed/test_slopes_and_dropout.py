import numpy as np
import pytest

import epikit as ek
from epikit.longitudinal import dropout_shift, mmrm, transition, two_stage
from tests.support import assert_close, frame, reference, shuffled

R = reference("mixed")
DATA = frame(R["data"])
TRIAL = {"outcome": "y", "cluster": "id", "treatment": "arm"}
VISITS = {"cluster": "id", "time": "visit"}
MONOTONE = DATA[DATA.visit == DATA.groupby("id").cumcount()].assign(base=lambda d: np.sin(d.id))


@pytest.mark.parametrize(("method", "name"), [("welch", "welch"), ("student", "pooled")])
def test_two_stage_agrees_with_lm_and_t_test(method, name):
    fit = two_stage(shuffled(DATA), **TRIAL, time="t", method=method)
    assert_close(fit.table.iloc[0], [R["difference"], *R[name]])
    first = DATA[DATA.id == 1]
    assert_close(fit.patients.loc[1, ["slope", "intercept"]], np.polyfit(first.t, first.y, 1))


def test_two_stage_by_ranks_agrees_with_wilcox_test():
    row = two_stage(DATA, **TRIAL, time="t", method="wilcoxon").table.iloc[0]
    assert_close(row[["estimate", "p"]], np.array(R["wilcoxon"])[[0, 3]])
    # R's limits are exact, and these may lie one ordered difference away.
    assert_close(row[["lower", "upper"]], R["wilcoxon"][1:3], rtol=0, atol=0.005)


def test_two_stage_counts_those_it_leaves_out():
    fit = two_stage(DATA, **TRIAL, time="t", min_visits=5)
    assert fit.n_too_few == (DATA.groupby("id").size() < 5).sum() > 0
    with pytest.raises(ek.DataError, match="at least 6 visits"):
        two_stage(DATA, **TRIAL, time="t", min_visits=6)


def test_transition_with_gaps_agrees_with_glm():
    fit = transition(shuffled(DATA), "ill ~ arm + x", **VISITS, order=2)
    assert_close(fit.coef, R["transition"]["coef"])
    assert_close(fit.table.se, R["transition"]["se"], 1e-6)
    assert fit.n + fit.n_without_history == len(DATA)


def test_saturated_transitions_are_the_observed_shares():
    table = transition(DATA, "ill ~ arm * lag1", **VISITS).transitions("arm")
    pairs = DATA.merge(DATA.assign(visit=DATA.visit + 1), on=["id", "arm", "visit"])
    expected = pairs.groupby(["arm", "ill_y"]).ill_x.agg(["size", "mean", "mean"])
    assert_close(table, expected)


def test_transition_needs_a_schedule():
    with pytest.raises(ek.DataError, match="scheduled visit"):
        transition(DATA.assign(visit=DATA.visit * 100 + DATA.id), "ill ~ arm", **VISITS)


def test_without_a_shift_the_imputation_equals_the_likelihood():
    fit = dropout_shift(MONOTONE, **TRIAL, time="visit", baseline="base", replicates=200)
    last = mmrm(MONOTONE, "y ~ 0 + C(visit) + C(visit):(base + arm)", **VISITS).table.iloc[-1]
    assert_close(fit.estimate, last.estimate, 1e-5)
    assert_close(fit.se, last.se, 0.15)


def test_a_shift_acts_through_the_share_missing():
    fit = dropout_shift(MONOTONE, **TRIAL, time="visit", shift=(3, -2), replicates=20)
    gone = (MONOTONE.groupby(["arm", "id"]).visit.max() < 4).groupby("arm").mean()
    assert_close(fit.estimate - fit.shifted().estimate, 3 * gone[1] + 2 * gone[0])


def test_with_no_dropout_it_is_a_difference_of_means():
    whole = DATA[DATA.groupby("id").y.transform("size") == 5]
    fit = dropout_shift(whole, **TRIAL, time="visit", shift=(5, 0), replicates=20)
    means = whole[whole.visit == 4].groupby("arm").y.mean()
    assert_close(fit.estimate, means[1] - means[0])
    with pytest.warns(ek.EpikitWarning, match="return after a missed visit"):
        dropout_shift(DATA, **TRIAL, time="visit", replicates=20)
