"""Repeated measures."""

from epikit.longitudinal.attrition import AttritionWeights, attrition_weights
from epikit.longitudinal.dropout_shifts import DropoutShift, dropout_shift
from epikit.longitudinal.generalised_mixed_models import GeneralisedMixedFit, generalised_mixed
from epikit.longitudinal.linear_mixed_models import LinearMixedFit, linear_mixed
from epikit.longitudinal.marginal import GeeFit, gee
from epikit.longitudinal.onset import PersonPeriods, discrete_hazard, person_periods
from epikit.longitudinal.own_slopes import SlopeComparison, two_stage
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
from epikit.longitudinal.survey import (
    Prevalence,
    SurveyFit,
    prevalence,
    risk_ratio_from_odds,
    survey_regression,
)
from epikit.longitudinal.transitions import TransitionFit, transition
from epikit.longitudinal.unstructured import RepeatedMeasuresFit, mmrm

__all__ = [
    "AttritionWeights",
    "DropoutShift",
    "GeeFit",
    "GeneralisedMixedFit",
    "LinearMixedFit",
    "PatientSummaries",
    "PersonPeriods",
    "Prevalence",
    "RepeatedMeasuresFit",
    "SlopeComparison",
    "SummaryEffect",
    "SurveyFit",
    "TransitionFit",
    "VisitDifferences",
    "attrition_weights",
    "baseline_variances",
    "compare_summaries",
    "crossover_weights",
    "discrete_hazard",
    "dropout_shift",
    "equal_weight_efficiency",
    "gee",
    "generalised_mixed",
    "linear_mixed",
    "mmrm",
    "person_periods",
    "prevalence",
    "profile_tests",
    "risk_ratio_from_odds",
    "summary_measures",
    "summary_power",
    "summary_weights",
    "survey_regression",
    "transition",
    "two_stage",
    "visit_correlation",
    "visit_differences",
]
