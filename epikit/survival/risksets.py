"""Checked follow-up records, and their risk sets: who is at risk at each time."""

from dataclasses import dataclass, replace

import numpy as np

from epikit.core.checks import Array, number
from epikit.core.columns import Rows
from epikit.core.levels import answers, codes_of, meaning
from epikit.core.rounding import restore_ties, snap
from epikit.errors import DataError, suggestion, warn

CENSORED, EVENT, COMPETING = 0, 1, 2


@dataclass(frozen=True)
class FollowUp:
    """A record per row, at risk over (entry, time], or [entry, time] if `closed` is "both".

    `status` is CENSORED, EVENT or COMPETING. Without late entry, `entry` is -inf.
    """

    entry: Array
    time: Array
    status: Array
    count: Array
    closed: str

    def take(self, rows: Array) -> "FollowUp":
        """The records picked by a mask or by positions."""
        picked = (self.entry[rows], self.time[rows], self.status[rows], self.count[rows])
        return FollowUp(*picked, self.closed)

    def snapped(self, marks: Array) -> "FollowUp":
        """The same records, with any time within rounding error of one of `marks` set to it."""
        return replace(self, entry=snap(self.entry, marks), time=snap(self.time, marks))

    def observed(self, start: float | None = None) -> "FollowUp":
        """The records that are ever at risk, counting only from `start` if it is given."""
        entry = self.entry
        if start is not None:
            entry = np.maximum(entry, snap(number("start", start), np.r_[entry, self.time]))
        seen = entry <= self.time if self.closed == "both" else entry < self.time
        return replace(self, entry=entry).take(seen & (self.count > 0))

    def spans(self, times: Array) -> tuple[Array, Array]:
        """For sorted `times`: each record is at risk at ``times[first:stop]``."""
        return self._first(times), np.searchsorted(times, self.time, "right")

    def _first(self, times: Array) -> Array:
        return np.searchsorted(times, self.entry, "left" if self.closed == "both" else "right")

    def at_risk(self, times: Array) -> Array:
        """The number at risk at each of the sorted `times`."""
        return sum_at_risk(*self.snapped(times).spans(times), self.count, len(times))

    def risk_table(self) -> dict[str, Array]:
        """At each distinct exit time: the number at risk, and the exits of each kind."""
        times, position = np.unique(self.time, return_inverse=True)
        exits = np.bincount(3 * position + self.status, self.count, 3 * len(times)).reshape(-1, 3)
        return {
            "time": times,
            "at_risk": sum_at_risk(self._first(times), position + 1, self.count, len(times)),
            "events": exits[:, EVENT],
            "competing": exits[:, COMPETING],
            "censored": exits[:, CENSORED],
        }


def sum_at_risk(first: Array, stop: Array, values: Array, size: int) -> Array:
    """The total of `values` over each risk set, from the `spans` of the records."""
    change = np.bincount(stop, values, size + 1) - np.bincount(first, values, size + 1)
    return np.cumsum(change[:0:-1])[::-1]


def follow_up(
    rows: Rows,
    status: Array,
    *,
    time: str,
    entry: str | None = None,
    count: str | None = None,
    closed: str = "right",
) -> FollowUp:
    """Check the time columns. An event that no risk set would contain is refused, never dropped."""
    exits = rows.numbers(time, at_least=0 if entry is None else None)
    entries = np.full(rows.n, -np.inf) if entry is None else rows.numbers(entry)
    entries, exits = restore_ties(entries, exits)
    if entry is not None:
        rows.refuse(
            exits < entries,
            f"Exit ({time!r}) comes before entry ({entry!r})",
            "Both must be on one time scale, such as age.",
            show=[time, entry],
        )
        rows.refuse(
            (exits == entries) & (status != CENSORED) & (closed == "right"),
            f"An event happens at the moment of entry ({entry!r}), before being at risk",
            "Pass closed='both' if people are at risk on the day or at the age that they enter.",
            show=[time, entry],
        )
    return FollowUp(entries, exits, status.astype(np.intp), rows.counts(count), closed)


def cause_status(rows: Rows, event: str, cause: object, censored_value: object = 0) -> Array:
    """CENSORED, EVENT or COMPETING for each row, from a column of outcomes."""
    codes, levels = rows.levels(event)
    wanted, censored = meaning(cause, levels), meaning(censored_value, levels)
    if cause == censored_value or (wanted & censored).any():
        raise DataError(f"cause={cause!r} is the value that means censored.")
    if rows.frame[event].dtype == "category":
        rows.check_guess(event, cause, levels, "cause", refuse=False)
    if not censored.all():
        rows.named(event, cause, levels, "cause")
    if censored_value is not None and not censored.any():
        mend = (
            f"Say which value of {event!r} means censored with censored_value= (None if nobody is)."
        )
        if (answers(levels) is None or codes_of(levels)) and any(
            isinstance(level, str) for level in levels
        ):
            raise DataError(f"{mend} {suggestion(censored_value, levels)}")
        if not wanted.all() or censored_value != 0:
            warn(f"censored_value={censored_value!r} does not occur, so nobody is censored. {mend}")
    return np.where(wanted, EVENT, np.where(censored, CENSORED, COMPETING))[codes]
