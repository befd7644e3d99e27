"""The c index: how often a score puts a pair of people in the right order."""

import numpy as np
import pandas as pd

from epikit.core.checks import Array
from epikit.core.columns import Rows, complete_rows
from epikit.core.estimator import estimator
from epikit.core.intervals import probability_limits
from epikit.core.ranks import inversions
from epikit.core.result import Estimates, result_class
from epikit.errors import DataError, warn
from epikit.regression._ordinal.ordinal import ordered_levels

FEW_EVENTS = 10
NO_PAIRS = "No pair can be ordered: there are no events, or every outcome is equal."


@result_class
class Concordance(Estimates):
    """The c index and Somers' Dxy, with the numbers of usable pairs of each kind."""

    concordant: float
    discordant: float
    tied: float

    @property
    def dxy(self) -> float:
        return 2 * self.estimate - 1

    def _notes(self) -> list[str]:
        return [
            f"Usable pairs: {self.concordant:,.0f} in the right order, {self.discordant:,.0f} in "
            f"the wrong order, {self.tied:,.0f} with tied scores"
        ]


@estimator
def concordance(
    data: pd.DataFrame,
    score: str,
    *,
    outcome: str | None = None,
    time: str | None = None,
    event: str | None = None,
    event_value: object = None,
    count: str | None = None,
    level: float = 0.95,
) -> Concordance:
    """Harrell's c: the share of usable pairs in which the higher score has the worse outcome.

    A higher score should mean a higher `outcome`, or an earlier event. Tied scores count a half,
    and Somers' Dxy = 2c - 1. Pairs with equal outcomes, or two events at one time, are not usable;
    someone censored at the time of another's event counts as surviving longer. For a yes-or-no
    outcome c is the area under the ROC curve.

    The standard error is by the infinitesimal jackknife. It treats the score as fixed, so it does
    not allow for overfitting. The limits are symmetric on the logit scale.

    Parameters
    ----------
    data : DataFrame
    score : str
        The column of predictions, on any scale.
    outcome : str, optional
        A binary, ordered or numeric outcome. Give this, or `time` and `event`.
    time, event : str, optional
    event_value : optional
        The value of `event`, or of a binary `outcome`, that means yes.
    count : str, optional
    level : float

    Returns
    -------
    Concordance
        `.table` has the rows "c" and "Dxy", with `estimate`, `se`, `lower` and `upper`. `.estimate`
        is c, for which 0.5 is chance and 1 is perfect. `.concordant`, `.discordant` and `.tied`
        count the pairs.

    See Also
    --------
    validate : to correct Dxy for overfitting, when the model was fitted to these people.
    calibration : for whether the risks are the right size.

    Notes
    -----
    Chapter 12-risk-appraisal teaches it.

    References
    ----------
    Harrell FE, Califf RM, Pryor DB, Lee KL, Rosati RA. JAMA 1982;247:2543-2546.

    Examples
    --------
    >>> import pandas as pd, epikit as ek
    >>> men = pd.DataFrame({"risk": [4, 2, 3, 1], "months": [5, 9, 20, 30], "died": [1, 1, 0, 1]})
    >>> men["n"] = 10
    >>> ek.prognosis.concordance(men, "risk", time="months", event="died", count="n").estimate
    0.8
    """
    if (outcome is None) == (time is None) or (time is None) != (event is None):
        raise DataError("Give either outcome=, or both time= and event=.")
    rows = complete_rows(data, score, outcome, time, event, count)
    weights, ended = rows.counts(count), np.ones(rows.n, dtype=bool)
    if time is not None and event is not None:
        times, ended = rows.tied(time, at_least=0), rows.binary(event, event_value)
    elif outcome is not None and event_value is not None:
        times = -rows.binary(outcome, event_value).astype(float)
    elif outcome is not None and rows.frame[outcome].dtype.kind in "iuf":
        times = -rows.tied(outcome)
    else:
        times = -_ranked(rows, str(outcome), weights)
    right, tied, usable = count_pairs(rows.tied(score), times, ended, weights)
    total = weights @ usable
    c = weights @ (right + tied / 2) / total
    se = 2 * np.sqrt(weights @ (right + tied / 2 - c * usable) ** 2) / total
    commonest = np.bincount(np.unique(times, return_inverse=True)[1], weights).max()
    if (weights @ ended if outcome is None else weights.sum() - commonest) < FEW_EVENTS:
        warn(f"With fewer than {FEW_EVENTS} events, the limits of the c index are unreliable.")
    lower, upper = probability_limits(np.array(c), np.array(se), level, "logit")
    table = pd.DataFrame(
        [[c, se, lower, upper], [2 * c - 1, 2 * se, 2 * lower - 1, 2 * upper - 1]],
        index=["c", "Dxy"],
        columns=["estimate", "se", "lower", "upper"],
        dtype=float,
    )
    return Concordance(
        table=table,
        method="Concordance",
        quantity="c index",
        headline="c",
        concordant=float(weights @ right / 2),
        discordant=float(weights @ (usable - right - tied) / 2),
        tied=float(weights @ tied / 2),
        n=int(weights.sum()),
        n_dropped=rows.n_dropped,
        level=level,
    )


