"""Events and person-time by age and calendar period: the cells of a Lexis diagram."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epikit.core.checks import Array, numbers
from epikit.core.columns import Names, Rows, as_list, complete_rows, is_text
from epikit.core.display import format_number
from epikit.core.estimator import estimator
from epikit.core.rounding import snap
from epikit.errors import DataError, warn

COLUMNS = ("age", "period", "events", "person_time")
DATES = ("date", "datetime", "datetime64")
OLDEST = 150


@estimator
def lexis(
    data: pd.DataFrame,
    *,
    birth: str,
    entry: str,
    exit: str,
    event: str,
    age: ArrayLike,
    period: ArrayLike,
    by: Names = None,
    event_value: object = None,
    count: str | None = None,
) -> pd.DataFrame:
    """Split each person's follow-up by age and calendar period, and add it up in each cell.

    Cells are (lower, upper], so an event on a break belongs to the cell that ends there. Follow-up
    outside the breaks is left out, with a warning that says how much. A date counts as the year
    1970 + (days since 1 January 1970) / 365.25, as in R's Epi package, so a break at a whole year
    or age can lie up to a day from New Year or the birthday.

    Parameters
    ----------
    data : DataFrame
        A row per person, or per spell of follow-up.
    birth, entry, exit : str
        Columns of dates, or of calendar years with decimals, such as 1987.5.
    event : str
        Whether follow-up ended in the event.
    age, period : list
        The breaks, in rising order and with both ends: [40, 50, 60] makes two bands. End with
        ``np.inf`` for an open band. The periods' breaks are calendar years, or dates.
    by : str or list of str, optional
        Columns to keep apart, such as sex or exposure.
    event_value : optional
        The value that means the event, where it is not 1, True or yes.
    count : str, optional
        How many identical people each row stands for.

    Returns
    -------
    DataFrame
        A row for each cell with follow-up: any `by` columns, `age` and `period` (the lower ends),
        `events`, and `person_time` in years. ``.attrs["outside"]`` has the events and person-time
        beyond the breaks, and ``.attrs["breaks"]`` the breaks, in years, that span the cells.

    See Also
    --------
    smr_table : next, to compare the cells with a population's rates.
    rate_table, poisson_regression : for rates by age or period, and a model of them.
    ek.survival.split : to keep a row for each person and band, on one time scale.

    Notes
    -----
    Chapter 01-person-time teaches the background.

    Examples
    --------
    >>> import pandas as pd, epikit as ek
    >>> one = pd.DataFrame({"born": [1942], "in": [1987], "out": [1995.5], "died": [1]})
    >>> ek.rates.lexis(
    ...     one, birth="born", entry="in", exit="out", event="died",
    ...     age=[40, 50, 60], period=[1980, 1990, 2000],
    ... )
       age  period  events  person_time
    0   40    1980       0          3.0
    1   40    1990       0          2.0
    2   50    1990       1          3.5
    """
    rows = complete_rows(data, birth, entry, exit, event, by, count)
    for name in set(as_list(by)) & set(COLUMNS):
        raise DataError(f"The result has its own column {name!r}. Rename the one in by=.")
    (ages, age_labels), (periods, period_labels) = _breaks("age", age), _breaks("period", period)
    born, start, stop = _follow_up(rows, birth, entry, exit)
    people, groups = rows.counts(count), rows.groups(by)
    cases = people * rows.binary(event, event_value)
    if rows.n_dropped:
        warn(f"Rows left out for a missing value: {rows.n_dropped:,}.")

    start_age, stop_age = snap(start - born, ages), snap(stop - born, ages)
    start, stop = snap(start, periods), snap(stop, periods)
    followed = (stop > start) & (stop_age > start_age)
    if people[~followed].any():
        warn(
            f"Left out, as they exit when they enter: {people[~followed].sum():,.0f} of the "
            f"people, with {cases[~followed].sum():,.0f} of the events. To count them, add a day "
            "to the exit."
        )
    # An outer band on each side collects what lies beyond the breaks.
    shape = (len(groups), len(ages) + 1, len(periods) + 1)
    events, time = np.zeros(shape), np.zeros(shape)
    last = groups.codes, np.searchsorted(ages, stop_age), np.searchsorted(periods, stop)
    np.add.at(events, last, cases * followed)
    # One age band at a time, so that memory does not grow with the number of cells crossed.
    for band, (low, high) in enumerate(zip([-np.inf, *ages], [*ages, np.inf], strict=True)):
        at = np.flatnonzero(followed & (start_age < high) & (stop_age > low))
        enters = np.where(start_age[at] < low, snap(born[at] + low, periods), start[at])
        leaves = np.where(stop_age[at] > high, snap(born[at] + high, periods), stop[at])
        spell, column, years = _pieces(enters, leaves, periods)
        np.add.at(time[:, band], (groups.codes[at][spell], column), years * people[at][spell])

    inner = np.zeros(shape, dtype=bool)
    inner[:, 1:-1, 1:-1] = True
    kept = inner & ((time > 0) | (events > 0))
    if not kept.any():
        raise DataError(
            f"No follow-up lies within the breaks. It runs from age {start_age.min():.1f} to "
            f"{stop_age.max():.1f}, and from the year {start.min():.1f} to {stop.max():.1f}."
        )
    outside = {"events": int(events[~inner].sum()), "person_time": float(time[~inner].sum())}
    if any(outside.values()):
        warn(
            f"Left out, as outside the breaks: {format_number(outside['person_time'])} of "
            f"{format_number(time.sum())} person-years, and {outside['events']:,} of "
            f"{events.sum():,.0f} events. Widen age= or period= to keep them."
        )
    group, row, column = np.nonzero(kept)
    first = np.unique(groups.codes, return_index=True)[1]
    cells = rows.frame[as_list(by)].iloc[first[group]].reset_index(drop=True)
    cells["age"], cells["period"] = age_labels[row - 1], period_labels[column - 1]
    cells["events"], cells["person_time"] = events[kept].astype(int), time[kept]
    used = {
        "age": ages[row.min() - 1 : row.max() + 1].tolist(),
        "period": periods[column.min() - 1 : column.max() + 1].tolist(),
    }
    cells.attrs = {"outside": outside, "breaks": used}
    return cells


def known_breaks(data: pd.DataFrame, name: str, lower_ends: Any) -> Array | None:
    """The breaks that `lexis` left on its table, unless its bands have since been changed."""
    breaks = data.attrs.get("breaks")
    own = breaks.get(name, []) if isinstance(breaks, dict) else []
    return np.array(own) if set(lower_ends) == set(own[:-1]) else None


def _pieces(start: Array, stop: Array, breaks: Array) -> tuple[Array, Array, Array]:
    """Spells cut at the breaks: each piece's spell, its band (0 is below them all) and length."""
    first = np.searchsorted(breaks, start, "right")
    crossed = np.maximum(np.searchsorted(breaks, stop) - first + 1, 0)
    spell = np.repeat(np.arange(len(start)), crossed)
    band = np.arange(len(spell)) - (crossed.cumsum() - crossed - first)[spell]
    edges = np.r_[-np.inf, breaks, np.inf]
    length = np.minimum(stop[spell], edges[band + 1]) - np.maximum(start[spell], edges[band])
    return spell, band, length


