import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special

import epikit as ek
from epikit.trials._trend.isotonic_null import isotonic, level_probabilities, williams_p
from tests.support import assert_close, frame, reference, shuffled

R = reference("trend")
TRIAL = frame(R["trial"])
COLUMNS = {"dose": "dose", "outcome": "grade"}
SIZES = TRIAL.groupby("dose").size().to_numpy(dtype=float)
COUNTED = {"dose": "dose", "outcome": "grade", "count": "n"}


def counted(table):
    cells = [(i, j, n) for i, row in enumerate(table) for j, n in enumerate(row)]
    return pd.DataFrame(cells, columns=["dose", "grade", "n"])


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("correlation", {}),
        ("stratified", {"strata": "centre"}),
        ("spearman", {"scores": "midranks", "dose_scores": "midranks"}),
        ("kendall", {"method": "jonckheere-terpstra"}),
        ("tarone", {"method": "tarone", "strata": "centre"}),
    ],
)
def test_z_agrees_with_r(name, options):
    test = ek.trials.trend_test(TRIAL, **COLUMNS, **options)
    assert_close([test.statistic, test.p], [R[name], 2 * special.ndtr(-abs(R[name]))])


def test_random_tables_approach_the_exact_stratified_p_value():
    pair = TRIAL[TRIAL.dose.isin([0, 10])]
    options = {"strata": "centre", "alternative": "greater", "replicates": 40_000}
    p = ek.trials.trend_test(pair, **COLUMNS, **options).p
    assert abs(p - R["exact"]) < 4 * np.sqrt(R["exact"] / 40_000)


@pytest.mark.parametrize("method", ["bartholomew", "williams", "shirley", "stochastic-order"])
def test_on_a_two_by_two_table_random_tables_give_fishers_p(method):
    data = counted([[3, 1], [1, 3]])
    p = ek.trials.monotone_test(data, **COUNTED, method=method, replicates=20_000).p
    assert p == pytest.approx(17 / 70, abs=0.012)


def test_pairs_are_counted_as_by_hand():
    data = pd.DataFrame({"dose": [1, 1, 2, 2, 3], "grade": [1, 2, 2, 3, 3]})
    test = ek.trials.trend_test(data, **COLUMNS, method="jonckheere-terpstra", replicates=20_000)
    assert test.table.loc[0, ["pairs", "expected"]].tolist() == [7, 4]


def test_measures_and_slopes_agree_with_r():
    found = ek.trials.trend_association(TRIAL, **COLUMNS)
    assert_close(found.estimate, [R["gamma"], R["somers"][0]])
    assert_close(found.se["somers_d"], R["somers"][1])
    assert_close(ek.trials.trend_table(TRIAL, **COLUMNS).pearson_test().statistic, R["pearson"])
    line = ek.trials.trend_slope(TRIAL, **COLUMNS, method="ordinary")
    assert_close(line.table[["estimate", "se", "p"]], R["ordinary"])
    assert_close(ek.trials.trend_slope(TRIAL, **COLUMNS).table[["estimate", "se"]], R["weighted"])
    logits = ek.trials.trend_slope(TRIAL, **COLUMNS, response="cumulative-logit")
    assert_close(logits.table[["estimate", "se"]], R["logits"], rtol=1e-6)
    assert_close(logits.lack_of_fit.statistic, R["logit_misfit"], rtol=1e-6)


def test_on_a_two_by_two_table_gamma_is_yules_q_and_the_logit_slope_is_woolfs():
    data, se = counted([[30, 10], [15, 25]]), np.sqrt(1 / 30 + 1 / 10 + 1 / 15 + 1 / 25)
    gamma = ek.trials.trend_association(data, **COUNTED).table.loc["gamma"]
    assert_close([gamma.estimate, gamma.se], [2 / 3, (1 - 4 / 9) * se / 2])
    slope = ek.trials.trend_slope(data, **COUNTED, response="adjacent-logit")
    assert_close([slope.estimate, slope.se], [np.log(5), se])


