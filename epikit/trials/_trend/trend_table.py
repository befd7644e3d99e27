"""The table of doses by ordered outcomes from which every trend test starts."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epikit import charts
from epikit.core.checks import Array, number, numbers, one_of
from epikit.core.columns import Names, Rows, complete_rows, is_text
from epikit.core.estimator import estimator
from epikit.core.levels import positions
from epikit.core.ranks import midranks
from epikit.core.resample import generator
from epikit.core.result import HypothesisTest, Result, hypothesis_test, result_class
from epikit.errors import DataError, collect_warnings, listing, warn
from epikit.regression._ordinal.ordinal import ordered_levels

Scores = ArrayLike | None
Order = Sequence[Any] | None
_MOST_CELLS = 20_000_000


@dataclass(frozen=True)
class Margin:
    """The doses or the outcomes: `labels` and default scores (`values`) of those in the data."""

    name: str
    labels: list[Any]
    values: Array
    occur: Array

    def scores(self, given: Scores, totals: Array, option: str) -> Array:
        """A score for each level. Midranks are found within each stratum, a row of `totals`."""
        if given is None:
            return self.values
        if isinstance(given, str):
            one_of(option, given, ("equal", "midranks"))
            if given == "equal":
                return np.flatnonzero(self.occur) + 1.0
            return midranks(totals) / (totals.sum(axis=-1, keepdims=True) + 1)
        if isinstance(given, Mapping | pd.Series):
            given = self._in_order(pd.Series(given), option)
        scores = numbers(option, given)
        if scores.shape == self.occur.shape:
            scores = scores[self.occur]
        if scores.shape != self.values.shape:
            raise DataError(f"{option} needs a number for each of {listing(self.labels, most=12)}.")
        if (np.diff(scores) < 0).any() or scores[0] == scores[-1]:
            raise DataError(f"{option} must rise from the first level to the last, and never fall.")
        return scores

    def _in_order(self, given: pd.Series, option: str) -> Array:
        """Scores that are labelled by level. A Series that pandas merely numbered is a list."""
        at = positions(self.labels, given.index.tolist())
        if at.min() >= 0 and not isinstance(given.index, pd.RangeIndex):
            return given.to_numpy()[at]
        if at.max() >= 0 and not isinstance(given.index, pd.RangeIndex):
            lacking = [label for label, i in zip(self.labels, at, strict=True) if i < 0]
            raise DataError(f"{option} has no score for {listing(lacking)}.")
        return given.to_numpy()


@dataclass(frozen=True)
class Cells:
    """Counts by stratum, dose and outcome."""

    counts: Array
    dose: Margin
    outcome: Margin
    n_dropped: int

    @property
    def pooled(self) -> Array:
        return np.asarray(self.counts.sum(axis=0))

    @property
    def n(self) -> int:
        return int(self.counts.sum())

    @property
    def index(self) -> pd.Index:
        return pd.Index(self.dose.labels, name=self.dose.name)


def cross_tabulate(
    data: pd.DataFrame,
    dose: str,
    outcome: str,
    count: str | None,
    order: Order,
    dose_order: Order,
    strata: Names = None,
) -> Cells:
    """Count the rows. Doses and outcomes that nobody has are dropped, with a warning."""
    rows = complete_rows(data, dose, outcome, count, strata)
    if dose == outcome:
        raise DataError(f"Column {dose!r} cannot be both the dose and the outcome.")
    weights = rows.counts(count)
    i, doses = _margin(rows, dose, dose_order, weights, "dose_order")
    j, outcomes = _margin(rows, outcome, order, weights, "order")
    groups = rows.groups(strata, most=None)
    shape = len(groups), len(doses.labels), len(outcomes.labels)
    if np.prod(shape, dtype=float) > _MOST_CELLS:
        raise DataError(
            "{:,} strata of {:,} doses by {:,} outcomes is too many cells.".format(*shape)
        )
    used = weights > 0
    cell = np.ravel_multi_index((groups.codes[used], i[used], j[used]), shape)
    counts = np.bincount(cell, weights[used], int(np.prod(shape))).reshape(shape)
    return Cells(counts, doses, outcomes, rows.n_dropped)


def _margin(
    rows: Rows, name: str, order: Order, weights: Array, option: str
) -> tuple[Array, Margin]:
    column = rows.frame[name]
    if order is None and isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.ordered:
        order = column.dtype.categories.tolist()
    if order is None and not is_text(column):
        codes, values = pd.factorize(rows.tied(name), sort=True)
        labels = [int(value) if value.is_integer() else value for value in values.tolist()]
    else:
        try:
            with collect_warnings():
                codes, labels = ordered_levels(rows, name, order, np.ones(rows.n))
        except DataError as error:
            raise DataError(str(error).replace("order=", f"{option}=")) from None
        if order is not None:
            codes, labels = np.array([list(order).index(v) for v in labels])[codes], list(order)
        numeric = all(isinstance(v, Real) for v in labels) and labels == sorted(labels)
        values = np.array(labels, dtype=float) if numeric else np.arange(1.0, len(labels) + 1)
    occur = np.bincount(codes, weights, len(labels)) > 0
    if occur.sum() < 2:
        raise DataError(f"Column {name!r} has only one level, so there is no trend to look for.")
    if not occur.all():
        empty = [label for label, found in zip(labels, occur, strict=True) if not found]
        warn(f"Nobody has {name!r} at level {listing(empty)}, which is left out.")
    labels = [label for label, found in zip(labels, occur, strict=True) if found]
    return (occur.cumsum() - 1)[codes], Margin(name, labels, values[occur], occur)


def skewness(scores: Array, totals: Array) -> float:
    centred = scores - np.average(scores, weights=totals)
    second, third = (np.average(centred**power, weights=totals) for power in (2, 3))
    return float(third / second**1.5)


def pearson_statistic(tables: Array) -> Array:
    """Pearson's chi-squared of each table in the last two axes."""
    sizes, totals = tables.sum(axis=-1, keepdims=True), tables.sum(axis=-2, keepdims=True)
    expected = sizes * totals / sizes.sum(axis=-2, keepdims=True)
    return np.asarray(((tables - expected) ** 2 / np.maximum(expected, 1e-300)).sum(axis=(-2, -1)))


