"""Clinical trials: their design, monitoring and analysis."""

from epikit.trials._centres.centre_table import CentreTable, centre_table
from epikit.trials._centres.interaction_and_influence import (
    CentreInfluence,
    CentreRegression,
    centre_influence,
    centre_interaction,
    centre_regression,
)
from epikit.trials._centres.pool_centres import PooledEffect, pool_centres
from epikit.trials._dose.dose_design import DoseDesign, dose_design, optimal_dose_design
from epikit.trials._dose.dose_response import DoseResponseFit, dose_response
from epikit.trials._dose.power_and_sample_size import (
    DoseSampleSize,
    dose_sample_size,
    dose_trend_power,
)
from epikit.trials._monitoring.bayesian_monitoring import (
    MonitoringPosterior,
    MonitoringPriors,
    bayesian_monitoring,
    monitoring_priors,
)
from epikit.trials._monitoring.replay_monitoring import MonitoringReplay, replay_monitoring
from epikit.trials._monitoring.stopping_rules import (
    RulePerformance,
    StoppingRule,
    bayesian_stopping_rule,
    group_sequential_rule,
)
from epikit.trials._trend.monotone_test import MonotoneTest, monotone_test
from epikit.trials._trend.power_and_sample_size import (
    TrendPower,
    TrendSampleSize,
    ordinal_sample_size,
    trend_power,
    trend_sample_size,
)
from epikit.trials._trend.slope_and_contrasts import TrendSlope, trend_contrasts, trend_slope
from epikit.trials._trend.trend_table import TrendTable, trend_table
from epikit.trials._trend.trend_test import trend_association, trend_test
from epikit.trials.two_arm_power import (
    TwoArmSampleSize,
    means_power,
    means_sample_size,
    proportions_power,
    proportions_sample_size,
)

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
    "RulePerformance",
    "StoppingRule",
    "TrendPower",
    "TrendSampleSize",
    "TrendSlope",
    "TrendTable",
    "TwoArmSampleSize",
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
    "means_power",
    "means_sample_size",
    "monitoring_priors",
    "monotone_test",
    "optimal_dose_design",
    "ordinal_sample_size",
    "pool_centres",
    "proportions_power",
    "proportions_sample_size",
    "replay_monitoring",
    "trend_association",
    "trend_contrasts",
    "trend_power",
    "trend_sample_size",
    "trend_slope",
    "trend_table",
    "trend_test",
]
