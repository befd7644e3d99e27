import numpy as np
import pandas as pd
import pytest
from scipy import special

import epikit as ek
from epikit.trials._monitoring.stopping_rules import crossing
from tests.support import assert_close, frame, reference, shuffled

R = reference("trial_design")
T = ek.trials
PRIORS = T.monitoring_priors(0.6, 0.72, gamma=0.1)
LOOKS = [40, 90, 200]
TRIAL = frame(R["trial"])
COLUMNS = {"time": "days", "event": "died", "treatment": "arm", "randomised": "start"}


def test_priors_mean_what_they_say():
    assert_close(0.6 ** np.exp(-PRIORS.effect), 0.72)
    assert_close(0.6 ** np.exp(-PRIORS.target(0.03)), 0.63)
    assert_close(special.ndtr(-PRIORS.effect / PRIORS.table.sd["sceptical"]), 0.1)


def test_posterior_against_bayes_theorem_on_a_grid():
    priors = PRIORS.with_prior("clinical", mean=0.1, events=30)
    fit = T.bayesian_monitoring([45, 30], [36.5, 38.5], priors=priors)
    y, target = np.log(45 / 36.5 * 38.5 / 30), priors.target(0.06)
    grid = target + (np.arange(-30_000, 30_000) + 0.5) / 10_000
    for name, prior in priors.table.iterrows():
        belief = np.exp(-(75 * (grid - y) ** 2 + prior.events * (grid - prior["mean"]) ** 2) / 8)
        belief /= belief.sum()
        assert_close(fit.table.estimate[name], belief @ grid)
        assert_close(fit.probabilities[name][0.06], belief[grid > target].sum(), 1e-6)


def test_two_updates_are_one():
    twice = PRIORS.update(0.2, 0.3).as_priors().update(0.6, 0.3)
    assert_close(twice.table, PRIORS.update(0.4, 0.3 / np.sqrt(2)).table)
    continuous = T.monitoring_priors(effect=5).update(4, 2)
    assert_close(continuous.probabilities.uninformative, special.ndtr([2, 0.75, -0.5]))


def test_predictive_probability_by_simulation():
    fit, rng = PRIORS.update(0.25, 2 / np.sqrt(80)), np.random.default_rng(0)
    mean, sd = fit.table.loc["sceptical", ["estimate", "se"]]
    for true, computed in [
        (rng.normal(mean, sd, 400_000), fit.predictive(200)["sceptical"]),
        (np.full(400_000, PRIORS.effect), fit.conditional_power(200)),
    ]:
        final = (80 * 0.25 + 120 * rng.normal(true, 2 / np.sqrt(120))) / 200
        assert_close(computed, np.mean(final * np.sqrt(200) / 2 > 1.959964), atol=0.003)


def test_crossing_against_mvtnorm():
    given = {key: np.array(value) for key, value in R["bounds"].items()}
    expected = given.pop("crossing")
    assert_close(crossing(**given)[:, 1], expected, 1e-6)


@pytest.mark.parametrize(
    ("method", "looks", "constant"),
    [
        ("pocock", 3, 2.289),
        ("pocock", 10, 2.555),
        ("obrien-fleming", 3, 2.004),
        ("obrien-fleming", 10, 2.087),
    ],
)
def test_classical_constants(method, looks, constant):
    """The well-known constants for two-sided 5%."""
    events = 7 * np.arange(1, looks + 1)
    rule = T.group_sequential_rule(events, method=method, alpha=0.05, alternative="two-sided")
    assert_close([rule.table.upper.iloc[-1], rule.type_one_error], [constant, 0.05], atol=5e-4)


