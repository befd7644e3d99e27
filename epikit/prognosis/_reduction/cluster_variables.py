"""A tree that joins variables in order of their similarity."""

from collections.abc import Sequence
from itertools import combinations
from typing import Literal

import numpy as np
import pandas as pd

from epikit import charts
from epikit.core.checks import Array, number
from epikit.core.columns import Rows, complete_rows, is_text
from epikit.core.estimator import estimator
from epikit.core.ranks import smaller_before
from epikit.core.result import Result, result_class
from epikit.core.rounding import tied
from epikit.errors import DataError, warn
from epikit.prognosis._reduction.principal_components import distinct_items, item_column

_SIMILARITIES = {
    "spearman": "Squared Spearman correlation",
    "pearson": "Squared Pearson correlation",
    "hoeffding": "Hoeffding's D (times 30)",
}
_FEWEST_ROWS = 5


@result_class
class VariableTree(Result):
    """`table` has a row per join, closest first: the two groups, and their `similarity`.

    Attributes
    ----------
    similarity : DataFrame
        A square table with the similarity of each pair of variables.
    joins : ndarray
        The tree in the form of `scipy.cluster.hierarchy.linkage`, on 1 - similarity.
    """

    similarity: pd.DataFrame
    joins: Array
    measure: str

    def clusters(self, threshold: float) -> dict[str, list[str]]:
        """The groups joined at a similarity of `threshold` or more, named by their first member."""
        level = number("threshold", threshold, at_most=1)
        groups = {i: [i] for i in range(len(self.similarity))}
        for node, (a, b, distance, _) in enumerate(self.joins, start=len(groups)):
            if 1 - distance < level:
                break
            groups[node] = sorted(groups.pop(int(a)) + groups.pop(int(b)))
        names = list(self.similarity.index)
        return {names[group[0]]: [names[i] for i in group] for group in sorted(groups.values())}

    def _shown(self) -> pd.DataFrame:
        return self.table.round(3)

    def reading(self) -> str:
        first = self.table.iloc[0]
        return (
            f"The closest variables are {first['first']} and {first['second']} "
            f"(similarity {first['similarity']:.2f})."
        )

    def figure(self) -> charts.Figure:
        """The tree on its side: the further left two branches meet, the more alike they are."""
        from scipy.cluster.hierarchy import leaves_list

        leaves, heights = leaves_list(self.joins), 1 - self.joins[:, 2]
        tip = min(1, 1.1 * max(heights.max(), 0.01))
        place = {int(leaf): (tip, float(row)) for row, leaf in enumerate(leaves)}
        pieces = []
        for node, (pair, height) in enumerate(zip(self.joins, heights, strict=True), len(leaves)):
            (xa, ya), (xb, yb) = place[int(pair[0])], place[int(pair[1])]
            pieces += [(xa, ya, height, ya), (xb, yb, height, yb), (height, ya, height, yb)]
            place[node] = (height, (ya + yb) / 2)
        root = min(0, heights.min()) - 0.02 * tip
        ticks = np.arange(0, tip, 0.2 if tip > 0.6 else 0.1 if tip > 0.2 else 0.02).round(2)
        x = charts.Axis("x", self.measure, (1.4 * tip, root), ticks=list(ticks))
        y = charts.Axis("y", "", (len(leaves) - 0.5, -0.5), ticks=[])
        names = pd.DataFrame({"x": tip, "y": range(len(leaves))})
        names["name"] = self.similarity.index[leaves]
        branches = pd.DataFrame(pieces, columns=["x", "y", "x2", "y2"])
        figure = charts.segments(branches, x, y, x2="x2", y2="y2", thickness=1.5)
        figure += charts.labels(names, x, y, "name", align="right", dx=-5)
        return figure.options(height=max(120, 16 * len(leaves)), alt="A tree of similar variables.")


