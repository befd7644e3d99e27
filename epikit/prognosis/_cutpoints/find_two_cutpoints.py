"""Searching a marker for two cuts, and so three risk groups."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epikit.core.checks import Array
from epikit.core.estimator import estimator
from epikit.core.options import CutSide
from epikit.core.resample import monte_carlo_p
from epikit.core.result import HypothesisTest, hypothesis_test
from epikit.errors import DataError, warn
from epikit.prognosis._cutpoints.scan import Rule, Scanner, best_of, marked_people

_MOST_CUTS = 500


@estimator
def find_two_cutpoints(
    data: pd.DataFrame,
    marker: str,
    *,
    outcome: str | None = None,
    time: str | None = None,
    event: str | None = None,
    event_value: object = None,
    count: str | None = None,
    trim: float = 0.1,
    candidates: ArrayLike | None = None,
    closed: CutSide = "right",
    replicates: int = 1999,
    seed: int | None = 0,
    n_jobs: int = 1,
) -> HypothesisTest:
    """Find the best pair of cuts, with a p-value from shuffling the marker and searching again.

    The statistic is n times the share of the variance in outcome that lies between the three
    groups. For a yes-or-no outcome that is Pearson's chi-squared of the 2 x 3 table; for a
    censored one it uses the log-rank scores. The test is of no association at all, and does not
    show that two cuts are better than one.

    Parameters
    ----------
    data, marker, outcome, time, event, event_value, count, candidates, closed
        As in `find_cutpoint`.
    trim : float
        Without `candidates`, each of the three groups holds at least this share of people.
    replicates, seed, n_jobs : int

    Returns
    -------
    HypothesisTest
        `.table` has one row: `first_cut`, `second_cut`, the largest `statistic`, and its
        permutation `p` (also `.p`), which allows for the search.

    See Also
    --------
    find_cutpoint : for one cut, with its ratio and checks of its stability.
    marker_profile : to see the shape of the risk first.

    Notes
    -----
    Chapter 11-cutpoints teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> births = ek.datasets.load("mother_weight_low_birth")
    >>> columns = dict(marker="mother_weight_lb", outcome="low_birth_weight")
    >>> found = ek.prognosis.find_two_cutpoints(births, **columns)
    >>> int(found.table["first_cut"].iloc[0])
    105
    """
    people, n_dropped = marked_people(data, marker, outcome, time, event, event_value, count)
    rule, scanner, n = Rule.checked(trim, candidates, closed), Scanner(people), len(people)
    cuts, low = rule.cuts(people.marker)
    if len(cuts) > _MOST_CUTS:
        raise DataError(f"{len(cuts):,} cuts make too many pairs. Name at most {_MOST_CUTS}.")
    least = max(rule.trim * n - 1e-9, 1) if candidates is None else 1
    first, second = np.nonzero(low - low[:, None] >= least)
    if not len(first) or scanner.residual.var() < 1e-20:
        raise DataError("No admissible pair of cutpoints can separate the outcomes. Lower trim=.")

    def statistics(orders: Array) -> Array:
        sums = scanner.residual[orders].cumsum(axis=1)[:, low - 1]
        a, b = sums[:, first], sums[:, second]
        between = a**2 / low[first] + (b - a) ** 2 / (low[second] - low[first])
        return np.asarray((between + b**2 / (n - low[second])) / scanner.residual.var())

    observed = statistics(np.arange(n)[None])[0]
    best, *tied = best_of(observed)
    if tied:
        warn(f"{len(tied) + 1} pairs of cuts are equally good; the lowest is reported.")
    shuffled = scanner.shuffled(
        lambda orders: statistics(orders).max(axis=1), replicates, seed, n_jobs, len(first)
    )
    return hypothesis_test(
        f"Best two cuts of {marker} (low is {'≤' if closed == 'right' else '<'}), by permutation",
        observed[best],
        p=monte_carlo_p(shuffled, observed[best]),
        n=n,
        n_dropped=n_dropped,
        first_cut=cuts[first[best]],
        second_cut=cuts[second[best]],
    )
