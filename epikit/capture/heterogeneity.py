"""Ecologists' estimators for many lists, when some people are easier to find than others."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from scipy import special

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
from epikit.core.intervals import two_sided_p
from epikit.core.resample import generator
from epikit.errors import warn

ADVISED_LISTS = 5
HIGHEST_ORDER = 5
THRESHOLD = 0.05


def _read(data: ListData, lists: Names, count: str | None) -> Overlap:
    found = read_lists(data, lists, count)
    found.require_overlap()
    if found.n_lists < ADVISED_LISTS:
        warn(f"This estimator is advised for {ADVISED_LISTS} lists or more, not {found.n_lists}.")
    warn(
        "The jackknife's and Lee and Chao's limits leave out these methods' bias, which does not "
        "shrink as a study grows. They can miss the true size far more often than stated."
    )
    return found


def _bootstrap_se(
    statistic: Callable[[Array], Array],
    counts: Array,
    size: float,
    replicates: int,
    rng: np.random.Generator,
) -> float:
    values, failed = bootstrap(statistic, counts, size, replicates, rng)
    if failed > 0.01 * replicates:
        warn(f"{failed:,} of {replicates:,} replicates failed, and were set to the number seen.")
    return spread(values)


def _jackknife_weights(t: int) -> Array:
    """A row for each order: how many people one who is on 1, 2, ... t lists stands for."""
    k = np.arange(1, t + 1)
    rows = []
    for order in range(1, min(t - 1, HIGHEST_ORDER) + 1):
        j = np.arange(order + 1.0)
        signed = (-1) ** j * special.comb(order, j) * (t - j) ** order / special.factorial(order)
        # The signed terms add up to 1, which is taken out so that nothing cancels.
        rows.append(1 - signed @ (special.comb(j[:, None], k) / special.comb(t, k)))
    return np.array(rows)


def _next_order_p(frequencies: Array, weights: Array) -> Array:
    """For a table in each row, the p-value of each order against the next."""
    change, seen = np.diff(weights, axis=0).T, frequencies.sum(axis=1, keepdims=True)
    total = frequencies @ change
    with np.errstate(divide="ignore", invalid="ignore"):
        variance = seen / (seen - 1) * (frequencies @ change**2 - total**2 / seen)
        return np.nan_to_num(two_sided_p(total / np.sqrt(variance)), nan=1)


def _interpolated(frequencies: Array, weights: Array) -> Array:
    orders, rows = frequencies @ weights.T, np.arange(len(frequencies))
    p = np.c_[_next_order_p(frequencies, weights), np.ones(len(rows))]
    chosen = (p > THRESHOLD).argmax(axis=1)
    before = np.maximum(chosen - 1, 0)
    between = (chosen > 0) & (chosen < len(weights) - 1)
    gap = np.where(between, p[rows, chosen] - p[rows, before], 1)
    share = np.where(between, (THRESHOLD - p[rows, before]) / gap, 1)
    return share * orders[rows, chosen] + (1 - share) * orders[rows, before]


@estimator
def jackknife(
    data: ListData,
    *,
    lists: Names = None,
    count: str | None = None,
    replicates: int = 1000,
    seed: int | None = 0,
    level: float = 0.95,
) -> PopulationSize:
    """Burnham and Overton's (1978, 1979) jackknife, when some people are easier to find.

    It assumes that the lists are equally good at finding people (model Mh). The estimate of each
    order is sum(a_k f_k), where f_k counts the people on exactly k of the t lists; order 1 is
    seen + f_1 (t - 1) / t. Its variance is sum(a_k² f_k) - estimate. Higher orders have less bias
    and more variance.

    The headline is interpolated between the first order whose `p` is above 0.05 and the one before
    it, and its bootstrap repeats that choice. The data are as in `histories`. It always warns that
    the limits leave out the method's bias.

    Returns
    -------
    PopulationSize
        A row for each order, then "interpolated", which is the headline: the population size as
        `estimate`, with limits. `p` tests whether an order differs from the next.

    See Also
    --------
    lee_chao : when the lists differ in size too.
    sample_coverage : for three or four lists.

    Notes
    -----
    Chapter 03-capture-recapture teaches it.

    Examples
    --------
    >>> import warnings, epikit as ek
    >>> infants = ek.datasets.load("congenital_anomaly_lists")
    >>> with warnings.catch_warnings(action="ignore"):
    ...     fit = ek.capture.jackknife(infants, count="count")
    >>> round(fit.estimate)
    772
    """
    found = _read(data, lists, count)
    replicates, rng = check_replicates(replicates), generator(seed)
    f, weights = found.frequencies, _jackknife_weights(found.n_lists)
    names = [*(f"order {order + 1}" for order in range(len(weights))), "interpolated"]
    sizes = at_least_seen(np.r_[weights @ f, _interpolated(f[None], weights)], found, names)
    variance = (weights**2 - weights) @ f
    se = np.r_[
        np.sqrt(np.where(variance >= 0, variance, np.nan)),
        _bootstrap_se(lambda z: _interpolated(z, weights), f, sizes[-1], replicates, rng),
    ]
    table = size_table(sizes, se, found.seen, names, level)
    table["p"] = np.r_[_next_order_p(f[None], weights)[0], np.nan, np.nan]
    warn_below_known(sizes[-1:], found, names[-1:])
    return PopulationSize(
        table=table,
        method="Jackknife estimates of the population (model Mh)",
        headline="interpolated",
        **described(found, level),
    )


def _lee_chao(tables: Array, member: Array, model: str, corrected: bool) -> Array:
    t, depth = member.shape[1], member.sum(axis=1)
    seen, records = tables.sum(axis=1), tables @ depth
    once, twice = tables @ (depth == 1), tables @ (depth == 2)
    across = records**2 * (t - 1) / t
    if model == "mth":
        across = records**2 - ((tables @ member) ** 2).sum(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        coverage = 1 - (once - corrected * 2 * twice / (t - 1)) / records
        cv_squared = seen / coverage * (tables @ (depth * (depth - 1))) / across - 1
        return (seen + once * np.maximum(cv_squared, 0)) / coverage


@estimator
def lee_chao(
    data: ListData,
    model: Literal["mth", "mh"] = "mth",
    *,
    lists: Names = None,
    count: str | None = None,
    replicates: int = 1000,
    seed: int | None = 0,
    level: float = 0.95,
) -> PopulationSize:
    """Lee and Chao's (1994) estimates, when some people are easier to find than others.

    The size is (seen + f_1 CV²) / C. CV is the coefficient of variation of people's chances of
    being listed, and f_k counts those on exactly k of the t lists. With n records in all, row "C1"
    takes the sample coverage C as 1 - f_1 / n, and row "C2" as 1 - (f_1 - 2 f_2 / (t - 1)) / n. The
    data are as in `histories`. It always warns that the limits leave out the method's bias.

    Parameters
    ----------
    model : {"mth", "mh"}
        In "mh" the chance of being listed varies between people; in "mth", between lists too.

    Returns
    -------
    PopulationSize
        The rows "C1" and "C2": the population size as `estimate`, with a bootstrap `se` and limits.
        Neither is a headline, so the result's `estimate` is a Series.

    See Also
    --------
    jackknife : for another estimate under "mh".
    sample_coverage : for three or four lists.

    Notes
    -----
    Chapter 03-capture-recapture teaches it.

    Examples
    --------
    >>> import warnings, epikit as ek
    >>> infants = ek.datasets.load("congenital_anomaly_lists")
    >>> with warnings.catch_warnings(action="ignore"):
    ...     fit = ek.capture.lee_chao(infants, "mh", count="count")
    >>> fit.estimate.round().tolist()
    [770.0, 641.0]
    """
    found = _read(data, lists, count)
    replicates, rng = check_replicates(replicates), generator(seed)
    names = ["C1", "C2"]
    statistics = [lambda z, c=c: _lee_chao(z, found.member, model, c) for c in (False, True)]
    sizes = at_least_seen(np.concatenate([f(found.counts[None]) for f in statistics]), found, names)
    se = [
        _bootstrap_se(statistic, found.counts, size, replicates, rng)
        for statistic, size in zip(statistics, sizes, strict=True)
    ]
    warn_below_known(sizes, found, names)
    return PopulationSize(
        table=size_table(sizes, se, found.seen, names, level),
        method=f"Lee-Chao estimates of the population (model {model.capitalize()})",
        **described(found, level),
    )
