"""From dates to the ages and follow-up times that the estimators take."""

from typing import Any, Literal

import numpy as np
import pandas as pd

from epikit.core.columns import Rows, complete_rows
from epikit.core.estimator import estimator
from epikit.data import date_spellings
from epikit.data.report import Reading
from epikit.errors import DataError

_DAYS = {"years": 365.25, "months": 365.25 / 12, "weeks": 7, "days": 1}


@estimator
def follow_up_times(
    data: pd.DataFrame,
    *,
    entry: str,
    exit: str,
    birth: str | None = None,
    unit: Literal["years", "months", "weeks", "days"] = "years",
    whole_years: bool = False,
    dayfirst: bool | None = None,
) -> pd.DataFrame:
    """A copy of `data` with the column `follow_up` and, given `birth`, `entry_age` and `exit_age`.

    A year is 365.25 days. A missing date gives a missing time.

    Parameters
    ----------
    data : DataFrame
    entry, exit, birth : str
        Columns of dates, or of dates written as text.
    unit : {"years", "months", "weeks", "days"}
        Of `follow_up`. Ages are always in years.
    whole_years : bool
        Give each age as at the last birthday.
    dayfirst : bool, optional
        As in `ek.read_table`.

    Examples
    --------
    >>> import pandas as pd, epikit as ek
    >>> one = pd.DataFrame({"born": ["1950-07-01"], "in": ["2010-07-01"], "out": ["2014-07-01"]})
    >>> times = ek.follow_up_times(one, birth="born", entry="in", exit="out")
    >>> times.loc[0, ["follow_up", "entry_age", "exit_age"]].astype(float).tolist()
    [4.0, 60.0, 64.0]
    """
    names = [entry, exit] if birth is None else [birth, entry, exit]
    rows = complete_rows(data, may_be_missing=names)
    dates = _dates(rows, Reading(dayfirst=dayfirst))
    for i, j in zip(*np.triu_indices(len(names), 1), strict=True):
        rows.refuse(
            (dates[names[j]] < dates[names[i]]).to_numpy(),
            f"The date in {names[j]!r} comes before the one in {names[i]!r}",
            "Are day and month swapped, or a two-digit year in the wrong century?",
            show=[names[j], names[i]],
        )
    added = {"follow_up": (dates[exit] - dates[entry]) / pd.Timedelta(days=_DAYS[unit])}
    if birth is not None:
        added["entry_age"] = _age(dates[birth], dates[entry], whole_years)
        added["exit_age"] = _age(dates[birth], dates[exit], whole_years)
    for name in added.keys() & set(data.columns):
        raise DataError(f"The data already have a column {name!r}. Rename it, so that it is kept.")
    return data.assign(**{name: values.to_numpy() for name, values in added.items()})


def _age(born: pd.Series, day: pd.Series, whole: bool) -> pd.Series:
    if not whole:
        return (day - born) / pd.Timedelta(days=_DAYS["years"])
    before_birthday = 100 * day.dt.month + day.dt.day < 100 * born.dt.month + born.dt.day
    return day.dt.year - born.dt.year - before_birthday


def _dates(rows: Rows, reading: Reading) -> dict[Any, pd.Series]:
    """Each column as dates, by position, so that a duplicated index does no harm."""
    columns = {name: column.reset_index(drop=True) for name, column in rows.frame.items()}
    written = {n: c.dropna().unique().tolist() for n, c in columns.items() if c.dtype.kind != "M"}
    texts = {n: [v.strip() for v in values if isinstance(v, str)] for n, values in written.items()}
    orders = date_spellings.choose_orders(texts, reading)
    for name, values in written.items():
        stripped = [value.strip() if isinstance(value, str) else value for value in values]
        parsed = date_spellings.parse_all(name, stripped, orders[name], reading)
        dates = pd.Series(
            np.array([*parsed, None], dtype="datetime64[us]")[pd.factorize(columns[name])[0]]
        )
        wrong = (dates.isna() & columns[name].notna()).to_numpy()
        rows.refuse(wrong, f"Column {name!r} must hold dates, but does not", show=name)
        columns[name] = dates
    return {name: column.dt.tz_localize(None) for name, column in columns.items()}
