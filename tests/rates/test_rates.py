import numpy as np
import pandas as pd
import pytest

import epikit as ek
from tests.support import REFERENCE, assert_close, frame, reference, shuffled

R = reference("rates")
CELLS = frame(R["cells"])
COLUMNS = {"events": "events", "person_time": "years", "exposure": "exposed"}
DOCTORS = {"events": "coronary_deaths", "person_time": "person_years", "exposure": "smoker"}


def with_limits(name, result):
    return {name: result.estimate, f"{name}_lower": result.lower, f"{name}_upper": result.upper}


def two_groups(rows, events, time="person_years"):
    pair = rows[events], rows[time]
    corrected = ek.rates.two_sample_test(*pair, method="score", correction=True)
    exact = {"p_doubled": "exact", "p_minlike": "likelihood", "p_midp": "mid-p"}
    return {
        **with_limits("ratio_exact", ek.rates.rate_ratio(*pair)),
        **with_limits("ratio_wald", ek.rates.rate_ratio(*pair, method="log")),
        **{name: ek.rates.two_sample_test(*pair, method=m).p for name, m in exact.items()},
        "chi2_corrected": corrected.statistic**2,
        "p_corrected": corrected.p,
    }


def by_age(doctors):
    plain = ek.rates.compare(doctors, **DOCTORS, strata="age_from")
    slides = ek.rates.compare(
        doctors, **DOCTORS, strata="age_from", method="inverse-variance", correction=True
    )
    formula = "coronary_deaths ~ smoker + C(age_from)"
    fit = ek.rates.poisson_regression(doctors, formula, person_time="person_years")
    return {
        **with_limits("ratio_mh", plain),
        **with_limits("ratio_inverse_variance", slides),
        **with_limits("ratio_poisson", fit.ratios.loc["smoker"]),
        "chi2_corrected": slides.test.statistic,
        "p_corrected": slides.test.p,
        "chi2_uncorrected": plain.test.statistic,
        "homogeneity_chi2": plain.homogeneity.statistic,
        "homogeneity_df": plain.homogeneity.df,
        "homogeneity_p": plain.homogeneity.p,
        "homogeneity_deviance": fit.goodness_of_fit().statistic,
    }


def test_every_reference_answer():
    nurses = ek.datasets.load("nurses_oc_breast_cancer").set_index("oc_use")
    doctors = ek.datasets.load("british_doctors_coronary")
    expected = 113 / 98091 * 4761
    computed = {
        "current users against the never-user rate taken as known": {
            **with_limits("rate_exact", ek.rates.rate(13, 4761)),
            "p_doubled": ek.rates.one_sample_test(13, expected).p,
            "p_minlike": ek.rates.one_sample_test(13, expected, method="likelihood").p,
        },
        "current v never": two_groups(nurses.loc[["current", "never"]], "cases"),
        "past v never": two_groups(nurses.loc[["past", "never"]], "cases"),
        "smokers v non-smokers, crude": two_groups(
            doctors.groupby("smoker").sum()[::-1], "coronary_deaths"
        ),
        "smokers v non-smokers, age 35-44": two_groups(
            doctors[doctors.age_from == 35][::-1], "coronary_deaths"
        ),
        "smokers v non-smokers, by age": by_age(doctors),
    }
    answers = pd.read_csv(REFERENCE / "person_time_reference_answers.csv")
    assert_close([computed[a.case][a.quantity] for a in answers.itertuples()], answers.value, 1e-6)


@pytest.mark.parametrize("measure", ["ratio", "difference"])
@pytest.mark.parametrize(("method", "key"), [("mantel-haenszel", "mh"), ("inverse-variance", "iv")])
def test_pooling_agrees_with_metafor(measure, method, key):
    fit = ek.rates.compare(CELLS, **COLUMNS, strata="stratum", measure=measure, method=method)
    estimate = np.log(fit.estimate) if measure == "ratio" else fit.estimate
    assert_close([estimate, fit.se], R[f"{key}_{measure}"])
    assert_close(fit.homogeneity.statistic, R[f"q_{measure}"])


