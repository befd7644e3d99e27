"""Pooling independent estimates by their precision."""

from typing import NamedTuple

import numpy as np

from epikit.core.checks import Array


class Pool(NamedTuple):
    """The weighted mean, its standard error, and Cochran's Q for the spread about it."""

    estimate: float
    se: float
    q: float


def inverse_variance(values: Array, variances: Array) -> Pool:
    """Weight each value by 1 / its variance."""
    precision = 1 / variances
    estimate = float(np.average(values, weights=precision))
    return Pool(estimate, precision.sum() ** -0.5, float(precision @ (values - estimate) ** 2))
