"""Prognostic models: building them, checking them and presenting them."""

from epikit.prognosis.cluster_scoring import ClusterScores, cluster_scores
from epikit.prognosis.components import Components, principal_components, rotate_loadings
from epikit.prognosis.expectancy import life_expectancy
from epikit.prognosis.mean_curves import subgroup_fit
from epikit.prognosis.pairs import Concordance, concordance
from epikit.prognosis.strategies import treatment_arms, waiting_times
from epikit.prognosis.treatment_contrasts import treatment_ratios
from epikit.prognosis.variable_clustering import VariableTree, cluster_variables

__all__ = [
    "ClusterScores",
    "Components",
    "Concordance",
    "VariableTree",
    "cluster_scores",
    "cluster_variables",
    "concordance",
    "life_expectancy",
    "principal_components",
    "rotate_loadings",
    "subgroup_fit",
    "treatment_arms",
    "treatment_ratios",
    "waiting_times",
]