def test_bounds_are_where_the_posterior_meets_the_threshold():
    options = {"threshold": 0.9, "target": 0.05, "futility": 0.2, "futility_target": 0.3}
    rule = T.bayesian_stopping_rule(LOOKS, priors=PRIORS, **options)
    for events, lower, upper in rule.table.to_numpy():
        se = 2 / np.sqrt(events)
        assert_close(PRIORS.update(upper * se, se).probability(0.05), 0.9)
        assert_close(PRIORS.update(lower * se, se).probability(0.3, "enthusiastic"), 0.2)
    gained = np.diff(LOOKS, prepend=0) / 4
    scores = np.random.default_rng(1).normal(0.3 * gained, np.sqrt(gained), (200_000, 3))
    z = scores.cumsum(axis=1) / np.sqrt(gained.cumsum())
    won = z >= rule.table.upper.to_numpy()
    stop = (won | (z <= rule.table.lower.to_numpy()) | [False, False, True]).argmax(axis=1)
    performance = rule.performance(0.3)
    assert_close(performance.power, won[np.arange(len(z)), stop].mean(), atol=0.004)
    assert_close(performance.expected_events, np.take(LOOKS, stop).mean(), 0.004)


def test_one_look_with_a_flat_prior_is_the_usual_test():
    rule = T.bayesian_stopping_rule([90], priors=PRIORS, prior="uninformative")
    assert_close(rule.type_one_error, 0.025)
    assert_close(T.group_sequential_rule([90]).table.upper, rule.table.upper)


def test_replay_against_survdiff_and_coxph():
    def replay(data, looks, **options):
        looked = T.replay_monitoring(data, **COLUMNS, looks=looks, priors=PRIORS, **options).looks
        return looked.reset_index(drop=True)

    expected = np.array(R["replay"])
    logrank = replay(TRIAL, [250, 600], method="logrank")
    assert_close(logrank[["patients", "events", "estimate"]], expected[:, :3])
    cox = replay(shuffled(TRIAL), [250, 600])
    assert_close(cox[["estimate", "se"]], expected[:, 3:], 1e-6)
    origin = pd.Timestamp("2020-01-01")
    dated = TRIAL.assign(start=(origin + pd.to_timedelta(TRIAL.start, "D")).astype(str))
    assert_close(replay(dated, origin + pd.to_timedelta([250, 600], "D")), cox)
    flipped = replay(
        TRIAL.assign(arm=np.where(TRIAL.arm, "a", "b")), [250, 600], treatment_value="b"
    )
    assert_close(flipped.estimate, -cox.estimate)


def test_a_look_with_no_events_in_an_arm():
    with pytest.raises(ek.DataError, match="no estimate yet"):
        T.bayesian_monitoring([4, 0], [2, 2], priors=PRIORS)
    with pytest.warns(ek.EpikitWarning, match="no events in an arm"):
        replay = T.replay_monitoring(TRIAL, **COLUMNS, looks=[1, 600], priors=PRIORS)
    assert replay.looks.estimate.isna().tolist() == [True, False]
    with pytest.warns(ek.EpikitWarning, match="4/n understates"):
        T.bayesian_monitoring([9, 2], [5, 6], priors=PRIORS)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: T.monitoring_priors(0.3, 0.2), "hoped-for survival must be above 0.3"),
        (lambda: T.monitoring_priors(0.2, 0.3, gamma=0.5), "below 0.5"),
        (lambda: T.monitoring_priors(0.2, effect=1), "either"),
        (lambda: PRIORS.target(0.4), "below 0.4"),
        (lambda: T.bayesian_monitoring([60, 40], [50, 52], priors=PRIORS), "totals are equal"),
        (lambda: PRIORS.update(0.1, 0.2).predictive(50), "above 100"),
        (lambda: T.group_sequential_rule([100, 100]), "increase"),
        (lambda: T.bayesian_stopping_rule(LOOKS, priors=PRIORS, prior="skeptical"), "'sceptical'"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ek.DataError, match=message):
        call()


def test_replay_of_unequal_arms_and_of_dates_written_as_numbers():
    options = {**COLUMNS, "looks": 1, "priors": PRIORS}
    unequal = pd.concat([TRIAL, TRIAL[TRIAL.arm == 1], TRIAL[TRIAL.arm == 1]])
    with pytest.warns(ek.EpikitWarning, match="arms are unequal"):
        T.replay_monitoring(unequal, **options, method="logrank")
    dates = pd.Timestamp("2020-01-01") + pd.to_timedelta(TRIAL.start, "D")
    with pytest.raises(ek.DataError, match="dates written as numbers"):
        T.replay_monitoring(TRIAL.assign(start=dates.dt.strftime("%Y%m%d").astype(int)), **options)
