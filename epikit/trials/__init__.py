"""Clinical trials: their design, monitoring and analysis."""

from epikit.trials.centre_checks import (
    CentreInfluence,
    CentreRegression,
    centre_influence,
    centre_interaction,
    centre_regression,
)
from epikit.trials.centre_counts import CentreTable, centre_table
from epikit.trials.centre_pooling import PooledEffect, pool_centres
from epikit.trials.dose_curves import DoseResponseFit, dose_response
from epikit.trials.dose_designs import DoseDesign, dose_design, optimal_dose_design
from epikit.trials.dose_power import DoseSampleSize, dose_sample_size, dose_trend_power
from epikit.trials.monitoring import (
    MonitoringPosterior,
    MonitoringPriors,
    bayesian_monitoring,
    monitoring_priors,
)
from epikit.trials.monitoring_replay import MonitoringReplay, replay_monitoring
from epikit.trials.monotone_tests import MonotoneTest, monotone_test
from epikit.trials.stopping_rules import StoppingRule, bayesian_stopping_rule, group_sequential_rule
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
    "CentreInfluence",
    "CentreRegression",
    "CentreTable",
    "DoseDesign",
    "DoseResponseFit",
    "DoseSampleSize",
    "MonitoringPosterior",
    "MonitoringPriors",
    "MonitoringReplay",
    "MonotoneTest",
    "PooledEffect",
    "StoppingRule",
    "TrendPower",
    "TrendSampleSize",
    "TrendSlope",
    "TrendTable",
    "bayesian_monitoring",
    "bayesian_stopping_rule",
    "centre_influence",
    "centre_interaction",
    "centre_regression",
    "centre_table",
    "dose_design",
    "dose_response",
    "dose_sample_size",
    "dose_trend_power",
    "group_sequential_rule",
    "monitoring_priors",
    "monotone_test",
    "optimal_dose_design",
    "ordinal_sample_size",
    "pool_centres",
    "replay_monitoring",
    "trend_association",
    "trend_contrasts",
    "trend_power",
    "trend_sample_size",
    "trend_slope",
    "trend_table",
    "trend_test",
]
