import numpy as np
import pandas as pd
import pytest

import epikit as ek
from epikit.errors import collect_warnings
from tests.support import assert_close, frame, reference, shuffled

R = reference("summary_measures")
FULL, GAPPY = frame(R["full"]), frame(R["data"])
VISITS = {"outcome": "y", "time": "age", "cluster": "id", "start": 8}
TRIAL = VISITS | {"treatment": "sex", "treatment_value": "Male"}


def compare(data=GAPPY, **options):
    return ek.longitudinal.compare_summaries(data, **TRIAL | options)


@pytest.mark.parametrize("summary", R["ancova"])
def test_summaries_and_their_comparison_agree_with_r(summary):
    with collect_warnings() as cautions:
        found = ek.longitudinal.summary_measures(shuffled(GAPPY), **VISITS, summary=summary)
        fit = compare(shuffled(GAPPY), summary=summary)
    assert_close(found.table["summary"], R["patients"][summary])
    assert_close(fit.table.iloc[0], R["ancova"][summary])
    assert ["areas are not comparable" in text for text in cautions] == [True] * (summary == "auc")


def test_uses_of_the_baseline_agree_with_r():
    assert_close(compare(delta=1).table.iloc[0], R["change"])
    assert_close(compare(delta=0).table.iloc[0], R["raw"])
    assert_close(compare(change=True).table.iloc[0], R["ancova"]["mean"])
    robust = compare(covariates="site", variance="robust")
    assert_close([robust.estimate, robust.se], R["centres"])
    for baselines, expected in R["baselines"].items():
        assert_close(compare(FULL, start=10, baselines=baselines).table.iloc[0], expected)


def test_a_baseline_column_is_as_good_as_a_baseline_visit():
    later = GAPPY.assign(first=GAPPY.groupby("id").y.transform("first")).query("age > 8")
    assert_close(compare(later, baseline="first", summary="slope").table, [R["ancova"]["slope"]])


def test_visits_and_profiles_agree_with_r():
    by_visit = ek.longitudinal.visit_differences(FULL, **TRIAL)
    assert_close(by_visit.table.loc[12], [*R["visit_12"], 27])
    options = VISITS | {"treatment": "sex", "start": 0}
    assert_close(ek.longitudinal.profile_tests(FULL, **options).table.p, R["profile_p"])
    reordered = FULL.assign(age=FULL.age.map({8: 3, 10: 1, 12: 4, 14: 2}))
    assert_close(ek.longitudinal.profile_tests(reordered, **options).table.p, R["profile_p"])
    with pytest.warns(ek.EpikitWarning, match="5 of 27 patients miss a visit"):
        ek.longitudinal.profile_tests(GAPPY, **options)


def test_raw_rto_depends_on_the_unit_only_when_visits_are_missed():
    def both_units(data, change):
        shifted = data.assign(y=data.y + np.log(1000))
        return [compare(one, summary="rto", change=change).estimate for one in (data, shifted)]

    assert_close(both_units(FULL, False), both_units(FULL, True))
    assert_close(both_units(GAPPY, True), R["ancova"]["rto"][0])
    with pytest.warns(ek.EpikitWarning, match="schedules differ"):
        assert np.ptp(both_units(GAPPY, False)) > 0.01


def test_a_flat_patient_is_kept_and_one_without_follow_up_is_counted():
    data = FULL.assign(
        y=FULL.y.mask(FULL.id == "M01", 20).mask((FULL.id == "F01") & (FULL.age > 8))
    )
    with pytest.warns(ek.EpikitWarning, match="1 of 27 patients"):
        found = ek.longitudinal.summary_measures(data, **VISITS, summary="slope")
        fit = compare(data, summary="slope")
    assert_close(found.table.loc[["M01", "F01"], "summary"], [0, np.nan])
    assert (fit.n, fit.n_dropped) == (26, 3)


def test_per_cent_reduction_swaps_the_limits():
    fit = compare(summary="slope")
    found = fit.per_cent_reduction(2)
    assert_close(np.log(1 - np.array([found.lower, found.upper]) / 100) / 2, [fit.upper, fit.lower])


def test_crossover_weights_agree_with_generalised_least_squares():
    found = ek.longitudinal.crossover_weights(["ABB", "BAA", "ABA"], R["crossover"]["covariance"])
    assert_close(found.to_numpy().ravel(), R["crossover"]["weights"])


def test_planned_errors_are_those_of_a_trial_with_that_covariance():
    """The data are built to have exactly the covariance and the differences."""
    cov = 4 * ek.longitudinal.visit_correlation(4, lasting=0.4, fading=0.5)
    times, gaps, size = [0, 1, 3, 7], np.array([0, 0.2, 0.5, 0.6]), 40
    noise = np.random.default_rng(0).normal(size=(size, 4))
    arm = np.linalg.qr(noise - noise.mean(axis=0))[0] @ np.linalg.cholesky(cov).T
    readings = np.tile(arm * np.sqrt((2 * size - 3) / 2), (2, 1))
    readings[size:] += gaps
    data = pd.DataFrame({"y": readings.ravel(), "age": times * 2 * size})
    data = data.assign(id=data.index // 4, sex=np.where(data.index < 4 * size, "Female", "Male"))
    plan = ek.longitudinal.summary_power(gaps, cov, per_arm=size, times=times)
    for summary, row in plan.drop("optimal").iterrows():
        fit = compare(data, start=0, summary=summary)
        assert_close([fit.estimate, fit.se], [row.effect, row.se])
    assert plan.efficiency.idxmax() == plan.power.idxmax() == "optimal"
    textbook = ek.longitudinal.summary_power([0, 0.5], np.eye(2), per_arm=63)
    assert_close(textbook.power["last"], 0.8013, rtol=1e-4)


def test_variances_by_hand():
    serial = ek.longitudinal.baseline_variances(ek.longitudinal.visit_correlation(3, fading=0.5))
    assert_close(serial, [1, 1, 0.75, 1 - 0.75**2 / 3, 0.75])
    assert_close(ek.longitudinal.equal_weight_efficiency([0, 2], between=1), 1.5 / 2)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (pd.concat([FULL, FULL[:1]]), {}, "occur more than once"),
        (FULL.assign(sex=FULL.sex.mask(FULL.index == 0, "Female")), {}, "changes within"),
        (FULL, {"covariates": "age"}, "changes within"),
        (FULL, {"treatment": "site"}, "two arms"),
        (FULL, {"treatment_value": None}, "treatment_value"),
        (FULL, {"start": 0}, "no baseline"),
        (FULL, {"start": 0, "summary": "slope", "delta": 0}, "needs a baseline"),
        (FULL, {"start": 14}, "no reading after"),
        (FULL[FULL.id.isin(["M01", "M02", "F01"])], {}, "too few"),
    ],
)
def test_bad_trials(data, options, message):
    with pytest.raises(ek.DataError, match=message):
        compare(data, **options)


def test_bad_designs():
    with pytest.raises(ek.DataError, match="different sequences"):
        ek.longitudinal.crossover_weights(["AB", "AB"], np.eye(2))
    with pytest.raises(ek.DataError, match="positive definite"):
        ek.longitudinal.baseline_variances([[1, 2], [2, 1]])
    with pytest.raises(ek.DataError, match="start with 0"):
        ek.longitudinal.summary_power([1, 1], np.eye(2), per_arm=10)
