"""Correcting the smallest p-value of a search over cuts for multiple testing."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from epikit.core.checks import Array, number, numbers
from epikit.core.display import format_p
from epikit.core.estimator import estimator
from epikit.core.result import Result, result_class
from epikit.errors import DataError, warn

_ALTMAN = {0.05: (3.13, 1.65), 0.1: (1.63, 2.35)}
_APPROXIMATIONS = ["miller-siegmund", "modified-bonferroni"]


@result_class
class CorrectedP(Result):
    """`table` has the uncorrected p-value, and each correction that applies."""

    @property
    def p(self) -> float:
        """The permutation p if any, else the lesser of Miller-Siegmund and modified Bonferroni."""
        values = self.table["p"]
        if "permutation" in values:
            return float(values["permutation"])
        return float(values.reindex(_APPROXIMATIONS).min())

    def reading(self) -> str:
        raw = format_p(self.table["p"]["uncorrected"])
        return f"The p-value is {raw} as found, and {format_p(self.p)} allowing for the search."


@estimator
def correct_minimum_p(
    p: float, *, trim: float | tuple[float, float] | None = None, shares: ArrayLike | None = None
) -> CorrectedP:
    """Correct the smallest two-sided p-value of a search for a cutpoint.

    Let z be the absolute normal quantile of p/2, and phi the normal density. Over the search, the
    share of people in the low group runs from lo to hi.

    - Miller-Siegmund: phi(z) (z - 1/z) log(hi (1 - lo) / (lo (1 - hi))) + 4 phi(z) / z. It is meant
      for over 50 candidate cuts, is conservative with fewer, and is taken as 1 when z < 1.
    - Altman's approximations to that, for a trim of 5% or 10% and 0.0001 < p < 0.1.
    - Bonferroni: p times the number of candidates.
    - Lausen and Schumacher's modified Bonferroni, which allows for the correlation between
      neighbouring cuts. For cuts far apart, an exact term replaces their series approximation.

    Every result is kept between p and 1.

    Parameters
    ----------
    p : float
        The smallest p-value that the search found, unrounded.
    trim : float or (float, float), optional
        The share left out of the search at each end, or at the low end and at the high end.
    shares : list of float, optional
        For each candidate, the share of people in the low group. The Bonferroni rules need them.

    Returns
    -------
    CorrectedP
        `.table` has one column, `p`, with a row for the uncorrected value and for each correction
        that applies. Quote `.p`, the smaller of the Miller-Siegmund and modified Bonferroni values.

    See Also
    --------
    find_cutpoint : when you have the data; it also gives a permutation p-value.

    Notes
    -----
    Chapter 11-cutpoints teaches it.

    References
    ----------
    Miller R, Siegmund D. Maximally selected chi square statistics. Biometrics 1982.
    Altman DG, Lausen B, Sauerbrei W, Schumacher M. J Natl Cancer Inst 1994.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.prognosis.correct_minimum_p(0.002, trim=0.1).reading()
    'The p-value is 0.002 as found, and 0.045 allowing for the search.'
    """
    smallest = number("p", p, above=1e-300, at_most=1)
    if trim is None and shares is None:
        raise DataError("Say how wide the search was, with trim= or shares=.")
    ends = low = None
    if trim is not None:
        tails = numbers("trim", trim, above=0, below=1)
        if tails.shape not in ((1,), (2,)) or tails[0] + tails[-1] > 1:
            raise DataError("trim must be one share or two, which leave something to search.")
        ends = tails[0], tails[-1]
    if shares is not None:
        low = np.unique(numbers("shares", shares, above=0, below=1))
    found = corrections(special.ndtri(np.array([smallest / 2])) ** 2, ends, low).iloc[0]
    if found.isna().any():
        warn("Altman's formula holds only for p between 0.0001 and 0.1, and is left out.")
    return CorrectedP(
        table=found.dropna().to_frame("p"), method="The smallest p-value, corrected", n=0
    )


def corrections(
    statistics: Array, trim: tuple[float, float] | None, shares: Array | None
) -> pd.DataFrame:
    """A row for each largest chi-squared, and a column for each correction that applies."""
    z = np.sqrt(statistics)
    p = 2 * special.ndtr(-z)
    found = {"uncorrected": p}
    if trim is not None:
        width, big = -special.logit(trim).sum(), np.maximum(z, 1)
        density = np.exp(-(big**2) / 2) / np.sqrt(2 * np.pi)
        found["miller-siegmund"] = np.where(z < 1, 1, density * ((big - 1 / big) * width + 4 / big))
        for share, (a, b) in _ALTMAN.items():
            if np.allclose(trim, share):
                valid = np.where((p >= 0.99999e-4) & (p <= 0.100001), p, np.nan)
                found["altman"] = -a * valid * (1 + b * np.log(valid))
    if shares is not None:
        squared = np.exp(-np.diff(special.logit(shares)))  # the correlation of neighbours, squared
        a, column = np.sqrt(1 - squared), z[:, None]
        terms = np.exp(-(column**2) / 2) / np.pi * (a - (column**2 / 4 - 1) * a**3 / 6)
        i, j = np.nonzero((column * a) ** 2 > 8)  # beyond this the series heads below zero
        terms[i, j] = 4 * special.owens_t(z[i], a[j] / (1 + np.sqrt(squared[j])))
        found["bonferroni"] = len(shares) * p
        found["modified-bonferroni"] = p + terms.sum(axis=1)
    return pd.DataFrame({name: np.clip(values, p, 1) for name, values in found.items()})
