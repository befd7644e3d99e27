"""Prognostic models: building them, checking them and presenting them."""

from epikit.prognosis.cluster_scoring import ClusterScores, cluster_scores
from epikit.prognosis.components import Components, principal_components, rotate_loadings
from epikit.prognosis.pairs import Concordance, concordance
from epikit.prognosis.variable_clustering import VariableTree, cluster_variables

__all__ = [
    "ClusterScores",
    "Components",
    "Concordance",
    "VariableTree",
    "cluster_scores",
    "cluster_variables",
    "concordance",
    "principal_components",
    "rotate_loadings",
]
