"""Repeated measures: GEE, mixed models, panel surveys, and one summary for each patient."""

from epikit.longitudinal._gee.gee import GeeFit, gee
from epikit.longitudinal._mixed.dropout_shift import DropoutShift, dropout_shift
from epikit.longitudinal._mixed.generalised_mixed import GeneralisedMixedFit, generalised_mixed
from epikit.longitudinal._mixed.linear_mixed import LinearMixedFit, linear_mixed
from epikit.longitudinal._mixed.mmrm import RepeatedMeasuresFit, mmrm
from epikit.longitudinal._panels.attrition_weights import AttritionWeights, attrition_weights
from epikit.longitudinal._panels.discrete_hazard import (
    PersonPeriods,
    discrete_hazard,
    person_periods,
)
from epikit.longitudinal._panels.survey_prevalence_and_regression import (
    Prevalence,
    SurveyFit,
    prevalence,
    risk_ratio_from_odds,
    survey_regression,
)
from epikit.longitudinal._panels.transition import TransitionFit, transition
from epikit.longitudinal._summary_measures.compare_summaries import SummaryEffect, compare_summaries
from epikit.longitudinal._summary_measures.power_and_design import (
    baseline_variances,
    crossover_weights,
    equal_weight_efficiency,
    summary_power,
    visit_correlation,
)
from epikit.longitudinal._summary_measures.profile_tests import (
    VisitDifferences,
    profile_tests,
    visit_differences,
)
from epikit.longitudinal._summary_measures.summary_measures import (
    PatientSummaries,
    summary_measures,
    summary_weights,
)
from epikit.longitudinal._summary_measures.two_stage import SlopeComparison, two_stage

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
