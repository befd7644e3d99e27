"""Negative binomial regression: counts whose variance is mean + mean^2 / theta."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from epikit.core.checks import Array
from epikit.core.optimise import Derivatives, Maximum, newton, whitening
from epikit.errors import warn
from epikit.regression._glm.families import Family, GlmProblem

_LONGEST_SUM = 10_000


class GammaRatio:
    """The weighted total of log(Gamma(y + theta) / Gamma(theta) / theta^y).

    That is the sum of log(1 + j / theta) for j below y. Unlike a difference of log-gammas, the
    sum keeps its digits when theta is large, so the gammas serve only for very long counts.
    """

    def __init__(self, y: Array, weights: Array) -> None:
        totals = np.bincount(np.minimum(y, _LONGEST_SUM).round().astype(np.intp), weights)
        self._above = np.cumsum(totals[::-1])[::-1][1:]
        self._long, self._weights = y[y > _LONGEST_SUM], weights[y > _LONGEST_SUM]

    def __call__(self, theta: float) -> Array:
        """Its value, and its first two derivatives in log(theta)."""
        ratio = np.arange(len(self._above)) / theta
        found = np.array([np.log1p(ratio), -ratio / (1 + ratio), ratio / (1 + ratio) ** 2])
        if np.isinf(theta) or not len(self._long):
            return found @ self._above
        end, start, length = self._long + theta, _LONGEST_SUM + theta, self._long - _LONGEST_SUM
        value = special.gammaln(end) - special.gammaln(start) - length * np.log(theta)
        slope = theta * (special.digamma(end) - special.digamma(start))
        bend = slope + theta**2 * (special.polygamma(1, end) - special.polygamma(1, start))
        return found @ self._above + np.array([value, slope - length, bend]) @ self._weights


def fit_negative_binomial(
    problem: GlmProblem, names: Sequence[str]
) -> tuple[GlmProblem, Maximum, float]:
    """The problem at the best theta, its maximum, and theta's standard error.

    The covariance is the inverse of the expected information, with theta held at its estimate.
    """
    poisson = replace(problem, family=Family.named("poisson"))
    limit = poisson.solve(names)
    rotation = whitening(problem.x, names)
    rotated = replace(problem, x=problem.x @ rotation)
    likelihood = _JointLikelihood(rotated)
    # From far along a drift, the solver could no longer see that it is one.
    beta = rotated.start() if limit.drift.any() else np.linalg.solve(rotation, limit.x)
    start = _starting_theta(likelihood, np.linalg.solve(rotation, limit.x))
    if start is None:
        warn(
            "The counts vary no more than a Poisson model allows, so theta is infinite and this is "
            "the Poisson fit. Use family='poisson'."
        )
        return problem, limit, np.nan
    best = newton(likelihood, np.r_[beta, np.log(start)])
    beta, theta = best.x[:-1], float(np.exp(best.x[-1]))
    family = replace(problem.family, theta=theta)
    expected = newton(replace(rotated, family=family).derivatives, beta, last_step=np.inf)
    maximum = replace(expected, x=beta, drift=best.drift[:-1]).mapped(rotation)
    return replace(problem, family=family), maximum, theta / np.sqrt(likelihood(best.x)[2][-1, -1])


class _JointLikelihood:
    """The log-likelihood of the coefficients and log(theta), with its observed information."""

    def __init__(self, problem: GlmProblem) -> None:
        self.problem, self._gammas = problem, GammaRatio(problem.y, problem.weights)

    def value(self, beta: Array, theta: float) -> float:
        given = self.problem
        rows = replace(given.family, theta=theta).kernel(given.y, given.x @ beta + given.offset)
        return float(given.weights @ rows + self._gammas(theta)[0])

    def __call__(self, point: Array) -> Derivatives:
        x, y, weights = self.problem.x, self.problem.y, self.problem.weights
        eta, theta = x @ point[:-1] + self.problem.offset, np.exp(point[-1])
        mean = np.exp(eta)
        share, rest, growth = mean / (mean + theta), theta / (mean + theta), np.log1p(mean / theta)
        pull, gammas = (y - mean) * rest, self._gammas(theta)
        in_theta = (y + theta) * share - theta * growth
        bend = theta * (share - growth) - pull * share
        information = np.empty((len(point), len(point)))
        information[:-1, :-1] = (x.T * (weights * (y + theta) * share * rest)) @ x
        information[-1, :-1] = information[:-1, -1] = -x.T @ (weights * pull * share)
        information[-1, -1] = -(weights @ bend + gammas[2])
        gradient = np.r_[x.T @ (weights * pull), weights @ in_theta + gammas[1]]
        return weights @ (y * eta - (y + theta) * growth) + gammas[0], gradient, information

    def best_at(self, theta: float, beta: Array) -> float:
        """The profile log-likelihood of theta."""

        def held(beta: Array) -> Derivatives:
            value, gradient, information = self(np.r_[beta, np.log(theta)])
            return value, gradient[:-1], information[:-1, :-1]

        return newton(held, beta, last_step=1e-3).loglik


def _starting_theta(likelihood: _JointLikelihood, beta: Array) -> float | None:
    """A theta that improves on the Poisson fit `beta`, or None if there is none."""
    given = likelihood.problem
    mean = np.exp(given.x @ beta + given.offset)
    poisson = likelihood.value(beta, np.inf)
    enough = poisson + 1e-9 + 1e-14 * abs(poisson)
    excess = given.weights @ ((given.y - mean) ** 2 - given.y)
    if excess > 0:
        guesses = (given.weights @ mean**2) / excess * 10.0 ** np.arange(-3, 2)
        values = [likelihood.value(beta, theta) for theta in guesses]
        if max(values) > enough:
            return float(guesses[np.argmax(values)])
    # A Poisson fit can bend to meet one huge count, and so hide a better peak at a small theta.
    guesses = np.array([0.1, 0.5, 2, 10, 50])
    values = [likelihood.best_at(theta, given.start()) for theta in guesses]
    return float(guesses[np.argmax(values)]) if max(values) > enough else None
