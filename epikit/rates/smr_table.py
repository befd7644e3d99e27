"""Indirect standardisation: a cohort's events against those that a population's rates predict."""

from dataclasses import replace

import numpy as np
import pandas as pd

from epikit.core.checks import Array, number
from epikit.core.columns import Names, Rows, as_list, complete_rows, require_frame
from epikit.core.estimator import estimator
from epikit.core.levels import positions
from epikit.core.options import PoissonLimits
from epikit.core.result import Estimates
from epikit.errors import DataError, listing, warn
from epikit.rates import one_group
from epikit.rates.cells import events_and_time
from epikit.rates.lexis import known_breaks


@estimator
def smr_table(
    data: pd.DataFrame,
    population: pd.DataFrame,
    *,
    events: str = "events",
    person_time: str = "person_time",
    rate: str = "rate",
    strata: Names = None,
    by: Names = None,
    per: float = 1,
    method: PoissonLimits = "exact",
    level: float = 0.95,
) -> Estimates:
    """The standardised mortality (or incidence) ratio of a cohort, from a table of rates.

    Each row's person-time is multiplied by the population's rate in its stratum. The sum is the
    number of events expected, which is taken as free of error.

    Parameters
    ----------
    data : DataFrame
        The cohort's events and person-time by stratum, as `lexis` gives them.
    population : DataFrame
        A row per stratum, with its rate. Its bands must be those of `data`; it may have more.
    events, person_time : str
        Columns of `data`.
    rate : str
        The column of `population` that holds the rates.
    strata : str or list of str, optional
        The columns on which the tables are matched. By default, all others that they share.
    by : str or list of str, optional
        Columns of `data` that define groups, each of which gets a ratio.
    per : float
        The population's rates are per this much person-time, such as 100,000 person-years.
    method, level
        As in `rate`.

    Returns
    -------
    Estimates
        A row for each group: `observed`, `expected`, and their ratio as `estimate`, with `se`,
        `lower` and `upper`.

    See Also
    --------
    lexis : first, to turn dates into events and person-time by age and period.
    smr : when the expected number is already known.

    Notes
    -----
    Chapter 01-person-time teaches the background.

    Examples
    --------
    >>> import pandas as pd, epikit as ek
    >>> cells = pd.DataFrame({"age": [40, 50], "events": [4, 9], "person_time": [1000, 700]})
    >>> nation = pd.DataFrame({"age": [40, 50, 60], "rate": [200, 500, 1200]})
    >>> ek.rates.smr_table(cells, nation, per=100_000).reading()
    'Observed / expected: 2.36 (1.26 to 4.04).'
    """
    require_frame(data)
    require_frame(population)
    shared = [name for name in data if name in population]
    names = as_list(strata) or [name for name in shared if name not in (events, person_time, rate)]
    if not names:
        raise DataError("The two tables share no column to match on. Name age and period alike.")
    rows = complete_rows(data, events, person_time, names, by)
    try:
        known = complete_rows(population, names, rate)
        rates = known.numbers(rate, at_least=0) / number("per", per, above=0)
    except DataError as error:
        raise DataError(f"In the population's rates: {error}") from None
    count, time = events_and_time(rows, events, person_time)
    rates = rates[_matching(rows, known, names)]
    if rates.max() > 1:
        warn(
            f"A population rate is {rates.max():g} events per unit of person-time. If the rates "
            "are per 1,000 or 100,000, say so with per=."
        )
    for name in names:
        _check_bands(data, rows, known, name)
    groups = rows.groups(by)
    observed, expected = groups.sum(count), groups.sum(time * rates)
    if not expected.all():
        empty = listing(np.array(groups.labels)[expected == 0])
        raise DataError(f"No events are expected in group {empty}, so it has no ratio.")
    totals = pd.Series(observed, pd.Index(groups.labels, name="group"))
    result = one_group.rate(totals, expected, method=method, level=level)
    return replace(
        result,
        table=result.table.rename(columns={"events": "observed", "person_time": "expected"}),
        method=f"Ratio standardised for {', '.join(map(str, names))}; {method} limits",
        quantity="Observed / expected",
        ratio=True,
        n_dropped=rows.n_dropped,
    )


def _matching(rows: Rows, known: Rows, names: list[str]) -> Array:
    """For each row of the cohort, the position of its stratum in the population's table."""
    wanted, offered = [], []
    for name in names:
        ours, theirs = rows.groups(name, most=None), known.groups(name, most=None)
        wanted.append(positions(ours.labels, theirs.labels)[ours.codes])
        offered.append(theirs.codes)
    index = pd.MultiIndex.from_arrays(offered)
    known.refuse(
        index.duplicated(keep=False),
        f"The population has several rates for one {listing(names)}",
        "If they differ by sex or the like, the cohort needs that column too: see by= in lexis.",
        show=names,
    )
    at = index.get_indexer(pd.MultiIndex.from_arrays(wanted))
    rows.refuse(
        at < 0,
        f"The population has no rate for the cohort's {listing(names)}",
        "Split the follow-up at the population's own breaks, and label the strata alike.",
        show=names,
    )
    return np.asarray(at)


def _check_bands(data: pd.DataFrame, rows: Rows, known: Rows, name: str) -> None:
    """Ages 40-49 and 40-44 share a lower end, so they match, though their rates differ."""
    if any(table.frame[name].dtype.kind not in "iuf" for table in (rows, known)):
        return
    ours, theirs = (np.unique(table.numbers(name, infinite=True)) for table in (rows, known))
    breaks = known_breaks(data, name, ours)
    edges = ours if breaks is None else breaks
    inside = theirs[(theirs > edges[0]) & (theirs < edges[-1])]
    if (inside := inside[positions(inside, edges.tolist()) < 0]).size:
        warn(
            f"The population has rates for {name} {listing(inside)}, which the cohort skips. If "
            "the cohort's bands are wider, each has been given the rate of its first part only: "
            "split the follow-up at the population's breaks."
        )
