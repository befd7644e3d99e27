"""A regression in one group, averaged over the people whose effect is wanted.

Each group has slopes of its own, so the effect may differ from person to person.
"""

import numpy as np

from epikit.core.checks import Array
from epikit.errors import DataError, listing, warn


def averaged_prediction(
    x: Array, y: Array, names: list[str], own: Array, shares: Array, weights: Array | None = None
) -> tuple[float, Array]:
    """Fit `y` to `x` in the rows `own`, and average its predictions by `shares`, which sum to 1.

    Returns that mean and each row's influence on it, through the fit and through the average.
    `weights`, one for each row, make the fit a weighted one.
    """
    centre, size = x[own].mean(axis=0), int(own.sum())
    spread = np.abs(x[own] - centre).max(axis=0)
    spread = np.where(spread > 1e-12 * np.abs(centre), spread, 1)
    z = np.c_[np.ones(len(x)), (x - centre) / spread]
    root = np.ones(size) if weights is None else np.sqrt(weights[own])
    inverse = np.linalg.pinv(z[own] * root[:, None], rcond=1e-10) * root
    leverage = np.einsum("ij,ji->i", z[own], inverse)
    if size <= round(leverage.sum()):
        raise DataError(f"A group of {size} is too small for that many covariates in adjust=.")
    lever = shares @ z @ inverse
    unreached = np.abs(shares @ z - lever @ z[own])[1:] > 1e-7
    if unreached.any():
        warn(
            f"In one group {listing(np.array(names)[unreached])} does not vary, or only with other "
            "terms, so the regression cannot adjust for it."
        )
    predicted = z @ (inverse @ y[own])
    mean = float(shares @ predicted)
    influence = shares * (predicted - mean)
    # A row pulls the line towards itself, which shrinks its residual by this factor.
    influence[own] += lever * (y - predicted)[own] / np.sqrt(np.maximum(1 - leverage, 1e-6))
    return mean, influence
