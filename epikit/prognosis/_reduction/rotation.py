"""Varimax and Promax, on arrays. Each returns T, such that loadings @ T is the structure matrix."""

from itertools import combinations

import numpy as np

from epikit.core.checks import Array
from epikit.errors import ConvergenceError


def unit_rows(loadings: Array) -> Array:
    """Kaiser's normalisation. An item that loads on nothing stays at zero."""
    length = np.linalg.norm(loadings, axis=1, keepdims=True)
    return loadings / np.where(length > 1e-8, length, np.inf)


def unit_columns(matrix: Array) -> Array:
    return np.asarray(matrix / np.linalg.norm(matrix, axis=0))


def varimax(loadings: Array) -> Array:
    """Turn each pair of axes by its best angle until none moves (Kaiser, Psychometrika 1958).

    Unlike a gradient method, this does not stall where the unrotated loadings are symmetric.
    """
    z = unit_rows(loadings)
    turn = np.eye(z.shape[1])
    for _ in range(5000):
        largest = 0.0
        for pair in map(list, combinations(range(len(turn)), 2)):
            squared = (z[:, pair[0]] + 1j * z[:, pair[1]]) ** 2
            spread = ((squared - squared.mean()) ** 2).sum()
            angle = np.angle(spread) / 4 if abs(spread) > 1e-12 else 0.0
            plane = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
            z[:, pair], turn[:, pair] = z[:, pair] @ plane, turn[:, pair] @ plane
            largest = max(largest, abs(angle * spread))
        if largest < 1e-11 * len(z):
            return turn
    raise ConvergenceError("The varimax rotation did not settle. Retain fewer components.")


def promax(loadings: Array, exponent: float, normalise_target: bool) -> Array:
    """Tilt the varimax axes towards a power of their loadings (Hendrickson and White, 1964)."""
    turn = varimax(loadings)
    rotated = loadings @ turn
    base = unit_rows(rotated) if normalise_target else rotated
    target = unit_columns(np.sign(base) * np.abs(base) ** exponent)
    reference_axes = turn @ unit_columns(np.linalg.lstsq(rotated, target, rcond=None)[0])
    if np.linalg.cond(reference_axes) > 1e6:
        raise ConvergenceError("Promax merged two factors. Retain fewer, or lower the exponent.")
    return unit_columns(np.linalg.inv(reference_axes).T)
