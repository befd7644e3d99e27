"""The reliability of a panel's verdict, which is positive if enough of its ratings are."""

from typing import Literal

import numpy as np
import pandas as pd
from scipy import special

from epikit import charts
from epikit.agreement.kappa import (
    KappaEstimates,
    jackknife_table,
    one_minus_ratio,
    warn_if_few,
    warn_without_limits,
)
from epikit.agreement.ratings import read_tallies
from epikit.agreement.reliability import intraclass_parts
from epikit.core.checks import Array, number
from epikit.core.columns import Names
from epikit.core.display import format_interval
from epikit.core.estimator import estimator, no_effect
from epikit.core.resample import generator
from epikit.core.result import result_class
from epikit.errors import DataError, warn

MAX_PANEL = 100


@result_class
class Consensus(KappaEstimates):
    """A row for each number of positives `needed`; the headline is the most reliable rule.

    `positive` is the share of verdicts that are positive. The most reliable rule need not be a
    useful one.
    """

    panel: int

    def reading(self) -> str:
        kappa = format_interval(self.estimate, self.lower, self.upper, "z.2f")
        return (
            f"The most reliable rule needs {self.headline} of {self.panel}: kappa {kappa}, "
            f"with {self._value('positive'):.1%} of verdicts positive."
        )

    def _shown(self) -> pd.DataFrame:
        return super()._shown().dropna(axis=1, how="all")

    def _notes(self) -> list[str]:
        return [self.reading()]

    def figure(self) -> charts.Figure:
        table = self.table.set_axis([f"at least {c} of {self.panel}" for c in self.table.index])
        return charts.forest(table, charts.Axis("estimate", "Kappa of the verdict"))


def most_reliable(table: pd.DataFrame) -> int:
    if table["estimate"].isna().all():
        raise DataError("Every verdict is the same under every rule, so kappa is undefined.")
    return int(table["estimate"].round(12).idxmax())


def _over_all_splits(yes: Array, total: Array, panel: int) -> tuple[Array, Array]:
    """By subject and rule: the chance of a positive verdict, and of positive then negative."""
    kinds, kind = np.unique(yes + 1j * total, return_inverse=True)
    votes = np.arange(panel + 1)
    first, second = votes[:, None], votes
    share, split = [], []
    for s, m in zip(kinds.real, kinds.imag, strict=True):
        one = _hypergeometric(first, s, m, panel)
        joint = one * _hypergeometric(second, s - first, m - panel, panel)
        share.append([joint[c:].sum() for c in votes[1:]])
        split.append([joint[c:, :c].sum() for c in votes[1:]])
    return np.array(share)[kind], np.array(split)[kind]


def _hypergeometric(k: Array, yes: Array, total: float, drawn: int) -> Array:
    ways = special.comb(yes, k) * special.comb(total - yes, drawn - k)
    return ways / special.comb(total, drawn)


def _one_split(yes: Array, total: Array, panel: int, seed: int | None) -> tuple[Array, Array]:
    rng, good, bad = generator(seed), yes.astype(int), (total - yes).astype(int)
    first = rng.hypergeometric(good, bad, panel)
    second = rng.hypergeometric(good - first, bad - (panel - first), panel)
    one, other = (votes[:, None] >= np.arange(1, panel + 1) for votes in (first, second))
    return one / 2 + other / 2, (one != other) / 2


@estimator
def consensus(
    data: pd.DataFrame,
    ratings: Names = None,
    *,
    panel: int | None = None,
    cluster: str | None = None,
    tallies: Names = None,
    events: str | None = None,
    trials: str | int | None = None,
    count: str | None = None,
    event_value: object = None,
    method: Literal["average", "random"] = "average",
    seed: int | None = 0,
    level: float = 0.95,
) -> Consensus:
    """The reliability of each rule "positive if at least so many of a panel's raters say so".

    Each subject's ratings are split into two panels, so a panel of 3 needs 6 ratings. Kappa is the
    intraclass kappa of the two verdicts (Kraemer, Periyakoil and Noda 2002). The data are as in
    `intraclass_kappa`.

    Parameters
    ----------
    panel : int, optional
        The raters behind one verdict; by default, half the ratings.
    event_value : optional
        The positive category, unless the ratings are yes/no.
    method : {"average", "random"}
        "average" uses every way to split the ratings in two panels; "random" draws one, by `seed`.

    Returns
    -------
    Consensus
        A row for each number of positive ratings `needed`: the verdict's kappa as `estimate`, with
        limits, and the share of verdicts that are `positive`. `headline` is the most reliable rule.

    See Also
    --------
    intraclass_kappa : for the reliability of a single rating.
    fit_rating_model : to predict the reliability of a larger panel than you have ratings for.

    Notes
    -----
    Chapter 05-kappa teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> grief = ek.datasets.load("grief_ratings")
    >>> fit = ek.agreement.consensus(grief, events="n_positive", trials=4, count="items")
    >>> fit.table["estimate"].round(2).tolist()
    [0.52, 0.71]
    """
    found = read_tallies(
        data, ratings, cluster=cluster, tallies=tallies, events=events, trials=trials, count=count
    )
    yes, total, weights = found.positives(event_value), found.raters, found.weights
    size = total.min() // 2 if panel is None else panel
    panel = int(number("panel", size, at_least=1, at_most=MAX_PANEL, whole=True))
    if total.min() < 2 * panel or total.max() > 10_000:
        raise DataError(
            f"Two panels of {panel} need from {2 * panel} to 10,000 ratings of every subject, "
            f"not {total.min():.0f} to {total.max():.0f}."
        )
    if total.min() < total.max():
        warn("The numbers of ratings are unequal. Kappa is biased if they depend on the subject.")
    if method == "average":
        no_effect("seed", where="unless method='random'")
        share, split = _over_all_splits(yes, total, panel)
    else:
        yes, total = (values.repeat(weights.astype(int)) for values in (yes, total))
        weights = np.ones(len(yes))
        share, split = _one_split(yes, total, panel, seed)
    kappas = one_minus_ratio(*intraclass_parts(share, split, weights))
    table = jackknife_table(kappas[0], kappas[1:], weights, range(1, panel + 1), level)
    table = table.rename_axis("needed").assign(positive=weights @ share / weights.sum())
    best = most_reliable(table)
    warn_without_limits(table)
    warn_if_few(weights.sum(), np.array([0, 1]) + np.array([1, -1]) * table.loc[best, "positive"])
    return Consensus(
        table=table,
        method=f"Reliability of a consensus of {panel}, by the positives needed",
        n=int(weights.sum()),
        n_dropped=found.n_dropped,
        level=level,
        headline=best,
        panel=panel,
    )