def test_standardised_rate_agrees_with_epitools():
    standard = dict(enumerate(R["standard"], start=1))
    fit = ek.rates.standardise(
        CELLS,
        events="events",
        person_time="years",
        strata="stratum",
        by="exposed",
        standard=standard,
    )
    assert_close(fit.table.loc[1, ["crude", "estimate", "lower", "upper"]], R["standardised"])


def test_other_limits_agree_with_r():
    def limits(result):
        return [result.lower, result.upper]

    assert_close(limits(ek.rates.rate(4, 1, method="mid-p")), R["mid_p_4"])
    assert_close(limits(ek.rates.proportion(7, 31)), R["wilson"])
    assert_close(limits(ek.rates.proportion(7, 31, method="exact")), R["clopper"])
    assert_close(limits(ek.rates.smr([10, 7], [4, 5.3], level=0.9)), R["smr"])
    # epitools solves for these only to uniroot's default tolerance.
    mid_p = ek.rates.rate_ratio([17, 9], [500, 800], method="mid-p")
    assert_close(limits(mid_p), R["ratio_mid_p"], rtol=1e-3)


def test_by_hand():
    assert_close(ek.rates.rate(0, 50).table[["lower", "upper"]], [[0, -np.log(0.025) / 50]])
    assert_close(ek.rates.one_sample_test(20, 10, method="score").statistic, 10)
    assert_close(ek.rates.risk_from_rate(np.log(2), [1, 2]), [0.5, 0.75])
    normal = ek.rates.rate_difference([36, 16], [2, 1], method="normal")
    assert_close([normal.estimate, normal.se], [2, 5])
    # With no events in one group, MOVER's upper limit is the other group's own.
    mover = ek.rates.rate_difference([4, 0], [1, 1])
    assert_close(mover.upper, R["mid_p_4"][1])


def test_row_order_splitting_and_units_change_nothing():
    whole = ek.rates.compare(CELLS, **COLUMNS, strata="stratum")
    halves = pd.concat([CELLS.assign(events=0), CELLS]).assign(years=lambda d: d.years * 6)
    assert_close(ek.rates.compare(shuffled(halves), **COLUMNS, strata="stratum").table, whole.table)


def test_swapping_the_groups_inverts_the_ratio():
    one = ek.rates.compare(CELLS, **COLUMNS, strata="stratum")
    other = ek.rates.compare(CELLS, **COLUMNS, strata="stratum", exposure_value=0)
    assert_close([other.estimate, other.lower], [1 / one.estimate, 1 / one.upper])


def test_zero_cell_is_reported_and_nothing_is_added():
    cells = CELLS.assign(events=CELLS.events.mask(CELLS.index == 0, 0))
    with pytest.warns(ek.EpikitWarning, match="1 of 6 strata"):
        fit = ek.rates.compare(cells, **COLUMNS, strata="stratum")
    assert fit.homogeneity.df == 4
    assert fit.strata.estimate.iloc[0] == np.inf
    assert "1 of 6 strata" in repr(fit)


def test_overdispersion_and_few_events_warn():
    clumped = pd.DataFrame({"cases": [1, 40, 2, 35, 0, 50], "years": 10})
    with pytest.warns(ek.EpikitWarning, match="quasi"):
        ek.rates.poisson_regression(clumped, "cases ~ 1", person_time="years")
    with pytest.warns(ek.EpikitWarning, match="below 10 events"):
        ek.rates.rate(3, 10, method="normal")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ek.rates.rate(-1, 10), "at least 0"),
        (lambda: ek.rates.rate(1.5, 10), "whole number"),
        (lambda: ek.rates.rate(1, 0), "above 0"),
        (lambda: ek.rates.rate(1, 1, level=95), "0.95 for a 95%"),
        (lambda: ek.rates.rate(1, 1, method="exakt"), "Did you mean 'exact'"),
        (lambda: ek.rates.rate([1, 2], [1, 2, 3]), "one length"),
        (lambda: ek.rates.rate_ratio([0, 0], [1, 1]), "Neither group"),
        (lambda: ek.rates.proportion(5, 4), "more events than people"),
        (lambda: ek.rates.compare(CELLS.assign(exposed=1), **COLUMNS), "No stratum has both"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ek.DataError, match=message):
        call()
