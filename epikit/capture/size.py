"""What all estimators of a population's size share: limits, a bootstrap and the result."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epikit import charts
from epikit.capture.lists import Overlap
from epikit.core.checks import Array, number
from epikit.core.display import format_interval
from epikit.core.intervals import critical_value
from epikit.core.result import Estimates, result_class
from epikit.errors import DataError, listing, warn

ASSUMPTIONS = (
    "Assumes a closed population, one case definition, correct matching, "
    "enough overlap, and that every list could reach everyone."
)
_CELLS_AT_ONCE = 2_000_000


@result_class
class PopulationSize(Estimates):
    """Estimates of the whole population, of whom `n` were seen on `lists`."""

    lists: tuple[str, ...]
    quantity: str = "Population size"

    @property
    def completeness(self) -> Any:
        """The share of the population that the merged lists hold."""
        return self.n / self.estimate

    def reading(self) -> str:
        if not isinstance(self.estimate, float):
            return super().reading()
        size = format_interval(self.estimate, self.lower, self.upper, ",.0f")
        return f"Population {size}; the lists hold {self.n:,}, or {self.completeness:.0%}."

    def _shown(self) -> pd.DataFrame:
        people = ["estimate", "se", "lower", "upper", "petersen"]
        return self.table.round(dict.fromkeys(people, 0 if self.n >= 100 else 1))

    def _notes(self) -> list[str]:
        return [ASSUMPTIONS]

    def figure(self) -> charts.Figure:
        axis = charts.Axis("estimate", self.quantity, log=True)
        return charts.forest(self.table.head(20), axis, reference=max(self.n, 1))


def described(found: Overlap, level: float) -> dict[str, Any]:
    """The fields that every result of this package has."""
    return {
        "n": round(found.seen),
        "n_dropped": found.n_dropped,
        "unit": "people seen",
        "level": level,
        "lists": tuple(found.names),
    }


def size_table(
    estimate: ArrayLike, se: ArrayLike, seen: ArrayLike, names: Sequence[Any], level: float
) -> pd.DataFrame:
    """Estimates with the limits of `log_interval`; NaN limits where no one is thought missing."""
    size, error = np.asarray(estimate, dtype=float), np.asarray(se, dtype=float)
    missed = size - seen
    missed[~(np.isfinite(missed) & (missed > 1e-9 * size))] = np.nan
    factor = np.exp(critical_value(level) * np.sqrt(np.log1p((error / missed) ** 2)))
    limits = {"lower": seen + missed / factor, "upper": seen + missed * factor}
    return pd.DataFrame({"estimate": size, "se": error, **limits}, index=list(names))


def log_interval(
    estimate: float, se: float, seen: float, *, level: float = 0.95
) -> tuple[float, float]:
    """Limits for a population size that never fall below the number seen.

    The number missed, f, is taken as log-normal (Chao 1987). The limits are seen + f / c and
    seen + f c, where c = exp(z sqrt(ln(1 + se² / f²))).

    Returns
    -------
    tuple of float
        The lower and the upper limit of the whole population, including the people seen.

    See Also
    --------
    loglinear : with ``interval="profile"``, for likelihood limits when you have the lists.

    Notes
    -----
    Chapter 03-capture-recapture teaches the background.

    Examples
    --------
    >>> import epikit as ek
    >>> [round(limit) for limit in ek.capture.log_interval(971, 925, seen=271)]
    [369, 5290]
    """
    seen = number("seen", seen, at_least=0)
    estimate = number("estimate", estimate, above=seen)
    row = size_table([estimate], [number("se", se, at_least=0)], seen, [0], level).iloc[0]
    return float(row["lower"]), float(row["upper"])


def at_least_seen(estimates: Array, found: Overlap, names: Sequence[str]) -> Array:
    """Raise any estimate that is below the number seen to that number, with a warning."""
    low = estimates <= found.seen * (1 + 1e-9)
    if low.any():
        warn(
            f"The estimate {listing(np.array(names)[low])} is not above the {found.seen:,.0f} "
            "people seen. That number is shown, without limits; it is only a lower bound."
        )
    return np.where(low, found.seen, estimates)


def warn_below_known(estimates: ArrayLike, found: Overlap, names: Sequence[str]) -> None:
    """Warn of an estimate below the people in the data, counting those on no chosen list."""
    known = found.seen + found.unlisted
    low = np.asarray(estimates) < known * (1 - 1e-9)
    if low.any():
        warn(
            f"The estimate for {listing(np.array(names)[low])} is below the {known:,.0f} people "
            "in the data, so those lists are positively dependent or miss a whole subgroup."
        )


def bootstrap(
    statistic: Callable[[Array], Array],
    counts: Array,
    size: float,
    replicates: int,
    rng: np.random.Generator,
) -> tuple[Array, int]:
    """A parametric bootstrap: draw populations of `size`, hide those on no list, and estimate.

    `statistic` takes a table in each row. A replicate that has no estimate, or one below the
    number it saw, is set to that number; how many were is returned too.
    """
    if not np.isfinite(size) or size > 1e15:
        return np.full(replicates, np.nan), 0
    shares = np.append(counts, max(size - counts.sum(), 0))
    batch = max(1, _CELLS_AT_ONCE // len(shares))
    values, failed = [np.empty(0)], 0
    for start in range(0, replicates, batch):
        drawn = rng.multinomial(round(size), shares / shares.sum(), min(batch, replicates - start))
        tables = drawn[:, :-1].astype(float)
        estimate, seen = statistic(tables), tables.sum(axis=1)
        sound = np.isfinite(estimate) & (estimate >= seen * (1 - 1e-9))
        values.append(np.where(sound, estimate, seen))
        failed += int((~sound).sum())
    return np.concatenate(values), failed


def spread(values: Array) -> float:
    """The bootstrap standard error; NaN without replicates."""
    return float(values.std(ddof=1)) if len(values) else np.nan


def check_replicates(replicates: int) -> int:
    total = int(number("replicates", replicates, at_least=0, at_most=1e7, whole=True))
    if total == 1:
        raise DataError("replicates must be at least 2, or 0 for estimates without limits.")
    return total