def shuffled_statistics(
    counts: Array, statistic: Callable[[Array], Array], replicates: int, seed: int | None
) -> Array:
    """`statistic` of random sets of tables, each stratum keeping both its margins."""
    from scipy.stats import random_table

    total = int(number("replicates", replicates, at_least=1, whole=True))
    random, batch, found = generator(seed), max(1, 500_000 // counts.size), []
    for start in range(0, total, batch):
        tables = np.zeros((min(batch, total - start), *counts.shape))
        for h, table in enumerate(counts.astype(np.int64)):
            sizes, totals = table.sum(axis=1), table.sum(axis=0)
            i, j = np.flatnonzero(sizes), np.flatnonzero(totals)
            if min(len(i), len(j)) < 2:
                tables[:, h] = table
                continue
            drawn = random_table.rvs(sizes[i], totals[j], size=len(tables), random_state=random)
            tables[:, h, i[:, None], j] = drawn
        found.append(statistic(tables))
    return np.concatenate(found)


@result_class
class TrendTable(Result):
    """`table` holds the counts, with a row per dose and a column per outcome."""

    @property
    def cumulative(self) -> pd.DataFrame:
        """The share of each dose group at or below each outcome."""
        return self.table.cumsum(axis=1).div(self.table.sum(axis=1), axis=0)

    @estimator
    def pearson_test(self) -> HypothesisTest:
        """The chi-squared test of independence, which ignores both orders."""
        counts = self.table.to_numpy(dtype=float)
        if (np.outer(counts.sum(axis=1), counts.sum(axis=0)) < 5 * self.n).mean() > 0.2:
            warn("Over a fifth of the cells expect fewer than 5 people, so this p-value is rough.")
        return hypothesis_test(
            "Pearson chi-squared",
            float(pearson_statistic(counts)),
            df=(counts.shape[0] - 1) * (counts.shape[1] - 1),
            n=self.n,
            n_dropped=self.n_dropped,
        )

    def reading(self) -> str:
        first, last = self.cumulative.iloc[[0, -1], 0]
        return (
            f"The lowest outcome ({self.table.columns[0]}) goes from {first:.1%} at the first "
            f"dose to {last:.1%} at the last."
        )

    def figure(self) -> charts.Figure:
        """Cumulative shares by dose. Lines that all fall mean that outcomes rise with the dose."""
        shares = self.cumulative.iloc[:, :-1]
        shares = shares.iloc[:, :: shares.shape[1] // 9 + 1]
        long = pd.DataFrame(
            [
                (str(dose), f"{cut} or lower", v)
                for cut in shares
                for dose, v in shares[cut].items()
            ],
            columns=["dose", "cut", "share"],
        )
        x = charts.Axis("dose", "Dose")
        y = charts.Axis("share", "Cumulative share", (0, 1), format="%")
        return charts.lines(long, x, y, series="cut") + charts.points(long, x, y, series="cut")


@estimator
def trend_table(
    data: pd.DataFrame,
    *,
    dose: str,
    outcome: str,
    count: str | None = None,
    order: Order = None,
    dose_order: Order = None,
) -> TrendTable:
    """Tabulate an ordered outcome by dose, to see the trend before testing it.

    Parameters
    ----------
    data : DataFrame
    dose, outcome : str
    count : str, optional
        How many people each row stands for.
    order, dose_order : list, optional
        The outcomes and the doses, lowest first. Needed for labels, but not for numbers or an
        ordered categorical.

    Returns
    -------
    TrendTable
        `.table` has the counts, a row per dose and a column per outcome. `.cumulative` has the
        shares at or below each outcome, which `.chart()` draws. `.pearson_test()` tests for any
        association, ignoring order.

    See Also
    --------
    trend_test : next, for a test that uses the order.
    trend_association : for the strength of the trend.

    Notes
    -----
    Chapter 21-monotone-trend teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> trial = ek.datasets.load("trend_glasgow_outcome")
    >>> table = ek.trials.trend_table(trial, dose="dose", outcome="outcome", count="count")
    >>> table.pearson_test().reading()
    'Pearson chi-squared: 25.03 on 12 df, p = 0.015.'
    """
    cells = cross_tabulate(data, dose, outcome, count, order, dose_order)
    columns = pd.Index(cells.outcome.labels, name=outcome)
    return TrendTable(
        table=pd.DataFrame(cells.pooled.astype(np.int64), cells.index, columns),
        method=f"Counts of {outcome} by {dose}",
        n=cells.n,
        n_dropped=cells.n_dropped,
    )
