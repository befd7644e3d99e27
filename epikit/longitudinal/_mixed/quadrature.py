"""Gauss-Hermite quadrature: a likelihood with its normal random effects integrated out.

A cluster's effects are L u, with u standard normal. Adaptive Gauss-Hermite quadrature puts the
nodes at the mode of each cluster's integrand, spaced by its curvature; with one node it is the
Laplace approximation. The gradient is exact for any number of nodes, since it follows the mode
and the curvature as they move.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from epikit.core.checks import Array
from epikit.core.optimise import Maximum
from epikit.errors import warn
from epikit.longitudinal._mixed.random_effects import cholesky_factor, climb

# Rows x nodes evaluated at a time, which bounds the memory.
_BLOCK = 100_000
Terms = Callable[[Array, Array, Array], tuple[Array, Array]]


@dataclass(frozen=True)
class Outcome:
    """Two functions of events, trials and the linear predictor.

    `terms` gives a row's log-likelihood and its slope; `bends` gives minus the second and third
    derivatives.
    """

    terms: Terms
    bends: Terms


def _logit_terms(y: Array, n: Array, eta: Array) -> tuple[Array, Array]:
    softplus = np.maximum(eta, 0) + np.log1p(np.exp(-np.abs(eta)))
    return y * eta - n * softplus, y - n * np.exp(eta - softplus)


def _logit_bends(y: Array, n: Array, eta: Array) -> tuple[Array, Array]:
    p, q = special.expit(eta), special.expit(-eta)
    weight = n * p * q
    return weight, weight * (q - p)


def _poisson_terms(y: Array, n: Array, eta: Array) -> tuple[Array, Array]:
    mean = n * np.exp(np.minimum(eta, 300))
    return y * eta - mean, y - mean


def _poisson_bends(y: Array, n: Array, eta: Array) -> tuple[Array, Array]:
    mean = n * np.exp(np.minimum(eta, 300))
    return mean, mean


OUTCOMES = {
    "binomial": Outcome(_logit_terms, _logit_bends),
    "poisson": Outcome(_poisson_terms, _poisson_bends),
}


@functools.cache
def hermite_grid(nodes: int, dimensions: int) -> tuple[Array, Array]:
    """Points (dimensions x all nodes), and log weights with the normal density divided out."""
    points, weights = special.roots_hermitenorm(nodes)
    usable = weights > 0
    points, weights = points[usable], weights[usable]
    logs = np.log(weights / np.sqrt(2 * np.pi)) + points**2 / 2
    at = np.indices((len(points),) * dimensions).reshape(dimensions, -1)
    return points[at], logs[at].sum(axis=0)


@dataclass(frozen=True)
class Clusters:
    """Rows sorted by cluster. `owner` numbers the clusters from 0, without gaps."""

    x: Array
    z: Array
    y: Array
    trials: Array
    offset: Array
    owner: Array
    outcome: Outcome

    @functools.cached_property
    def starts(self) -> Array:
        return np.flatnonzero(np.diff(self.owner, prepend=-1))

    def totals(self, values: Array) -> Array:
        return np.add.reduceat(values, self.starts)

    def blocks(self, rows: int) -> list["Clusters"]:
        """The same clusters, in pieces of about `rows` rows."""
        cuts = self.starts[np.flatnonzero(np.diff(self.starts // rows)) + 1]
        arrays = (self.x, self.z, self.y, self.trials, self.offset, self.owner)
        pieces = zip(*(np.split(array, cuts) for array in arrays), strict=True)
        return [Clusters(x, z, y, n, o, i - i[0], self.outcome) for x, z, y, n, o, i in pieces]

    def modes(self, fixed: Array, loading: Array, start: Array) -> tuple[Array, Array]:
        """Each cluster's most probable u, and the inverse of the curvature there."""
        outer, identity = loading[:, :, None] * loading[:, None, :], np.eye(loading.shape[1])

        def height(u: Array) -> tuple[Array, Array, Array]:
            eta = fixed + (loading * u[self.owner]).sum(axis=1)
            value, slope = self.outcome.terms(self.y, self.trials, eta)
            return self.totals(value) - (u * u).sum(axis=1) / 2, slope, eta

        u = start
        value, slope, eta = height(u)
        for _ in range(400):
            weight, _ = self.outcome.bends(self.y, self.trials, eta)
            curvature = self.totals(weight[:, None, None] * outer) + identity
            spread = 1 / curvature if len(identity) == 1 else np.linalg.inv(curvature)
            step = _times(spread, self.totals(slope[:, None] * loading) - u)
            if not np.abs(step).max() > 1e-10:
                return u + step, spread
            for _ in range(60):
                higher, slope, eta = height(u + step)
                worse = ~(higher >= value - 1e-11 * (1 + np.abs(value)))
                if not worse.any():
                    break
                step[worse] /= 2
            u, value = u + step, higher
        raise np.linalg.LinAlgError("The random effects have no mode.")

    def integrate(
        self, beta: Array, factor: Array, nodes: int, start: Array | None
    ) -> tuple[float, Array, Array, Array]:
        """The log-likelihood, its gradients in beta and L, and the modes.

        The search for the modes begins at `start`. With None the nodes do not adapt.
        """
        fixed, loading, owner = self.x @ beta + self.offset, self.z @ factor, self.owner
        size, q = len(self.starts), len(factor)
        if start is None:
            mode, spread = np.zeros((size, q)), np.tile(np.eye(q), (size, 1, 1))
        else:
            mode, spread = self.modes(fixed, loading, start)
        root = np.sqrt(spread) if q == 1 else np.linalg.cholesky(spread)
        points, log_weights = hermite_grid(nodes, q)
        u = mode[:, :, None] + root @ points
        centre = fixed + (loading * mode[owner]).sum(axis=1)
        eta = centre[:, None] + np.einsum("ni,nij->nj", loading, root[owner]) @ points
        value, slope = self.outcome.terms(self.y[:, None], self.trials[:, None], eta)
        logs = self.totals(value) - (u * u).sum(axis=1) / 2 + log_weights
        top = logs.max(axis=1)
        share = np.exp(logs - top[:, None])
        total = share.sum(axis=1)
        share /= total[:, None]
        loglik = top.sum() + np.log(total).sum() + np.log(np.einsum("gii->gi", root)).sum()

        slope *= share[owner]
        in_eta, by_point = slope.sum(axis=1), slope @ points.T
        in_loading = in_eta[:, None] * mode[owner] + _times(root[owner], by_point)
        if start is not None:
            # The nodes themselves move: first with the curvature, and then with the mode.
            u *= share[:, None, :]
            in_root = self.totals(loading[:, :, None] * by_point[:, None, :]) - u @ points.T
            inner = np.tril(root.swapaxes(1, 2) @ in_root + np.eye(q)) * (1 - np.eye(q) / 2)
            half = root @ inner @ root.swapaxes(1, 2)
            bent = _times(-(half + half.swapaxes(1, 2))[owner] / 2, loading)
            weight, skew = self.outcome.bends(self.y, self.trials, centre)
            moved = skew * (bent * loading).sum(axis=1)
            in_mode = self.totals((in_eta + moved)[:, None] * loading) - u.sum(axis=2)
            pull = _times(spread, in_mode)[owner]
            moved -= weight * (pull * loading).sum(axis=1)
            residual = self.outcome.terms(self.y, self.trials, centre)[1]
            in_eta = in_eta + moved
            in_loading += moved[:, None] * mode[owner] + 2 * weight[:, None] * bent
            in_loading += residual[:, None] * pull
        return loglik, self.x.T @ in_eta, self.z.T @ in_loading, mode


