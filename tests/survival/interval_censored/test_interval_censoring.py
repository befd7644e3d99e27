import numpy as np
import pandas as pd
import pytest

import epikit as ek
from epikit.core.optimise import hessian
from epikit.errors import collect_warnings
from tests.support import assert_close, frame, reference, repeated, shuffled

R = reference("interval_censoring")
DATA = frame(R["data"])
ENDS = {"left": "left", "right": "right"}
MIXED = {"left": "mixed_left", "right": "mixed_right"}
GRID = {"left": "grid_left", "right": "grid_right"}
EXITS = {"time": "time", "event": "event"}
EXACT = DATA.assign(left=DATA.time, right=DATA.time.where(DATA.event == 1))
AIDS = ek.datasets.load("zidovudine_resistance")
S = ek.survival

ANALYSES = {
    "turnbull": lambda d, **k: S.turnbull(d, **k),
    "parametric": lambda d, **k: S.parametric(d, "age + arm", **k),
    "piecewise": lambda d, **k: S.piecewise_exponential(d, "arm", breaks=[5, 12], **k),
    "cox": lambda d, **k: S.interval_cox(d, "age + arm", **k),
    "logrank": lambda d, **k: S.interval_logrank(d, by="site", **k),
    "logspline": lambda d, **k: S.logspline(d, knots=4, **k),
}


@pytest.mark.parametrize("family", R["aft"])
def test_parametric_against_survreg(family):
    fit, expected = S.parametric(DATA, "age + arm", **MIXED, family=family), R["aft"][family]
    assert_close(fit.coef, expected["coef"], 1e-6)
    assert_close(fit.table.se, expected["se"], 1e-6)
    assert_close(fit.loglik, expected["loglik"])
    person = pd.DataFrame({"age": [70], "arm": [1]})
    assert_close(fit.predict(person).loc[0, ["estimate", "se"]], expected["median"], 1e-6)
    median = expected["median"][0]
    curve = fit.at([0, median, median + 1e-5], person).estimate
    assert_close(curve[:2], [1, 0.5], 1e-6)
    assert_close(fit.hazard(median, person).estimate, np.log(curve[1] / curve[2]) / 1e-5, 1e-4)


@pytest.mark.parametrize("family", R["late"])
def test_late_entry_against_the_likelihood_written_in_r(family):
    fit = S.parametric(DATA, "arm", **EXITS, entry="entry", family=family)
    assert_close(fit.coef, R["late"][family]["coef"], 1e-5)
    assert_close(fit.table.se, R["late"][family]["se"], 1e-4)
    assert_close(fit.loglik, R["late"][family]["loglik"])


def test_exponential_curve_by_hand():
    fit = S.parametric(DATA, **EXITS, entry="entry", family="exponential")
    events = DATA.event.sum()
    rates = (
        events / (DATA.time - DATA.entry).sum() * np.exp(np.r_[0, 1, -1] * 1.959964 / events**0.5)
    )
    assert_close(fit.at(7).loc[0, ["estimate", "lower", "upper"]], np.exp(-7 * rates), 1e-6)


def test_weibull_hazard_ratio_against_its_own_parametrisation():
    fit = S.parametric(DATA, "arm", **EXITS)

    def loglik(b):
        log_cumulative = b[0] + b[1] * DATA.arm + b[2] * np.log(DATA.time)
        return (DATA.event * (log_cumulative + np.log(b[2])) - np.exp(log_cumulative)).sum()

    best = np.r_[-fit.coef[:2] / fit.scale, fit.shape]
    se = np.sqrt(np.linalg.inv(-hessian(loglik, best))[1, 1])
    ratio = fit.hazard_ratios.loc["arm", ["estimate", "upper"]]
    assert_close(ratio, np.exp(best[1] + np.r_[0, 1.959964 * se]), 1e-5)


@pytest.mark.parametrize("width", [1e-3, 1e-9])
def test_a_narrow_interval_is_nearly_an_exact_time(width):
    narrow = EXACT.assign(right=EXACT.right + width)
    assert_close(
        S.parametric(narrow, "arm", **ENDS).coef, S.parametric(DATA, "arm", **EXITS).coef, 1e-3
    )


@pytest.mark.parametrize("name", R["turnbull"])
def test_turnbull_against_npsurv(name):
    expected = R["turnbull"][name]
    fit = S.turnbull(frame(expected["data"]), **ENDS, count="count")
    assert fit.certified
    assert_close(fit.loglik, expected["loglik"], 1e-10)
    assert_close(fit.table.mass[fit.table.mass > 1e-9], expected["mass"], atol=1e-6)