def test_contrasts_agree_with_clm():
    found, (log, se, p) = (
        ek.trials.trend_contrasts(TRIAL, **COLUMNS, strata="centre"),
        np.transpose(R["doses"]),
    )
    assert_close(np.log(found.lower), log + special.ndtri(0.025 / 4) * se, atol=1e-5)
    assert_close(found.table["p"], np.minimum(4 * p, 1), atol=1e-5)
    steps = ek.trials.trend_contrasts(TRIAL, **COLUMNS, strata="centre", against="previous")
    assert_close(steps.estimate.cumprod(), found.estimate)


def test_isotonic_means_agree_with_pooling_adjacent_violators():
    means, sizes = np.random.default_rng(0).uniform(1, 9, (2, 30, 7))
    pooled = [
        optimize.isotonic_regression(m, weights=n).x for m, n in zip(means, sizes, strict=True)
    ]
    assert_close(isotonic(means, sizes), pooled)


def test_null_distributions_agree_with_mvtnorm_and_stirling_numbers():
    chances = level_probabilities(SIZES)
    assert_close(chances[[0, -1]], [R["one_level"], R["all_levels"]], atol=2e-6)
    assert_close(level_probabilities(np.ones(6)) * 720, [120, 274, 225, 85, 15, 1], atol=5e-3)
    assert_close(level_probabilities(np.array([9e4, 3, 500, 1, 40]))[::2].sum(), 0.5, atol=1e-5)
    assert_close(williams_p(1.9, SIZES, SIZES.sum() - 5), R["williams_p"], atol=1e-5)
    largest = ek.trials.monotone_test(TRIAL, **COLUMNS, method="williams-contrasts")
    assert_close(largest.statistic, R["contrast"])
    assert_close(largest.p, R["contrast_p"], rtol=0.02)


@pytest.mark.parametrize("method", ["bartholomew", "williams", "williams-contrasts"])
def test_with_two_groups_each_is_the_t_test(method):
    pair = TRIAL[TRIAL.dose.isin([0, 10])]
    p = ek.trials.trend_slope(pair, **COLUMNS, method="ordinary").table["p"]["slope"] / 2
    assert_close(ek.trials.monotone_test(pair, **COLUMNS, method=method).p, p, rtol=1e-6)


def test_shirleys_last_step_is_the_rank_sum_test():
    steps = ek.trials.monotone_test(TRIAL, **COLUMNS, method="shirley").table
    ranks = ek.trials.trend_test(TRIAL[TRIAL.dose <= 1], **COLUMNS, scores="midranks")
    assert_close(steps.statistic[1], ranks.statistic)
    assert steps.p.is_monotonic_increasing


@pytest.mark.parametrize("table", [[[9, 20, 4, 17], [14, 6, 12, 18]], [[5, 0, 9, 3], [0, 8, 4, 1]]])
def test_stochastic_order_agrees_with_a_constrained_search(table):
    x = np.array(table)
    constraints = [
        {"type": "eq", "fun": lambda p: p.reshape(2, 4).sum(axis=1) - 1},
        {"type": "ineq", "fun": lambda p: (p[:4] - p[4:]).cumsum()[:3]},
    ]
    best = optimize.minimize(
        lambda p: -x.ravel() @ np.log(p),
        np.full(8, 0.25),
        bounds=[(1e-9, 1)] * 8,
        constraints=constraints,
        tol=1e-12,
    )
    expected = 2 * (-best.fun - x.sum(axis=0) @ np.log(x.sum(axis=0) / x.sum()))
    test = ek.trials.monotone_test(
        counted(table), **COUNTED, method="stochastic-order", replicates=9
    )
    assert_close(test.statistic, expected, rtol=1e-5)


def test_chi_bar_squared_is_close_to_permutation_in_a_large_table():
    data = counted([[90, 400, 60, 450], [70, 390, 70, 470]])
    options = {**COUNTED, "method": "stochastic-order"}
    exact = ek.trials.monotone_test(data, **options, replicates=20_000).p
    assert ek.trials.monotone_test(data, **options).p == pytest.approx(exact, abs=0.015)


