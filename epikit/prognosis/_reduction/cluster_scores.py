"""One score for each cluster of items, made without looking at any outcome."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
import pandas as pd

from epikit.core.checks import Array, numbers
from epikit.core.estimator import estimator
from epikit.core.result import Result, result_class
from epikit.errors import DataError
from epikit.prognosis._reduction.principal_components import (
    distinct_items,
    item_values,
    positive_signs,
    spectrum,
    standardised,
)

_METHODS = {
    "standardised-sum": "sums of standardised items",
    "sum": "weighted sums of items",
    "first-component": "first principal components",
    "any": "any sign present",
    "count": "number of signs present",
    "worst": "weight of the worst sign present",
}
_OF_SIGNS = ("any", "count", "worst")


@result_class
class ClusterScores(Result):
    """`table` has each item's `weight`, and the `centre` and `scale` that standardise it first.

    Attributes
    ----------
    scores : DataFrame
        A column per cluster, on the data's own index. A score is missing if any of its items is.
    """

    scores: pd.DataFrame
    rule: str

    @estimator
    def predict(self, new: pd.DataFrame) -> pd.DataFrame:
        """The scores of new rows, with the fitted centres, scales and weights."""
        scores = {}
        for name, part in self.table.groupby(level="cluster", sort=False):
            values = item_values(new, list(part.index.get_level_values("item")))
            scores[name] = _score(values, part.to_numpy().T, self.rule)
        return pd.DataFrame(scores, index=new.index)

    def reading(self) -> str:
        return f"{self.method}: {len(self.table)} items in {self.scores.shape[1]} scores."


@estimator
def cluster_scores(
    data: pd.DataFrame,
    clusters: Mapping[str, Sequence[str] | Mapping[str, float]],
    *,
    method: Literal[
        "standardised-sum", "sum", "first-component", "any", "count", "worst"
    ] = "standardised-sum",
) -> ClusterScores:
    """Replace each cluster of related items by one score.

    Parameters
    ----------
    data : DataFrame
    clusters : dict
        For each score, a list of its items, or a dict from item to weight. Weights are otherwise
        1, except that "worst" counts 1, 2, ... along the list, mildest sign first.
    method : {"standardised-sum", "sum", "first-component", "any", "count", "worst"}
        The last three are for signs or symptoms, which are present when above 0.

        - "standardised-sum": the sum of weight x (item - mean) / SD.
        - "sum": the sum of weight x item.
        - "first-component": the first principal component of the standardised items, with weights
          whose squares sum to 1.
        - "any", "count": whether any sign is present, or how many are.
        - "worst": the largest weight among the signs present, or 0 for none. In a formula, wrap
          this score in ``C()`` to give each sign its own coefficient.

    Returns
    -------
    ClusterScores
        `.scores` has a column per cluster, ready to join to the data, and `.predict(new)` scores
        other people. `.table` has a row per cluster and item, with the `weight`, `centre` and
        `scale` used.

    See Also
    --------
    principal_components, cluster_variables : first, to find the clusters.
    hierarchical_selection : next, to choose among the scores.

    Notes
    -----
    Chapter 12-risk-appraisal teaches it. Chapter 14-ordinal-prediction uses it too.

    Examples
    --------
    >>> import pandas as pd, epikit as ek
    >>> signs = pd.DataFrame({"flaring": [0, 1, 1], "grunting": [0, 0, 1]})
    >>> found = ek.prognosis.cluster_scores(signs, {"effort": list(signs)}, method="worst")
    >>> found.scores["effort"].tolist()
    [0.0, 1.0, 2.0]
    """
    if not isinstance(clusters, Mapping) or not clusters:
        raise DataError("clusters must be a dict, such as {'chest': ['cough', 'wheeze']}.")
    labels, recipes, scores = [], [], {}
    for name, members in clusters.items():
        items = distinct_items(list(members) if isinstance(members, Mapping) else members)
        values = item_values(data, items)
        complete = values[~np.isnan(values).any(axis=1)]
        if not len(complete):
            raise DataError(f"No row has every item of {name!r}.")
        weight, centre, scale = np.ones(len(items)), np.zeros(len(items)), np.ones(len(items))
        if isinstance(members, Mapping):
            if method in ("first-component", "any", "count"):
                raise DataError(f"method={method!r} takes no weights. List the items of {name!r}.")
            floor = 0 if method == "worst" else None
            weight = numbers(f"The weights of {name!r}", list(members.values()), at_least=floor)
        elif method == "worst":
            weight = np.arange(1.0, len(items) + 1)
        if method in ("standardised-sum", "first-component"):
            z, centre, scale = standardised(complete, items)
            if method == "first-component":
                first = spectrum(z)[1][:, :1]
                weight = (first * positive_signs(first))[:, 0]
        recipes.append(np.array([weight, centre, scale]))
        labels += [(name, item) for item in items]
        scores[name] = _score(values, recipes[-1], method)
    table = pd.DataFrame(
        np.hstack(recipes).T,
        pd.MultiIndex.from_tuples(labels, names=["cluster", "item"]),
        ["weight", "centre", "scale"],
    )
    scored = pd.DataFrame(scores, index=data.index)
    n = int(scored.notna().all(axis=1).sum())
    return ClusterScores(
        table=table,
        scores=scored,
        rule=method,
        method=f"Cluster scores ({_METHODS[method]})",
        n=n,
        n_dropped=len(data) - n,
    )


def _score(values: Array, recipe: Array, rule: str) -> Array:
    weight, centre, scale = recipe
    if rule not in _OF_SIGNS:
        return np.asarray((values - centre) / scale @ weight)
    if (values < 0).any():
        raise DataError(f"method={rule!r} needs signs coded 0 for absent, but some are negative.")
    present = np.sign(values) * weight
    return np.asarray(present.sum(axis=1) if rule == "count" else present.max(axis=1))
