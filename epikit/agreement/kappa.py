"""What every kappa shares: the jackknife, the result, and pooling across groups."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epikit import charts
from epikit.core.checks import Array
from epikit.core.display import format_interval
from epikit.core.estimator import estimator
from epikit.core.intervals import critical_value
from epikit.core.pooling import inverse_variance
from epikit.core.result import Estimates, HypothesisTest, hypothesis_test, result_class
from epikit.errors import DataError, collect_warnings, listing, warn

# Landis and Koch's words, each with the highest kappa that it covers.
WORDS = {0.2: "slight", 0.4: "fair", 0.6: "moderate", 0.8: "substantial"}
NOTHING = 1e-12


def one_minus_ratio(observed: Array, chance: Array) -> Array:
    """Kappa from observed and chance disagreement; NaN where chance would give none."""
    return 1 - observed / np.where(chance > NOTHING, chance, np.nan)


def kappa_table(
    estimate: ArrayLike, se: ArrayLike, names: Sequence[Any], level: float
) -> pd.DataFrame:
    """Symmetric limits that stop at 1. A standard error of 0 gives none: it is not certainty."""
    value, error = np.asarray(estimate, dtype=float), np.asarray(se, dtype=float)
    margin = critical_value(level) * np.where(error > 0, error, np.nan)
    limits = {"lower": value - margin, "upper": np.minimum(value + margin, 1)}
    return pd.DataFrame({"estimate": value, "se": error, **limits}, index=list(names))


def jackknife_table(
    estimate: Array, left_out: Array, weights: Array, names: Sequence[Any], level: float
) -> pd.DataFrame:
    """Standard errors and bias-corrected values from the kappas with one subject left out.

    `left_out` has a column for each kappa and a row for each kind of subject, of which there
    are `weights`: one number a row, or one a cell.
    """
    weights = np.broadcast_to(weights.reshape(len(weights), -1), left_out.shape)
    change = np.where(weights > 0, left_out - estimate, 0)
    n = weights.sum(axis=0)
    shift = (weights * change).sum(axis=0) / n
    se = np.sqrt((n - 1) / n * (weights * (change - shift) ** 2).sum(axis=0))
    se[se < NOTHING * np.sqrt(n)] = 0
    table = kappa_table(estimate, se, names, level)
    return table.assign(corrected=estimate - (n - 1) * shift)


def warn_without_limits(table: pd.DataFrame) -> None:
    defined = table["estimate"].notna()
    reservations = {
        "Kappa is undefined for {}: chance alone would give no disagreement.": ~defined,
        "There are no limits for {}: without one of its subjects, kappa is undefined.": (
            defined & table["se"].isna()
        ),
        "The standard error for {} is 0, as no one subject changes it. That is not certainty, "
        "so no limits are given.": table["se"] == 0,
    }
    for message, affected in reservations.items():
        if affected.any():
            warn(message.format(listing(table.index[affected])))


def warn_if_few(n: float, shares: Array) -> None:
    """Kraemer's rule: more than 10 / P subjects, P being the share of the rarest category."""
    rarest = shares[shares > 0].min()
    if n * rarest <= 10 + 1e-9:
        warn(
            f"With {rarest:.1%} of the ratings in the rarest category, more than "
            f"{10 / rarest:,.0f} subjects are advised, not {n:,.0f}. The limits may be too narrow."
        )


def agreement_measures(observed: float, chance: float, shares: Array) -> pd.Series:
    """Observed and chance agreement, and two alternatives to kappa: PABAK and Gwet's AC1."""
    k = len(shares)
    gwet = (shares * (1 - shares)).sum() / (k - 1)
    return pd.Series(
        {
            "agreement": observed,
            "chance": chance,
            "pabak": (k * observed - 1) / (k - 1),
            "ac1": (observed - gwet) / (1 - gwet),
        }
    )


@result_class
class KappaEstimates(Estimates):
    """Kappas with jackknife errors. The table's `corrected` is the bias-corrected kappa."""

    quantity: str = "Kappa"
    unit: str = "subjects"

    @property
    def label(self) -> Any:
        """Landis and Koch's word for the estimate. The boundaries are arbitrary."""
        return (
            _word(self.estimate) if isinstance(self.estimate, float) else self.estimate.map(_word)
        )

    def _shown(self) -> pd.DataFrame:
        return self.table.round(3)


def _word(kappa: float) -> str:
    if not kappa >= -NOTHING:
        return "undefined" if np.isnan(kappa) else "poor"
    return next((word for top, word in WORDS.items() if kappa <= top + NOTHING), "almost perfect")


