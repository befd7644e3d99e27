"""Generalised estimating equations on plain arrays: their solution and its covariance."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from epikit.core.checks import Array
from epikit.core.resample import replicate
from epikit.errors import ConvergenceError, DataError, warn
from epikit.longitudinal._gee.working_correlation import Panel, Working
from epikit.regression._glm.families import GlmProblem

MOST_REFITS = 2_000


@dataclass(frozen=True)
class Evaluated:
    """The equations at `beta`. A row's term in them is `lever` times its Pearson `residual`."""

    beta: Array
    correlation: Array
    scale: float
    lever: Array
    slopes: Array
    residual: Array

    @property
    def information(self) -> Array:
        """Minus the expected derivative of the equations; asymmetric if weights vary by wave."""
        return self.lever.T @ self.slopes


@dataclass(frozen=True)
class Equations:
    """sum D' V^-1 W (y - mean) = 0, on uncorrelated columns. A missed wave has a weight of 0."""

    problem: GlmProblem
    panel: Panel
    working: Working

    def at(self, beta: Array, weights: Array) -> Evaluated:
        problem = self.problem
        eta = problem.x @ beta + problem.offset
        residual, variance, slope = problem.family.moments(problem.y, eta)
        spread = np.sqrt(variance)
        residual = np.where(weights > 0, residual / spread, 0)
        scale = weights @ residual**2 / (weights.sum() - self.working.spent)
        if not 0 < scale < 1e100:
            raise ConvergenceError("The fitted means left their possible range. Try another link=.")
        correlation = self.working.estimate(self.panel, residual / np.sqrt(scale), weights)
        slopes = problem.x * (slope / spread)[:, None]
        lever = self.working.solve(self.panel, correlation, slopes) * weights[:, None]
        return Evaluated(beta, correlation, float(scale), lever, slopes, residual)

    def solve(self, start: Array, copies: Array | None = None) -> Evaluated:
        """Update the correlation and the coefficients in turn. A subject counts `copies` times."""
        weights, beta = self.problem.weights, start
        if copies is not None:
            weights = weights * copies[self.panel.subject]
        with np.errstate(all="ignore"):
            for _ in range(200):
                state = self.at(beta, weights)
                score, information = state.lever.T @ state.residual, state.information
                if not np.isfinite(information).all() or np.linalg.cond(information) > 1e12:
                    break
                step = np.linalg.solve(information, score)
                unit = np.sqrt(state.scale * np.abs(np.diag(np.linalg.inv(information))))
                if (np.abs(step) < 1e-8 * unit + 1e-13 * np.abs(beta).max()).all():
                    return state
                beta = beta + step
        raise ConvergenceError(
            "The estimating equations did not converge. Simplify the model, or choose another "
            "corr=."
        )

    def covariance(
        self, state: Evaluated, variance: str, replicates: int, seed: int | None, n_jobs: int
    ) -> Array:
        """The covariance of the kind that `gee`'s `variance` names."""
        if variance == "model":
            return np.linalg.inv(state.information) * state.scale
        if variance == "jackknife":
            return self.jackknife(state)
        if variance == "bootstrap":
            return self.bootstrap(state, replicates, seed, n_jobs)
        return self.sandwich(state, variance)

    def sandwich(self, state: Evaluated, variance: str) -> Array:
        """The plain sandwich, or one whose residuals are inflated by each subject's leverage."""
        scores = self.panel.totals(state.lever * state.residual[:, None])
        information = state.information
        if variance == "robust":
            influence = scores @ np.linalg.inv(information).T
            cov = influence.T @ influence
            if np.linalg.cond(cov) > 1e12:
                warn(
                    "Some term rests on one subject, or on subjects who are all alike, so its "
                    "robust standard error is too small. Merge rare levels or drop the term."
                )
            return cov
        own = np.stack([self.panel.totals(state.lever * c[:, None]) for c in state.slopes.T], -1)
        rest = np.linalg.inv(information) @ (information - own)
        if np.abs(np.linalg.det(rest)).min() < 1e-10:
            raise DataError(
                "One subject alone determines a coefficient, so no small-sample sandwich exists. "
                "Drop that term."
            )
        if variance == "mancl-derouen":
            influence = np.linalg.solve(information - own, scores[:, :, None])[:, :, 0]
            return influence.T @ influence
        root = np.linalg.inv(np.linalg.cholesky(information))
        leverage, axes = np.linalg.eigh(root @ own @ root.T)
        along = np.einsum("gij,gi->gj", axes, scores @ root.T) / np.sqrt(1 - leverage)
        influence = np.einsum("gij,gj->gi", axes, along) @ root
        return influence.T @ influence

    def jackknife(self, state: Evaluated) -> Array:
        """Refit without each subject in turn. Subjects with the same data share one refit."""
        problem, size = self.problem, len(self.panel.sizes)
        columns = [problem.x, problem.y, problem.weights, problem.offset, self.panel.wave]
        rows = pd.util.hash_pandas_object(pd.DataFrame(np.column_stack(columns)), index=False)
        signature = np.zeros(size, dtype=np.uint64)
        np.add.at(signature, self.panel.subject, pd.util.hash_array(rows.to_numpy()))
        _, firsts, alike = np.unique(signature, return_index=True, return_counts=True)
        if len(firsts) > MOST_REFITS:
            raise DataError(
                f"The jackknife would need {len(firsts):,} refits; the limit is {MOST_REFITS:,}. "
                "variance='mancl-derouen' is its one-step version, and needs none."
            )
        refits = np.array([self.solve(state.beta, np.arange(size) != i).beta for i in firsts])
        gaps = refits - alike @ refits / size
        return (gaps.T * alike) @ gaps * (size - 1) / size

    def bootstrap(self, state: Evaluated, replicates: int, seed: int | None, n_jobs: int) -> Array:
        """Refit to samples of whole subjects, drawn with replacement."""
        size, start = len(self.panel.sizes), state.beta

        def draw(rng: np.random.Generator) -> Array:
            return self.solve(start, np.bincount(rng.integers(size, size=size), None, size)).beta

        refits = replicate(draw, replicates, seed=seed, n_jobs=n_jobs).array
        if len(refits) < 2:
            raise DataError("A bootstrap standard error needs at least two replicates.")
        return np.atleast_2d(np.cov(refits.T))
