"""Links and outcome distributions, and the array-level fit that other estimators build on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from epikit.core.checks import Array, one_of
from epikit.core.columns import Rows
from epikit.core.optimise import Derivatives, Maximum, newton, whitening
from epikit.errors import ConvergenceError

_TINY = 1e-300
BOUNDARY = (
    "The fit did not converge to an ordinary maximum: a fitted risk or rate is at or near the "
    "boundary, 0 or 1. For ratios use family='poisson' with its log link, and for differences "
    "family='gaussian', each with robust standard errors."
)


@dataclass(frozen=True)
class Link:
    """A link function. `complement` is 1 - `mean`, kept exact where the mean is nearly 1."""

    apply: Callable[[Array], Array]
    mean: Callable[[Array], Array]
    complement: Callable[[Array], Array]
    slope: Callable[[Array], Array]


LINKS = {
    "identity": Link(lambda m: m, lambda e: e, lambda e: 1 - e, np.ones_like),
    "log": Link(np.log, np.exp, lambda e: -np.expm1(e), np.exp),
    "logit": Link(
        special.logit,
        special.expit,
        lambda e: special.expit(-e),
        lambda e: special.expit(e) * special.expit(-e),
    ),
    "probit": Link(
        special.ndtri,
        special.ndtr,
        lambda e: special.ndtr(-e),
        lambda e: np.exp(-(e**2) / 2) / np.sqrt(2 * np.pi),
    ),
    "cloglog": Link(
        lambda m: np.log(-np.log1p(-m)),
        lambda e: -np.expm1(-np.exp(e)),
        lambda e: np.exp(-np.exp(e)),
        lambda e: np.exp(e - np.exp(e)),
    ),
}
# Each family's links, its default first, with the name of exp(coefficient).
FAMILIES: dict[str, dict[str, str | None]] = {
    "gaussian": {"identity": None},
    "binomial": {
        "logit": "odds ratio",
        "log": "risk ratio",
        "cloglog": "hazard ratio",
        "identity": None,
        "probit": None,
    },
    "poisson": {"log": "rate ratio", "identity": None},
    "negative-binomial": {"log": "rate ratio"},
}


@dataclass(frozen=True)
class Family:
    """An outcome distribution with its link. A binomial outcome is a proportion.

    A count's variance is mean + mean^2 / `theta`, so Poisson counts have an infinite `theta`.
    """

    name: str
    link_name: str
    theta: float = np.inf

    @classmethod
    def named(cls, family: str, link: str | None = None) -> "Family":
        link = link or next(iter(FAMILIES[family]))
        one_of("link", link, FAMILIES[family])
        return cls(family, link)

    @property
    def link(self) -> Link:
        return LINKS[self.link_name]

    @property
    def ratio_name(self) -> str | None:
        return FAMILIES[self.name][self.link_name]

    def ratio_name_for(self, y: Array, *, timed: bool) -> str | None:
        """With robust errors, a Poisson model of yes or no, and no time, is of risks."""
        of_risks = self.name == "poisson" and not timed and np.isin(y, (0, 1)).all()
        return "risk ratio" if of_risks and self.link_name == "log" else self.ratio_name

    def outcome(self, rows: Rows, column: str, event_value: object = None) -> Array:
        """A column checked as this family's outcome, with one trial a row."""
        if (
            self.name == "binomial"
            or event_value is not None
            or rows.is_worded(column)
            or rows.is_labelled(column)
        ):
            return rows.binary(column, event_value).astype(float)
        if self.name == "negative-binomial":
            return rows.numbers(column, at_least=0, whole=True)
        return rows.numbers(column, at_least=0 if self.name == "poisson" else None)

    def moments(self, y: Array, eta: Array) -> tuple[Array, Array, Array]:
        """The residual y - mean, the variance function, and the mean's slope in `eta`."""
        mean = self.link.mean(eta)
        if self.name == "binomial":
            rest = self.link.complement(eta)
            slope = mean * rest if self.link_name == "logit" else self.link.slope(eta)
            return y * rest - (1 - y) * mean, np.maximum(mean * rest, _TINY), slope
        variance = np.ones_like(mean) if self.name == "gaussian" else np.maximum(mean, _TINY)
        if np.isfinite(self.theta):
            variance = variance * (1 + mean / self.theta)
        return y - mean, variance, self.link.slope(eta)

    def kernel(self, y: Array, eta: Array) -> Array:
        """Each row's log-likelihood, without constants; -inf where the mean is impossible."""
        mean = self.link.mean(eta)
        if self.name == "gaussian":
            return -((y - mean) ** 2) / 2
        if np.isfinite(self.theta):
            return special.xlogy(y, mean) - (y + self.theta) * np.log1p(mean / self.theta)
        if self.name != "binomial":
            return np.where(mean < 0, -np.inf, special.xlogy(y, mean) - mean)
        rest = self.link.complement(eta)
        value = special.xlogy(y, mean) + special.xlogy(1 - y, rest)
        return np.where((mean < 0) | (rest < 0), -np.inf, value)

    def saturated(self, y: Array) -> Array:
        """`kernel` when each mean equals its outcome."""
        return Family(self.name, "identity", self.theta).kernel(y, y)


