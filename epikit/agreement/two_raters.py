"""Cohen's kappa and the weighted kappas, from the cross-table of two named raters."""

import re
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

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
from epikit.agreement.ratings import (
    Categories,
    Coded,
    code_ratings,
    distinct_columns,
    subject_groups,
)
from epikit.core.checks import Array, numbers
from epikit.core.columns import Groups, Names, as_list, complete_rows
from epikit.core.estimator import estimator
from epikit.errors import DataError, listing, warn

_TOTAL = re.compile(r"\b(?:totals?|all|overall|sums?|margins?|marginal)\b", re.IGNORECASE)


def weighted_kappas(tables: Array, losses: Array, names: list[Any], level: float) -> pd.DataFrame:
    """Weighted kappas with jackknife errors, for several tables or several matrices of losses."""
    tables, losses = np.broadcast_arrays(tables, losses)
    n = tables.sum(axis=(1, 2), keepdims=True)
    if n.min() < 2:
        raise DataError("Kappa needs at least two subjects.")
    rows, columns = tables.sum(axis=2, keepdims=True), tables.sum(axis=1, keepdims=True)
    observed = (losses * tables).sum(axis=(1, 2), keepdims=True)
    by_row = (losses * columns).sum(axis=2, keepdims=True)
    by_column = (losses * rows).sum(axis=1, keepdims=True)
    chance = (rows * by_row).sum(axis=1, keepdims=True)
    # Taking a subject out of cell (i, j) changes one cell, one row total and one column total.
    left_out = one_minus_ratio(
        (observed - losses) / (n - 1), (chance - by_row - by_column + losses) / (n - 1) ** 2
    )
    estimate = one_minus_ratio(observed / n, chance / n**2).ravel()
    cells = (len(tables), -1)
    return jackknife_table(
        estimate, left_out.reshape(cells).T, tables.reshape(cells).T, names, level
    )


def square_table(table: Any) -> Array:
    counts = numbers("The table of counts", table, at_least=0, whole=True)
    if counts.ndim != 2 or counts.shape[0] != counts.shape[1]:
        raise DataError(f"The table of counts must be square, not of shape {counts.shape}.")
    return counts


@dataclass(frozen=True)
class _Pairs:
    """Two ratings in each row of `coded`, which stands for `weights` subjects."""

    coded: Coded
    weights: Array
    raters: list[Any]
    groups: Groups
    n_dropped: int


def _are_totals(lines: Array) -> Array:
    """Which rows of a table are the sum of all its other rows."""
    return (2 * lines == lines.sum(axis=0)).all(axis=1)


def _from_cross_table(table: Any, categories: Categories) -> _Pairs:
    raters: list[Any] = ["First rater", "Second rater"]
    if isinstance(table, pd.DataFrame):
        rows, columns = table.index, table.columns
        across = {*columns, *map(str, columns)}
        shared = sum(row in across or str(row) in across for row in rows)
        # Rows that pandas merely numbered are categories only if the columns are the same ones.
        numbered = rows.name is None and rows.equals(pd.RangeIndex(len(rows)))
        if not shared or (numbered and not shared == len(rows) == len(columns)):
            raise DataError(
                "Name the two raters' columns with ratings=, or pass a cross-table whose rows and "
                "columns are labelled with the categories."
            )
        counts = numbers("The table of counts", table, at_least=0, whole=True)
        for labels, lines in ((rows, counts), (columns, counts.T)):
            for label, adds_up in zip(labels, _are_totals(lines), strict=True):
                named = (
                    str(label).strip().casefold() in ("total", "totals", "sum") or label == "All"
                )
                if named or (adds_up and _TOTAL.search(str(label))):
                    raise DataError(f"The cross-table includes its totals, {label!r}. Drop them.")
        raters = [rows.name or raters[0], columns.name or raters[1]]
    else:
        counts = square_table(table)
        rows = columns = pd.Index(range(1, len(counts) + 1) if categories is None else categories)
        if len(rows) != len(counts):
            raise DataError(f"There are {len(rows)} categories for a table of {len(counts)}.")
    if len(counts) > 2 and _are_totals(counts)[-1] and _are_totals(counts.T)[-1]:
        warn("The last row and column add up the others. If they are totals, leave them out.")
    i, j = np.indices(counts.shape).reshape(2, -1)
    coded = code_ratings(pd.DataFrame({"rows": rows[i], "columns": columns[j]}), categories)
    if coded.codes.min() < 0:
        raise DataError("The cross-table has a row or column for missing ratings. Leave it out.")
    return _Pairs(coded, counts.ravel(), raters, Groups(np.zeros_like(i), ["all"]), 0)


