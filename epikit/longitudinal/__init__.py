"""Repeated measures."""

from epikit.longitudinal.marginal import GeeFit, gee

__all__ = [
    "GeeFit",
    "gee",
]
