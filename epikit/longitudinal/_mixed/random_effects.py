"""What the mixed models share: the random terms, the maximisation, and the result classes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from epikit.core.checks import Array
from epikit.core.columns import Groups, Names, as_list, joint_name, require_frame
from epikit.core.display import format_number
from epikit.core.estimator import estimator, no_effect
from epikit.core.formula import INTERCEPT, Design, design
from epikit.core.formula_habits import translated
from epikit.core.model import Model
from epikit.core.names import alias_columns
from epikit.core.nesting import NOT_NESTED, Basis, company, require_nested
from epikit.core.optimise import Derivatives, Maximum, jacobian, newton, search, whitening
from epikit.core.result import HypothesisTest, result_class
from epikit.errors import DataError, listing, warn
from epikit.regression._glm.marginal_means import MeanModel

Slope = Callable[[Array], tuple[float, Array]]
# An SD below this, on a scale where typical ones are near 1, is reported as exactly 0.
NO_SPREAD = 1e-4


def climb(objective: Slope, start: Array) -> Maximum:
    """Maximise from a value and its gradient, and confirm by the curvature that it is a peak."""

    def derivatives(x: Array) -> Derivatives:
        slopes = jacobian(lambda at: objective(at)[1], x)
        return *objective(x), -(slopes + slopes.T) / 2

    def searched(x: Array) -> tuple[float, Array]:
        value, gradient = objective(x)
        return (value, gradient) if np.isfinite(value) else (-1e300, np.zeros_like(x))

    x, _ = search(searched, start, gradient=True)
    value, gradient, information = derivatives(x)
    if np.isfinite(information).all() and np.linalg.eigvalsh(information)[0] > 0:
        cov = np.linalg.inv(information)
        step = cov @ gradient
        if np.abs(step).max() < 1e-4:
            return Maximum(x + step, value, cov, np.zeros_like(x), 0)
    return newton(derivatives, x)


@dataclass(frozen=True)
class RandomTerms:
    """The random design `z`, rescaled by `rotation`, and the free cells of its Cholesky factor.

    The factor's cells are not bounded: an SD of 0 is then an ordinary point that a fit can reach.
    """

    z: Array
    names: list[str]
    rotation: Array
    cells: tuple[Array, Array]
    clusters: Groups

    def report(self, factor: Array, standard: Array, cluster: str) -> dict[str, pd.DataFrame]:
        """A result's `random_cov` and `random_effects`, from the modes of standardised effects."""
        loadings = self.rotation @ factor
        index = pd.Index(self.clusters.labels, name=joint_name(cluster))
        return {
            "random_cov": pd.DataFrame(loadings @ loadings.T, self.names, self.names),
            "random_effects": pd.DataFrame(standard @ loadings.T, index, self.names),
        }

    def basis(self, built: Design, family: str, y: Array, *more: Array, offset: Any = 0.0) -> Basis:
        """The outcome `y`, `more` such as its trials, and the terms, to check that fits nest."""
        outcome = np.column_stack([y, company(self.clusters.codes, y), *more])
        index = built.rows.frame.index
        return Basis(family, "", outcome, built.x, built.names, index, offset=offset, z=self.z)

    def checked_factor(self, values: Array) -> Array:
        """The fitted factor, with a warning if it lies on the boundary."""
        factor = cholesky_factor(values, self.cells)
        if np.linalg.svd(factor, compute_uv=False)[-1] < NO_SPREAD:
            factor[np.abs(factor) < NO_SPREAD] = 0
            zero = np.array(self.names)[~(self.rotation @ factor).any(axis=1)]
            warn(
                f"The variance of the random {listing(zero)} is estimated at 0, on the boundary: "
                "the clusters differ no more than chance would make them."
                if zero.size
                else "The random effects are perfectly correlated, which is on the boundary: some "
                "combination of them has a variance of 0. Consider fewer random terms."
            )
        return factor


def cholesky_factor(values: Array, cells: tuple[Array, Array]) -> Array:
    """The square matrix with `values` in `cells`, and zeros elsewhere."""
    factor = np.zeros((cells[0].max() + 1,) * 2)
    factor[cells] = values
    return factor


def mixed_design(
    data: pd.DataFrame,
    formula: str,
    random: str,
    cluster: str,
    correlated: bool,
    *used: Names,
    trials: str | None = None,
) -> tuple[Design, RandomTerms]:
    """The fixed and the random design, on the rows that are complete for both."""
    require_frame(data)
    if not isinstance(random, str):
        raise DataError("Give the terms that vary between subjects as random='1' or '1 + time'.")
    if len(as_list(cluster)) > 1:
        warn(
            "Each combination of the columns in cluster= is one cluster, and the outer level gets "
            "no random effect: nested ones are not available. To allow for it, put it in the "
            "formula, or use ek.longitudinal.gee with it as the cluster."
        )
    random = translated(random).strip().removeprefix("~")
    extra: list = list(alias_columns(random, data.columns).columns.values())
    built = design(data, formula, cluster, extra, *used, count=trials)
    z, names = np.ones((built.rows.n, 1)), [INTERCEPT]
    if random.strip() != "1":
        varying = design(built.rows.frame, random, outcome=False, count=trials)
        z, names = varying.x, varying.names
    if not (names and built.names):
        raise DataError("A mixed model needs at least one fixed and one random term.")
    clusters = built.rows.groups(cluster, most=None)
    if len(clusters) < 2:
        raise DataError(f"Column {cluster!r} has only one value, but clusters must be compared.")
    rotation = whitening(z, names)
    cells = np.tril_indices(len(names))
    if len(names) == 1:
        no_effect("correlated", where="with one random term")
    if not correlated:
        rotation, cells = np.diag((z**2).mean(axis=0) ** -0.5), (np.arange(len(names)),) * 2
    return built, RandomTerms(z @ rotation, names, rotation, cells, clusters)