@result_class
class Kappa(KappaEstimates):
    """A kappa, with what is needed to read it.

    Attributes
    ----------
    confusion : DataFrame
        For two named raters, their cross-table. For interchangeable ones, the chance that a
        second rating is the column's category when the first is the row's.
    categories : DataFrame
        Each category's `share` of the ratings, and its `specific` agreement: the chance that a
        second rating repeats it. For yes/no ratings, that is positive and negative agreement.
    measures : Series
        Observed `agreement`, `chance` agreement, `pabak` (the prevalence- and bias-adjusted kappa)
        and Gwet's `ac1`, all unweighted.
    """

    confusion: pd.DataFrame
    categories: pd.DataFrame
    measures: pd.Series

    def reading(self) -> str:
        kappa = format_interval(self.estimate, self.lower, self.upper, "z.2f")
        return f"Kappa {kappa}. {self._agreement()}"

    def _agreement(self) -> str:
        return "Two ratings agree {agreement:.0%} of the time; by chance, {chance:.0%}.".format(
            **self.measures
        )

    def _notes(self) -> list[str]:
        parts = [
            f"{row.Index} {row.share:.0%} ({row.specific:.0%})"
            for row in self.categories.dropna().head(8).itertuples()
        ]
        notes = [self._agreement(), f"Share of ratings (specific agreement): {', '.join(parts)}."]
        if len(bare := self.table.index[:-1][self.table["lower"].isna()[:-1]]):
            notes.append(f"The jackknife has no limits for {listing(bare)}. That is not certainty.")
        return notes

    def figure(self) -> charts.Figure:
        cells = self.confusion.rename_axis(index="row", columns="column").stack().rename("value")
        across = charts.Axis("column", str(self.confusion.columns.name))
        down = charts.Axis("row", str(self.confusion.index.name))
        counted = self.confusion.to_numpy().sum() > len(self.confusion) + 1e-6
        value = charts.Axis("value", "", format=",.0f" if counted else ".0%")
        grid = charts.heatmap(cells.reset_index(), across, down, value)
        grid = grid.options(alt="Heat map of one rating against another.", height=160)
        return super().figure().options(height=160) | grid


@result_class
class PooledKappa(KappaEstimates):
    """A row per group, then "pooled". `groups` holds each group's whole result."""

    homogeneity: HypothesisTest
    groups: dict[Any, Estimates]

    def reading(self) -> str:
        pooled = format_interval(self.estimate, self.lower, self.upper, "z.2f")
        return f"Pooled kappa {pooled}. {self._notes()[0]}"

    def _notes(self) -> list[str]:
        verdict = " The groups differ: report each." if self.homogeneity.p < 0.05 else ""
        return [self.homogeneity.reading() + verdict]


@estimator
def pool(kappas: Mapping[Any, Estimates], *, level: float = 0.95) -> PooledKappa:
    """Pool the kappas of independent groups, and test whether they differ.

    The weights are 1 / se², and Q = sum(weight (kappa - pooled)²) is chi-squared on one fewer
    degrees of freedom than there are groups.

    Parameters
    ----------
    kappas : dict
        From each group's name to its result, such as that of `cohen_kappa`.

    Returns
    -------
    PooledKappa
        A row for each group, then "pooled", which is the headline: kappa as `estimate`, with
        limits, and the number of `subjects`. `homogeneity` tests whether the kappas are equal, and
        `groups` holds each group's whole result.

    See Also
    --------
    intraclass_kappa, cohen_kappa : with `by=`, to fit and pool the groups in one call.

    Notes
    -----
    Chapter 05-kappa teaches the background.

    Examples
    --------
    >>> import epikit as ek
    >>> tables = {"north": [[40, 10], [5, 45]], "south": [[30, 20], [15, 35]]}
    >>> pooled = ek.agreement.pool({k: ek.agreement.cohen_kappa(t) for k, t in tables.items()})
    >>> round(pooled.estimate, 2), round(pooled.homogeneity.p, 3)
    (0.56, 0.001)
    """
    if not isinstance(kappas, Mapping) or not all(
        isinstance(fit, Estimates) and isinstance(fit.estimate, float) for fit in kappas.values()
    ):
        raise DataError("pool takes a dict from each group's name to its result, of one kappa.")
    if "pooled" in kappas:
        raise DataError("A group cannot be called 'pooled'. Rename it.")
    value, se = np.array([[fit.estimate, fit.se] for fit in kappas.values()]).reshape(-1, 2).T
    usable = se > 0
    if usable.sum() < 2:
        raise DataError("Pooling needs at least two groups whose kappas have standard errors.")
    if not usable.all():
        left = [name for name, used in zip(kappas, usable, strict=True) if not used]
        warn(f"With no standard error, {listing(left)} cannot be pooled, which may bias the rest.")
    pooled, error, q = inverse_variance(value[usable], se[usable] ** 2)
    sizes = [fit.n for fit in kappas.values()]
    n = int(np.array(sizes)[usable].sum())
    table = kappa_table([*value, pooled], [*se, error], [*kappas, "pooled"], level)
    return PooledKappa(
        table=table.assign(subjects=[*sizes, n]).rename_axis("group"),
        method=f"{next(iter(kappas.values())).method}, by group",
        n=sum(sizes),
        n_dropped=sum(fit.n_dropped for fit in kappas.values()),
        level=level,
        headline="pooled",
        homogeneity=hypothesis_test("Test of equal kappas", q, df=int(usable.sum()) - 1, n=n),
        groups=dict(kappas),
    )


def pool_groups(
    fit: Callable[[Array], Estimates],
    masks: Iterable[tuple[Any, Array]],
    level: float,
    n_dropped: int,
) -> PooledKappa:
    """Fit each group, naming it in any error or warning, and pool them."""
    groups = {}
    for label, mask in masks:
        if not mask.any():
            continue
        try:
            with collect_warnings() as cautions:
                groups[label] = replace(fit(mask), n_dropped=0, warnings=tuple(cautions))
        except DataError as error:
            raise DataError(f"In the group {label!r}: {error}") from None
        for caution in cautions:
            warn(f"{label}: {caution}")
    return replace(pool(groups, level=level), n_dropped=n_dropped)
