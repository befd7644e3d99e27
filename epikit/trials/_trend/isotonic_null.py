"""Isotonic means, and their distribution when all groups have one true mean, for any sizes."""

from functools import lru_cache

import numpy as np
from scipy import special

from epikit.core.checks import Array

_POINTS = 4001


def isotonic(means: Array, sizes: Array) -> Array:
    """The closest means that never fall, along the last axis of many tables at once.

    The max-min formula gives what pooling adjacent violators would, without its branching.
    """
    sizes, fitted = np.broadcast_to(sizes, means.shape), np.full(means.shape, -np.inf)
    for first in range(means.shape[-1]):
        pooled = (means * sizes)[..., first:].cumsum(axis=-1) / sizes[..., first:].cumsum(axis=-1)
        least = np.minimum.accumulate(pooled[..., ::-1], axis=-1)[..., ::-1]
        fitted[..., first:] = np.maximum(fitted[..., first:], least)
    return fitted


@lru_cache(maxsize=64)
def _null(sizes: tuple[float, ...]) -> tuple[Array, Array, Array]:
    """The chances of 1, 2, ... distinct isotonic means; a grid; and the top mean's distribution.

    The fit has given blocks when each block alone would pool into one level and the blocks'
    means rise. Those events are independent (Robertson, Wright and Dykstra 1988, section 2.4), so
    a recursion over the last block, with one running integral, sums over all the partitions.
    """
    k, ends = len(sizes), np.r_[0, np.cumsum(sizes)]
    reach = np.arcsinh(12 * np.sqrt(ends[-1] / min(sizes)))
    stretch, step = np.linspace(-reach, reach, _POINTS, retstep=True)
    x, dx = np.sinh(stretch) / np.sqrt(ends[-1]), np.cosh(stretch) * step / np.sqrt(ends[-1])
    one_level = np.ones((k + 1, k + 1))

    def block(first: int, stop: int) -> Array:
        size = ends[stop] - ends[first]
        return np.asarray(np.sqrt(size / (2 * np.pi)) * np.exp(-size * x**2 / 2) * dx)

    for start in reversed(range(k)):
        below: dict[int, Array] = {}
        for stop in range(start + 1, k + 1):
            mass = np.zeros((stop - start, _POINTS))
            for split, earlier in below.items():
                mass[1 : len(earlier) + 1] += one_level[split, stop] * block(split, stop) * earlier
            one_level[start, stop] = 1 - mass.sum()
            mass[0] = one_level[start, stop] * block(start, stop)
            below[stop] = mass.cumsum(axis=1) - mass / 2
    return mass.sum(axis=1), x, mass.sum(axis=0)


def level_probabilities(sizes: Array) -> Array:
    """The null chance that the isotonic means take 1, 2, ... distinct values."""
    return _null(tuple(map(float, sizes)))[0]


def bartholomew_p(statistic: float, sizes: Array) -> float:
    """Bartholomew's p-value: beta tail areas, weighted by `level_probabilities`."""
    if statistic < 1e-14:
        return 1.0
    levels = np.arange(2, len(sizes) + 1)
    tails = special.betainc((sizes.sum() - levels) / 2, (levels - 1) / 2, 1 - min(statistic, 1))
    return float(level_probabilities(sizes)[1:] @ tails)


def stochastic_order_p(statistic: float, totals: Array) -> float:
    """Chi-bar-squared: a fit with L blocks among J outcomes leaves J - L degrees of freedom."""
    if statistic < 1e-10:
        return 1.0
    df = np.arange(len(totals) - 1, 0, -1)
    return float(level_probabilities(totals)[:-1] @ special.chdtrc(df, statistic))


def williams_p(statistic: float, sizes: Array, df: float) -> float:
    """Integrate over the top isotonic mean and the estimated SD; the control mean is normal."""
    _, top, mass = _null(tuple(map(float, sizes[1:])))
    stride = 8 if sizes[0] < 20 * sizes[1:].sum() else 1
    top, mass = top[::stride], mass[::stride]
    sd, weight = np.ones(1), np.ones(1)
    if np.isfinite(df):
        low, high = np.log(special.chdtri(df, [1 - 1e-13, 1e-13]))
        log_chi = np.linspace(low, high, 160)
        density = (df * log_chi - np.exp(log_chi)) / 2
        sd, weight = np.sqrt(np.exp(log_chi) / df), np.exp(density - density.max())
    gap = statistic * np.sqrt(1 / sizes[0] + 1 / sizes[-1]) * sd
    beaten = special.ndtr(np.subtract.outer(top, gap) * np.sqrt(sizes[0]))
    return float(mass @ beaten @ weight / (mass.sum() * weight.sum()))