def _ranked(rows: Rows, outcome: str, weights: Array) -> Array:
    """An outcome of labels as numbers: yes or no, or the order of an ordered categorical."""
    if getattr(rows.frame[outcome].dtype, "ordered", False):
        return ordered_levels(rows, outcome, None, weights)[0]
    if pd.to_numeric(rows.frame[outcome].astype(object), errors="coerce").notna().any():
        return rows.numbers(outcome)
    return rows.binary(outcome).astype(float)


def c_index(
    score: Array, times: Array, ended: Array, weights: Array, strata: Array | None = None
) -> float:
    """The c index alone, from pairs within `strata`. For an outcome y, pass -y as `times`."""
    right, tied, usable = count_pairs(score, times, ended, weights, strata)
    return float(weights @ (right + tied / 2) / (weights @ usable))


class PairTable:
    """Every usable pair of a few hundred rows: faster than sorting when scores keep changing."""

    MOST_ROWS, MOST_PEOPLE = 800, 2**24

    def __init__(self, times: Array, ended: Array, strata: Array) -> None:
        self.first = np.flatnonzero(ended)
        own = times[self.first, None]
        outlives = (times > own) | ((times == own) & ~ended)
        self.usable = (outlives & (strata == strata[self.first, None])).astype(np.int8)
        self.weighable = self.usable.astype(np.float32)
        self._last = np.empty(0), self.weighable

    def dxy(self, score: Array, counts: Array) -> float:
        """Single precision is exact here, for whole counts that add up to under `MOST_PEOPLE`."""
        scored, order = self._last  # a score is usually judged twice, in training and on test
        if scored is not score:
            rank = np.searchsorted(np.sort(score), score).astype(np.int16)
            own = rank[self.first, None]
            signs = (own > rank).view(np.int8) - (own < rank).view(np.int8)
            order = (signs * self.usable).astype(np.float32)
            self._last = score, order
        partners = counts.astype(np.float32)
        total = counts[self.first] @ (self.weighable @ partners)
        if not total:
            raise DataError(NO_PAIRS)
        return float(counts[self.first] @ (order @ partners) / total)


def count_pairs(
    score: Array, times: Array, ended: Array, weights: Array, strata: Array | None = None
) -> tuple[Array, Array, Array]:
    """For each person, the numbers of concordant pairs, pairs tied in score, and usable pairs."""
    n = len(score)
    rank = np.unique(score, return_inverse=True)[1]
    exit_ = 2 * np.unique(times, return_inverse=True)[1] + ~ended
    group = np.zeros(n, dtype=np.intp) if strata is None else strata
    if group.any():
        # A later stratum gets later exits and higher ranks, so no pair across strata is counted.
        rank, exit_ = (np.unique(2 * n * group + v, return_inverse=True)[1] for v in (rank, exit_))
    usable = _partners(group, exit_, ended, weights)
    if not weights @ usable:
        raise DataError(NO_PAIRS)
    # Scores rise within each exit, so that people who leave together make no inversion.
    order = np.argsort(exit_ * n + rank)
    right = np.empty(n)
    right[order] = inversions(rank[order], ended[order], weights[order])
    return right, _partners(rank, exit_, ended, weights), usable


def _partners(group: Array, exit_: Array, ended: Array, weights: Array) -> Array:
    """The usable partners in one's own group: earlier events, and later exits after one's event."""
    span = exit_.max() + 1
    cells, cell = np.unique(group * span + exit_, return_inverse=True)
    everyone = np.append(0, np.bincount(cell, weights).cumsum())
    events = np.append(0, np.bincount(cell, weights * ended).cumsum())
    edges = np.append(0, np.bincount(cells // span).cumsum())
    earlier = events[cell] - events[edges[group]]
    return earlier + ended * (everyone[edges[group + 1]] - everyone[cell + 1])