def _from_long(
    data: Any, ratings: Names, cluster: str, rater: str, by: Names, categories: Categories
) -> _Pairs:
    rows = complete_rows(data, ratings, cluster, rater, by)
    subjects, raters = rows.groups(cluster, most=None), rows.groups(rater)
    if len(raters) != 2:
        raise DataError(f"Column {rater!r} must hold two raters, not {listing(raters.labels)}.")
    rows.refuse(
        pd.Index(subjects.codes * 2 + raters.codes).duplicated(),
        "A rater rates the same subject twice",
        show=[cluster, rater],
    )
    coded = code_ratings(rows.frame[as_list(ratings)], categories)
    codes = np.full((len(subjects), 2), -1)
    codes[subjects.codes, raters.codes] = coded.codes[:, 0]
    both, groups = codes.min(axis=1) >= 0, subject_groups(rows, subjects, by)
    return _Pairs(
        Coded(codes[both], coded.labels, coded.scores),
        np.ones(both.sum()),
        raters.labels,
        Groups(groups.codes[both], groups.labels),
        rows.n_dropped + int((~both).sum()),
    )


def _losses(loss: Any, coded: Coded) -> Array:
    k = len(coded.labels)
    if loss is None:
        return 1 - np.eye(k)
    if isinstance(loss, pd.DataFrame):
        if absent := [c for c in coded.labels if c not in loss.index or c not in loss.columns]:
            raise DataError(f"loss needs a row and a column for {listing(absent)}.")
        loss = loss.loc[pd.Index(coded.labels), pd.Index(coded.labels)]
    elif coded.scores is None:
        raise DataError(
            f"A weighted kappa needs the order of {listing(coded.labels)}. Give it in categories=."
        )
    elif isinstance(loss, str):
        loss = np.abs(coded.scores[:, None] - coded.scores) ** (1 if loss == "linear" else 2)
    matrix = numbers("loss", loss, at_least=0)
    if matrix.shape != (k, k) or np.diag(matrix).any() or not matrix.any():
        raise DataError(
            f"loss must be a {k} by {k} table of the costs of disagreeing, with 0 on its diagonal "
            "and not everywhere. For agreement weights w, pass 1 - w."
        )
    return matrix / matrix.max()


def _fit(pairs: _Pairs, mask: Array, loss: Any, level: float) -> Kappa:
    labels, (first, second) = pairs.coded.labels, pairs.coded.codes[mask].T
    k = len(labels)
    counts = np.bincount(first * k + second, pairs.weights[mask], minlength=k * k).reshape(k, k)
    rows, columns, n = counts.sum(axis=1), counts.sum(axis=0), counts.sum()
    used = rows + columns > 0
    if n < 2:
        raise DataError("Kappa needs at least two subjects whom both raters rated.")
    if used.sum() < 2:
        only = labels[used.argmax()]
        raise DataError(f"Every rating is {only!r}. With one category, kappa is undefined.")
    if not (rows * columns).any():
        warn("The raters have no category in common. Are their ratings coded alike?")
    tables, losses, names = counts[None], _losses(loss, pairs.coded)[None], ["kappa"]
    table = weighted_kappas(tables, losses, names, level)
    if used.sum() > 2:
        both = np.diag(counts)
        against_rest = np.c_[both, rows - both, columns - both, n - rows - columns + both][used]
        names = [label for label, kept in zip(labels, used, strict=True) if kept]
        each = weighted_kappas(against_rest.reshape(-1, 2, 2), 1 - np.eye(2), names, level)
        overall = "overall" if "overall" not in labels else "overall kappa"
        table = pd.concat([each, table.set_axis([overall])])
    share = (rows + columns) / (2 * n)
    warn_without_limits(table.tail(1))
    warn_if_few(n, share)
    specific = np.diag(counts) / np.where(used, n * share, np.nan)
    kind = f"{loss} loss" if isinstance(loss, str) else "given losses"
    return Kappa(
        table=table,
        method="Cohen's kappa" if loss is None else f"Weighted kappa, with {kind}",
        n=int(n),
        n_dropped=pairs.n_dropped,
        level=level,
        headline=table.index[-1],
        confusion=pd.DataFrame(counts.astype(np.int64), labels, labels).rename_axis(
            index=pairs.raters[0], columns=pairs.raters[1]
        ),
        categories=pd.DataFrame({"share": share, "specific": specific}, labels),
        measures=agreement_measures(np.trace(counts) / n, rows @ columns / n**2, share),
    )


