"""A cohort cut into single years of age."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from epikit.core.checks import Array, number
from epikit.core.columns import Names, Rows, complete_rows
from epikit.core.estimator import estimator
from epikit.core.rounding import snap
from epikit.errors import DataError, warn
from epikit.survival.risksets import (
    CENSORED,
    COMPETING,
    EVENT,
    FollowUp,
    cause_status,
    follow_up,
    sum_at_risk,
)

MAX_YEARS = 1_000


@dataclass(frozen=True)
class Cohort:
    """Checked records, and the range of ages to report."""

    rows: Rows
    records: FollowUp
    whole_years: bool
    from_age: float
    to_age: float

    @property
    def end(self) -> float:
        """The exact age at which the range ends: in whole years, the last one is included."""
        return self.to_age + self.whole_years

    @property
    def ages(self) -> Array:
        """The start of each year of age in the range."""
        if self.end - self.from_age > MAX_YEARS:
            raise DataError(f"The ages span over {MAX_YEARS:,} years. Are they in days?")
        return self.from_age + np.arange(np.ceil(number("The span", self.end - self.from_age)))

    def warn_of_dropped_rows(self) -> None:
        """For functions that return a bare table, which has nowhere to show the count."""
        if self.rows.n_dropped:
            warn(f"{self.rows.n_dropped:,} rows were dropped for missing values.")

    def spans(self) -> tuple[Array, Array, Array, Array, Array]:
        """Each record's years as positions [first, stop) in `ages`, its status within the range,
        and the parts of its first and last years that it missed."""
        records = self.records
        whole = np.arange(len(self.ages) + 1)
        entry = snap(np.maximum(records.entry, self.from_age) - self.from_age, whole)
        exit_ = snap(np.minimum(records.time, self.to_age) - self.from_age, whole)
        inside = records.time <= self.to_age
        status = np.where(inside, records.status, CENSORED)
        if self.whole_years:
            first, stop, seen = entry, exit_ + 1, entry <= exit_
            late, early = 0 * entry, 0.5 * (inside & (status != EVENT))
        else:
            at_zero = np.isinf(records.entry) & (records.time == 0) & (exit_ == 0)
            first, stop, seen = np.floor(entry), np.maximum(np.ceil(exit_), 1), entry < exit_
            late, early, seen = entry - first, stop - exit_, seen | at_zero
        ends = np.where(seen, [first, stop], 0).astype(np.intp)
        return ends[0], ends[1], status * seen, late * seen, early * seen

    def by_age(self, by: Names) -> pd.DataFrame:
        """The table that `age_table` returns, always with a group column."""
        ages, spans, tables = self.ages, self.spans(), []
        size = len(ages)
        for label, mask in self.rows.groups(by).masks():
            first, stop, status, late, early = (values[mask] for values in spans)
            count, last = self.records.count[mask], np.maximum(stop - 1, 0)
            at_risk = sum_at_risk(first, stop, count, size)
            missed = np.bincount(first, count * late, size) + np.bincount(last, count * early, size)
            table = {
                "group": label,
                "age": ages,
                "at_risk": at_risk,
                "events": np.bincount(last, count * (status == EVENT), size),
                "deaths": np.bincount(last, count * (status == COMPETING), size),
                "person_years": np.maximum(at_risk - missed, 0),
            }
            tables.append(pd.DataFrame(table))
        return pd.concat(tables, ignore_index=True)


def read_cohort(
    data: pd.DataFrame,
    time: str,
    event: str,
    entry: str | None,
    by: Names,
    cause: object,
    censored_value: object,
    count: str | None,
    from_age: float | None,
    to_age: float | None,
    whole_years: bool,
) -> Cohort:
    """Check the arguments that all the cohort functions share."""
    rows = complete_rows(data, time, event, entry, by, count)
    status = cause_status(rows, event, cause, censored_value)
    closed = "both" if whole_years else "right"
    records = follow_up(rows, status, time=time, entry=entry, count=count, closed=closed)
    if whole_years:
        for column in filter(None, (time, entry)):
            rows.numbers(column, whole=True)
        if entry is None:
            records = replace(records, entry=np.zeros(rows.n))
    people = records.take(records.count > 0)
    youngest = 0 if entry is None else np.floor(people.entry.min())
    low = youngest if from_age is None else number("from_age", from_age, whole=whole_years)
    high = people.time.max() if to_age is None else number("to_age", to_age, whole=whole_years)
    if high + whole_years <= low:
        raise DataError(f"No follow-up lies between the ages {low:g} and {high:g}.")
    return Cohort(
        rows, records.snapped(np.array([low, high])), whole_years, float(low), float(high)
    )


@estimator
def age_table(
    data: pd.DataFrame,
    *,
    time: str,
    event: str,
    entry: str | None = None,
    by: Names = None,
    cause: object = 1,
    censored_value: object = 0,
    count: str | None = None,
    from_age: float | None = None,
    to_age: float | None = None,
    whole_years: bool = False,
) -> pd.DataFrame:
    """For each year of age: the people at risk in it, cases, competing deaths and person-years.

    Parameters
    ----------
    data : DataFrame
        A row per person.
    time, entry : str
        The ages at exit and entry. Leave out `entry` for years on study.
    event : str
        `cause` for a case, `censored_value` for censored, and anything else for a death without
        the disease.
    by : str or list of str, optional
    count : str, optional
        How many people each row stands for.
    from_age, to_age : float, optional
        The range of ages; all by default. Follow-up beyond `to_age` is cut there, event-free.
    whole_years : bool
        False: ages are exact, a person is at risk over (entry, time], and person-years are exact.
        True, as in the Framingham Study's Practical Incidence Estimators (PIE) macro: ages are
        whole years, a person is at risk at every age from entry to exit inclusive, and `to_age` is
        included. The year of exit counts in full for a case, and as half for anyone else.

    Returns
    -------
    DataFrame
        A row for each year of `age` (in each `group`, with `by`): the people `at_risk` during it,
        the cases as `events`, the `deaths` without the disease, and the `person_years`.

    See Also
    --------
    person_years : for the rows of each person, before they are added up.
    cohort_rates : for rates by age band, with limits.
    cohort_risk : for the risk by a given age.

    Notes
    -----
    Chapter 02-framingham-incidence teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> three = ek.datasets.load("pie_three_subjects")
    >>> ages = dict(entry="entry_age", time="exit_age", event="status", whole_years=True)
    >>> ages["censored_value"] = None  # none of the three is censored
    >>> ek.incidence.age_table(three, **ages).person_years.tolist()
    [2.0, 1.0, 2.0, 1.5, 1.0, 1.0, 1.0, 1.0]
    """
    cohort = read_cohort(
        data, time, event, entry, by, cause, censored_value, count, from_age, to_age, whole_years
    )
    table = cohort.by_age(by)
    cohort.warn_of_dropped_rows()
    return table.drop(columns="group") if by is None else table


@estimator
def person_years(
    data: pd.DataFrame,
    *,
    time: str,
    event: str,
    entry: str | None = None,
    by: Names = None,
    cause: object = 1,
    censored_value: object = 0,
    from_age: float | None = None,
    to_age: float | None = None,
    whole_years: bool = False,
) -> pd.DataFrame:
    """Split each person's follow-up into single years of age.

    The arguments are those of `age_table`, except that there is no `count`.

    Returns
    -------
    DataFrame
        A row for each person and year of `age` at risk, indexed by the person's row label. `event`
        and `death` are 1 in the year when they happen, and `person_years` is the part of the year
        observed. With `by` there is also a column `group`.

    See Also
    --------
    age_table : for these rows added up by age.
    ek.rates.poisson_regression : to model the rate in these rows.

    Notes
    -----
    Chapter 02-framingham-incidence teaches the background.

    Examples
    --------
    >>> import epikit as ek
    >>> three = ek.datasets.load("pie_three_subjects").set_index("id")
    >>> ages = dict(entry="entry_age", time="exit_age", event="status", whole_years=True)
    >>> ages["censored_value"] = None  # none of the three is censored
    >>> ek.incidence.person_years(three, **ages).loc["B", "person_years"].tolist()
    [1.0, 1.0, 1.0, 0.5]
    """
    cohort = read_cohort(
        data, time, event, entry, by, cause, censored_value, None, from_age, to_age, whole_years
    )
    cohort.warn_of_dropped_rows()
    ages, (first, stop, status, late, early) = cohort.ages, cohort.spans()
    person = np.repeat(np.arange(cohort.rows.n), stop - first)
    year = np.arange(len(person)) - (np.cumsum(stop - first) - stop)[person]
    is_first, is_last = year == first[person], year == stop[person] - 1
    table = pd.DataFrame(
        {
            "age": ages[year],
            "event": (is_last & (status[person] == EVENT)).astype(int),
            "death": (is_last & (status[person] == COMPETING)).astype(int),
            "person_years": 1 - is_first * late[person] - is_last * early[person],
        },
        index=cohort.rows.frame.index[person],
    )
    if by is not None:
        groups = cohort.rows.groups(by)
        table.insert(0, "group", pd.Index(groups.labels)[groups.codes[person]])
    return table
