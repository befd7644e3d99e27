import numpy as np
import pandas as pd
import pytest

import epikit as ek
from tests.support import assert_close, frame, reference, shuffled

R = reference("trial_design")
DATA = frame(R["curve"]["data"])
COLUMNS = {"outcome": "response", "dose": "dose"}
T = ek.trials


def test_fit_against_lm():
    fit, expected = T.dose_response(DATA, **COLUMNS, degree=2), R["curve"]
    assert_close(fit.table[["estimate", "se", "p", "lower", "upper"]], expected["table"])
    overall = [fit.anova.F["model"], fit.r_squared, fit.adjusted_r_squared, fit.root_mse]
    assert_close(overall, expected["overall"])
    assert_close(
        [fit.lack_of_fit.statistic, fit.lack_of_fit.df, fit.lack_of_fit.p], expected["lack"]
    )
    assert_close(fit.diagnostics[["residual", "leverage", "cook"]], expected["diagnostics"])
    other = shuffled(DATA).assign(dose=lambda d: 5000 + 1000 * d.dose)
    assert_close(T.dose_response(other, **COLUMNS, degree=2).anova, fit.anova)


def test_two_doses_are_a_t_test_and_cannot_show_a_curve():
    from scipy.stats import ttest_ind

    two = DATA[DATA.dose.isin([25, 50])]
    with pytest.warns(ek.EpikitWarning, match="powers above 1 are dropped"):
        fit = T.dose_response(two, **COLUMNS, degree=2)
    assert_close(
        fit.table.p["dose"], ttest_ind(*(g.response for _, g in two.groupby("dose"))).pvalue
    )
    with pytest.raises(ek.DataError, match="more doses than coefficients"):
        _ = fit.lack_of_fit


def test_sample_size_and_power_against_power_t_test():
    options = {"slope": 3 / 50, "sd": 4, "power": 0.85, "alpha": 0.01}
    plan = T.dose_sample_size([10, 60], **options)
    assert_close(plan.unrounded, 2 * R["size"])
    assert plan.power >= 0.85 and plan.table.subjects.tolist() == [np.ceil(R["size"])] * 2
    assert_close(T.dose_sample_size([10, 60], **options, dropout=0.2).unrounded, 2.5 * R["size"])
    assert_close(T.dose_trend_power([10, 60], R["size"], [0, 3], sd=4, alpha=0.01), 0.85)


def test_power_for_a_curve_by_simulation():
    doses, sizes, means = np.array([0, 1, 4]), np.array([6, 3, 4]), np.array([0, 1.2, 1.5])
    x = np.repeat(doses, sizes) - np.average(doses, weights=sizes)
    y = np.repeat(means, sizes) + np.random.default_rng(0).normal(size=(100_000, 13))
    within = sum(g.var(axis=1) * g.shape[1] for g in np.split(y, [6, 9], axis=1)) / 10
    rejected = np.abs(y @ x / np.sqrt(within * (x @ x))) > 2.228139
    assert_close(T.dose_trend_power(doses, sizes, means), rejected.mean(), atol=0.005)


@pytest.mark.parametrize("x", [0.2, 0.7, 1])
def test_half_at_zero_and_half_at_x(x):
    expected = [x**2, x**2 / (2 * x**2 - 4 * x + 4), x, x**2 / (x**2 - 2 * x + 2)]
    assert_close(T.dose_design([0, x]).efficiency, expected)


@pytest.mark.parametrize("degree", [1, 2, 3, 4])
def test_any_design_against_the_inverse_of_its_information(degree):
    rng = np.random.default_rng(degree)
    x, weights = np.r_[0, 1, rng.random(4)], rng.integers(1, 9, 6)
    design = T.dose_design(x, weights, degree=degree, response_at=0.3)
    f = np.vander(x, degree + 1, increasing=True)
    inverse = np.linalg.inv((f.T * weights) @ f / weights.sum())
    grid = np.vander(np.linspace(0, 1, 20_001), degree + 1, increasing=True)
    curve = ((grid @ inverse) * grid).sum(axis=1)
    assert_close(design.coefficient_variances, np.diag(inverse))
    expected = [curve[6000], np.linalg.det(inverse) ** (1 / (degree + 1)), curve.max()]
    assert_close(design.table.variance[["response", "D", "G"]], expected, 1e-6)
    assert design.kiefer_bound <= design.efficiency["D"]
    listed = T.dose_design(
        20 + 80 * x.repeat(weights), degree=degree, dose_range=(20, 100), response_at=44
    )
    assert_close(listed.table, design.table)


