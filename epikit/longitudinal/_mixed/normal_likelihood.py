"""The normal likelihood of correlated outcomes, with the mean and the scale profiled out."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from epikit.core.checks import Array
from epikit.core.estimator import estimator
from epikit.core.formula import Design
from epikit.core.intervals import wald_table
from epikit.core.optimise import whitening
from epikit.core.result import result_class
from epikit.errors import DataError
from epikit.longitudinal._mixed.random_effects import ClusteredFit


@dataclass(frozen=True)
class Profile:
    """The best mean and scale for one covariance V, known up to the factor `variance`.

    The log-likelihood's derivative in V is -(V^-1 - V^-1 W `pull` W' V^-1) / 2.
    """

    loglik: float
    beta: Array
    cov: Array
    variance: float
    pull: Array


@dataclass(frozen=True)
class Standardised:
    """Rescaled data: `w` holds uncorrelated predictors, then the least-squares residual in SDs.

    Fitting these makes the answer independent of the units and the origin of every column.
    """

    w: Array
    names: list[str]
    rotation: Array
    least_squares: Array
    unit: float
    restricted: bool

    @classmethod
    def of(cls, built: Design, method: str) -> "Standardised":
        if not built.names:
            raise DataError("The formula needs at least one term, such as the intercept.")
        y, rotation = built.rows.numbers(built.outcome), whitening(built.x, built.names)
        x = built.x @ rotation
        beta = np.linalg.solve(x.T @ x, x.T @ y)
        residual = y - x @ beta
        if residual @ residual <= 1e-24 * (y @ y):
            raise DataError("The model fits every row exactly, so its spread cannot be estimated.")
        unit = float(np.sqrt(np.mean(residual**2)))
        return cls(np.c_[x, residual / unit], built.names, rotation, beta, unit, method == "reml")

    def profile(self, products: Array, log_determinant: float) -> Profile:
        """Generalised least squares, from W' V^-1 W and log |V|."""
        inverse = np.linalg.inv(products[:-1, :-1])
        beta = inverse @ products[:-1, -1]
        residual = np.r_[-beta, 1]
        df = len(self.w) - len(beta) * self.restricted
        variance = residual @ products @ residual / df
        pull = np.outer(residual, residual) / variance
        if self.restricted:
            log_determinant -= np.linalg.slogdet(inverse)[1]
            pull[:-1, :-1] += inverse
        loglik = -(log_determinant + df * (np.log(2 * np.pi * variance) + 1)) / 2
        return Profile(loglik, beta, inverse * variance, variance, pull)

    def report(self, best: Profile, df: Array, interval: str, level: float) -> dict[str, Any]:
        """The fields of a `GaussianFit`, in the user's units."""
        beta = self.rotation @ (self.least_squares + self.unit * best.beta)
        cov = self.unit**2 * self.rotation @ best.cov @ self.rotation.T
        loglik = best.loglik - (len(self.w) - len(beta) * self.restricted) * np.log(self.unit)
        loglik += self.restricted * np.linalg.slogdet(self.rotation)[1]
        student = df if interval == "t" else None
        table = wald_table(beta, np.sqrt(np.diag(cov)), self.names, level, df=student)
        return {
            "table": table.rename_axis("term"),
            "coef": pd.Series(beta, self.names),
            "cov": pd.DataFrame(cov, self.names, self.names),
            "loglik": float(loglik),
            "restricted": self.restricted,
            "df": pd.Series(df, self.names),
            "t_df": None if student is None else float(df.min()),
            "level": level,
            "n": len(self.w),
        }


def between_df(x: Array, codes: Array) -> int:
    """The between-cluster degrees of freedom: clusters, minus terms constant within each."""
    sizes = np.bincount(codes)
    means = np.column_stack([np.bincount(codes, column) / sizes for column in x.T])
    df = len(sizes) - x.shape[1] + rank(x - means[codes])
    if df < 1:
        raise DataError(
            f"The fixed terms account for all {len(sizes)} clusters, so the spread between them "
            "cannot be estimated. Is cluster= the column that identifies the subject?"
        )
    return df


def rank(part: Array) -> int:
    """The rank of a part of a standardised design, ignoring rounding error."""
    return int((np.linalg.eigvalsh(part.T @ part) > 1e-12 * len(part)).sum())


@result_class
class GaussianFit(ClusteredFit):
    """A fit to a correlated normal outcome. `df` has each coefficient's degrees of freedom."""

    df: pd.Series

    def _df_of(self, names: Sequence[str]) -> float | None:
        return None if self.t_df is None else float(self.df[list(names)].min())

    @estimator
    def predict(self, new: pd.DataFrame) -> pd.DataFrame:
        """The population's mean outcome at each new row, with limits."""
        x = self.coding.matrix(new)
        se = np.sqrt(np.abs(np.einsum("ij,ij->i", x @ self.cov.to_numpy(), x)))
        table = wald_table(x @ self.coef.to_numpy(), se, new.index, self.level, df=self.t_df)
        return table.drop(columns="p").set_axis(new.index)
