"""Regression models for one outcome per row."""

from epikit.regression.generalised import GlmFit, glm
from epikit.regression.ordinal_checks import ordinality, score_residuals
from epikit.regression.ordinal_fit import OrdinalFit
from epikit.regression.ordinal_models import continuation_records, ordinal
from epikit.regression.penalty_search import penalty_trace

__all__ = [
    "GlmFit",
    "OrdinalFit",
    "continuation_records",
    "glm",
    "ordinal",
    "ordinality",
    "penalty_trace",
    "score_residuals",
]
