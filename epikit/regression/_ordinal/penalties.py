"""Harrell's quadratic penalty, which shrinks each kind of term by its own amount."""

from collections.abc import Mapping, Sequence

import numpy as np

from epikit.core.checks import Array, number, one_of
from epikit.regression._ordinal.likelihood import OrdinalProblem
from epikit.regression.terms import Slope

KINDS = ("simple", "nonlinear", "interaction", "nonlinear-interaction")
Penalty = float | Mapping[str, float]


def multipliers(penalty: Penalty) -> dict[str, float]:
    """The penalty on each kind of term. A kind not named gets that of the kind before it."""
    given = penalty if isinstance(penalty, Mapping) else {"simple": penalty}
    for kind in given:
        one_of("penalty", kind, KINDS)
    amounts, last = {}, 0.0
    for kind in KINDS:
        amounts[kind] = last = number("penalty", given.get(kind, last), at_least=0)
    return amounts


def penalty_matrix(problem: OrdinalProblem, slopes: Sequence[Slope], penalty: Penalty) -> Array:
    """The matrix P of the penalty b'Pb/2: each column's variance, or I - 1/c for c categories.

    For a continuation-ratio model, the variances are those in the rows of `continuation_records`,
    and the cuts are penalised as one more categorical predictor. This matches R's rms package when
    it is fitted to such rows.
    """
    amounts, size = multipliers(penalty), problem.size
    expanded = problem.cuts.method == "continuation-ratio"
    faced = problem.cuts.faced(problem.y, size) * problem.weights[:, None]
    faced = faced if expanded else faced / size
    records = faced.sum()

    def variance(x: Array, weights: Array) -> Array:
        mean = weights @ x / records
        absent = max(records - weights.sum(), 0)  # records of other cuts, where the column is 0
        return (weights @ (x - mean) ** 2 + absent * mean**2) / (records - 1)

    spreads = [variance(problem.x, faced.sum(axis=1))]
    for k in range(1, size):
        # A column that is zero for everyone at this cut would otherwise go unpenalised.
        spread = variance(problem.z, faced[:, k])
        spreads.append(np.where(spread > 0, spread, variance(problem.z, faced.sum(axis=1))))
    amount = np.array([amounts[slope.kind] for slope in slopes])
    matrix = np.diag(np.concatenate([np.zeros(size), np.concatenate(spreads) * amount]))
    for term in {slope.term for slope in slopes if slope.dummy}:
        at = [size + i for i, slope in enumerate(slopes) if slope.term == term]
        matrix[np.ix_(at, at)] = amounts["simple"] * (np.eye(len(at)) - 1 / (len(at) + 1))
    if expanded:
        matrix[:size, :size] = amounts["simple"] * (np.eye(size) - 1 / size)
    return matrix
