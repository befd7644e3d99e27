"""The mixed model for repeated measures (MMRM): scheduled visits, with any covariance."""

import numpy as np
import pandas as pd

from epikit.core.checks import Array
from epikit.core.display import format_number
from epikit.core.estimator import estimator
from epikit.core.formula import design
from epikit.core.nesting import Basis, company
from epikit.core.optimise import search
from epikit.core.options import Likelihood, MeanInterval
from epikit.core.result import result_class
from epikit.errors import ConvergenceError, DataError, listing
from epikit.longitudinal._mixed.normal_likelihood import (
    GaussianFit,
    Profile,
    Standardised,
    between_df,
)
from epikit.longitudinal._mixed.random_effects import correlations
from epikit.longitudinal._panels.waves import refuse_repeats

MOST_VISITS = 30


@result_class
class RepeatedMeasuresFit(GaussianFit):
    """A repeated-measures model. `visit_cov` is the covariance of a subject's residuals."""

    visit_cov: pd.DataFrame

    @property
    def visit_sd(self) -> pd.Series:
        return pd.Series(np.sqrt(np.diag(self.visit_cov)), index=self.visit_cov.index)

    @property
    def correlation(self) -> pd.DataFrame:
        return correlations(self.visit_cov)

    def _spread_notes(self) -> list[str]:
        return ["SD at each visit: " + ", ".join(format_number(sd, 3) for sd in self.visit_sd)]


class _Likelihood:
    """Subjects x visits x columns, zero at missed visits, grouped by pattern of attendance."""

    def __init__(self, scaled: Standardised, subject: Array, visit: Array, seen: Array) -> None:
        self.scaled = scaled
        w = np.zeros((*seen.shape, scaled.w.shape[1]))
        w[subject, visit] = scaled.w
        pattern = pd.factorize(seen @ (1 << np.arange(seen.shape[1])))[0]
        self.sizes = np.bincount(pattern)
        members = np.split(np.argsort(pattern), np.cumsum(self.sizes)[:-1])
        masks = seen[[each[0] for each in members]]
        self.pairs = masks[:, :, None] & masks[:, None, :]
        # A pattern enters only through its cross-products, which a few rows can carry.
        parts = [w[each].reshape(len(each), -1) for each in members]
        parts = [np.asarray(np.linalg.qr(p, mode="r")) if len(p) > p.shape[1] else p for p in parts]
        self.w = np.concatenate(parts).reshape(-1, *w.shape[1:])
        self.pattern = np.repeat(np.arange(len(parts)), [len(part) for part in parts])

        residuals = w[:, :, -1]
        products = residuals.T @ residuals
        spread = np.sqrt(np.diag(products))
        if spread.min() < 1e-9:
            raise DataError("The model fits one visit exactly, so its variance has no estimate.")
        guess = 0.99 * products / np.outer(spread, spread) + 0.01 * np.eye(len(spread))
        self.guess = (spread / np.sqrt(seen.sum(axis=0)))[:, None] * np.linalg.cholesky(guess)

    def at(self, cov: Array) -> tuple[Profile, Array]:
        """The profile likelihood at a covariance between visits, and its gradient there."""
        padded = np.where(self.pairs, cov, np.eye(len(cov)))
        inverse = np.linalg.inv(padded) * self.pairs
        solved = inverse[self.pattern] @ self.w
        width = solved.shape[2]
        products = self.w.reshape(-1, width).T @ solved.reshape(-1, width)
        best = self.scaled.profile(products, self.sizes @ np.linalg.slogdet(padded)[1])
        pulled = np.tensordot(solved @ best.pull, solved, ([0, 2], [0, 2]))
        return best, (pulled - np.tensordot(self.sizes, inverse, 1)) / 2

    def solve(self) -> Array:
        """The best covariance, up to a scale, found by adjusting a guess's Cholesky factor."""
        size = len(self.guess)
        cells = np.tril_indices(size)
        diagonal = np.equal(*cells)

        def factor(values: Array) -> tuple[Array, Array]:
            entries = np.r_[0, values]
            entries[diagonal] = np.exp(entries[diagonal])
            triangle = np.zeros((size, size))
            triangle[cells] = entries
            return self.guess @ triangle, np.where(diagonal, entries, 1)

        def objective(values: Array) -> tuple[float, Array]:
            root, slopes = factor(values)
            best, gradient = self.at(root @ root.T)
            return best.loglik, ((2 * self.guess.T @ gradient @ root)[cells] * slopes)[1:]

        limits = [(-9.0, 9.0) if on else (None, None) for on in diagonal[1:]]
        singular = ConvergenceError(
            "The covariance between visits has no stable estimate. Are there few subjects at "
            "some visit, or does one visit repeat another? Drop it, or use linear_mixed."
        )
        try:
            values, _ = search(objective, np.zeros(len(limits)), bounds=limits, gradient=True)
        except (ConvergenceError, np.linalg.LinAlgError):
            raise singular from None
        if np.abs(values[diagonal[1:]]).max() > 8.9:
            raise singular
        root, _ = factor(values)
        return root @ root.T


