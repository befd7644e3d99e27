"""Regression models for one outcome per row."""

from epikit.regression.generalised import GlmFit, glm

__all__ = ["GlmFit", "glm"]
