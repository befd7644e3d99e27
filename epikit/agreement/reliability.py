"""The intraclass kappa: how reliable a rating is, when the raters are interchangeable."""

from typing import Literal

import numpy as np
import pandas as pd

from epikit.agreement.kappa import (
    Kappa,
    PooledKappa,
    agreement_measures,
    jackknife_table,
    one_minus_ratio,
    pool_groups,
    warn_if_few,
    warn_without_limits,
)
from epikit.agreement.ratings import Tallies, read_tallies
from epikit.core.checks import Array
from epikit.core.columns import Names
from epikit.core.estimator import estimator
from epikit.errors import DataError, listing, warn


def intraclass_parts(share: Array, split: Array, weights: Array) -> tuple[Array, Array]:
    """Observed and chance disagreement: for all subjects in row 0, then without each in turn.

    `share` is a subject's share of ratings in a category, and `split` the chance that, of two
    of its ratings, the first is in that category and the second is not.
    """
    n = weights.sum()

    def means(values: Array) -> Array:
        total = weights @ values
        return np.vstack([total / n, (total - values) / (n - 1)])

    prevalence = means(share)
    return means(split), prevalence * (1 - prevalence)


def _fit(found: Tallies, level: float) -> Kappa:
    used = found.counts.sum(axis=0) > 0
    counts, weights, raters = found.counts[:, used], found.weights, found.raters[:, None]
    labels = [label for label, kept in zip(found.labels, used, strict=True) if kept]
    n = weights.sum()
    if n < 2:
        raise DataError("Kappa needs at least two subjects.")
    if len(labels) < 2:
        raise DataError(f"Every rating is {labels[0]!r}. With one category, kappa is undefined.")
    share = counts / raters
    observed, chance = intraclass_parts(share, share * (raters - counts) / (raters - 1), weights)
    kappas, names = one_minus_ratio(observed.sum(axis=1), chance.sum(axis=1))[:, None], ["kappa"]
    if len(labels) > 2:
        kappas = np.c_[one_minus_ratio(observed, chance), kappas]
        names = [*labels, "overall" if "overall" not in labels else "overall kappa"]
    table = jackknife_table(kappas[0], kappas[1:], weights, names, level)
    prevalence = weights @ share / n
    warn_without_limits(table.tail(1))
    warn_if_few(n, prevalence)
    weighted = share * (weights[:, None] / (raters - 1)) / n
    pairs = weighted.T @ counts - np.diag(weighted.sum(axis=0))
    confusion = pd.DataFrame(pairs / prevalence[:, None], index=labels, columns=labels)
    fewest, most = raters.min(), raters.max()
    each = f"{most:.0f}" if fewest == most else f"{fewest:.0f} to {most:.0f}"
    return Kappa(
        table=table,
        method=f"Intraclass kappa, {each} ratings a subject",
        n=int(n),
        n_dropped=found.n_dropped,
        level=level,
        headline=names[-1],
        confusion=confusion.rename_axis(index="One rating", columns="Another rating"),
        categories=pd.DataFrame({"share": prevalence, "specific": np.diag(confusion)}, labels),
        measures=agreement_measures(np.trace(pairs), prevalence @ prevalence, prevalence),
    )


@estimator
def intraclass_kappa(
    data: pd.DataFrame,
    ratings: Names = None,
    *,
    cluster: str | None = None,
    tallies: Names = None,
    events: str | None = None,
    trials: str | int | None = None,
    count: str | None = None,
    by: Names = None,
    unequal: Literal["refuse", "stratify", "average"] = "refuse",
    level: float = 0.95,
) -> Kappa | PooledKappa:
    """The reliability of a categorical rating: Fleiss's kappa, or Scott's pi for two ratings.

    If subject i is rated positive with chance p_i, whose mean is P, it estimates
    var(p_i) / (P (1 - P)). With s_i positives among M ratings, that is
    1 - mean(s_i (M - s_i)) / (M (M - 1) P (1 - P)). With more than two categories each gets its
    kappa against the rest, and "overall" is their average, weighted by P (1 - P). Standard
    errors come from a jackknife over subjects (Kraemer, Periyakoil and Noda 2002).

    Parameters
    ----------
    ratings : list of str, or str
        The columns of a table with a row per subject; a column need not be the same rater for every
        subject. Or, with `cluster`, the one column of a table with a row per rating.
    cluster : str, optional
        The column that names the subject of each rating.
    tallies : list of str, optional
        In place of `ratings`: a column per category, with the number of ratings in it.
    events, trials : str, optional
        In place of `ratings`: the number of positive ratings, and of all. `trials` may be a number.
    count : str, optional
        How many times each row is repeated.
    by : str, optional
        Groups to compare and `pool`.
    unequal : {"refuse", "stratify", "average"}
        What to do if subjects have different numbers of ratings. "stratify" finds a kappa for each
        number and pools them; "average" finds each subject's share of agreeing pairs, and weights
        all subjects alike. Both are valid only if the number of ratings is unrelated to the
        subject's true state. A subject with fewer than two is dropped.

    Returns
    -------
    Kappa or PooledKappa
        Kappa as `estimate`, with limits; more than two categories get a row each, then "overall".
        `measures` has the raw agreement, and `confusion` shows which categories are confused. With
        `by`, or when stratified, there is a row for each group and one "pooled", as from `pool`.

    See Also
    --------
    cohen_kappa : when the same two raters rate everyone, and may differ in their habits.
    consensus : for the reliability of a panel's verdict.

    Notes
    -----
    Chapter 05-kappa teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> grief = ek.datasets.load("grief_ratings")
    >>> fit = ek.agreement.intraclass_kappa(grief, events="n_positive", trials=4, count="items")
    >>> round(fit.estimate, 4), round(fit.se, 4), fit.label
    (0.5793, 0.0649, 'moderate')
    """
    found = read_tallies(
        data,
        ratings,
        cluster=cluster,
        tallies=tallies,
        events=events,
        trials=trials,
        count=count,
        by=by,
    )

    def fit(part: Tallies) -> Kappa | PooledKappa:
        raters = part.raters
        if raters.min() == raters.max():
            return _fit(part, level)
        sizes = np.unique(raters).astype(int)
        if unequal == "refuse":
            raise DataError(
                f"The subjects have unequal numbers of ratings: {listing(sizes)}. If that is "
                "unrelated to their state, pass unequal='average' or unequal='stratify'."
            )
        warn("The numbers of ratings are unequal. Kappa is biased if they depend on the subject.")
        if unequal == "average":
            return _fit(part, level)
        strata = ((f"{size} ratings", raters == size) for size in sizes)
        return pool_groups(
            lambda mask: _fit(part.where(mask), level), strata, level, part.n_dropped
        )

    if by is None:
        return fit(found)
    return pool_groups(lambda m: fit(found.where(m)), found.groups.masks(), level, found.n_dropped)
