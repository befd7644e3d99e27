"""Repeated measures."""

from epikit.longitudinal.generalised_mixed_models import GeneralisedMixedFit, generalised_mixed
from epikit.longitudinal.linear_mixed_models import LinearMixedFit, linear_mixed
from epikit.longitudinal.marginal import GeeFit, gee
from epikit.longitudinal.profiles import VisitDifferences, profile_tests, visit_differences
from epikit.longitudinal.summaries import PatientSummaries, summary_measures, summary_weights
from epikit.longitudinal.summary_design import (
    baseline_variances,
    crossover_weights,
    equal_weight_efficiency,
    summary_power,
    visit_correlation,
)
from epikit.longitudinal.summary_effects import SummaryEffect, compare_summaries
from epikit.longitudinal.unstructured import RepeatedMeasuresFit, mmrm

__all__ = [
    "GeeFit",
    "GeneralisedMixedFit",
    "LinearMixedFit",
    "PatientSummaries",
    "RepeatedMeasuresFit",
    "SummaryEffect",
    "VisitDifferences",
    "baseline_variances",
    "compare_summaries",
    "crossover_weights",
    "equal_weight_efficiency",
    "gee",
    "generalised_mixed",
    "linear_mixed",
    "mmrm",
    "profile_tests",
    "summary_measures",
    "summary_power",
    "summary_weights",
    "visit_correlation",
    "visit_differences",
]
