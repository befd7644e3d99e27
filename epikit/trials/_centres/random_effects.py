"""Random centres: link(p) = a + b x, with x = 1/2 or -1/2 and a (and perhaps b) normal.

The parameters are the means of a and b, the SD of a and, with a random interaction, the SD of b.
"""

import functools
from dataclasses import dataclass

import numpy as np
from scipy import special

from epikit.core.checks import Array
from epikit.core.optimise import Maximum, hessian, jacobian, search
from epikit.errors import ConvergenceError, DataError
from epikit.longitudinal._mixed.quadrature import OUTCOMES, Clusters, MarginalLikelihood, Outcome
from epikit.longitudinal._mixed.random_effects import climb
from epikit.rates.fixed_strata import RANGES, binomial_terms
from epikit.regression._glm.families import LINKS
from epikit.trials._centres.centre_table import ARM_CODES, Centres

DESIGN = np.c_[np.ones(2), ARM_CODES]
_legendre = functools.cache(special.roots_legendre)


def _rows(centres: Centres, q: int, yes: Array, sizes: Array, outcome: Outcome) -> Clusters:
    x, owner = np.tile(DESIGN, (len(centres), 1)), np.repeat(np.arange(len(centres)), 2)
    return Clusters(x, x[:, :q], yes.ravel(), sizes.ravel(), np.zeros(len(x)), owner, outcome)


@dataclass(frozen=True)
class RandomCentres:
    """The logit model, integrated by the same Gauss-Hermite quadrature as other mixed models."""

    centres: Centres
    link: str
    q: int
    nodes: int
    adaptive: bool

    def likelihood(self) -> MarginalLikelihood:
        counts = self.centres.successes, self.centres.sizes
        rows = _rows(self.centres, self.q, *counts, OUTCOMES["binomial"])
        return MarginalLikelihood(rows, (np.arange(self.q),) * 2, self.nodes, self.adaptive)

    def start(self) -> Array:
        eta = LINKS[self.link].apply((self.centres.successes + 0.5) / (self.centres.sizes + 1))
        levels, effects = eta.mean(axis=1), eta[:, 0] - eta[:, 1]
        floor = 0.02 if self.link == "identity" else 0.2
        spreads = np.hypot([levels.std(), effects.std() / 2], floor)
        return np.r_[levels.mean(), effects.mean(), spreads[: self.q]]

    def solve(self) -> Maximum:
        best = self.likelihood().solve(self.start())
        if best.drift.any() or np.abs(best.x).max() > 30:
            raise ConvergenceError(
                "The random-effects likelihood has no clear peak: there are too few successes or "
                "failures. Use method='conditional' with interval='exact'."
            )
        return best

    def held(self, best: Array, index: int, value: float) -> float:
        """The greatest log-likelihood when one parameter is held at a value."""
        free, likelihood = np.arange(len(best)) != index, self.likelihood()

        def objective(rest: Array) -> tuple[float, Array]:
            loglik, gradient = likelihood(np.insert(rest, index, value))
            return loglik, gradient[free]

        # An SD of exactly 0 is always a flat point, so no search may start there.
        start = np.r_[best[:2], np.hypot(best[2:], 0.3)]
        return climb(objective, start[free]).loglik

    def posterior(self, theta: Array) -> tuple[Array, Array]:
        """Each centre's standardised effects, and their variances given the parameters."""
        modes, spread = self.likelihood().modes(theta)
        return modes, np.einsum("gii->gi", spread)

    def predictions(self, best: Maximum) -> tuple[Array, Array]:
        """Each centre's departure in level, and its treatment effect, with their errors.

        The variance adds J V J' for the estimated parameters (Booth and Hobert, JASA 1998).
        """

        def padded(values: Array) -> Array:
            return np.c_[values, np.zeros((len(values), 2 - self.q))]

        def predicted(theta: Array) -> Array:
            return padded(self.posterior(theta)[0] * theta[2:]) + np.array([0, theta[1]])

        slopes = jacobian(predicted, best.x)
        variance = padded(self.posterior(best.x)[1] * best.x[2:] ** 2)
        variance += np.einsum("gip,pq,giq->gi", slopes, best.cov, slopes)
        return predicted(best.x), np.sqrt(variance)


def _bounded_terms(link: str, y: Array, n: Array, eta: Array) -> tuple[Array, Array]:
    return binomial_terms(link, y, n - y, eta)[:2]


def _bounded_bends(link: str, y: Array, n: Array, eta: Array) -> tuple[Array, Array]:
    """The search for a mode has no use for the third derivative."""
    return binomial_terms(link, y, n - y, eta)[2], np.zeros_like(eta)