@estimator
def cluster_variables(
    data: pd.DataFrame,
    items: Sequence[str],
    *,
    similarity: Literal["spearman", "pearson", "hoeffding"] = "spearman",
    linkage: Literal["complete", "average", "single"] = "complete",
) -> VariableTree:
    """Cluster variables hierarchically on 1 - similarity, as R's ``Hmisc::varclus`` does.

    Each pair uses the rows that have both values. A text or unordered categorical column becomes
    an indicator for each level but the first; an ordered one is numbered.

    Parameters
    ----------
    data : DataFrame
    items : list of str
    similarity : {"spearman", "pearson", "hoeffding"}
        A squared correlation, or 30 times Hoeffding's D, which also detects U-shaped relations.
    linkage : {"complete", "average", "single"}
        The similarity of two groups is the lowest, the mean or the highest among their pairs.

    Returns
    -------
    VariableTree
        `.table` has a row per join, closest first: the `first` and `second` group and their
        `similarity`. `.chart()` draws the tree, and `.clusters(threshold)` cuts it into groups for
        `cluster_scores`.

    See Also
    --------
    cluster_scores : next, to give each group one score.
    principal_components : to group the items by their loadings instead.

    Notes
    -----
    Chapter 14-ordinal-prediction teaches it.

    References
    ----------
    Hoeffding W. A non-parametric test of independence. Annals of Mathematical Statistics 1948.

    Examples
    --------
    >>> import epikit as ek
    >>> people = ek.datasets.load("nhefs_quit_smoking")
    >>> items = ["asthma", "bronchitis", "chronic_cough", "hay_fever"]
    >>> ek.prognosis.cluster_variables(people, items).clusters(0.04)
    {'asthma': ['asthma', 'hay_fever'], 'bronchitis': ['bronchitis', 'chronic_cough']}
    """
    from scipy.cluster import hierarchy

    wanted = distinct_items(items)
    rows = complete_rows(data, may_be_missing=wanted)
    columns = [pair for name in wanted for pair in _as_numbers(rows, name)]
    if len(wanted) < 2 or rows.n < _FEWEST_ROWS:
        raise DataError(f"Clustering needs at least 2 variables and {_FEWEST_ROWS} rows.")
    names = [name for name, _ in columns]
    matrix = _similarities([values for _, values in columns], names, similarity)
    joins = hierarchy.linkage((1 - matrix)[np.triu_indices(len(names), 1)].clip(0), linkage)
    groups = [[name] for name in names]
    for a, b, _, _ in joins:
        groups.append(groups[int(a)] + groups[int(b)])
    words = [f"{group[0]} and {len(group) - 1} more" if group[1:] else group[0] for group in groups]
    table = pd.DataFrame(
        [(words[int(a)], words[int(b)], 1 - distance) for a, b, distance, _ in joins],
        columns=["first", "second", "similarity"],
    )
    n = int(rows.frame.notna().any(axis=1).sum())
    return VariableTree(
        table=table,
        similarity=pd.DataFrame(matrix, names, names),
        joins=joins,
        measure=_SIMILARITIES[similarity],
        method=f"Variable clustering ({_SIMILARITIES[similarity]}, {linkage} linkage)",
        n=n,
        n_dropped=rows.n - n,
    )


def _as_numbers(rows: Rows, name: str) -> list[tuple[str, Array]]:
    column = rows.frame[name]
    if column.nunique() < 2:
        raise DataError(f"Column {name!r} does not vary. Leave it out.")
    categorical = isinstance(column.dtype, pd.CategoricalDtype)
    if not categorical:
        levels = column.dropna().unique() if is_text(column) else []
        mostly_numbers = 2 * pd.to_numeric(pd.Series(levels), errors="coerce").count() > len(levels)
        if mostly_numbers or not len(levels) or rows.is_worded(name):
            return [(name, tied(item_column(rows, name)))]
    present = complete_rows(rows.frame, name)
    groups = present.groups(name, most=50)
    codes = np.full(rows.n, np.nan)
    codes[present.kept] = groups.codes
    if categorical and column.cat.ordered:
        return [(name, codes)]
    return [
        (f"{name}[{label}]", np.where(present.kept, codes == code, np.nan))
        for code, label in enumerate(groups.labels)
        if code
    ]


def _similarities(columns: list[Array], names: list[str], similarity: str) -> Array:
    def prepared(values: Array) -> Array:
        values = values if similarity == "pearson" else pd.Series(values).rank().to_numpy()
        return values if similarity == "hoeffding" else values - values.mean()

    present = [~np.isnan(values) for values in columns]
    whole = [prepared(values) for values in columns]
    matrix = np.eye(len(columns))
    for i, j in combinations(range(len(columns)), 2):
        both = present[i] & present[j]
        x, y = whole[i], whole[j]
        if both.sum() >= _FEWEST_ROWS and not both.all():
            x, y = prepared(columns[i][both]), prepared(columns[j][both])
        if both.sum() < _FEWEST_ROWS or np.ptp(x) == 0 or np.ptp(y) == 0:
            warn(
                f"{names[i]!r} and {names[j]!r} share too few varying rows to be compared, "
                "so their similarity is taken as 0."
            )
        elif similarity == "hoeffding":
            matrix[i, j] = matrix[j, i] = _hoeffding(x, y)
        else:
            matrix[i, j] = matrix[j, i] = (x @ y) ** 2 / (x @ x) / (y @ y)
    return matrix


def _hoeffding(r: Array, s: Array) -> float:
    """30 D from mid-ranks. `q` counts the points below and left of each, ties counting half."""
    n = float(len(r))
    (a, across), (b, up) = pd.factorize(r, sort=True), pd.factorize(s, sort=True)
    if len(across) * len(up) <= 50 * n:
        cells = np.bincount(a * len(up) + b, minlength=len(across) * len(up)).reshape(-1, len(up))
        below = cells.cumsum(axis=0) - cells / 2
        q = (below.cumsum(axis=1) - below / 2)[a, b] - 0.25
    else:
        # Breaking the ties of each variable both ways, and averaging, counts them as halves.
        rows = np.arange(len(r))
        orders = [[np.lexsort((way * rows, codes)) for way in (1, -1)] for codes in (a, b)]
        q = np.zeros(len(r))
        for by_r in orders[0]:
            for by_s in orders[1]:
                q[by_r] += smaller_before(np.argsort(by_s)[by_r]) / 4
    d1 = q @ (q - 1)
    d2 = ((r - 1) * (r - 2)) @ ((s - 1) * (s - 2))
    d3 = ((r - 2) * (s - 2)) @ q
    total = (n - 2) * (n - 3) * d1 + d2 - 2 * (n - 2) * d3
    return float(30 * total / (n * (n - 1) * (n - 2) * (n - 3) * (n - 4)))
