"""The sandwich estimate of a covariance, and the designs in which it cannot be trusted."""

from collections.abc import Sequence

import numpy as np

from epikit.core.checks import Array
from epikit.core.optimise import whitening
from epikit.errors import DataError, listing, warn

FEW_CLUSTERS = 30


def sandwich(bread: Array, scores: Array, clusters: Array | None = None) -> Array:
    """The robust covariance from each row's `scores`, summed within `clusters` (integer codes)."""
    influence = cluster_totals(scores, clusters) @ bread
    return influence.T @ influence


def cluster_totals(values: Array, clusters: Array | None) -> Array:
    """The columns' sums within each cluster; without clusters, the rows themselves."""
    if clusters is None or not values.size:
        return values
    return np.column_stack([np.bincount(clusters, column) for column in values.T])


def count_clusters(clusters: Array) -> int:
    """How many clusters there are, once they are known to be enough."""
    size = len(np.unique(clusters))
    if size < 2:
        raise DataError("Cluster-robust standard errors need at least two clusters.")
    if size < FEW_CLUSTERS:
        warn(f"With only {size} clusters, robust standard errors tend to be too small.")
    return size


def warn_of_lone_units(x: Array, names: Sequence[str], units: Array, unit: str) -> None:
    """Warn of a term that one unit alone determines: its residuals then show none of its noise."""
    rotation = whitening(x, names) / np.sqrt(len(x))
    z = x @ rotation
    involved = np.zeros(len(names), dtype=bool)
    # The leverages add up to the number of terms, so few units can reach 1.
    for code in np.flatnonzero(np.bincount(units, np.einsum("ij,ij->i", z, z)) > 1 - 1e-8):
        own = z[units == code]
        shares, axes = np.linalg.eigh(own.T @ own)
        moved = np.linalg.norm(rotation @ axes[:, shares > 1 - 1e-8], axis=1)
        involved |= moved > 1e-6 * np.linalg.norm(rotation, axis=1)
    if involved.any():
        terms = [name for name in np.array(names)[involved] if name != "Intercept"]
        warn(
            f"The term {listing(terms or names)} rests on one {unit}, so its standard error is "
            "too small. Merge rare levels, or drop the term."
        )
