"""Event times that are exact, or known only to lie in an interval."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from epikit.core.checks import Array
from epikit.core.columns import Names, Rows, complete_rows
from epikit.core.estimator import no_effect
from epikit.core.formula import Design, design
from epikit.core.formula_habits import refuse_habits
from epikit.core.nesting import Basis
from epikit.core.rounding import restore_ties, snap
from epikit.errors import DataError


@dataclass(frozen=True)
class Brackets:
    """A record per row: the event lies in (left, right], or at `left` where the two are equal.

    `right` is infinite where no event was seen. The row is observed only from `entry`.
    """

    left: Array
    right: Array
    entry: Array
    count: Array

    @property
    def exact(self) -> Array:
        return self.left == self.right

    @property
    def seen(self) -> Array:
        """Whether the event is known to have happened."""
        return np.isfinite(self.right)

    @property
    def last_time(self) -> float:
        return float(np.where(self.seen, self.right, self.left).max())

    def snapped(self, marks: Array) -> "Brackets":
        """The same records, with any time within rounding error of one of `marks` set to it."""
        left, right, entry = (snap(t, marks) for t in (self.left, self.right, self.entry))
        return Brackets(left, right, entry, self.count)

    def basis(self, built: Design, used: Array) -> Basis:
        """The times and terms of the `used` records, for checking that two fits are nested."""
        outcome = np.c_[self.left, np.where(self.seen, self.right, -1), self.entry, self.count]
        index, constant = built.rows.frame.index[used], built.coding.drop_intercept
        return Basis("event times", "", outcome[used], built.x[used], built.names, index, constant)

    def take(self, rows: Array) -> "Brackets":
        """The records picked by a mask or by positions."""
        return Brackets(self.left[rows], self.right[rows], self.entry[rows], self.count[rows])


def brackets(rows: Rows, left: str, right: str, count: str | None = None) -> Brackets:
    """Check the two ends of each interval. A blank right end means no event yet."""
    lower = rows.numbers(left, at_least=0)
    upper = rows.numbers(right, missing=True, infinite=True)
    lower, upper = restore_ties(lower, np.where(np.isnan(upper), np.inf, upper))
    rows.refuse(
        lower > upper,
        f"The left end ({left!r}) is above the right end ({right!r})",
        "Left is the last time seen without the event, and right the first time seen with it.",
        show=[left, right],
    )
    return Brackets(lower, upper, np.zeros(rows.n), rows.counts(count))


def with_left_ends(data: pd.DataFrame, left: str, right: str) -> pd.DataFrame:
    """The data with 0 for each blank left end that has a right one: an event by the first visit."""
    ends = complete_rows(data, may_be_missing=[left, right])
    early = (ends.frame[left].isna() & ends.frame[right].notna()).to_numpy()
    if not early.any():
        return data
    filled = data.copy(deep=False)
    filled[left] = np.where(early, 0, ends.numbers(left, missing=True, infinite=True))
    return filled


def interval_rows(
    data: pd.DataFrame, left: str, right: str, *used: Names, count: str | None
) -> tuple[Rows, Brackets]:
    """The complete rows and their intervals, for an analysis without a formula."""
    filled = with_left_ends(data, left, right)
    rows = complete_rows(filled, left, count, *used, may_be_missing=right)
    return rows, brackets(rows, left, right, count)


def censored_design(
    data: pd.DataFrame,
    formula: str,
    *,
    left: str | None,
    right: str | None,
    time: str | None = None,
    event: str | None = None,
    event_value: object = None,
    entry: str | None = None,
    count: str | None = None,
    intercept: bool = True,
) -> tuple[Design, Brackets]:
    """A regression's design and times, from either `time` and `event` or `left` and `right`."""
    refuse_habits(formula)
    given = [name is not None for name in (time, event, left, right)]
    if given not in ([True, True, False, False], [False, False, True, True]):
        raise DataError("Name either time= and event=, or left= and right=.")
    if left is not None and right is not None:
        no_effect("event_value", where="with left= and right=")
        data = with_left_ends(data, left, right)
    settings: dict[str, Any] = {"intercept": intercept, "may_be_missing": right, "count": count}
    built = design(data, formula, time, event, left, entry, outcome=False, **settings)
    built.check_follow_up(time, left, right, episodes=entry is not None)
    rows = built.rows
    if left is not None and right is not None:
        times = brackets(rows, left, right, count)
    else:
        assert time is not None and event is not None
        exits = rows.numbers(time, at_least=0)
        ends = np.where(rows.binary(event, event_value), exits, np.inf)
        times = Brackets(exits, ends, np.zeros(rows.n), rows.counts(count))
    if not times.count[times.seen].any():
        raise DataError("There are no events, so there is nothing to model.")
    if entry is None:
        return built, times
    lower, upper, entries = restore_ties(times.left, times.right, rows.numbers(entry, at_least=0))
    times = Brackets(lower, upper, entries, times.count)
    rows.refuse(
        np.where(times.seen & ~times.exact, times.right <= entries, times.left < entries),
        f"Follow-up ends before entry ({entry!r})",
        "All times must be on one scale, such as age.",
        show=[name for name in (entry, time, left, right) if name is not None],
    )
    return built, Brackets(np.maximum(times.left, entries), times.right, entries, times.count)