@pytest.mark.parametrize("size", [30, 3000])
def test_turnbull_is_kaplan_meier_without_intervals(size):
    rng = np.random.default_rng(size)
    data = pd.DataFrame(
        {"left": rng.exponential(5, size).round(2), "event": rng.random(size) < 0.7}
    )
    data["right"], data["arm"] = data.left.where(data.event), np.arange(size) % 2
    times = np.arange(0, 7, 0.25)
    expected = S.kaplan_meier(data, time="left", event="event", by="arm").at(times)
    assert_close(S.turnbull(data, **ENDS, by="arm").at(times).estimate, expected.estimate, 1e-9)


def test_current_status_data_give_the_isotonic_regression():
    from scipy.optimize import isotonic_regression

    rng = np.random.default_rng(3)
    visit = np.sort(rng.uniform(0, 3, 2000))
    ill = rng.exponential(1, 2000) < visit
    data = pd.DataFrame({"left": np.where(ill, 0, visit), "right": np.where(ill, visit, np.inf)})
    assert_close(
        1 - S.turnbull(data, **ENDS).at(visit).estimate, isotonic_regression(ill).x, atol=1e-9
    )


def test_closed_ends_boxes_and_the_median_by_hand():
    data = pd.DataFrame({"left": [0, 4, 4], "right": [4, 8, 8]})
    assert S.turnbull(data, **ENDS, closed="both").table[
        ["left", "right", "mass"]
    ].values.tolist() == [[4, 4, 1]]
    fit = S.turnbull(data, **ENDS)
    assert_close(fit.at([6, 8])[["estimate", "lowest", "highest"]], [[1 / 3, 0, 2 / 3], [0, 0, 0]])
    assert fit.reading() == "Median time between 4 and 8."


def test_self_consistency_reaches_the_maximum_only_slowly():
    best = S.turnbull(DATA, **ENDS)
    with pytest.warns(ek.EpikitWarning, match="stopped short"):
        early = S.turnbull(DATA, **ENDS, method="em")
    assert not early.certified and early.loglik < best.loglik - 1e-4
    assert_close(S.turnbull(DATA, **ENDS, method="em", tolerance=1e-10).loglik, best.loglik, 1e-8)


def test_bootstrap_of_one_schedule_is_binomial():
    at = S.turnbull(DATA, **GRID, replicates=200).at(8).iloc[0]
    assert_close(at.se, np.sqrt(at.estimate * (1 - at.estimate) / len(DATA)), 0.12)
    assert at.lower < at.estimate < at.upper


@pytest.mark.parametrize("method", ["newton", "em"])
def test_piecewise_against_r(method):
    options = {"breaks": [5, 12], "method": method}
    fit = S.piecewise_exponential(DATA, "arm", **EXITS, entry="entry", **options)
    assert_close(fit.coef, R["poisson"]["coef"], 1e-6)
    assert_close(fit.table.se, R["poisson"]["se"], 1e-6)
    fit = S.piecewise_exponential(DATA, "arm", **MIXED, **options)
    assert_close(fit.coef, R["piecewise"]["coef"], 1e-5)
    assert_close(fit.table.se, R["piecewise"]["se"], 1e-4)
    assert_close(fit.loglik, R["piecewise"]["loglik"])
    assert_close(fit.pieces.events.sum(), DATA.right.notna().sum())
    ratio, *hazards = np.exp(R["piecewise"]["coef"])
    treated = pd.DataFrame({"arm": [1]})
    assert_close(fit.at(14, treated).estimate, np.exp(-ratio * np.dot(hazards, [5, 7, 2])), 1e-5)
    assert_close(fit.predict(treated).estimate, ratio, 1e-5)


def test_no_breaks_is_the_exponential_model():
    one = S.piecewise_exponential(DATA, "arm", **ENDS, breaks=[])
    assert_close(-one.coef[::-1], S.parametric(DATA, "arm", **ENDS, family="exponential").coef)


def test_finkelstein_against_cloglog_and_a_general_optimiser():
    fit = S.interval_cox(DATA, "age + arm", **GRID)
    assert_close(fit.coef, R["grouped"]["coef"], 1e-6)
    assert_close(fit.loglik, R["grouped"]["loglik"])
    limits = fit.profile("arm")
    assert_close([limits.lower, limits.upper], R["grouped"]["limits"], atol=2e-4)
    fit = S.interval_cox(DATA, "arm", **ENDS)
    # R's search uses numerical slopes, and stops a little lower on the same peak.
    assert -1e-9 < fit.loglik - R["free"]["loglik"] < 1e-6
    assert_close(fit.coef["arm"], R["free"]["coef"], 1e-4)
    assert_close(fit.test.statistic, 2 * (fit.loglik - S.turnbull(DATA, **ENDS).loglik))
    left, right = (
        fit.at(DATA[end].fillna(0), DATA).estimate.to_numpy().reshape(160, 160).diagonal()
        for end in ENDS
    )
    assert_close(np.log(left - right * DATA.right.notna()).sum(), fit.loglik)