@pytest.mark.parametrize(
    ("function", "method"),
    [(ek.trials.trend_test, m) for m in ("correlation", "jonckheere-terpstra")]
    + [(ek.trials.monotone_test, m) for m in ("bartholomew", "williams", "shirley")],
)
def test_counts_labels_units_and_mirror_images_change_nothing(function, method):
    p = function(TRIAL, **COLUMNS, method=method, alternative="greater").p
    cells = shuffled(TRIAL.groupby(["dose", "grade"]).size().reset_index(name="n"))
    words = cells.assign(grade=cells.grade.map(dict(enumerate("zbya", start=1))))
    mirror = cells.assign(grade=1e6 - 3 * cells.grade, dose=cells.dose / 1000)
    assert_close(
        function(words, **COUNTED, method=method, alternative="greater", order=[*"zbya"]).p, p
    )
    assert_close(function(mirror, **COUNTED, method=method, alternative="less").p, p)


def test_planning():
    size = ek.trials.ordinal_sample_size([1, 2, 4, 3], 1.8, allocation=2, power=0.8)
    assert_close(size.table.unrounded, R["whitehead"])
    assert_close(
        ek.trials.trend_sample_size(1, 2, 1, power=0.8).table.unrounded, 31.3955, rtol=1e-5
    )
    null = ek.trials.trend_power([[2, 3, 3, 2]] * 4, [120, 40, 60, 80], replicates=20_000)
    assert_close(null.estimate, 0.05, atol=0.006)


def test_empty_rows_columns_and_strata_are_named():
    data = counted([[10, 0, 10, 5], [0, 0, 0, 0], [5, 0, 10, 12]])
    with pytest.warns(ek.EpikitWarning) as said:
        test = ek.trials.trend_test(data, **COUNTED, scores=[0, 1, 2, 3])
    assert [str(one.message)[:29] for one in said] == [
        "Nobody has 'dose' at level 1,",
        "Nobody has 'grade' at level 1",
    ]
    assert_close(test.statistic, ek.trials.trend_test(data[data.n > 0], **COUNTED).statistic)
    alone = pd.concat([TRIAL, TRIAL[:1].assign(centre="9")])
    with pytest.warns(ek.EpikitWarning, match="1 of 4 strata"):
        assert_close(
            ek.trials.trend_test(alone, **COLUMNS, strata="centre").statistic, R["stratified"]
        )


def test_doubtful_and_impossible_requests():
    with pytest.warns(ek.EpikitWarning, match="lopsided"):
        ek.trials.trend_test(counted([[5000, 10], [100, 1], [10, 1]]), **COUNTED)
    flat, apart = counted([[9, 0], [5, 4], [3, 7]]), counted([[40, 0], [0, 40]])
    with pytest.raises(ek.DataError, match="dose 0 has one score"):
        ek.trials.trend_slope(flat, **COUNTED)
    with pytest.raises(ek.DataError, match="empty cell"):
        ek.trials.trend_slope(flat, **COUNTED, response="adjacent-logit")
    with pytest.raises(ek.DataError, match="infinite"):
        ek.trials.trend_contrasts(apart, **COUNTED)
    with pytest.warns(ek.EpikitWarning, match="same way"):
        ek.trials.trend_association(apart, **COUNTED)
    with pytest.raises(ek.DataError, match="never fall"):
        ek.trials.trend_test(TRIAL, **COLUMNS, scores=[1, 3, 2, 4])
    with pytest.raises(ek.DataError, match="dose_order="):
        ek.trials.trend_test(TRIAL.assign(dose=TRIAL.dose.astype(str) + " mg"), **COLUMNS)
    with pytest.raises(ek.DataError, match="No sample"):
        ek.trials.ordinal_sample_size([1, 1], 0.5, alternative="greater")


def test_doses_keep_their_values_as_scores_when_listed_as_numpy_integers():
    trial = TRIAL.assign(dose=TRIAL.dose.astype(int) ** 2)
    listed = ek.trials.trend_test(trial, **COLUMNS, dose_order=np.unique(trial.dose))
    assert_close(listed.statistic, trial.dose.corr(trial.grade) * np.sqrt(len(trial) - 1))
