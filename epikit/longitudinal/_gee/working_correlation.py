"""Working correlations: their moment estimates, and their inverses for each pattern of waves."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial
from scipy import sparse

from epikit.core.checks import Array
from epikit.errors import ConvergenceError, DataError

BY_WAVE = ("ar1", "banded", "unstructured")


@dataclass(frozen=True)
class Panel:
    """Each row's subject and wave, as integer codes. Rows may be in any order."""

    subject: Array
    wave: Array
    labels: list[Any]

    @cached_property
    def sizes(self) -> Array:
        return np.bincount(self.subject)

    @cached_property
    def _membership(self) -> Any:
        rows = len(self.subject)
        return sparse.csc_array((np.ones(rows), self.subject, np.arange(rows + 1)))

    def totals(self, values: Array) -> Array:
        """The sum of `values` over each subject's rows."""
        return self._membership @ values

    def products(self, values: Array) -> Array:
        """For each pair of waves, the sum over subjects of the product of their values."""
        wide = np.zeros((len(self.sizes), len(self.labels)))
        wide[self.subject, self.wave] = values
        return wide.T @ wide

    @cached_property
    def blocks(self) -> list[tuple[Array, Array, Array]]:
        """Subjects by number of rows: the rows, the patterns of waves, and who has which."""
        order = np.lexsort((self.wave, self.subject))
        starts = self.sizes.cumsum() - self.sizes
        blocks = []
        for size in np.unique(self.sizes):
            rows = order[starts[self.sizes == size, None] + np.arange(size)]
            patterns, which = np.unique(self.wave[rows], axis=0, return_inverse=True)
            blocks.append((rows, patterns, which.ravel()))
        return blocks


@dataclass(frozen=True)
class Working:
    """A working correlation structure. `spent` is subtracted from each count of pairs."""

    structure: str
    bands: int = 1
    spent: int = 0

    def estimate(self, panel: Panel, residual: Array, weights: Array) -> Array:
        """The correlation between waves, from Pearson residuals whose scale is 1.

        An exchangeable correlation needs no waves, and comes as a single number.
        """
        if self.structure == "independence":
            return np.zeros(())
        root = np.sqrt(weights)
        if self.structure == "exchangeable":
            products, pairs = (
                (np.sum(panel.totals(v) ** 2) - v @ v) / 2 for v in (root * residual, root)
            )
            alpha = self._mean(products, pairs, "twice")
            if alpha >= 1 - 1e-8 or 1 + (panel.sizes.max() - 1) * alpha <= 1e-8:
                raise self._impossible()
            return np.array(alpha)
        matrix = self._between_waves(panel.products(root * residual), panel.products(root), panel)
        if np.linalg.eigvalsh(matrix)[0] <= 1e-8:
            raise self._impossible()
        return matrix

    def _between_waves(self, products: Array, pairs: Array, panel: Panel) -> Array:
        size = len(products)
        if self.structure == "unstructured":
            matrix = np.eye(size)
            for j, k in zip(*np.triu_indices(size, 1), strict=True):
                when = f"at both wave {panel.labels[j]!r} and wave {panel.labels[k]!r}"
                matrix[j, k] = matrix[k, j] = self._mean(products[j, k], pairs[j, k], when)
            return matrix
        lags = np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
        products, pairs = (np.bincount(lags.ravel(), v.ravel()) / 2 for v in (products, pairs))
        if self.structure == "banded":
            by_lag = np.eye(size)[0]
            for lag in range(1, min(self.bands + 1, size)):
                by_lag[lag] = self._mean(products[lag], pairs[lag], f"at waves {lag} apart")
            return by_lag[lags]
        if self.spent:
            return self._mean(products[1], pairs[1], "at neighbouring waves") ** lags
        # Least squares of alpha^lag over all pairs: the loss is a polynomial in alpha.
        terms = np.zeros(2 * size - 1)
        terms[2::2] = pairs[1:]
        terms[1:size] -= 2 * products[1:]
        loss = Polynomial(terms).trim()
        turning = loss.deriv().roots()
        candidates = np.r_[turning[np.abs(turning.imag) < 1e-9].real.clip(-1, 1), -1.0, 1.0]
        candidates = np.sort(candidates)[::-1]  # with even lags alone, take the positive root
        return candidates[(loss(candidates) / pairs.sum()).round(12).argmin()] ** lags

    def _mean(self, products: float, pairs: float, when: str) -> float:
        if pairs - self.spent <= 1e-9:
            raise DataError(
                f"Too few subjects were seen {when} to estimate the {self.structure} "
                "correlation. Choose a simpler corr=."
            )
        return products / (pairs - self.spent)

    def _impossible(self) -> ConvergenceError:
        return ConvergenceError(
            f"The estimated {self.structure} correlation matrix is not positive definite. "
            "Choose another corr=; 'independence' always has an answer."
        )

    def solve(self, panel: Panel, correlation: Array, columns: Array) -> Array:
        """Multiply each subject's rows of `columns` by the inverse of their correlation matrix."""
        if self.structure == "independence":
            return columns
        if self.structure == "exchangeable":
            share = correlation / (1 + (panel.sizes - 1) * correlation)
            common = share[:, None] * panel.totals(columns)
            return (columns - common.take(panel.subject, axis=0)) / (1 - correlation)
        solved = np.empty_like(columns)
        for rows, patterns, which in panel.blocks:
            inverses = np.linalg.inv(correlation[patterns[:, :, None], patterns[:, None, :]])
            solved[rows] = (inverses if len(inverses) == 1 else inverses[which]) @ columns[rows]
        return solved