def test_finkelstein_nears_cox_when_times_are_exact_and_untied():
    rng = np.random.default_rng(5)
    data = pd.DataFrame({"x": rng.normal(size=600), "event": 1})
    data["time"] = rng.exponential(np.exp(-0.5 * data.x))
    fit = S.interval_cox(data, "x", left="time", right="time")
    cox = S.cox(data, "x", **EXITS)
    assert_close(fit.table[["estimate", "se"]], cox.table[["estimate", "se"]], 0.01)


def test_logrank_scores():
    assert_close(S.interval_logrank(EXACT, **ENDS, by="site", scores="sun").statistic, R["logrank"])
    # Finkelstein's is the slope of the log-likelihood in the log hazard ratio, at 0.
    curve = S.turnbull(DATA, **ENDS)
    left = curve.at(DATA.left).estimate
    right = curve.at(DATA.right.fillna(0)).estimate * DATA.right.notna()
    up, down = (np.log(left**r - right**r).sum() for r in np.exp(np.outer([1e-5, -1e-5], DATA.arm)))
    assert_close(
        S.interval_logrank(DATA, **ENDS, by="arm").groups.score[1], (up - down) / 2e-5, 1e-6
    )


@pytest.mark.filterwarnings("ignore:A logspline's limits")
def test_logspline_against_polspline():
    expected = R["spline"]
    fit = S.logspline(DATA, **MIXED, knots=expected["knots"])
    survival = fit.at(expected["times"]).estimate
    assert_close(survival, expected["survival"], atol=2e-4)
    assert_close(survival * fit.hazard(expected["times"]).estimate, expected["density"], atol=5e-5)


def test_imputation_keeps_every_row():
    data = pd.DataFrame({"left": [0, 2, 3, 5], "right": [4, 2, np.nan, 9]})
    imputed = S.impute_event_times(data, **ENDS, position=0.25)
    assert imputed[["time", "event"]].values.tolist() == [[1, 1], [2, 1], [3, 0], [6, 1]]


@pytest.mark.parametrize("name", ANALYSES)
@pytest.mark.filterwarnings("ignore:A logspline's limits")
def test_row_order_and_counts(name):
    data = DATA.assign(people=np.arange(len(DATA)) % 3)
    counted = ANALYSES[name](shuffled(data), **MIXED, count="people")
    plain = ANALYSES[name](repeated(data, "people"), **MIXED)
    assert counted.n == plain.n
    assert_close(counted.table, plain.table, 1e-6, 1e-8)


@pytest.mark.parametrize("name", ["parametric", "cox"])
def test_units_do_not_matter(name):
    other = DATA.assign(left=DATA.left * 1e5, right=DATA.right * 1e5, age=1e9 + DATA.age * 1e6)
    fits = [ANALYSES[name](data, **ENDS).table.loc[["age", "arm"], "p"] for data in (DATA, other)]
    assert_close(*fits, 1e-5)


@pytest.mark.parametrize("name", ANALYSES)
def test_bad_intervals(name):
    with pytest.raises(ek.DataError, match=r"left end .* is above the right end .* row 3"):
        ANALYSES[name](DATA.assign(right=DATA.right.mask(DATA.index == 3, -1)), **ENDS)
    lost = DATA.assign(left=DATA.left.replace(0, np.nan))
    with collect_warnings():
        blank, zero = (ANALYSES[name](data, **ENDS) for data in (lost, DATA))
    assert blank.n_dropped == 0 and blank.table.equals(zero.table)
    if name == "turnbull":
        with pytest.warns(ek.EpikitWarning, match="no events"):
            assert S.turnbull(DATA.assign(right=np.inf), **ENDS).at(9).estimate[0] == 1
    else:
        with pytest.raises(ek.DataError, match="no events"):
            ANALYSES[name](DATA.assign(right=np.inf), **ENDS)


@pytest.mark.parametrize("name", ["parametric", "piecewise", "cox"])
def test_collinear_terms_and_a_group_without_events(name):
    with pytest.raises(ek.DataError, match="'arm' is collinear"):
        ANALYSES[name](DATA.assign(arm=1), **ENDS)
    for arm in (0, 1):
        spared = DATA.assign(right=DATA.right.mask(DATA.arm == arm))
        with pytest.warns(ek.EpikitWarning, match="No finite estimate"):
            assert np.isinf(ANALYSES[name](spared, **ENDS).table.estimate["arm"])