class BoundedRandomCentres(RandomCentres):
    """The log and identity links, whose likelihood is 0 where a probability would leave 0 to 1.

    Gauss-Hermite quadrature is inaccurate for an integrand that stops at such a boundary (a
    "wall"). So Gauss-Legendre quadrature is used between the boundaries, over a range found from
    each centre's mode and curvature.
    """

    @functools.cached_property
    def _guide(self) -> Clusters:
        """The data plus one failure (and success), only to keep the modes off the boundaries."""
        terms, bends = (functools.partial(f, self.link) for f in (_bounded_terms, _bounded_bends))
        extra = self.link == "identity"
        yes, sizes = self.centres.successes + extra, self.centres.sizes + 1 + extra
        return _rows(self.centres, self.q, yes, sizes, Outcome(terms, bends))

    def _integrand(self, theta: Array) -> tuple[Array, Array]:
        """The nodes' standardised effects and log weighted heights: centres x outer x inner."""
        guide, size, (bottom, top) = self._guide, len(self.centres), RANGES[self.link]
        sd = np.where(theta[2:] < 0, -1, 1) * np.maximum(np.abs(theta[2:]), 1e-12)
        fixed = (guide.x @ theta[:2]).clip(bottom + 1e-12, top - 1e-12)
        mode, spread = guide.modes(fixed, guide.z * sd, np.zeros((size, self.q)))
        outer, log_outer = np.zeros((size, 1)), np.zeros((size, 1))
        middle, variance, effect = mode[:, :1], spread[:, 0, :1], outer + theta[1]
        if self.q == 2:
            # The walls meet at a corner where b = 0, so each side is integrated separately.
            ends = mode[:, 1:] + np.sqrt(spread[:, 1, 1:]) * np.array([-9, 0, 9])
            ends[:, 1] = np.clip(-theta[1] / sd[1], ends[:, 0], ends[:, 2])
            outer, log_outer = (a.reshape(size, -1) for a in _rule(ends[:, :2], ends[:, 1:], 24))
            lean = spread[:, 0, 1:] / spread[:, 1, 1:]
            middle = middle + lean * (outer - mode[:, 1:])
            variance, effect = variance - lean * spread[:, 0, 1:], theta[1] + sd[1] * outer
        half, reach = np.abs(effect) / 2, 12 * np.sqrt(variance)
        walls = (np.array([bottom + half, top - half]) - theta[0]) / sd[0]
        low, high = walls if sd[0] > 0 else walls[::-1]
        low, high = np.maximum(middle - reach, low), np.minimum(middle + reach, high)
        inner, logs = _rule(low, np.maximum(high, low), 32)
        logs += log_outer[..., None]
        for arm, code in enumerate(ARM_CODES):
            eta = (theta[0] + sd[0] * inner + code * effect[..., None]).clip(bottom, top)
            p = LINKS[self.link].mean(eta).clip(1e-300, 1 - 1e-16)
            logs += self.centres.successes[:, arm, None, None] * np.log(p)
            logs += self.centres.failures[:, arm, None, None] * np.log1p(-p)
        u = np.array([inner, np.broadcast_to(outer[..., None], inner.shape)][: self.q])
        return u.reshape(self.q, size, -1), logs.reshape(size, -1)

    def loglik(self, theta: Array) -> float:
        logs = self._integrand(theta)[1]
        top = logs.max(axis=1)
        return float((top + np.log(np.exp(logs - top[:, None]).sum(axis=1))).sum())

    def posterior(self, theta: Array) -> tuple[Array, Array]:
        """Posterior means in place of modes, which may lie on a boundary."""
        u, logs = self._integrand(theta)
        shares = special.softmax(logs, axis=1)
        means = (u * shares).sum(axis=2)
        return means.T, ((u - means[..., None]) ** 2 * shares).sum(axis=2).T

    def _search(self, start: Array, index: int = -1, value: float = 0) -> tuple[Array, float, bool]:
        """Search over the typical centre's two predictors, whose valid range is a box."""
        bottom, top = np.array(RANGES[self.link]) + np.array([1e-6, -1e-6])
        unit = self.start()[2] / np.sqrt(len(self.centres))
        full = np.r_[DESIGN @ start[:2], start[2:]]
        bounds = np.array([(bottom, top)] * 2 + [(-np.inf, np.inf)] * self.q)
        free = np.arange(len(full)) != (0 if index == 1 else index)
        if index == 1:
            bounds[1] = bottom - min(value, 0), top - max(value, 0)
            if bounds[1, 0] >= bounds[1, 1]:
                return start, -np.inf, True

        def theta(x: Array) -> Array:
            filled = np.full(len(full), float(value))
            filled[free] = x * unit
            filled[0] += filled[1] * (index == 1)
            return np.r_[filled[:2].mean(), filled[0] - filled[1], filled[2:]]

        limits = bounds[free] / unit
        x, loglik = search(
            lambda x: self.loglik(theta(x)),
            (full[free] / unit).clip(*limits.T),
            bounds=[(low, high) for low, high in limits],
        )
        return theta(x), loglik, bool((np.abs(limits - x[:, None]) < 1e-6).any())

    def solve(self) -> Maximum:
        theta, loglik, on_wall = self._search(self.start())
        unit = self.start()[2]
        with np.errstate(all="ignore"):
            curve = -hessian(lambda x: self.loglik(theta + unit * x), 0 * theta, step=2e-3)
        if on_wall or not np.isfinite(curve).all() or np.linalg.eigvalsh(curve)[0] <= 0:
            raise ConvergenceError(
                f"Under the {self.link} link the maximum is on the boundary, with a typical risk "
                "of 0 or 1. Use method='mantel-haenszel' or 'standardised'."
            )
        return Maximum(theta, loglik, np.linalg.inv(curve) * unit**2, np.zeros_like(theta), 0)

    def held(self, best: Array, index: int, value: float) -> float:
        start = np.r_[best[:2], np.hypot(best[2:], self.start()[2:] / 4)]
        return self._search(start, index, value)[1]


