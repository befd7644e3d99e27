"""Firth's logistic regression: the log-likelihood plus half the log-determinant of information."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import special

from epikit.core.checks import Array
from epikit.core.optimise import Derivatives, Maximum, newton, whitening
from epikit.errors import ConvergenceError
from epikit.regression._glm.families import GlmProblem


def penalised(problem: GlmProblem, beta: Array) -> Derivatives:
    """The penalised log-likelihood, with its own gradient and curvature."""
    x = problem.x
    value, gradient, information = problem.derivatives(beta)
    try:
        root = np.linalg.cholesky(information)
    except np.linalg.LinAlgError:  # so far out that the risks have rounded to 0 or 1
        return -np.inf, gradient, information
    eta = x @ beta + problem.offset
    risk, rest = special.expit(eta), special.expit(-eta)
    # The hat matrix is u @ u.T, which is too large to form.
    u = (x @ np.linalg.inv(root).T) * np.sqrt(problem.weights * risk * rest)[:, None]
    leverage, skew = np.einsum("ij,ij->i", u, u), rest - risk
    changes = np.array([((u.T * (skew * column)) @ u).ravel() for column in x.T])
    bend = (x.T * (leverage * (1 - 6 * risk * rest))) @ x - changes @ changes.T
    penalty = np.log(np.diag(root)).sum()
    return value + penalty, gradient + x.T @ (leverage * skew) / 2, information - bend / 2


def fit_firth(problem: GlmProblem, names: Sequence[str]) -> Maximum:
    """The penalised estimate, with the unpenalised log-likelihood and inverse information there."""
    rotation = whitening(problem.x, names)
    rotated = replace(problem, x=problem.x @ rotation)
    best = newton(lambda beta: penalised(rotated, beta), rotated.start())
    value, _, information = rotated.derivatives(best.x)
    cov, finite = np.linalg.inv(information), np.zeros(len(names))
    return Maximum(best.x, value, cov, finite, best.iterations).mapped(rotation)


def penalised_profile(
    problem: GlmProblem, names: Sequence[str], estimate: Array, name: str
) -> Callable[[float], float]:
    """Twice the fall in the penalised log-likelihood when one coefficient is held at a value.

    The penalty stays that of the whole model.
    """
    at = list(names).index(name)
    order = [*(i for i in range(len(names)) if i != at), at]
    # Whitening is triangular, so the last coefficient is only rescaled.
    rotation = whitening(problem.x[:, order], [names[i] for i in order])
    rotated = replace(problem, x=problem.x[:, order] @ rotation)
    best = np.linalg.solve(rotation, estimate[order])
    peak, _, curvature = penalised(rotated, best)
    ridge = -np.linalg.solve(curvature[:-1, :-1], curvature[:-1, -1])
    solved = {best[-1]: best[:-1]}

    def fall(value: float) -> float:
        last = value / rotation[-1, -1]

        def objective(others: Array) -> Derivatives:
            height, gradient, information = penalised(rotated, np.r_[others, last])
            return height, gradient[:-1], information[:-1, :-1]

        # The penalised likelihood need not be concave, so climb from several sides.
        nearest = solved[min(solved, key=lambda known: abs(known - last))]
        peaks = []
        for start in (nearest, best[:-1] + ridge * (last - best[-1]), best[:-1]):
            with suppress(ConvergenceError):
                peaks.append(newton(objective, start))
        if not peaks:
            raise ConvergenceError(f"The penalised profile of {name!r} did not converge.")
        highest = max(peaks, key=lambda found: found.loglik)
        solved[last] = highest.x
        return max(2 * (peak - highest.loglik), 0.0)

    return fall