def correlations(cov: pd.DataFrame) -> pd.DataFrame:
    """A covariance matrix as correlations; missing where a variance is 0."""
    sd = np.sqrt(np.diag(cov))
    sd = np.where(sd > 0, sd, np.nan)
    return cov / np.outer(sd, sd)


@result_class
class ClusteredFit(MeanModel):
    """A likelihood fit to repeated measures.

    Attributes
    ----------
    n_clusters : int
    n_parameters : int
        The coefficients, plus the variances and covariances.
    restricted : bool
        Whether `loglik` is the restricted (REML) log-likelihood.
    """

    n_clusters: int
    n_parameters: int
    restricted: bool = False

    @property
    def aic(self) -> float:
        return -2 * self.loglik + 2 * self.n_parameters

    @property
    def bic(self) -> float:
        """-2 log-likelihood + parameters x log(rows)."""
        return float(-2 * self.loglik + self.n_parameters * np.log(self.n))

    @property
    def coef_correlation(self) -> pd.DataFrame:
        """The correlations between the estimated coefficients."""
        return correlations(self.cov)

    @estimator
    def likelihood_ratio_test(self, smaller: Model) -> HypothesisTest:
        """Test against a nested model. A test that a variance is 0 gives a p that is too large."""
        if not isinstance(smaller, ClusteredFit) or smaller.n != self.n:
            raise DataError("Compare two mixed or repeated-measures models of the same rows.")
        same_mean = set(self.coef.index) == set(smaller.coef.index)
        if self.restricted != smaller.restricted or (self.restricted and not same_mean):
            raise DataError(
                "Restricted likelihoods compare only models with the same fixed terms. "
                "Fit both with method='ml'."
            )
        require_nested(self._basis, smaller._basis)
        if not self._covers(smaller):
            raise DataError(f"{NOT_NESTED}: the first cannot give its covariance.")
        detail = "of variances (conservative)" if same_mean else ""
        return self._ratio_test(smaller.loglik, self.n_parameters - smaller.n_parameters, detail)

    def _covers(self, smaller: "ClusteredFit") -> bool:
        """Whether this covariance has the other's as a special case, given that its terms do."""
        return True

    def _spread_notes(self) -> list[str]:
        return []

    def _notes(self) -> list[str]:
        name = "restricted log-likelihood" if self.restricted else "log-likelihood"
        fit = f"{self.n_clusters:,} clusters; {name} {self.loglik:.2f}; AIC {self.aic:.1f}"
        limits = [f"The limits are those of the {self.ratio_name}."] if self.ratio_name else []
        return [*limits, *self._spread_notes(), fit]


@result_class
class MixedFit(ClusteredFit):
    """A model with random effects.

    Attributes
    ----------
    random_cov : DataFrame
        The covariance of a cluster's random effects.
    random_effects : DataFrame
        Each cluster's most probable random effects, to be added to the fixed coefficients.
    fitted : Series
        The mean of each row used, given its cluster's predicted effects.
    """

    random_cov: pd.DataFrame
    random_effects: pd.DataFrame
    fitted: pd.Series

    @property
    def random_sd(self) -> pd.Series:
        return pd.Series(np.sqrt(np.diag(self.random_cov)), index=self.random_cov.index)

    @property
    def random_correlation(self) -> pd.DataFrame:
        return correlations(self.random_cov)

    def _covers(self, smaller: ClusteredFit) -> bool:
        if not isinstance(smaller, MixedFit):
            return False
        shared = set(smaller.random_cov) <= set(self.random_cov)
        return (
            len(self.random_cov) == 1
            or not self._uncorrelated
            or (shared and smaller._uncorrelated)
        )

    @property
    def _uncorrelated(self) -> bool:
        """Whether the random effects have variances only, and no covariances."""
        variances = len(self.random_cov) + int(hasattr(self, "residual_sd"))
        return self.n_parameters == len(self.coef) + variances

    def _spread_notes(self) -> list[str]:
        note = ", ".join(f"{name} {format_number(sd)}" for name, sd in self.random_sd.items())
        if len(self.random_cov) == 2 and self.random_cov.to_numpy()[0, 1]:
            note += f"; correlation {self.random_correlation.to_numpy()[0, 1]:.3f}"
        return [f"Random-effect SD: {note}"]