def _rule(low: Array, high: Array, nodes: int) -> tuple[Array, Array]:
    """Legendre's points between two ends, and log weights that include the normal density."""
    points, weights = _legendre(nodes)
    half = (high - low)[..., None] / 2
    u = low[..., None] + half * (points + 1)
    return u, np.log(np.maximum(half, 1e-300)) + np.log(weights / np.sqrt(2 * np.pi)) - u**2 / 2


def random_centres(
    centres: Centres, link: str, q: int, nodes: int, adaptive: bool
) -> RandomCentres:
    """The model for a link, with `q` random terms."""
    if len(centres) < 2:
        raise DataError("Random centres need at least two centres.")
    kind = RandomCentres if link == "logit" else BoundedRandomCentres
    return kind(centres, link, q, nodes, adaptive)


@dataclass(frozen=True)
class MassPoints:
    """A logit model whose centre intercepts take a few values, instead of being normal.

    The parameters are the effect, the values, and the logs of their relative probabilities.
    """

    centres: Centres
    points: int

    def _at(self, theta: Array) -> tuple[float, Array]:
        values, logs = theta[1 : self.points + 1], special.log_softmax(theta[self.points + 1 :])
        eta = values[:, None, None] + theta[0] * ARM_CODES
        terms, slope = OUTCOMES["binomial"].terms(self.centres.successes, self.centres.sizes, eta)
        joint = terms.sum(axis=2) + logs[:, None]
        each = np.logaddexp.reduce(joint)
        shares = np.exp(joint - each)
        slope = (slope * shares[..., None]).sum(axis=1)
        in_logs = shares.sum(axis=1) - len(self.centres) * np.exp(logs)
        return each.sum(), np.r_[slope.sum(axis=0) @ ARM_CODES, slope.sum(axis=1), in_logs]

    def search(self, effect: float, *, held: bool = False) -> tuple[Array, float]:
        """The best of several starts, since a mixture's likelihood has many peaks."""
        yes, sizes = self.centres.successes.sum(axis=1), self.centres.sizes.sum(axis=1)
        levels, even = special.logit((yes + 0.5) / (sizes + 1)), np.linspace(0, 1, self.points)
        starts = [
            *(np.quantile(levels, at) for at in (even, even**2, 1 - even**2, 0.2 + 0.6 * even)),
            levels.min() - 1 + (np.ptp(levels) + 1) * even,
        ]
        bounds = [(effect, effect) if held else (-30.0, 30.0)] + [(-30.0, 30.0)] * (2 * self.points)
        peaks = [
            search(self._at, np.r_[effect, values, 0 * even], bounds=bounds, gradient=True)
            for values in starts
        ]
        return max(peaks, key=lambda peak: peak[1])

    def error(self, theta: Array) -> float:
        """The effect's standard error, ignoring directions in which the mixture is redundant."""
        information = -jacobian(lambda at: self._at(at)[1], theta)
        rest = np.linalg.pinv(information[1:, 1:], 1e-6, hermitian=True)
        return float(information[0, 0] - information[0, 1:] @ rest @ information[1:, 0]) ** -0.5
