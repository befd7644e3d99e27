"""Regression models for one outcome per row."""

from epikit.regression.generalised import GlmFit, glm
from epikit.regression.ordinal_checks import Ordinality, ScoreResiduals, ordinality, score_residuals
from epikit.regression.ordinal_fit import OrdinalFit
from epikit.regression.ordinal_models import continuation_records, ordinal
from epikit.regression.penalty_search import PenaltyTrace, penalty_trace

__all__ = [
    "GlmFit",
    "OrdinalFit",
    "Ordinality",
    "PenaltyTrace",
    "ScoreResiduals",
    "continuation_records",
    "glm",
    "ordinal",
    "ordinality",
    "penalty_trace",
    "score_residuals",
]
