"""Whether one fit is a special case of another, as a likelihood-ratio test requires."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from epikit.core.checks import Array
from epikit.errors import DataError, warn

NOT_NESTED = "The second model is not nested in the first"


@dataclass(frozen=True)
class Basis:
    """What a likelihood was computed from, with a row for each row of the data.

    Attributes
    ----------
    kind, link : str
        The distribution, and how the predictors enter it.
    outcome : array
        A column for each thing that two fits must share: the outcome, its times, its counts.
    x : array
        The design. `constant` adds an intercept, for a model whose baseline stands in for one.
    z : array
        The terms whose effects vary, by subject or by cut.
    """

    kind: str
    link: str
    outcome: Array
    x: Array
    names: list[str]
    index: pd.Index
    constant: bool = False
    offset: Array | float = 0.0
    z: Array | None = None

    @property
    def saturated(self) -> bool:
        """Whether each pattern of predictors is fitted freely, which makes the link moot."""
        if np.ptp(self.offset) or (self.z is not None and self.z.shape != self.x.shape):
            return False
        patterns = len(pd.DataFrame(self.x).drop_duplicates()) if self.x.size else 1
        return patterns <= self.x.shape[1] + self.constant

    def codings(self) -> list[Array]:
        """The outcome, and its mirror image if the link treats both ends alike."""
        symmetric = re.search("logit|probit", self.link) and "continuation" not in self.link
        mirrored = np.c_[self.outcome[:, 0].max() - self.outcome[:, 0], self.outcome[:, 1:]]
        return [self.outcome, mirrored] if symmetric and not np.any(self.offset) else [self.outcome]


def require_nested(larger: Basis | None, smaller: Basis | None) -> None:
    """Refuse two fits unless the `larger` can reproduce whatever the `smaller` can."""
    if larger is None or smaller is None:
        warn("A fit keeps no record of its rows, so the nesting of the models was not checked.")
        return
    same_link = larger.link == smaller.link or larger.saturated or smaller.saturated
    if larger.kind != smaller.kind or not same_link:
        kinds = (", ".join(filter(None, [b.kind, b.link])) for b in (larger, smaller))
        raise DataError(f"{NOT_NESTED}: their likelihoods differ ({' against '.join(kinds)}).")
    if len(larger.x) != len(smaller.x):
        if not _same(*(np.unique(b.outcome[:, 0]) for b in (larger, smaller))):
            raise DataError(f"{NOT_NESTED}: their outcomes differ.")
        warn("The fits group their people into different rows, so their nesting was not checked.")
        return
    paired = False
    for order in _pairings(larger, smaller):
        if order is not None and any(_same(larger.outcome, y[order]) for y in smaller.codings()):
            paired = True
            if _reproduces(larger, smaller, order):
                return
    if paired:
        raise DataError(f"{NOT_NESTED}: it has a term or an offset that the first cannot give.")
    raise DataError(f"{NOT_NESTED}: their outcomes, rows, clusters or strata differ.")


def _pairings(larger: Basis, smaller: Basis) -> Iterator[Array | None]:
    """Ways in which the smaller fit's rows may be the larger's: as they lie, by label, by value."""
    yield np.arange(len(smaller.x))
    if smaller.index.is_unique:
        order = smaller.index.get_indexer(larger.index)
        yield order if order.min() >= 0 else None
    shared = [name for name in smaller.names if name in larger.names]
    first, second = (
        np.lexsort(np.c_[b.outcome, b.x[:, [b.names.index(name) for name in shared]]].round(9).T)
        for b in (larger, smaller)
    )
    yield second[np.argsort(first)]


def _same(first: Array, second: Array) -> bool:
    return first.shape == second.shape and np.allclose(first, second, rtol=1e-9, atol=1e-12)


def _reproduces(larger: Basis, smaller: Basis, order: Array) -> bool:
    ones = np.ones((len(order), 1))
    wide = np.c_[ones[:, : larger.constant], larger.x]
    shift = (smaller.offset * ones[:, 0])[order] - larger.offset
    if not spans(wide, np.c_[ones[:, : smaller.constant], smaller.x[order], shift]):
        return False
    if smaller.z is None or not smaller.z.size:
        return True
    return larger.z is not None and spans(larger.z, smaller.z[order])


def spans(wide: Array, narrow: Array) -> bool:
    """Whether each column of `narrow` is a weighted sum of the independent columns of `wide`."""
    axes = np.linalg.qr(wide)[0]
    left_over = narrow - axes @ (axes.T @ narrow)
    return bool((np.linalg.norm(left_over, axis=0) <= 1e-6 * np.linalg.norm(narrow, axis=0)).all())


def company(codes: Array, values: Array) -> Array:
    """The size and the total of each row's group, which tell groupings apart whatever their ids."""
    return np.c_[np.bincount(codes), np.bincount(codes, np.abs(values))][codes]
