"""Counts over person-time: rates, their comparison, stratification and standardisation."""

from epikit.rates.lexis import lexis
from epikit.rates.odds import odds_ratio
from epikit.rates.one_group import (
    one_sample_test,
    proportion,
    rate,
    rate_table,
    risk_from_rate,
    smr,
)
from epikit.rates.poisson import poisson_regression
from epikit.rates.smr_table import smr_table
from epikit.rates.standard_populations import standard_population
from epikit.rates.standardised import StandardisedRates, standardise
from epikit.rates.stratified import RateComparison, compare
from epikit.rates.two_by_two import TwoByTwo, two_by_two
from epikit.rates.two_groups import rate_difference, rate_ratio, two_sample_test

__all__ = [
    "RateComparison",
    "StandardisedRates",
    "TwoByTwo",
    "compare",
    "lexis",
    "odds_ratio",
    "one_sample_test",
    "poisson_regression",
    "proportion",
    "rate",
    "rate_difference",
    "rate_ratio",
    "rate_table",
    "risk_from_rate",
    "smr",
    "smr_table",
    "standard_population",
    "standardise",
    "two_by_two",
    "two_sample_test",
]
