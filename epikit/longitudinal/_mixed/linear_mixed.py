"""Linear mixed models: each subject has a line of their own, drawn from a common distribution."""

import numpy as np
import pandas as pd

from epikit.core.checks import Array
from epikit.core.display import format_number
from epikit.core.estimator import estimator
from epikit.core.options import Likelihood, MeanInterval
from epikit.core.result import result_class
from epikit.errors import DataError
from epikit.longitudinal._mixed.normal_likelihood import (
    GaussianFit,
    Profile,
    Standardised,
    between_df,
    rank,
)
from epikit.longitudinal._mixed.random_effects import (
    MixedFit,
    RandomTerms,
    cholesky_factor,
    climb,
    mixed_design,
)


@result_class
class LinearMixedFit(MixedFit, GaussianFit):
    """A linear mixed model. `residual_sd` is the scatter about a subject's own line."""

    residual_sd: float

    def _spread_notes(self) -> list[str]:
        return [f"{super()._spread_notes()[0]}; residual SD {format_number(self.residual_sd)}"]


class _Likelihood:
    """The likelihood, with each cluster reduced to one row per random term, for speed.

    W holds the predictors and the outcome. With Z = QR in a cluster, the random effects act only on
    Q'W. The rest of W enters through one sum of squares, which is computed once and stays accurate
    however small the residual variance.
    """

    def __init__(self, scaled: Standardised, terms: RandomTerms) -> None:
        self.scaled, self.cells = scaled, terms.cells
        z, w, clusters = terms.z, scaled.w, terms.clusters

        def totals(right: Array) -> Array:
            sums = [[clusters.sum(a * b) for b in right.T] for a in z.T]
            return np.ascontiguousarray(np.moveaxis(np.array(sums), -1, 0))

        values, vectors = np.linalg.eigh(totals(z))
        spanned = values > 1e-13 * values[:, -1:]
        root = np.sqrt(np.where(spanned, values, 1))[:, :, None]
        basis = vectors.swapaxes(1, 2) * spanned[:, :, None]
        self.r, self.between = basis * root, (basis / root) @ totals(w)
        own = (basis / root).swapaxes(1, 2) @ self.between
        left = w - sum(column[:, None] * own[clusters.codes, j] for j, column in enumerate(z.T))
        self.within = left.T @ left
        self.within_df = len(w) - int(spanned.sum()) - rank(left[:, :-1])

    def at(self, values: Array) -> tuple[Profile, Array, Array]:
        """The profile likelihood, its gradient, and each cluster's most probable effects.

        `values` fill the Cholesky factor of the random effects' covariance, in residual SDs.
        """
        factor = cholesky_factor(values, self.cells)
        loading = self.r @ factor
        v = loading @ loading.swapaxes(1, 2) + np.eye(len(factor))
        inverse = np.linalg.inv(v)
        solved = inverse @ self.between
        width = solved.shape[2]
        products = self.within + self.between.reshape(-1, width).T @ solved.reshape(-1, width)
        best = self.scaled.profile(products, np.linalg.slogdet(v)[1].sum())
        in_v = solved @ best.pull @ solved.swapaxes(1, 2) - inverse
        gradient = (self.r.swapaxes(1, 2) @ in_v @ loading).sum(axis=0)
        modes = np.einsum("gij,gi->gj", loading, solved @ np.r_[-best.beta, 1])
        return best, gradient[self.cells], modes

    def solve(self) -> Array:
        if self.within_df < 1:
            raise DataError(
                "The subjects have too few rows each to tell their random effects from the "
                "residual. Use fewer random terms; for visits as categories, use mmrm."
            )
        x = self.within[:-1, :-1]
        floor = 1e-12 * len(self.scaled.w) / max(np.abs(x).max(), 1e-300)
        explained = np.linalg.pinv(x, floor, hermitian=True) @ self.within[:-1, -1]
        noise = (self.within[-1, -1] - explained @ self.within[:-1, -1]) / self.within_df
        if noise < 1e-13 * max(self.within[-1, -1] / self.within_df, 1e-7):
            raise DataError("The outcome has no scatter within subjects, beyond the model's terms.")
        # Each row of the factor is searched in units of a rough guess at its effect's SD.
        raw = np.einsum("gij,gi->gj", self.r, self.between[:, :, -1]) / (
            (self.r**2).sum(axis=1) + 1
        )
        unit = np.sqrt(np.maximum(np.mean(raw**2, axis=0) / noise, 0.1))[self.cells[0]]

        def objective(values: Array) -> tuple[float, Array]:
            try:
                best, gradient, _ = self.at(values * unit)
            except np.linalg.LinAlgError:
                return -np.inf, np.zeros_like(values)
            return best.loglik, gradient * unit

        return climb(objective, 0.7 * np.equal(*self.cells)).x * unit


