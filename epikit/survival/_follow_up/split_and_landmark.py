"""Reshaping follow-up for an exposure that starts partway through it."""

from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epikit.core.checks import Array, number, numbers
from epikit.core.columns import Rows, complete_rows
from epikit.core.estimator import estimator, no_effect
from epikit.core.options import Closed
from epikit.core.rounding import restore_ties, snap, tolerance
from epikit.errors import DataError, listing, warn
from epikit.survival.risksets import follow_up


@estimator
def split(
    data: pd.DataFrame,
    *,
    time: str,
    event: str,
    entry: str | None = None,
    switch: str | None = None,
    after: ArrayLike | None = None,
    at: ArrayLike | None = None,
    same_day: Literal["own-event", "switch-first", "event-first"] | None = None,
    closed: Closed = "right",
    event_value: object = None,
    name: str = "phase",
) -> pd.DataFrame:
    """Cut each row's follow-up into episodes (start, stop], at an exposure's start or set times.

    Analyse the result with ``entry="start", time="stop"``. An episode leaves out its own start, so
    where an entry or a switch must count on the day itself, that start is put half a unit of time
    earlier (less, if times in the data are under one unit apart).

    Parameters
    ----------
    data : DataFrame
    time, event, entry, event_value, closed
        As in `kaplan_meier`.
    switch : str, optional
        The time at which each person's exposure starts, on the same scale; missing for never.
    after : sequence of float, optional
        Further cuts, this long after the switch.
    at : sequence of float, optional
        Cuts at these times for everyone. An event at a cut belongs to the earlier period.
    same_day : {"own-event", "switch-first", "event-first"}, optional
        Which events at the very time of a switch count as coming after it: only that person's own
        event, everyone's, or none. The default is "own-event", with a warning if any such tie
        occurs.
    name : str
        What to call the column of phases.

    Returns
    -------
    DataFrame
        A row per episode, with the data's columns and (repeated) index, `start`, `stop`, and
        `event` as 0/1. `switch` adds `phase`: 0 before the switch, 1 after it, and 1 more at each
        cut of `after`. `at` adds `period`: 0 up to its first time, then 1, 2, ...

    See Also
    --------
    cox : to estimate the hazard ratio of the phases from these episodes.
    landmark : to fix each person's group at one time instead.

    Notes
    -----
    Chapter 06-survival teaches it.

    Examples
    --------
    >>> import pandas as pd, epikit as ek
    >>> data = pd.DataFrame({"days": [90], "died": [1], "operation": [20]})
    >>> episodes = ek.survival.split(data, time="days", event="died", switch="operation")
    >>> episodes[["start", "stop", "phase", "died"]].to_numpy().tolist()
    [[0.0, 20.0, 0.0, 0.0], [20.0, 90.0, 1.0, 1.0]]
    """
    if switch is None and (at is None or after is not None):
        raise DataError("Say where to cut: at= for fixed times, or switch= (with any after=).")
    rows = complete_rows(data, time, event, entry, may_be_missing=switch)
    status = rows.binary(event, event_value)
    records = follow_up(rows, status, time=time, entry=entry, closed=closed)
    exits, fixed = records.time, np.zeros(0) if at is None else np.unique(numbers("at", at))
    starts = np.zeros(rows.n) if entry is None else records.entry
    changes = np.zeros((rows.n, 0))
    if switch is not None:
        delays = np.zeros(0) if after is None else numbers("after", after, at_least=0).ravel()
        changes = switch_times(rows, switch)[:, None] + np.union1d([0], delays)
    starts, exits, fixed, changes = restore_ties(starts, exits, fixed, changes)
    known = np.unique(np.concatenate([starts, exits, fixed, changes[np.isfinite(changes)]]))
    half = np.diff(known).min(initial=1) / 2

    def earlier(times: Array) -> Array:
        # Far enough that the two times are not later taken for a tie.
        return times - np.maximum(half, 4 * tolerance(np.nan_to_num(times, posinf=0), known))

    if closed == "both" and (entry is not None or (exits == 0).any()):
        starts = earlier(starts)
    elif entry is None and (status & (exits == 0)).any():
        starts = earlier(starts)
        warn(
            f"An event happens at time 0, so every start is moved back by {half:g} to put people "
            "at risk of it, and person-time includes that. To accept this, pass closed='both'."
        )
    elif entry is None and (unseen := int((exits == 0).sum())):
        warn(f"{unseen:,} with no follow-up at all have no episode.")
    if switch is None:
        no_effect("same_day", "name", where="without switch=")
    if same_day == "switch-first":
        changes = earlier(changes)
    elif switch is not None and same_day != "event-first":
        tied = status & (changes[:, 0] == exits)
        changes[tied, 0] = earlier(exits[tied])
        if tied.any() and same_day is None:
            warn(
                f"The event falls at the very time of {switch!r} in row "
                f"{listing(rows.frame.index[tied])}, and is counted as after it. Such ties can "
                "move an estimate a long way: state the rule with same_day=."
            )
    cuts = np.column_stack([starts, changes, np.tile(fixed, (rows.n, 1)), exits])
    edges = np.sort(cuts.clip(starts[:, None], exits[:, None]), axis=1)
    who, piece = np.nonzero(np.diff(edges, axis=1) > 0)
    start, stop = edges[who, piece], edges[who, piece + 1]
    added = {"start": start, "stop": stop}
    if switch is not None:
        added[name] = (changes[who] <= start[:, None]).sum(axis=1)
    if at is not None:
        added["period"] = np.searchsorted(fixed, start, "right")
    resplit = {"start": entry, "stop": time}
    refuse_taken(data, [new for new in added if resplit.get(new) != new])
    return extended(data, rows, who, {**added, event: (status[who] & (stop == exits[who])) * 1})


