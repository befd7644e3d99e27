"""Follow-up cut at each visit, with the measurements that were known at the time."""

import numpy as np
import pandas as pd

from epikit.core.checks import Array
from epikit.core.columns import Names, as_list, complete_rows
from epikit.core.estimator import estimator
from epikit.core.rounding import restore_ties
from epikit.errors import DataError, listing, warn
from epikit.survival._follow_up.split_and_landmark import refuse_taken, split


@estimator
def merge_visits(
    data: pd.DataFrame,
    visits: pd.DataFrame,
    *,
    person: str,
    time: str,
    event: str,
    visit_time: str,
    columns: Names = None,
    entry: str | None = None,
    event_value: object = None,
) -> pd.DataFrame:
    """Cut each person's follow-up at their visits, and carry each measurement forward.

    A value counts from just after its visit, so a visit on the day of an event says nothing about
    that event. Analyse the result with ``entry="start", time="stop"``.

    Parameters
    ----------
    data : DataFrame
        A row per person.
    visits : DataFrame
        A row per visit. A gap keeps the person's earlier value.
    person : str
        The column of both tables that says whose row it is.
    time, event, entry, event_value
        Columns of `data`, as in `kaplan_meier`.
    visit_time : str
        The time of the visit, on the same scale.
    columns : str or list of str, optional
        The measurements to carry. By default, all the other columns of `visits`. Until a person's
        first value, each is taken from the same column of `data`, or is missing.

    Returns
    -------
    DataFrame
        A row per episode, with the data's columns and (repeated) index, `start`, `stop`, `event`
        as 0/1, and the measurements.

    See Also
    --------
    cox : to estimate the hazard ratio of the latest value from these episodes.
    split : for an exposure that starts once, or for cuts at set times.

    Notes
    -----
    Chapter 06-survival teaches the background.

    Examples
    --------
    >>> import pandas as pd, epikit as ek
    >>> people = pd.DataFrame({"id": [7], "days": [90], "died": [1]})
    >>> visits = pd.DataFrame({"id": [7, 7], "day": [0, 30], "albumin": [4.1, 2.9]})
    >>> episodes = ek.survival.merge_visits(
    ...     people, visits, person="id", time="days", event="died", visit_time="day"
    ... )
    >>> episodes[["start", "stop", "albumin", "died"]].to_numpy().tolist()
    [[0.0, 30.0, 4.1, 0.0], [30.0, 90.0, 2.9, 1.0]]
    """
    own = [name for name in (time, event, entry) if name is not None]
    people, dated = complete_rows(data, person, *own), complete_rows(visits, person, visit_time)
    others = [name for name in visits.columns if name not in (person, visit_time, *own)]
    carried = others if columns is None else as_list(columns)
    if not carried or set(carried) & {person, *own}:
        raise DataError("columns= must name measurements of visits, and not the follow-up.")
    seen = complete_rows(visits, person, visit_time, may_be_missing=carried)
    refuse_taken(data, [new for new, old in (("start", entry), ("stop", time)) if new != old])
    refuse_taken(visits[carried], ["start", "stop"])
    people.refuse(people.frame[person].duplicated(), "data= needs one row a person", show=person)
    if dropped := people.n_dropped + dated.n_dropped:
        warn(f"{dropped:,} rows of the two tables are dropped for missing values.")
    # No time reaches the cut, so this only settles each person's start, stop and event.
    whole = split(
        people.frame[own].reset_index(drop=True),
        time=time,
        event=event,
        entry=entry,
        event_value=event_value,
        at=[people.numbers(time).max() + 1],
    )
    if whole.empty:
        raise DataError(f"Nobody is followed for any time: see column {time!r}.")
    kept = np.flatnonzero(people.kept)[whole.index]
    ids = pd.Index(data[person].iloc[kept].tolist())
    whose = ids.get_indexer(seen.frame[person].tolist())
    _check_strangers(seen.frame[person], data[person], person)
    starts, stops, when = restore_ties(
        whole["start"].to_numpy(), whole["stop"].to_numpy(), seen.numbers(visit_time)
    )
    # A visit at time 0 counts from the start, even where that was moved back for an event at 0.
    when = np.where((when == 0) & (entry is None), starts[whose], when)
    usable = (whose >= 0) & (when < stops[whose])
    values = visits.iloc[np.flatnonzero(seen.kept)[usable]][carried]
    known = _latest(values, whose[usable], when[usable], starts, ids)
    who, start = (known.index.get_level_values(level).to_numpy() for level in (0, 1))
    last = np.r_[who[1:] != who[:-1], True]
    table = data.iloc[kept[who]].copy()
    table["start"], table["stop"] = start, np.where(last, stops[who], np.roll(start, -1))
    table[event] = whole[event].to_numpy()[who] * last
    for name in carried:
        latest = known[name].set_axis(table.index)
        if name in data and latest.isna().any():
            both = pd.concat([latest, table[name]])
            latest = both.iloc[np.arange(len(who)) + len(who) * latest.isna().to_numpy()]
        table[name] = latest.array
    return table


def _check_strangers(visitors: pd.Series, people: pd.Series, person: str) -> None:
    strangers = visitors[~visitors.isin(people.tolist())].unique().tolist()
    if len(strangers) == visitors.nunique():
        raise DataError(
            f"No {person!r} of the visits is in the data. Is one of them stored as text?"
        )
    if strangers:
        warn(f"Visits are left out for a {person!r} that is not in the data: {listing(strangers)}.")


def _latest(
    values: pd.DataFrame, whose: Array, when: Array, starts: Array, ids: pd.Index
) -> pd.DataFrame:
    """The last known values, indexed by person and time: at each start, and each visit after it."""
    by_visit = values.set_axis(pd.MultiIndex.from_arrays([whose, when])).groupby(level=[0, 1])
    if by_visit.ngroups < len(values) and (clash := (by_visit.nunique() > 1).any(axis=1)).any():
        place, moment = clash.idxmax()
        raise DataError(f"Person {ids[place]!r} has two different values at time {moment:g}.")
    first = by_visit.first()
    openings = pd.MultiIndex.from_arrays([np.arange(len(starts)), starts])
    known = first.reindex(first.index.union(openings).sort_values()).groupby(level=0).ffill()
    return known[known.index.get_level_values(1) >= starts[known.index.get_level_values(0)]]
