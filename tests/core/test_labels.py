"""Labels decide what goes with what: between Series, in a cross-table, and in an option's name."""

import numpy as np
import pandas as pd
import pytest

import epikit as ek
from tests.support import assert_close

CASES = pd.Series({"smokers": 30, "others": 8})
YEARS = pd.Series({"others": 400, "smokers": 250})


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (ek.rates.rate, [30 / 250, 8 / 400]),
        (ek.rates.proportion, [30 / 250, 8 / 400]),
        (ek.rates.rate_ratio, 6),
        (ek.rates.rate_difference, 0.1),
        (ek.rates.odds_ratio, (30 / 220) / (8 / 392)),
    ],
)
def test_series_in_different_orders_are_paired_by_label(function, expected):
    found, by_position = function(CASES, YEARS).table, function([30, 8], [250, 400]).table
    assert_close(found["estimate"], expected, 0.02 if function is ek.rates.odds_ratio else 1e-9)
    assert_close(found, by_position)


def test_formulas_of_two_series_pair_them_too():
    share, ratio = pd.Series({"a": 0.5, "b": 0.2}), pd.Series({"b": 6, "a": 3})
    assert_close(ek.incidence.levin_fraction(share, ratio), 2 / 3)
    assert_close(ek.longitudinal.risk_ratio_from_odds(ratio, share), [3, 1.5])
    assert_close(ek.propensity.bias_reduction(ratio, share), [100 * 29 / 30, 100 * 5 / 6])


def test_a_label_that_only_one_series_has_is_named():
    with pytest.raises(ek.DataError, match="only one has 'quitters'"):
        ek.rates.rate(CASES, pd.concat([YEARS, pd.Series({"quitters": 90})]))


def test_series_with_no_label_in_common_go_by_position_and_say_so():
    with pytest.warns(ek.EpikitWarning, match="paired by position"):
        found = ek.rates.rate(CASES, pd.Series([250, 400]))
    assert_close(found.table["estimate"], [0.12, 0.02])


def cross_table(margin):
    counts = pd.DataFrame([[40, 10], [5, 45]], ["ill", "well"], ["ill", "well"])
    counts[margin] = counts.sum(axis=1)
    counts.loc[margin] = counts.sum()
    return counts


@pytest.mark.parametrize("margin", ["Totals", "total", " TOTAL ", "All", "Sum", "Grand total"])
def test_kappa_does_not_take_a_margin_for_a_category(margin):
    table = cross_table(margin)
    for given in (table, table[:2], table.iloc[:, :2]):
        with pytest.raises(ek.DataError, match=f"includes its totals, {margin!r}"):
            ek.agreement.cohen_kappa(given)
    assert_close(ek.agreement.cohen_kappa(table.iloc[:2, :2]).estimate, (0.85 - 0.5) / 0.5)


@pytest.mark.parametrize("table", [cross_table("Gesamt"), cross_table("n").to_numpy()])
def test_kappa_warns_of_margins_that_no_label_gives_away(table):
    with pytest.warns(ek.EpikitWarning, match="add up the others"):
        ek.agreement.cohen_kappa(table)


def test_a_category_may_have_total_in_its_name():
    counts, names = 10 + 50 * np.eye(3), ["none", "partial", "total occlusion"]
    assert_close(ek.agreement.cohen_kappa(pd.DataFrame(counts, names, names)).estimate, 0.625)


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (ek.longitudinal.gee, {"cluster": "id"}),
        (ek.longitudinal.generalised_mixed, {"cluster": "id"}),
        (ek.longitudinal.survey_regression, {}),
    ],
)
def test_the_negative_binomial_is_no_misspelt_binomial(function, options):
    data = pd.DataFrame({"id": np.arange(12) // 2, "x": np.arange(12), "y": [0, 2, 5] * 4})
    with pytest.raises(ek.DataError, match="'poisson'") as refusal:
        function(data, "y ~ x", family="negative-binomial", **options)
    assert "Did you mean" not in str(refusal.value)
    with pytest.raises(ek.DataError, match="Did you mean 'binomial'"):
        function(data, "y ~ x", family="binomal", **options)


def test_normal_is_no_misspelt_binomial():
    with pytest.raises(ek.DataError, match=r"Choose from .*'gaussian'"):
        ek.regression.glm(pd.DataFrame({"y": [1, 2, 4]}), "y ~ 1", family="normal")
