"""The sample-coverage estimators of Chao and Tsay (1998)."""

import numpy as np
import pandas as pd

from epikit.capture.lists import ListData, Overlap, read_lists
from epikit.capture.size import (
    PopulationSize,
    at_least_seen,
    bootstrap,
    check_replicates,
    described,
    size_table,
    spread,
    warn_below_known,
)
from epikit.core.checks import Array
from epikit.core.columns import Names
from epikit.core.estimator import estimator
from epikit.core.resample import generator
from epikit.core.result import result_class
from epikit.errors import DataError, warn

ESTIMATORS = ("independent", "dependent", "one-step")
ENOUGH_COVERAGE = 0.55


@result_class
class SampleCoverage(PopulationSize):
    """Three estimates; the `headline` is the one to quote, by the rule in `sample_coverage`.

    Attributes
    ----------
    coverage, overlap : float
        C and D of `sample_coverage`. D is the people seen, less the mean number on one list alone.
    reach : DataFrame
        Each list's share of the population, with a column for each estimate.
    covariation : DataFrame
        The coefficient of covariation of each pair of lists, such as "12", with a column for each
        estimate. It is 0 for independent lists, and positive if being on one makes the other
        likelier. With three lists, "123" is there too.
    replicates : DataFrame
        The bootstrap estimates. The table's `failed` counts those set to the number seen.
    """

    coverage: float
    overlap: float
    reach: pd.DataFrame
    covariation: pd.DataFrame
    replicates: pd.DataFrame

    def reading(self) -> str:
        return f"{self._advice()} {super().reading()}"

    def _advice(self) -> str:
        return f"Sample coverage is {self.coverage:.1%}; quote the {self.headline} estimate."

    def _notes(self) -> list[str]:
        return [self._advice(), *super()._notes()]


def _estimates(tables: Array, member: Array) -> tuple[Array, Array, Array]:
    """The three estimates, C and D, for a table of counts in each row."""
    t, depth = member.shape[1], member.sum(axis=1)
    j, k = np.triu_indices(t, 1)
    on_both = member[:, j] * member[:, k]
    sizes, both = tables @ member, tables @ on_both
    alone = tables[:, depth == 1] @ member[depth == 1]
    a = alone[:, j] + alone[:, k] + 2 * tables[:, depth == 2] @ on_both[depth == 2]
    with np.errstate(divide="ignore", invalid="ignore"):
        c = 1 - (alone / sizes).mean(axis=1)
        d = tables.sum(axis=1) - alone.mean(axis=1)
        a_sum, b_sum = a.sum(axis=1), (a * both / (sizes[:, j] * sizes[:, k])).sum(axis=1)
        stepped = independent = d / c
        for _ in range(2):
            stepped = independent + (stepped * b_sum - a_sum) / (t * c)
        room = t * c - b_sum
        dependent = np.where(room > 1e-10, (t * d - a_sum) / room, np.nan)
    return np.array([independent, dependent, stepped]), c, d


def _covariation(found: Overlap, sizes: Array) -> pd.DataFrame:
    j, k = np.triu_indices(found.n_lists, 1)
    both = ((found.member.T * found.counts) @ found.member)[j, k]
    values = np.outer(both / (found.sizes[j] * found.sizes[k]), sizes) - 1
    gap = "" if found.n_lists < 10 else "-"
    names = [f"{a + 1}{gap}{b + 1}" for a, b in zip(j, k, strict=True)]
    table = pd.DataFrame(values, index=names, columns=list(ESTIMATORS))
    if found.n_lists == 3:
        table.loc["123"] = sizes**2 * found.all_cells()[-1] / found.sizes.prod() - 1 - values.sum(0)
    return table