def _times(matrices: Array, vectors: Array) -> Array:
    return np.einsum("nij,nj->ni", matrices, vectors)


@dataclass
class MarginalLikelihood:
    """A function of the coefficients followed by the free `cells` of L, with its gradient."""

    clusters: Clusters
    cells: tuple[Array, Array]
    nodes: int
    adaptive: bool = True
    _blocks: list[Clusters] = field(init=False)
    _modes: list[Array] = field(init=False)

    def __post_init__(self) -> None:
        q = self.clusters.z.shape[1]
        self._blocks = self.clusters.blocks(max(_BLOCK // self.nodes**q, 1))
        self._modes = [np.zeros((len(block.starts), q)) for block in self._blocks]

    def split(self, theta: Array) -> tuple[Array, Array]:
        p = self.clusters.x.shape[1]
        return theta[:p], cholesky_factor(theta[p:], self.cells)

    def __call__(self, theta: Array) -> tuple[float, Array]:
        beta, factor = self.split(theta)
        loglik, gradient = 0.0, np.zeros_like(theta)
        for i, block in enumerate(self._blocks):
            start = self._modes[i] if self.adaptive else None
            try:
                value, in_beta, in_factor, mode = block.integrate(beta, factor, self.nodes, start)
            except np.linalg.LinAlgError:
                value = np.nan
            if not np.isfinite(value):
                self._modes[i] = np.zeros_like(self._modes[i])
                return -np.inf, gradient
            self._modes[i] = mode
            loglik += value
            gradient += np.concatenate([in_beta, in_factor[self.cells]])
        return loglik, gradient

    def modes(self, theta: Array) -> tuple[Array, Array]:
        """Each cluster's most probable u, and its variance given the parameters."""
        (beta, factor), rows = self.split(theta), self.clusters
        start = np.concatenate(self._modes)
        return rows.modes(rows.x @ beta + rows.offset, rows.z @ factor, start)

    def solve(self, start: Array) -> Maximum:
        """The maximum. Plain quadrature has false peaks, so it starts from the adaptive answer."""
        if not self.adaptive:
            start = climb(replace(self, nodes=9, adaptive=True), start).x
        return climb(self, start)

    def check_accuracy(self, best: Maximum) -> None:
        """Warn if a finer, adaptive rule would move an estimate by a tenth of its error."""
        q = self.clusters.z.shape[1]
        finer = max(self.nodes + 2, int(self.nodes * 2 ** (1 / q)), 15 // q)
        step = best.cov @ replace(self, nodes=finer, adaptive=True)(best.x)[1]
        if not (np.abs(step) <= 0.1 * np.sqrt(np.diag(best.cov))).all():
            warn(
                f"With nodes={self.nodes} the integral is not accurate, and the estimates would "
                f"change with more. Raise nodes={'' if self.adaptive else ', or let them adapt'}."
            )