def test_monotone_likelihood_for_stage():
    with pytest.warns(ek.EpikitWarning, match="No finite estimate exists for 'late_stage'"):
        fit = S.interval_cox(AIDS, "late_stage", **ENDS)
    assert fit.table.estimate["late_stage"] == np.inf
    assert round(S.interval_logrank(AIDS, **ENDS, by="late_stage").p, 4) == 0.0054


@pytest.mark.parametrize("method", ["newton", "em"])
def test_a_hazard_of_zero_is_held_there(method):
    with pytest.warns(ek.EpikitWarning, match=r"estimated at 0 in '\(0, 5\]'"):
        fit = S.piecewise_exponential(AIDS, "late_stage", **ENDS, breaks=[5], method=method)
    later = AIDS.assign(left=(AIDS.left - 5).clip(0), right=AIDS.right - 5)
    expected = S.piecewise_exponential(later, "late_stage", **ENDS, breaks=[])
    assert fit.pieces.estimate.iloc[0] == 0
    assert_close(fit.table.iloc[0], expected.table.iloc[0], 1e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: S.piecewise_exponential(DATA, **ENDS, breaks=[99]), "Nobody is known"),
        (lambda: S.piecewise_exponential(DATA, **GRID, breaks=[5, 6, 7]), "told apart"),
        (lambda: S.parametric(DATA.assign(entry=99), **EXITS, entry="entry"), "before entry"),
        (lambda: S.parametric(DATA.assign(time=DATA.time - 1), **EXITS), "at time 0"),
        (lambda: S.parametric(DATA, time="time", left="left"), "either time="),
        (lambda: S.parametric(DATA, "arm", **ENDS).at(5), "whose curve"),
        (lambda: S.parametric(DATA, **ENDS, family="log-normal").hazard_ratios, "not proportional"),
        (lambda: S.interval_cox(DATA.assign(left=0), "arm", **ENDS), "overlap"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ek.DataError, match=message):
        call()


@pytest.mark.parametrize("family", ["weibull", "log-normal", "log-logistic"])
@pytest.mark.parametrize(
    "ends", [([1, 2, 3], [5, 6, 7]), ([4, 4, 4], [4, 4, 4]), ([0, 5, 5], [5, np.inf, np.inf])]
)
def test_times_that_do_not_determine_a_spread(family, ends):
    with pytest.raises(ek.ConvergenceError, match="spread"):
        S.parametric(pd.DataFrame(dict(zip(ENDS, ends, strict=True))), **ENDS, family=family)


@pytest.mark.parametrize("seed", range(12))
def test_small_samples_keep_the_order_of_nested_models(seed):
    data = DATA.sample(25, random_state=seed)
    with collect_warnings():
        free = S.interval_cox(data, "arm", **ENDS).loglik
        assert free >= S.parametric(data, "arm", **ENDS).loglik
        pieces = [
            S.piecewise_exponential(data, "arm", **ENDS, breaks=[3, 6, 9], method=method).loglik
            for method in ("newton", "em")
        ]
    assert free >= pieces[0] >= pieces[1] - 1e-8


@pytest.mark.filterwarnings("ignore:A logspline's limits")
def test_likelihood_ratio_tests_refuse_another_baseline():
    breast = ek.datasets.load("breast_cosmesis").assign(odd=lambda d: np.arange(len(d)) % 2)
    weibull, constant = (S.parametric(breast, **ENDS, family=f) for f in ("weibull", "exponential"))
    pieces = S.piecewise_exponential(breast, "chemotherapy", **ENDS, breaks=[10, 20])
    free = S.interval_cox(breast, "chemotherapy + odd", **ENDS, closed="both")
    spline = S.logspline(breast, **ENDS, knots=4)
    for larger, smaller in [
        (pieces, weibull),
        (free, constant),
        (free, S.interval_cox(breast, "chemotherapy", **ENDS)),
        (spline, weibull),
        (spline, S.logspline(breast, **ENDS, knots=[0, 7.25, 60])),
    ]:
        with pytest.raises(ek.DataError, match="not nested"):
            larger.likelihood_ratio_test(smaller)
    assert pieces.likelihood_ratio_test(constant).df == 3
    assert spline.likelihood_ratio_test(constant).df == 2
    nested = S.interval_cox(shuffled(breast), "chemotherapy", **ENDS, closed="both")
    assert free.likelihood_ratio_test(nested).df == 1


def test_the_logspline_warns_that_its_limits_are_narrow():
    breast = ek.datasets.load("breast_cosmesis")
    with pytest.warns(ek.EpikitWarning, match="too narrow"):
        ek.survival.logspline(breast, left="left", right="right")
