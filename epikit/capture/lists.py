"""Reading who is on which list, from a table or from counts of capture histories."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from epikit import charts
from epikit.core.checks import Array, number
from epikit.core.columns import Names, as_list, complete_rows, require_frame
from epikit.core.estimator import estimator
from epikit.core.result import Result, result_class
from epikit.errors import DataError, listing, warn

MAX_LISTS = 30
MAX_COUNT = 1e12

ListData: TypeAlias = pd.DataFrame | Mapping[str, float]


@dataclass(frozen=True)
class Overlap:
    """The histories that occur: `counts[i]` people are on the lists where `member[i]` is 1.

    `unlisted` people are in the data, but on none of the lists chosen.
    """

    names: list[str]
    member: Array
    counts: Array
    unlisted: float
    n_dropped: int

    @property
    def n_lists(self) -> int:
        return len(self.names)

    @property
    def seen(self) -> float:
        return float(self.counts.sum())

    @property
    def sizes(self) -> Array:
        return self.counts @ self.member

    @property
    def depth(self) -> Array:
        """How many lists each history is on."""
        return self.member.sum(axis=1).astype(int)

    @property
    def frequencies(self) -> Array:
        """The people on exactly 1, 2, ... lists."""
        return np.bincount(self.depth, self.counts, minlength=self.n_lists + 1)[1:]

    def all_cells(self) -> Array:
        """The count of every observable history, zeros included, in the order of `grid`."""
        return np.bincount(_codes(self.member), self.counts, minlength=2**self.n_lists)[1:]

    def require_overlap(self) -> None:
        if self.depth.max() < 2:
            raise DataError(
                "No one is on more than one list, so the lists say nothing of how many were "
                "missed. Check the matching, and that the lists cover the same people."
            )


def grid(n_lists: int) -> Array:
    """Every observable history as a row of 0s and 1s, counting up in binary from 0...01."""
    return _bits(np.arange(1, 2**n_lists), n_lists)


def _bits(codes: Array, n_lists: int) -> Array:
    return (codes[:, None] >> np.arange(n_lists)[::-1] & 1).astype(float)


def _codes(member: Array) -> Array:
    return member.astype(np.int64) @ (1 << np.arange(member.shape[1], dtype=np.int64)[::-1])


def read_lists(data: ListData, lists: Names, count: str | None) -> Overlap:
    """Check either form of input, and add up the people who share a history."""
    if isinstance(data, Mapping):
        names, member, counts = _from_mapping(data, lists, count)
        n_dropped = 0
    else:
        names, member, counts, n_dropped = _from_table(data, lists, count)
    if counts.sum() > MAX_COUNT:
        raise DataError(f"The counts add up to more than {MAX_COUNT:.0e} people. Check them.")
    position, codes = pd.factorize(_codes(member), sort=True)
    totals = np.bincount(position, counts)
    kept = (codes > 0) & (totals > 0)
    unlisted = float(totals[codes == 0].sum())
    overlap = Overlap(names, _bits(codes[kept], len(names)), totals[kept], unlisted, n_dropped)
    if empty := [name for name, size in zip(names, overlap.sizes, strict=True) if size == 0]:
        raise DataError(f"No one is on the list {listing(empty)}. Leave it out.")
    return overlap


def _check_names(names: list[str]) -> None:
    if not 2 <= len(names) <= MAX_LISTS:
        raise DataError(f"Capture-recapture takes 2 to {MAX_LISTS} lists, not {len(names)}.")
    if len(set(map(str, names))) < len(names):
        raise DataError(f"A list is named twice among {listing(names)}.")


def _from_table(
    data: pd.DataFrame, lists: Names, count: str | None
) -> tuple[list[str], Array, Array, int]:
    require_frame(data)
    names = [name for name in data.columns if name != count] if lists is None else as_list(lists)
    rows = complete_rows(data, names, count)
    _check_names(names)
    if count in names:
        raise DataError(f"Column {count!r} cannot be both a list and the count.")
    try:
        member = np.column_stack([rows.binary(name, option="") for name in names])
    except DataError as error:
        if lists is not None:
            raise
        raise DataError(f"{error} If it is no list, say so with lists= or count=.") from None
    if rows.n_dropped:
        warn(
            f"{rows.n_dropped:,} rows with an empty cell are left out, which lowers the total. "
            "If an empty cell means 'not on this list', fill it with 0."
        )
    return list(map(str, names)), member, rows.counts(count), rows.n_dropped


def _from_mapping(
    data: Mapping[str, float], lists: Names, count: str | None
) -> tuple[list[str], Array, Array]:
    if count is not None:
        raise DataError("count= names a column, but a dict of histories holds its own counts.")
    if not data:
        raise DataError("There are no capture histories.")
    if wrong := [key for key in data if not isinstance(key, str) or set(key) - {"0", "1"}]:
        raise DataError(f"A history is text of 0s and 1s, such as '101', not {listing(wrong)}.")
    if len(lengths := set(map(len, data))) > 1:
        raise DataError(f"The histories differ in length: {listing(sorted(lengths))} digits.")
    [n_lists] = lengths
    names = list(map(str, as_list(lists) or range(1, n_lists + 1)))
    _check_names(names)
    if len(names) != n_lists:
        raise DataError(f"There are {len(names)} names for histories of {n_lists} lists.")
    rules: dict[str, Any] = {"at_least": 0, "at_most": MAX_COUNT}
    counts = [number(f"The count of {key!r}", value, **rules) for key, value in data.items()]
    return names, np.array([[digit == "1" for digit in key] for key in data]), np.array(counts)


@result_class
class Histories(Result):
    """`table` counts the people with each capture history.

    `sizes` counts those on each list, and `frequencies` those on exactly 1, 2, ... lists.
    """

    sizes: pd.Series
    frequencies: pd.Series

    def reading(self) -> str:
        return f"{self.n:,} people were seen, {self.frequencies[1]:,.0f} of them on one list only."

    def _notes(self) -> list[str]:
        return ["On each list: " + ", ".join(f"{k} {v:,.0f}" for k, v in self.sizes.items())]

    def figure(self) -> charts.Figure:
        commonest = self.table.sort_values("count", ascending=False, kind="stable").head(31)
        bars = charts.bars(commonest, charts.Axis("count", "People"), charts.Axis("lists", ""))
        return bars.options(alt="Bar chart of the people with each capture history.")


@estimator
def histories(data: ListData, *, lists: Names = None, count: str | None = None) -> Histories:
    """Count the people with each capture history: the set of lists that they are on.

    Parameters
    ----------
    data : DataFrame or dict
        A yes/no column for each list, and a row per person or, with `count`, per history. Or a dict
        such as ``{"10": 86, "01": 73, "11": 49}``, where "10" means on the first list but not the
        second; its counts need not be whole. Every estimator of this package takes the same.
    lists : list of str, optional
        The lists, which are numbered in this order. By default, every column but `count`.
        People on none of them are left out.
    count : str, optional
        How many people each row stands for.

    Returns
    -------
    Histories
        A row for each history, such as "101": its `lists` by name, and its `count`. With up to nine
        lists, histories that no one has are included. `sizes` counts the people on each list, and
        `frequencies` those on exactly 1, 2, ... lists.

    See Also
    --------
    pairs : next, for an estimate from each pair of lists.
    compare_models : for estimates from three or more lists at once.

    Notes
    -----
    Chapter 03-capture-recapture teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.capture.histories({"10": 86, "01": 73, "11": 49}).reading()
    '208 people were seen, 159 of them on one list only.'
    """
    found = read_lists(data, lists, count)
    member, counts = found.member, found.counts
    if found.n_lists <= 9:
        member, counts = grid(found.n_lists), found.all_cells()
    index = pd.Index(["".join(row) for row in np.where(member, "1", "0")], name="history")
    words = [" + ".join(np.array(found.names)[row > 0]) for row in member]
    return Histories(
        table=pd.DataFrame({"lists": words, "count": counts}, index=index),
        method="Capture histories",
        n=round(found.seen),
        n_dropped=found.n_dropped,
        unit="people seen",
        sizes=pd.Series(found.sizes, found.names),
        frequencies=pd.Series(found.frequencies, range(1, found.n_lists + 1)),
    )