@estimator
def cohen_kappa(
    data: pd.DataFrame | ArrayLike,
    ratings: Names = None,
    *,
    cluster: str | None = None,
    rater: str | None = None,
    count: str | None = None,
    by: Names = None,
    categories: Categories = None,
    loss: Literal["linear", "quadratic"] | pd.DataFrame | ArrayLike | None = None,
    level: float = 0.95,
) -> Kappa | PooledKappa:
    """Cohen's (1960, 1968) kappa, plain or weighted, for the same two raters throughout.

    It is 1 - (observed disagreement) / (disagreement by chance), each weighted by `loss`. Chance
    pairs the ratings at random, keeping each rater's own share of each category. With more than two
    categories, each also gets its unweighted kappa against the rest. Standard errors come from a
    jackknife over subjects.

    Parameters
    ----------
    data : DataFrame or square table of counts
        A DataFrame without `ratings` is a cross-table, and is aligned by its labels.
    ratings : list of str, or str
        The two raters' columns. Or the one column of a table with a row per rating, whose
        subject is in `cluster` and whose rater is in `rater`.
    count, by : str, optional
        How many subjects each row stands for; and groups to compare and `pool`.
    categories : list, optional
        All the categories, in order; a weighted kappa takes them as evenly spaced. Without it,
        numeric ratings are spaced by their values, and an ordered categorical gives its order.
    loss : {"linear", "quadratic"} or square table, optional
        The cost of each disagreement, with the first rater in the rows. It may be asymmetric.
        By default all cost the same.

    Returns
    -------
    Kappa or PooledKappa
        Kappa as `estimate`, with limits; more than two categories get a row each, then "overall".
        `confusion` is the cross-table, and `measures` has the raw agreement. With `by`, there is a
        row for each group and one "pooled", as from `pool`.

    See Also
    --------
    intraclass_kappa : for interchangeable raters, or more than two.
    validity_kappa : when one of the two ratings is the reference standard.

    Notes
    -----
    Chapter 05-kappa teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.agreement.cohen_kappa([[231, 27], [32, 54]]).reading()
    'Kappa 0.53 (0.43 to 0.64). Two ratings agree 83% of the time; by chance, 63%.'
    """
    if ratings is None:
        if any(given is not None for given in (cluster, rater, count, by)):
            raise DataError("Name the two raters' columns with ratings=.")
        pairs = _from_cross_table(data, categories)
    elif cluster is not None or rater is not None:
        if cluster is None or rater is None or count is not None or len(as_list(ratings)) != 1:
            raise DataError(
                "A long table takes one ratings column, cluster= and rater=; no count=."
            )
        pairs = _from_long(data, ratings, cluster, rater, by, categories)
    else:
        columns = distinct_columns(ratings)
        if len(columns) > 2:
            raise DataError("Cohen's kappa is for two raters. For more, use intraclass_kappa.")
        rows = complete_rows(data, columns, count, by)
        coded = code_ratings(rows.frame[columns], categories)
        pairs = _Pairs(coded, rows.counts(count), columns, rows.groups(by), rows.n_dropped)
    present = pairs.weights > 0
    if by is None:
        return _fit(pairs, present, loss, level)
    masks = ((label, mask & present) for label, mask in pairs.groups.masks())
    return pool_groups(lambda mask: _fit(pairs, mask, loss, level), masks, level, pairs.n_dropped)
