"""Repeated measures."""

from epikit.longitudinal.generalised_mixed_models import GeneralisedMixedFit, generalised_mixed
from epikit.longitudinal.linear_mixed_models import LinearMixedFit, linear_mixed
from epikit.longitudinal.marginal import GeeFit, gee
from epikit.longitudinal.unstructured import RepeatedMeasuresFit, mmrm

__all__ = [
    "GeeFit",
    "GeneralisedMixedFit",
    "LinearMixedFit",
    "RepeatedMeasuresFit",
    "gee",
    "generalised_mixed",
    "linear_mixed",
    "mmrm",
]