def _recommend(table: pd.DataFrame, coverage: float, covariation: pd.DataFrame) -> str:
    full = table.loc["dependent"]
    if np.isnan(full["estimate"]):
        reason = "The dependent estimate does not exist, as its denominator is not positive"
    elif coverage < ENOUGH_COVERAGE:
        reason = f"Sample coverage is under {ENOUGH_COVERAGE:.0%}"
    elif full["se"] > full["estimate"] / 3:
        reason = "The dependent estimate's standard error is over a third of it"
    else:
        return "dependent"
    positive = covariation["one-step"].drop("123", errors="ignore").mean() >= 0
    bound = "a lower" if positive else "an upper"
    warn(f"{reason}: the lists overlap too little. Quote the one-step estimate, as {bound} bound.")
    return "one-step"


@estimator
def sample_coverage(
    data: ListData,
    *,
    lists: Names = None,
    count: str | None = None,
    replicates: int = 1000,
    seed: int | None = 0,
    level: float = 0.95,
) -> SampleCoverage:
    """The population size from how much three or more lists overlap (Chao and Tsay 1998).

    With S_j people on list j alone, of the n_j on it, the sample coverage is
    C = 1 - mean(S_j / n_j), and D = seen - mean(S_j). There are three estimates:

    - "independent" is D / C, which assumes independent lists.
    - "dependent" corrects that for dependence. It is the headline if C is at least 55% and its
      standard error is at most a third of it.
    - "one-step" makes only part of the correction: a bound, for when the lists overlap too little.

    Standard errors come from a bootstrap, which draws populations of the estimated size. With
    `replicates=0` there are none. The data are as in `histories`.

    Returns
    -------
    SampleCoverage
        A row for each of the three: the population size as `estimate`, with limits. `headline`
        names the one to quote, `coverage` is C, and `covariation` measures the dependence of each
        pair of lists.

    See Also
    --------
    compare_models : for log-linear estimates from the same lists.

    Notes
    -----
    For t lists let g(x) = D / C + (x b - a) / (t C). Over pairs of lists, a sums
    A_jk = S_j + S_k + 2 (people on j and k alone), and b sums A_jk B_jk / (n_j n_k), where B_jk
    counts everyone on both. "dependent" solves x = g(x), and "one-step" is g(g(D / C)).

    Chapter 03-capture-recapture teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> fit = ek.capture.sample_coverage(ek.datasets.load("diabetes_lists"), count="count")
    >>> round(fit.coverage, 3), round(fit.estimate)
    (0.803, 2609)
    """
    found = read_lists(data, lists, count)
    if found.n_lists < 3:
        raise DataError("Sample coverage needs three lists: two cannot show their dependence.")
    found.require_overlap()
    replicates, rng = check_replicates(replicates), generator(seed)
    sizes, [coverage], [overlap] = _estimates(found.counts[None], found.member)
    sizes = at_least_seen(sizes[:, 0], found, ESTIMATORS)

    def resampled(i: int) -> tuple[Array, int]:
        return bootstrap(
            lambda z: _estimates(z, found.member)[0][i], found.counts, sizes[i], replicates, rng
        )

    draws, failed = zip(*map(resampled, range(3)), strict=True)
    table = size_table(sizes, list(map(spread, draws)), found.seen, ESTIMATORS, level)
    table["failed"] = failed
    covariation = _covariation(found, sizes)
    headline = _recommend(table, coverage, covariation)
    if (lost := table.loc[headline, "failed"]) > 0.01 * replicates:
        warn(f"{lost:,} of {replicates:,} replicates failed, and were set to the number seen.")
    warn_below_known([table.loc[headline, "estimate"]], found, [headline])
    return SampleCoverage(
        table=table,
        method="Sample-coverage estimates of the population",
        headline=headline,
        coverage=float(coverage),
        overlap=float(overlap),
        reach=pd.DataFrame(found.sizes[:, None] / sizes, found.names, list(ESTIMATORS)),
        covariation=covariation,
        replicates=pd.DataFrame(dict(zip(ESTIMATORS, draws, strict=True))),
        **described(found, level),
    )