def _breaks(name: str, given: Any) -> tuple[Array, Any]:
    """The breaks in years, and the label of the band that starts at each."""
    if np.ndim(given) != 1 or len(given) < 2:
        raise DataError(f"{name} must be a list of at least two breaks, with both ends.")
    kind = pd.api.types.infer_dtype(list(given))
    if kind in DATES and name == "period":
        labels: Any = pd.DatetimeIndex(given)
        years = numbers(name, _decimal_years(pd.Series(labels)))
    elif kind in (*DATES, "timedelta", "timedelta64"):
        raise DataError(f"Give the breaks in {name} as numbers of years.")
    else:
        years = numbers(name, given, infinite=True)
        lower = years[:-1]
        labels = lower.astype(int) if np.isfinite(lower).all() and not (lower % 1).any() else lower
    if (years[1:] <= years[:-1]).any():
        raise DataError(f"The breaks in {name} must rise, with none repeated.")
    return years, labels


def _follow_up(rows: Rows, birth: str, entry: str, exit: str) -> tuple[Array, Array, Array]:
    born, start, stop = (_years(rows, name) for name in (birth, entry, exit))
    # Years that differ only by floating-point error are the same moment.
    start = np.where(np.abs(start - born) < 1e-9, born, start)
    stop = np.where(np.abs(stop - start) < 1e-9, start, stop)
    mend = "Are day and month swapped, or a two-digit year in the wrong century?"
    rows.refuse(start < born, "Entry comes before birth", mend, show=[birth, entry])
    rows.refuse(stop < start, "Exit comes before entry", mend, show=[entry, exit])
    rows.refuse(
        stop - born > OLDEST,
        f"The age at exit is over {OLDEST}",
        "Birth, entry and exit must each be dates or calendar years, not ages or counts of days.",
        show=[birth, exit],
    )
    return born, start, stop


def _years(rows: Rows, name: str) -> Array:
    column = rows.frame[name]
    if is_text(column) and pd.isna(pd.to_numeric(column.iloc[:1].astype(object), "coerce")).all():
        # Only year-first text is read, since 03/04/1990 could be March or April.
        text = column.astype(str).str.strip()
        column = pd.to_datetime(text.str[:10], format="%Y-%m-%d", errors="coerce")
        rows.refuse(
            column.isna().to_numpy(),
            f"Column {name!r} must hold dates or calendar years, but does not",
            "Write dates as 1990-12-31, or let ek.read_table or pd.to_datetime convert them.",
            show=name,
        )
    return _decimal_years(column) if column.dtype.kind == "M" else rows.numbers(name)


def _decimal_years(dates: pd.Series) -> Array:
    moments = pd.DatetimeIndex(dates).tz_localize(None).to_numpy("datetime64[us]")
    days = (moments - np.datetime64("1970-01-01")) / np.timedelta64(1, "D")
    return np.asarray(1970 + days / 365.25)
