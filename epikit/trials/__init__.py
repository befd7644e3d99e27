"""Clinical trials: their design, monitoring and analysis."""

from epikit.trials.monotone_tests import MonotoneTest, monotone_test
from epikit.trials.trend_effects import TrendSlope, trend_contrasts, trend_slope
from epikit.trials.trend_planning import (
    TrendPower,
    TrendSampleSize,
    ordinal_sample_size,
    trend_power,
    trend_sample_size,
)
from epikit.trials.trend_tables import TrendTable, trend_table
from epikit.trials.trend_tests import trend_association, trend_test

__all__ = [
    "MonotoneTest",
    "TrendPower",
    "TrendSampleSize",
    "TrendSlope",
    "TrendTable",
    "monotone_test",
    "ordinal_sample_size",
    "trend_association",
    "trend_contrasts",
    "trend_power",
    "trend_sample_size",
    "trend_slope",
    "trend_table",
    "trend_test",
]
