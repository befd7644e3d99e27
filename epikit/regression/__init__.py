"""Regression models for one outcome per row."""

from epikit.regression.generalised import GlmFit, glm
from epikit.regression.ordinal_fit import OrdinalFit
from epikit.regression.ordinal_models import continuation_records, ordinal

__all__ = ["GlmFit", "OrdinalFit", "continuation_records", "glm", "ordinal"]