@dataclass(frozen=True)
class GlmProblem:
    """The arrays of a generalised linear model. `weights` multiply each row's log-likelihood."""

    x: Array
    y: Array
    weights: Array
    offset: Array
    family: Family

    @cached_property
    def _saturated(self) -> Array:
        return self.family.saturated(self.y)

    def derivatives(self, beta: Array) -> Derivatives:
        """The log-likelihood (0 for a perfect fit), its gradient and the expected information."""
        eta = self.x @ beta + self.offset
        residual, variance, slope = self.family.moments(self.y, eta)
        pull = self.weights * slope / variance
        value = self.weights @ (self.family.kernel(self.y, eta) - self._saturated)
        return value, self.x.T @ (pull * residual), (self.x.T * (pull * slope)) @ self.x

    def scores(self, beta: Array) -> Array:
        """Each row's contribution to the gradient."""
        residual, variance, slope = self.family.moments(self.y, self.x @ beta + self.offset)
        return self.x * (self.weights * slope / variance * residual)[:, None]

    def on_boundary(self, beta: Array) -> bool:
        """Whether a fitted mean has reached 0 or 1 under a link that does so at a finite value."""
        name, link = self.family.name, self.family.link_name
        if name == "gaussian" or link not in ("log", "identity"):
            return False
        eta, typical = self.x @ beta + self.offset, np.average(self.y, weights=self.weights)
        if name == "binomial" and self.family.link.complement(eta).min() < 1e-6 * (1 - typical):
            return True
        return link == "identity" and eta.min() < 1e-6 * typical

    def solve(self, names: Sequence[str]) -> Maximum:
        """Fit by Fisher scoring. The maximum's `loglik` is minus half the deviance."""
        maximum = self.climb(names)
        if self.on_boundary(maximum.x):
            raise ConvergenceError(BOUNDARY)
        return maximum

    def climb(self, names: Sequence[str]) -> Maximum:
        """As `solve`, but where a fitted mean reaches 0 or 1 it may stop early, with no error."""
        rotation = whitening(self.x, names)
        z = self.x @ rotation
        if self.family.name == "gaussian":
            cov = np.linalg.inv((z.T * self.weights) @ z)
            beta = cov @ (z.T @ (self.weights * (self.y - self.offset)))
            loglik = -self.weights @ (self.y - self.offset - z @ beta) ** 2 / 2
            return Maximum(beta, loglik, cov, np.zeros_like(beta), 1).mapped(rotation)
        rotated = GlmProblem(z, self.y, self.weights, self.offset, self.family)
        try:
            return newton(rotated.derivatives, rotated.start()).mapped(rotation)
        except ConvergenceError:
            if self.family.link_name == "identity" or self.family.ratio_name == "risk ratio":
                raise ConvergenceError(BOUNDARY) from None
            raise

    def start(self) -> Array:
        """The best of three guesses: rows at the overall mean, near their outcomes, or lower."""
        overall = (self.weights @ self.y + 0.5) / (self.weights.sum() + 1)
        flat = self.family.link.apply(np.full(len(self.y), overall)) - self.offset.mean()
        own = self.family.link.apply((self.y + overall) / 2) - self.offset
        below = flat + self.offset.mean() - self.offset.max()
        guesses = [self.x.T @ eta / len(eta) for eta in (flat, own, below)]
        with np.errstate(all="ignore"):
            fits = [
                self.weights @ self.family.kernel(self.y, self.x @ g + self.offset) for g in guesses
            ]
        return guesses[int(np.argmax(np.nan_to_num(fits, nan=-np.inf)))]
