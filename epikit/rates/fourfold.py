"""A 2x2 table in each stratum, and Mantel and Haenszel's pooling of them.

A trial's centres are such strata, and give the names here: treated is exposed, and success a case.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from epikit.core.checks import Array
from epikit.core.intervals import wald_table
from epikit.errors import DataError, listing, warn


@dataclass(frozen=True)
class Centres:
    """Successes and failures, a row per centre, with the treated arm in column 0."""

    successes: Array
    failures: Array
    labels: pd.Index
    n: int
    n_dropped: int

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def sizes(self) -> Array:
        return self.successes + self.failures

    @property
    def cells(self) -> tuple[Array, Array, Array, Array]:
        """a and b, the treated successes and failures; then the controls' c and d."""
        (a, c), (b, d) = self.successes.T, self.failures.T
        return a, b, c, d

    @property
    def counted(self) -> dict[str, Any]:
        return {"n": self.n, "n_dropped": self.n_dropped}

    def __getitem__(self, kept: Any) -> "Centres":
        parts = {name: getattr(self, name)[kept] for name in ("successes", "failures", "labels")}
        return replace(self, **parts)

    def informative(self, measure: str) -> "Centres":
        """The centres that can estimate the measure by themselves. Warns of the others."""
        useful = self.sizes.all(axis=1)
        if not useful.all():
            warn(f"Left out, as only one arm has patients: centre {listing(self.labels[~useful])}.")
        flat = useful & ~self.successes.any(axis=1) & (measure != "risk-difference")
        flat |= useful & ~self.failures.any(axis=1) & (measure == "odds-ratio")
        if flat.any():
            warn(
                f"Everyone has the same outcome in centre {listing(self.labels[flat])}, which "
                f"therefore says nothing about the {measure.replace('-', ' ')}."
            )
        if not (useful & ~flat).any():
            raise DataError(
                "No centre has both arms and both outcomes, so nothing can be compared."
            )
        return self[useful & ~flat]

    def collapsed(self) -> "Centres":
        totals = {name: getattr(self, name).sum(axis=0)[None] for name in ("successes", "failures")}
        return replace(self, **totals, labels=pd.Index(["collapsed"]))

    def effects(self, measure: str) -> tuple[Array, Array]:
        """Each centre's effect on the link scale, and its Wald variance. 0/0 is NaN."""
        with np.errstate(divide="ignore", invalid="ignore"):
            p, q = self.successes / self.sizes, self.failures / self.sizes
            value, variance = {
                "odds-ratio": (np.log(p / q), 1 / self.successes + 1 / self.failures),
                "risk-ratio": (np.log(p), q / self.successes),
                "risk-difference": (p, p * q / self.sizes),
            }[measure]
            return value[:, 0] - value[:, 1], variance.sum(axis=1)

    def constant(self) -> float:
        """The binomial coefficients' part of a log-likelihood."""
        parts = special.gammaln(np.array([self.sizes, self.successes, self.failures]) + 1)
        return float((parts[0] - parts[1] - parts[2]).sum())


def effect_table(value: Any, se: Any, names: Any, measure: str, level: float) -> pd.DataFrame:
    """Wald limits from the link scale; a ratio is shown as such, with the se of its log."""
    se = np.where(np.isfinite(se) & (np.asarray(se) > 0), se, np.nan)
    table = wald_table(value, se, names, level)
    if measure.endswith("ratio"):
        with np.errstate(over="ignore"):
            return table.assign(
                **{end: np.exp(table[end]) for end in ("estimate", "lower", "upper")}
            )
    return table


def mantel_haenszel(centres: Centres, measure: str) -> tuple[float, float]:
    """The pooled effect on the link scale and its standard error, valid for sparse centres too.

    The variances are those of Robins, Breslow and Greenland; Greenland and Robins; and Sato.
    """
    (a, b, c, d), (n1, n2) = centres.cells, centres.sizes.T
    total = n1 + n2
    if measure == "risk-difference":
        weight = (n1 * n2 / total).sum()
        difference = ((a * n2 - c * n1) / total).sum() / weight
        p = (n1**2 * c - n2**2 * a + n1 * n2 * (n2 - n1) / 2) / total**2
        variance = difference * p.sum() + ((a * d + b * c) / (2 * total)).sum()
        return difference, np.sqrt(max(variance, 0)) / weight
    r, s = (a * d, b * c) if measure == "odds-ratio" else (a * n2, c * n1)
    r, s = r / total, s / total
    top, bottom = r.sum(), s.sum()
    if top == 0 or bottom == 0:
        return (np.inf if top else -np.inf), np.nan
    if measure == "odds-ratio":
        p = (a + d) / total
        variance = (p / top + (1 - p) / bottom) @ (r / top + s / bottom) / 2
    else:
        variance = ((n1 * n2 * (a + c) - a * c * total) / total**2).sum() / (top * bottom)
    return np.log(top / bottom), np.sqrt(max(variance, 0))


def cochran_mantel_haenszel(centres: Centres) -> float:
    """The chi-squared for no effect in any stratum, with no continuity correction."""
    centres = centres[centres.sizes.sum(axis=1) > 1]
    (a, b, c, d), total = centres.cells, centres.sizes.sum(axis=1)
    excess = ((a * d - b * c) / total).sum()
    variance = ((a + b) * (c + d) * (a + c) * (b + d) / (total**2 * (total - 1))).sum()
    return float(excess**2 / variance) if variance > 0 else np.nan
