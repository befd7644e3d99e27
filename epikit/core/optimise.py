"""The one solver: Newton's method where there are derivatives, and a bounded search without."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize

from epikit.core.checks import Array
from epikit.errors import ConvergenceError, DataError, listing

Derivatives = tuple[float, Array, Array]
Bounds = Sequence[tuple[float | None, float | None]]


@dataclass(frozen=True)
class Maximum:
    """Where a log-likelihood peaks.

    `drift` is zero at a finite maximum. Where the likelihood levels off towards infinity
    (separation, an empty cell) it points that way, and `x` is merely far along it.
    """

    x: Array
    loglik: float
    cov: Array
    drift: Array
    iterations: int

    def refuse_infinite(self, names: Sequence[str]) -> None:
        """For a method that cannot go on from an infinite coefficient."""
        if self.drift.any():
            raise DataError(
                f"No finite estimate exists for {listing(np.array(names)[self.drift != 0])} "
                "(separation, or a group with no events). Merge levels or drop the term."
            )

    def mapped(self, matrix: Array) -> "Maximum":
        """The same maximum in the coordinates ``matrix @ x``."""
        drift = matrix @ self.drift
        drift[np.abs(drift) < 1e-3 * np.linalg.norm(matrix, axis=1)] = 0
        cov = matrix @ self.cov @ matrix.T
        return Maximum(matrix @ self.x, self.loglik, cov, drift, self.iterations)


def whitening(x: Array, names: Sequence[str]) -> Array:
    """A matrix W such that ``x @ W`` has uncorrelated columns of unit mean square.

    Fitting on ``x @ W`` and returning ``maximum.mapped(W)`` makes a fit indifferent to units
    and to nearly collinear spline terms. Exactly collinear columns are refused by name.
    """
    if len(x) < len(names):
        raise DataError(f"The model has {len(names)} coefficients but only {len(x)} rows.")
    size = np.sqrt(np.einsum("ij,ij->j", x, x))
    size[size == 0] = 1
    triangle: Array = np.asarray(np.linalg.qr(x / size, mode="r"))
    redundant = np.flatnonzero(np.abs(np.diag(triangle)) < 1e-9)
    if redundant.size:
        j = int(redundant[0])
        shares = np.linalg.solve(triangle[:j, :j], triangle[:j, j])
        others = [names[i] for i in range(j) if abs(shares[i]) > 1e-6]
        cause = f"is collinear with {listing(others)}" if others else "does not vary"
        raise DataError(f"The term {names[j]!r} {cause} in the rows used. Leave it out.")
    return np.linalg.inv(triangle) / size[:, None] * np.sqrt(len(x))


def newton(
    objective: Callable[[Array], Derivatives],
    start: Array,
    *,
    max_iterations: int = 100,
    last_step: float = 0,
) -> Maximum:
    """Maximise a function that returns its value, gradient and information (minus the Hessian).

    Steps are halved until the value rises; return -inf outside the parameter space. The
    parameters should be of order 1, as they are after `whitening`. A step shorter than
    `last_step` is taken unchecked and ends the search, which leaves an error of about its square.
    """
    x = np.asarray(start, dtype=float)
    with np.errstate(all="ignore"):
        value, gradient, information = objective(x)
        if not np.isfinite(value):
            raise ConvergenceError("The likelihood cannot be computed at the starting values.")
        flat_steps = 0
        for iteration in range(max_iterations):
            inverse = _ascent_inverse(information)
            step = inverse @ gradient
            length = np.abs(step).max(initial=0)
            flat = gradient @ step < 1e-9
            flat_steps = flat_steps + 1 if flat else 0
            # Near a finite maximum the steps shrink; on a plateau they keep their length.
            if (flat and length < 1e-9) or flat_steps >= 4:
                drift = step / length if length > 1e-3 else np.zeros_like(x)
                drift = _with_overshoot(drift, objective, start, x, value, inverse)
                return Maximum(x, value, inverse, drift, iteration)
            if length < last_step:
                peak = value + float(gradient @ step) / 2
                return Maximum(x + step, peak, inverse, np.zeros_like(x), iteration + 1)
            for _ in range(40):
                trial = objective(x + step)
                if trial[0] >= value - 1e-11 * (1 + abs(value)) and np.isfinite(trial[2]).all():
                    break
                step /= 2
            else:
                break
            x = x + step
            value, gradient, information = trial
    raise ConvergenceError(
        "The fit did not converge: its maximum may lie on a boundary. Simplify the model."
    )


def _with_overshoot(
    drift: Array,
    objective: Callable[[Array], Derivatives],
    start: Array,
    x: Array,
    value: float,
    cov: Array,
) -> Array:
    """The way to infinity, also where a step went so far that no slope is left to show it.

    A steep tail, such as the complementary log-log's, can underflow in one step. The last step
    is then noise, and the way already travelled is the better guide.
    """
    if np.trace(cov) < 1e7:
        return drift
    variances, axes = np.linalg.eigh(cov)
    level = axes[:, variances >= 1e7]
    travelled = level @ (level.T @ (x - start))
    distance = np.abs(travelled).max(initial=0)
    if distance < 1e-2 or drift @ travelled > 0.999 * np.linalg.norm(drift) * np.linalg.norm(
        travelled
    ):
        return drift
    further = objective(x + travelled / distance)[0]
    if np.isfinite(further) and further < value - 1e-6:
        return drift
    return travelled / distance + drift - level @ (level.T @ drift)


def _ascent_inverse(information: Array) -> Array:
    """The inverse information, made positive definite where needed so that steps go uphill."""
    if not np.isfinite(information).all():
        raise ConvergenceError("The likelihood's curvature is not finite.")
    if not len(information):
        return np.eye(0)
    # LAPACK directly: for a small matrix, scipy's checks cost more than the solving.
    _, inverse, failed = linalg.lapack.dposv(information, np.eye(len(information)))
    if not failed:
        return np.asarray(inverse)
    values, vectors = np.linalg.eigh(information)
    floor = max(1e-14 * np.abs(values).max(), 1e-300)
    return (vectors / np.maximum(np.abs(values), floor)) @ vectors.T


def search(
    objective: Callable[[Array], float] | Callable[[Array], tuple[float, Array]],
    start: Array,
    *,
    bounds: Bounds | None = None,
    gradient: bool = False,
) -> tuple[Array, float]:
    """Maximise within `bounds` by L-BFGS-B, and return the point and its value.

    With `gradient`, the objective returns its value and gradient. The optimiser's own verdict
    is not trusted: the slope at the answer must be flat in every direction that is free.
    """

    def negated(x: Array) -> object:
        found = objective(x)
        return (-found[0], -found[1]) if isinstance(found, tuple) else -found

    x = np.asarray(start, dtype=float)
    limits = np.array(bounds or [(None, None)] * len(x), dtype=float)
    with np.errstate(all="ignore"):
        for _ in range(3):  # a restart discards a stale curvature estimate
            fit = optimize.minimize(
                negated,
                x,
                jac=gradient or "3-point",
                bounds=bounds,
                method="L-BFGS-B",
                options={"ftol": 1e-14, "gtol": 1e-7, "maxiter": 2000, "maxcor": 30},
            )
            x, slope = fit.x, -fit.jac
            pinned = ((x <= limits[:, 0]) & (slope < 0)) | ((x >= limits[:, 1]) & (slope > 0))
            steepest = np.abs(slope[~pinned]).max(initial=0)
            if np.isfinite(fit.fun) and steepest < 1e-4 * np.sqrt(1 + abs(fit.fun)):
                return x, -float(fit.fun)
    raise ConvergenceError("The search for the maximum did not converge. Simplify the model.")


def jacobian(function: Callable[[Array], Array | float], x: Array, *, step: float = 1e-5) -> Array:
    """Derivatives by central differences, with one last axis for the elements of `x`."""
    moves = np.diag(step * np.maximum(np.abs(x), 1))
    slopes = [np.subtract(function(x + h), function(x - h)) / (2 * h.sum()) for h in moves]
    return np.stack(slopes, axis=-1)


def hessian(function: Callable[[Array], float], x: Array, *, step: float = 1e-4) -> Array:
    """Second derivatives by central differences."""
    sizes = step * np.maximum(np.abs(x), 1)
    moves = np.diag(sizes)
    second = np.empty((len(x), len(x)))
    for i, j in zip(*np.triu_indices(len(x)), strict=True):
        along, across = moves[i] + moves[j], moves[i] - moves[j]
        change = function(x + along) + function(x - along) - function(x + across)
        second[i, j] = second[j, i] = (change - function(x - across)) / (4 * sizes[i] * sizes[j])
    return second


def profile_limit(
    deviance: Callable[[float], float], estimate: float, step: float, critical: float
) -> float:
    """Where `deviance`, 0 at `estimate`, reaches `critical` in the direction of `step`.

    The limit is infinite if it never does.
    """
    near = estimate
    for doubling in range(12):
        far = estimate + step * 2**doubling
        if deviance(far) >= critical:
            root = optimize.brentq(
                lambda v: deviance(v) - critical, near, far, xtol=1e-9 * abs(step)
            )
            return float(root)
        near = far
    return float(np.copysign(np.inf, step))
