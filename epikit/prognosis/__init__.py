"""Prognostic models: building them, checking them and presenting them."""

from epikit.prognosis.approximation import Approximation, approximate
from epikit.prognosis.calibration_curves import Calibration, calibration, corrected_calibration
from epikit.prognosis.cluster_scoring import ClusterScores, cluster_scores
from epikit.prognosis.components import Components, principal_components, rotate_loadings
from epikit.prognosis.cut_corrections import CorrectedP, correct_minimum_p
from epikit.prognosis.cut_pairs import find_two_cutpoints
from epikit.prognosis.cut_profiles import MarkerProfile, marker_profile
from epikit.prognosis.cut_search import Cutpoint, CutResamples, find_cutpoint
from epikit.prognosis.decisions import NetBenefit, net_benefit
from epikit.prognosis.effects import EffectCurve, effect_curve, effect_ratios
from epikit.prognosis.expectancy import LifeExpectancy, life_expectancy
from epikit.prognosis.hierarchy import Hierarchy, hierarchical_selection
from epikit.prognosis.imputation import Imputation, impute
from epikit.prognosis.mean_curves import SubgroupFit, subgroup_fit
from epikit.prognosis.nomograms import Nomogram, nomogram
from epikit.prognosis.pairs import Concordance, concordance
from epikit.prognosis.pooled import PooledTests, equation, pooled_tests, term_scores
from epikit.prognosis.residuals import ResidualCurve, residual_curve
from epikit.prognosis.risk_functions import RiskFunction, risk_function
from epikit.prognosis.selection import Selection, backward
from epikit.prognosis.strategies import TreatmentArms, WaitingTimes, treatment_arms, waiting_times
from epikit.prognosis.summaries import Indexes, indexes, shrinkage
from epikit.prognosis.treatment_contrasts import TreatmentRatios, treatment_ratios
from epikit.prognosis.validation import Validation, validate
from epikit.prognosis.variable_clustering import VariableTree, cluster_variables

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
