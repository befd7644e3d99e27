"""Regression models for one outcome per row."""

from epikit.regression._conditional.conditional_logistic import (
    ConditionalLogisticFit,
    conditional_logistic,
)
from epikit.regression._glm.glm import GlmFit, glm
from epikit.regression._glm.marginal_means import MarginalMeans
from epikit.regression._ordinal.fit import OrdinalFit
from epikit.regression._ordinal.ordinal import continuation_records, ordinal
from epikit.regression._ordinal.ordinality_and_score_residuals import (
    Ordinality,
    ScoreResiduals,
    ordinality,
    score_residuals,
)
from epikit.regression._ordinal.penalty_trace import PenaltyTrace, penalty_trace

__all__ = [
    "ConditionalLogisticFit",
    "GlmFit",
    "MarginalMeans",
    "OrdinalFit",
    "Ordinality",
    "PenaltyTrace",
    "ScoreResiduals",
    "conditional_logistic",
    "continuation_records",
    "glm",
    "ordinal",
    "ordinality",
    "penalty_trace",
    "score_residuals",
]
