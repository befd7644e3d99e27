"""Event times that are exact, or known only to lie in an interval."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from epikit.core.checks import Array
from epikit.core.columns import Names, Rows, complete_rows
from epikit.core.errors import DataError, warn
from epikit.core.formula import Design, design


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

    def take(self, rows: Array) -> "Brackets":
        """The records picked by a mask or by positions."""
        return Brackets(self.left[rows], self.right[rows], self.entry[rows], self.count[rows])


def brackets(rows: Rows, left: str, right: str, count: str | None = None) -> Brackets:
    """Check the two ends of each interval."""
    lower = rows.numbers(left, at_least=0)
    upper = rows.numbers(right, missing=True, infinite=True)
    upper[np.isnan(upper)] = np.inf
    rows.refuse(
        lower > upper,
        f"The left end ({left!r}) is above the right end ({right!r})",
        "Left is the last time seen without the event, and right the first time seen with it.",
        show=[left, right],
    )
    return Brackets(lower, upper, np.zeros(rows.n), rows.counts(count))


def warn_of_missing_left(data: pd.DataFrame, left: str, right: str) -> None:
    """Other programs read a missing left end as left-censored, so dropping it is said aloud."""
    lost = int((data[left].isna() & data[right].notna()).sum())
    if lost:
        warn(
            f"{lost:,} with an event but no value in {left!r} dropped. If the event had happened "
            "by the first visit, write 0 there."
        )


def interval_rows(
    data: pd.DataFrame, left: str, right: str, *used: Names, count: str | None
) -> tuple[Rows, Brackets]:
    """The complete rows and their intervals, for an analysis without a formula."""
    rows = complete_rows(data, left, count, *used, may_be_missing=right)
    warn_of_missing_left(data, left, right)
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
    given = [name is not None for name in (time, event, left, right)]
    if given not in ([True, True, False, False], [False, False, True, True]):
        raise DataError("Name either time= and event=, or left= and right=.")
    used = (time, event, left, entry, count)
    built = design(data, formula, *used, outcome=False, intercept=intercept, may_be_missing=right)
    rows = built.rows
    if left is not None and right is not None:
        warn_of_missing_left(data, left, right)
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
    entries = rows.numbers(entry, at_least=0)
    rows.refuse(
        np.where(times.seen & ~times.exact, times.right <= entries, times.left < entries),
        f"Follow-up ends before entry ({entry!r})",
        "All times must be on one scale, such as age.",
        show=[name for name in (entry, time, left, right) if name is not None],
    )
    return built, Brackets(np.maximum(times.left, entries), times.right, entries, times.count)
