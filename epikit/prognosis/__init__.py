"""Prognostic models: building them, checking them and presenting them."""

from epikit.prognosis._building.backward_selection import Selection, backward
from epikit.prognosis._building.hierarchical_selection import Hierarchy, hierarchical_selection
from epikit.prognosis._building.impute import Imputation, impute
from epikit.prognosis._building.pooled_tests_and_equation import (
    PooledTests,
    equation,
    pooled_tests,
    term_scores,
)
from epikit.prognosis._building.residual_curve import ResidualCurve, residual_curve
from epikit.prognosis._cutpoints.correct_minimum_p import CorrectedP, correct_minimum_p
from epikit.prognosis._cutpoints.find_cutpoint import Cutpoint, CutResamples, find_cutpoint
from epikit.prognosis._cutpoints.find_two_cutpoints import find_two_cutpoints
from epikit.prognosis._cutpoints.marker_profile import MarkerProfile, marker_profile
from epikit.prognosis._presenting.approximate import Approximation, approximate
from epikit.prognosis._presenting.effect_curves_and_ratios import (
    EffectCurve,
    effect_curve,
    effect_ratios,
)
from epikit.prognosis._presenting.nomogram import Nomogram, nomogram
from epikit.prognosis._presenting.risk_function import RiskFunction, risk_function
from epikit.prognosis._reduction.cluster_scores import ClusterScores, cluster_scores
from epikit.prognosis._reduction.cluster_variables import VariableTree, cluster_variables
from epikit.prognosis._reduction.principal_components import (
    Components,
    principal_components,
    rotate_loadings,
)
from epikit.prognosis._treatment.life_expectancy import LifeExpectancy, life_expectancy
from epikit.prognosis._treatment.subgroup_fit import SubgroupFit, subgroup_fit
from epikit.prognosis._treatment.treatment_arms import (
    TreatmentArms,
    WaitingTimes,
    treatment_arms,
    waiting_times,
)
from epikit.prognosis._treatment.treatment_ratios import TreatmentRatios, treatment_ratios
from epikit.prognosis._validation.calibration import Calibration, calibration, corrected_calibration
from epikit.prognosis._validation.concordance import Concordance, concordance
from epikit.prognosis._validation.indexes_and_shrinkage import Indexes, indexes, shrinkage
from epikit.prognosis._validation.net_benefit import NetBenefit, net_benefit
from epikit.prognosis._validation.validate import Validation, validate

__all__ = [
    "Approximation",
    "Calibration",
    "ClusterScores",
    "Components",
    "Concordance",
    "CorrectedP",
    "CutResamples",
    "Cutpoint",
    "EffectCurve",
    "Hierarchy",
    "Imputation",
    "Indexes",
    "LifeExpectancy",
    "MarkerProfile",
    "NetBenefit",
    "Nomogram",
    "PooledTests",
    "ResidualCurve",
    "RiskFunction",
    "Selection",
    "SubgroupFit",
    "TreatmentArms",
    "TreatmentRatios",
    "Validation",
    "VariableTree",
    "WaitingTimes",
    "approximate",
    "backward",
    "calibration",
    "cluster_scores",
    "cluster_variables",
    "concordance",
    "correct_minimum_p",
    "corrected_calibration",
    "effect_curve",
    "effect_ratios",
    "equation",
    "find_cutpoint",
    "find_two_cutpoints",
    "hierarchical_selection",
    "impute",
    "indexes",
    "life_expectancy",
    "marker_profile",
    "net_benefit",
    "nomogram",
    "pooled_tests",
    "principal_components",
    "residual_curve",
    "risk_function",
    "rotate_loadings",
    "shrinkage",
    "subgroup_fit",
    "term_scores",
    "treatment_arms",
    "treatment_ratios",
    "validate",
    "waiting_times",
]