@estimator
def landmark(
    data: pd.DataFrame, *, time: str, switch: str, at: float, name: str = "treated"
) -> pd.DataFrame:
    """Keep those still followed after time `at`, and class them by whether they had switched.

    Later switches are ignored, so that nobody's group depends on their future. Analyse the
    result with ``time="since_landmark"``; it describes only people who survive to the landmark.

    Parameters
    ----------
    data : DataFrame
        A row per person, all followed from time 0.
    time, switch : str
        The time of exit, and the time at which exposure starts (missing for never).
    at : float
        The landmark. Choose it before looking at the outcomes.
    name : str
        What to call the column that is 1 for a switch at or before the landmark.

    Returns
    -------
    DataFrame
        The rows of those still followed, with two more columns: `treated` (or `name`), which is 0
        or 1, and `since_landmark`, the time from the landmark to exit.

    See Also
    --------
    kaplan_meier : to draw the two groups' survival from the landmark.
    split : to use all the follow-up, and let people change group.

    Notes
    -----
    Chapter 06-survival teaches it.

    References
    ----------
    Anderson JR, Cain KC, Gelber RD. Analysis of survival by tumor response. Journal of Clinical
    Oncology 1983.

    Examples
    --------
    >>> import pandas as pd, epikit as ek
    >>> data = pd.DataFrame({"days": [10, 50, 90], "operation": [5, 40, 20]})
    >>> ek.survival.landmark(data, time="days", switch="operation", at=30).treated.tolist()
    [0, 1]
    """
    day = number("at", at, at_least=0)
    rows = complete_rows(data, time, may_be_missing=switch)
    exits = snap(rows.numbers(time, at_least=0), day)
    treated = snap(switch_times(rows, switch), day) <= day
    who = np.flatnonzero(exits > day)
    if len(np.unique(treated[who])) < 2:
        raise DataError(
            f"After {day:g}, {treated[who].sum()} treated and {(~treated[who]).sum()} untreated "
            "are left, so there is nothing to compare. Move the landmark."
        )
    added = {name: treated[who] * 1, "since_landmark": exits[who] - day}
    refuse_taken(data, list(added))
    return extended(data, rows, who, added)


def switch_times(rows: Rows, switch: str) -> Array:
    """A column of times, infinite where it is missing."""
    times = rows.numbers(switch, missing=True)
    if (times < 0).any():
        warn(
            f"Negative times in {switch!r} are taken as they are. For never, leave the cell empty."
        )
    return np.where(np.isnan(times), np.inf, times)


def refuse_taken(data: pd.DataFrame, names: list[str]) -> None:
    """Never overwrite a user's column."""
    if taken := [name for name in names if name in data.columns]:
        raise DataError(f"The data already have a column {listing(taken)}. Rename it first.")


def extended(data: pd.DataFrame, rows: Rows, who: Array, added: dict[Any, Array]) -> pd.DataFrame:
    """The complete rows at positions `who`, with all their columns and the `added` ones."""
    if rows.n_dropped:
        warn(f"{rows.n_dropped:,} dropped for missing values.")
    table = data.iloc[np.flatnonzero(rows.kept)[who]].copy()
    for name, values in added.items():
        table[name] = values
    return table