@pytest.mark.parametrize("degree", [2, 3, 5, 10])
def test_each_optimum_reaches_its_own_bound(degree):
    best = T.optimal_dose_design(degree)
    assert_close([best.peak, best.kiefer_bound], [degree + 1, 1])
    for goal in ("slope", "curvature"):
        assert_close(
            *T.optimal_dose_design(degree, goal=goal).table.loc[goal, ["variance", "best"]]
        )


@pytest.mark.parametrize("allowed", [[0, 0.1, 0.3, 0.65, 1], np.linspace(0, 1, 101)])
@pytest.mark.parametrize("degree", [1, 2, 3])
def test_equivalence_theorem_among_allowed_doses(allowed, degree):
    best = T.optimal_dose_design(degree, allowed=allowed)
    assert_close(best.variance(allowed).max(), degree + 1)
    assert len(best.doses) <= 2 * degree + 2


def test_a_contrast_may_be_best_served_by_a_singular_design():
    with pytest.warns(ek.EpikitWarning, match="needs 3 different doses"):
        best = T.optimal_dose_design(2, goal=[0, 1, 1])
    assert_close([best.doses, best.weights], [[0, 1], [0.5, 0.5]])


def test_singular_design_says_what_it_cannot_estimate():
    with pytest.warns(ek.EpikitWarning, match="needs 3 different doses"):
        design = T.dose_design([0, 0.1 + 0.2, 0.3, 0.5], [2, 1, 1, 0], degree=2, response_at=0.3)
    assert_close(design.efficiency, [0, 0, 0.5, 0, 0])
    assert_close(design.coefficient_variances, [2, np.inf, np.inf])
    assert "slope cannot be estimated" in design.reading() and "cannot be estimated" in repr(design)


@pytest.mark.parametrize("total", [3, 7, 20, 101])
def test_whole_numbers_keep_the_total_and_every_dose(total):
    counts = T.dose_design([0, 0.5, 1], [0.02, 0.49, 0.49]).whole_numbers(total)
    assert counts.sum() == total and counts.min() >= 1 and abs(counts[0.5] - counts[1]) <= 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: T.dose_design([0, 50]), "dose_range="),
        (lambda: T.dose_design([0, 1], [1]), "2 doses but 1 weights"),
        (lambda: T.optimal_dose_design(2, allowed=[0, 1]), "at least 3 allowed"),
        (lambda: T.optimal_dose_design(2, goal="slope", allowed=[0, 1]), "No allocation"),
        (lambda: T.optimal_dose_design(1, goal="curvature"), "not known"),
        (lambda: T.dose_sample_size([1, 1], slope=1), "two different doses"),
        (lambda: T.dose_sample_size([0, 1], slope=0), "slope is 0"),
        (
            lambda: T.dose_response(pd.DataFrame({"dose": 1, "response": [1, 2]}), **COLUMNS),
            "one value",
        ),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ek.DataError, match=message):
        call()


def test_a_rounding_error_does_not_make_another_dose():
    clean = pd.DataFrame({"dose": [0, 0, 0.3, 0.3, 0.3, 0.3], "response": [1, 2, 3, 4, 8, 9]})
    computed = clean.assign(dose=[0, 0, 0.3, 0.3, 0.1 + 0.2, 0.1 + 0.2])
    anova = T.dose_response(computed, **COLUMNS).anova
    assert "lack of fit" not in anova.index
    assert_close(anova, T.dose_response(clean, **COLUMNS).anova)