@estimator
def mmrm(
    data: pd.DataFrame,
    formula: str,
    *,
    cluster: str,
    time: str,
    method: Likelihood = "reml",
    interval: MeanInterval = "t",
    level: float = 0.95,
) -> RepeatedMeasuresFit:
    """Fit the mixed model for repeated measures (MMRM), y = X b + e, to scheduled visits.

    The errors e have an unstructured covariance: a variance for each visit, and a correlation for
    each pair of visits. Every visit that was made is used, and the estimates hold if the others are
    missing at random.

    Parameters
    ----------
    data : DataFrame
        A row per subject and visit, in any order. A missed visit has no row, or no outcome.
    formula : str
        Usually with the visit as a category that interacts with everything. With
        ``"y ~ 0 + C(month) + C(month):(baseline + treated)"`` each visit has its own effect.
    cluster, time : str
        The subject, and the scheduled visit.
    method : {"reml", "ml"}
    interval : {"t", "normal"}
        The degrees of freedom of "t" are the number of subjects, minus the number of terms that are
        constant within a subject.
    level : float

    Returns
    -------
    RepeatedMeasuresFit
        `.table` has a row per coefficient, in the outcome's units, with limits and `p`.
        `.contrast(weights)` combines coefficients, such as the effects at several visits.
        `.visit_sd` and `.correlation` describe the errors at and between the visits.

    See Also
    --------
    linear_mixed : when the visits are at irregular times.
    dropout_shift : to see what happens if the dropouts are not missing at random.

    Notes
    -----
    Chapter 18-longitudinal teaches it.

    References
    ----------
    Jennrich RI, Schluchter MD. Unbalanced repeated-measures models with structured covariance
    matrices. Biometrics 1986.

    Examples
    --------
    >>> import epikit as ek
    >>> blues = ek.datasets.load("beat_the_blues_visits").eval("cbt = arm == 'beat_the_blues'")
    >>> model = "bdi ~ 0 + C(month) + C(month):(bdi_baseline + cbt)"
    >>> fit = ek.longitudinal.mmrm(blues, model, cluster="patient", time="month")
    >>> fit.table[["estimate", "se"]].iloc[-1].round(2).tolist()
    [-1.54, 2.1]
    """
    built = design(data, formula, cluster, time)
    subjects, visits = built.rows.groups(cluster, most=None), built.rows.groups(time, most=None)
    if not 2 <= len(visits) <= MOST_VISITS:
        raise DataError(
            f"Column {time!r} must name 2 to {MOST_VISITS} scheduled visits, not {len(visits):,}. "
            "For irregular times, use linear_mixed."
        )
    refuse_repeats(built.rows, subjects.codes, visits.codes, cluster, time)
    seen = np.zeros((len(subjects), len(visits)), dtype=bool)
    seen[subjects.codes, visits.codes] = True
    together = seen.T.astype(float) @ seen
    if together.min() < 2:
        pair = dict.fromkeys(visits.labels[i] for i in divmod(together.argmin(), len(visits)))
        raise DataError(
            f"Fewer than two subjects were seen at {time!r} = {listing(pair)}, so the covariance "
            "there cannot be estimated. Drop or merge visits, or use linear_mixed."
        )
    scaled = Standardised.of(built, method)
    df = np.full(len(built.names), between_df(scaled.w[:, :-1], subjects.codes))
    likelihood = _Likelihood(scaled, subjects.codes, visits.codes, seen)
    cov = likelihood.solve()
    best, _ = likelihood.at(cov)
    labels, y = pd.Index(visits.labels, name=time), built.rows.numbers(built.outcome)
    outcome, at = np.c_[y, company(subjects.codes, y)], np.eye(len(visits))[visits.codes]
    return RepeatedMeasuresFit(
        **scaled.report(best, df, interval, level),
        method=f"Repeated-measures model, unstructured covariance, {method.upper()}",
        coding=built.coding,
        _basis=Basis("gaussian", "", outcome, built.x, built.names, built.rows.frame.index, z=at),
        visit_cov=pd.DataFrame(cov * best.variance * scaled.unit**2, labels, labels),
        n_clusters=len(subjects),
        n_parameters=len(built.names) + len(visits) * (len(visits) + 1) // 2,
        n_dropped=built.rows.n_dropped,
    )
