import numpy as np
import pandas as pd
import pytest

import epikit as ek
from tests.support import REFERENCE, assert_close, repeated, shuffled

AGES = {"entry": "entry_age", "time": "exit_age", "event": "status", "whole_years": True}
SYNTHETIC = ek.datasets.load("pie_fitted_cohort")
MGUS = ek.datasets.load("mgus_progression_by_age")


def test_age_table_gives_the_counts_that_the_synthetic_cohort_was_built_from():
    table = ek.incidence.age_table(SYNTHETIC, **AGES, by="sex", to_age=99)
    table["any_events"] = table.events + table.deaths
    counts = pd.read_csv(REFERENCE / "pie_fitted_age_counts.csv").sort_values(["sex", "age"])
    assert_close(
        table[["at_risk", "events", "any_events", "person_years"]],
        counts[["at_risk", "events", "any_events", "weighted_person_years"]],
    )


def test_rates_from_records_equal_the_published_counts():
    fit = ek.incidence.cohort_rates(SYNTHETIC, **AGES, by="sex", to_age=99)
    printed = ek.datasets.load("pie_grouped_counts").sort_values(["sex", "age_from"])
    assert_close(
        fit.table[["events", "person_years"]], printed[["events", "weighted_person_years"]]
    )
    assert_close(fit.adjusted.estimate, [6.8636, 4.9964], atol=5e-5)


def test_exact_ages_by_hand():
    data = pd.DataFrame({"in": [60.5, 61.25], "out": [62.25, 61.75], "status": [1, 2]})
    table = ek.incidence.age_table(
        data, entry="in", time="out", event="status", censored_value=None
    )
    assert_close(
        table[["person_years", "events", "deaths"]], [[0.5, 0, 0], [1.5, 0, 1], [0.25, 1, 0]]
    )


def test_person_years_sum_to_the_age_table_and_leave_out_other_ages():
    span = {"from_age": 60, "to_age": 80}
    years = ek.incidence.person_years(MGUS, **AGES, **span)
    table = ek.incidence.age_table(MGUS, **AGES, **span)
    assert_close(years.groupby("age").sum(), table[["events", "deaths", "person_years"]])
    assert set(years.index) == set(MGUS.index[(MGUS.exit_age >= 60) & (MGUS.entry_age <= 80)])


def test_risks_follow_the_formulas_on_the_age_table():
    span = {"from_age": 60, "to_age": 89}
    t = ek.incidence.age_table(MGUS, **AGES, **span)
    hazard = t.events / t.at_risk
    reaching = (1 - hazard - t.deaths / t.at_risk).cumprod().shift(fill_value=1)
    fit = ek.incidence.cohort_risk(MGUS, **AGES, **span).table
    assert_close(fit.estimate, (reaching * hazard).cumsum()[4::5])
    assert_close(fit.ignoring_death, 1 - (1 - hazard).cumprod()[4::5])


def test_order_counts_and_worded_outcomes_change_nothing():
    data = MGUS.assign(n=np.arange(len(MGUS)) % 3)
    worded = shuffled(data).assign(status=lambda d: d.status.map({0: "well", 1: "ill", 2: "dead"}))
    words = {"cause": "ill", "censored_value": "well", "count": "n"}
    one = ek.incidence.cohort_risk(worded, **AGES, **words, from_age=60)
    assert_close(
        one.table, ek.incidence.cohort_risk(repeated(data, "n"), **AGES, from_age=60).table
    )


def test_tiny_early_risk_set_warns():
    early = pd.concat([MGUS, pd.DataFrame({"entry_age": [20], "exit_age": [24], "status": [1]})])
    with pytest.warns(ek.EpikitWarning, match="Start the curve later"):
        ek.incidence.cohort_risk(early, **AGES)


def test_fractional_ages_are_not_whole_years():
    with pytest.raises(ek.DataError, match=r"'exit_age' must be a whole number"):
        ek.incidence.cohort_risk(MGUS.assign(exit_age=MGUS.exit_age + 0.5), **AGES)