@estimator
def linear_mixed(
    data: pd.DataFrame,
    formula: str,
    *,
    cluster: str,
    random: str = "1",
    correlated: bool = True,
    method: Likelihood = "reml",
    interval: MeanInterval = "t",
    level: float = 0.95,
) -> LinearMixedFit:
    """Fit a linear mixed model, y = X b + Z g + e, such as a line for each subject.

    b holds the fixed effects, g a subject's normally distributed random effects, and e the
    independent errors.

    Parameters
    ----------
    data : DataFrame
        A row per subject and visit, in any order. Visits may be irregular or missed.
    formula : str
        The fixed terms, such as ``"fev ~ years * arm"``.
    cluster : str
        The subject.
    random : str
        The terms whose coefficients vary between subjects: ``"1"`` for the intercept alone,
        ``"1 + years"`` for an intercept and a slope.
    correlated : bool
        Whether the random effects may be correlated with each other, or are independent.
    method : {"reml", "ml"}
        Restricted maximum likelihood gives less biased variances. Use "ml" to compare the
        likelihoods of models with different fixed terms.
    interval : {"t", "normal"}
        With "t", a term that is compared between subjects (such as the arm, or time when its slope
        is random) takes its degrees of freedom from the number of subjects, and any other from the
        number of rows within them.
    level : float

    Returns
    -------
    LinearMixedFit
        `.table` has a row per fixed coefficient, in the outcome's units, with limits and `p`.
        `.random_sd` and `.residual_sd` are the spread between and within subjects.
        `.random_effects` has each subject's predicted departure from the fixed coefficients.

    See Also
    --------
    mmrm : for a few scheduled visits, with no assumed shape over time.
    generalised_mixed : when the outcome is yes/no or a count.
    two_stage : for a simpler comparison of two arms' slopes.

    Notes
    -----
    Chapter 18-longitudinal teaches it.

    References
    ----------
    Laird NM, Ware JH. Random-effects models for longitudinal data. Biometrics 1982.

    Examples
    --------
    >>> import epikit as ek
    >>> visits = ek.datasets.load("pbc_bilirubin_visits").eval("years = day / 365.25")
    >>> model = "log(bilirubin) ~ years"
    >>> ek.longitudinal.linear_mixed(visits, model, cluster="patient", random="1 + years").reading()
    'Coefficient: years 0.178 (0.153 to 0.202).'
    """
    built, terms = mixed_design(data, formula, random, cluster, correlated)
    scaled, codes = Standardised.of(built, method), terms.clusters.codes
    subjects = between_df(scaled.w[:, :-1], codes)
    likelihood = _Likelihood(scaled, terms)
    factor = terms.checked_factor(likelihood.solve())
    best, _, modes = likelihood.at(factor[terms.cells])

    columns = np.linalg.inv(scaled.rotation)
    left = np.einsum("ij,ij->j", columns, likelihood.within[:-1, :-1] @ columns)
    df = np.where(left > 1e-12 * (built.x**2).sum(axis=0), likelihood.within_df, subjects)
    fields = scaled.report(best, df, interval, level)
    sd = np.sqrt(best.variance)
    own = scaled.unit * np.einsum("ij,ij->i", terms.z, (modes @ factor.T)[codes])
    return LinearMixedFit(
        **fields,
        **terms.report(factor * sd * scaled.unit, modes / sd, cluster),
        method=f"Linear mixed model, {method.upper()}",
        coding=built.coding,
        _basis=terms.basis(built, "gaussian", built.rows.numbers(built.outcome)),
        residual_sd=float(sd * scaled.unit),
        fitted=pd.Series(built.x @ fields["coef"].to_numpy() + own, built.rows.frame.index),
        n_clusters=len(terms.clusters),
        n_parameters=len(built.names) + len(terms.cells[0]) + 1,
        n_dropped=built.rows.n_dropped,
    )
