"""Populations described by each subject's chance of a positive rating."""

from itertools import product
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from epikit.agreement.consensus_rules import MAX_PANEL, Consensus, most_reliable
from epikit.agreement.ratings import read_tallies
from epikit.core.checks import Array, by_label, number, numbers
from epikit.core.columns import Names
from epikit.core.estimator import estimator
from epikit.core.optimise import search
from epikit.core.result import HypothesisTest, Result, hypothesis_test, result_class
from epikit.errors import ConvergenceError, DataError, warn

_EDGE = 1e-7


def _chance(name: str, value: float) -> float:
    return number(name, value, at_least=0, at_most=1)


def _size(name: str, value: int) -> int:
    return int(number(name, value, at_least=1, at_most=MAX_PANEL, whole=True))


def _binomial(p: Array, raters: int) -> Array:
    """The chance of 0, 1, ... positive ratings, with a row for each kind of subject."""
    s = np.arange(raters + 1)
    return special.comb(raters, s) * p[:, None] ** s * (1 - p[:, None]) ** (raters - s)


@result_class
class RatingModel(Result):
    """Kinds of subject, each with its chance `p` of a positive rating and its `share`."""

    def _kinds(self) -> tuple[Array, Array]:
        return self.table["p"].to_numpy(), self.table["share"].to_numpy()

    @property
    def positive(self) -> float:
        """P, the share of ratings that are positive."""
        p, share = self._kinds()
        return float(share @ p)

    @property
    def agreement(self) -> float:
        """The chance that two ratings of a subject agree."""
        p, share = self._kinds()
        return float(1 - 2 * share @ (p * (1 - p)))

    @property
    def kappa(self) -> float:
        """The intraclass kappa, var(p) / (P (1 - P))."""
        p, share = self._kinds()
        return float(share @ (p - self.positive) ** 2 / (self.positive * (share @ (1 - p))))

    @property
    def high_risk(self) -> float:
        """The share of subjects in the upper group, if they are split in two by their chance p.

        The split is the one with the largest variance of p between the two groups. A good consensus
        rule tends to call about this share positive.
        """
        p, share = self._kinds()
        order = np.argsort(-p)[share[np.argsort(-p)] > 0]
        above = share[order].cumsum()[:-1]
        excess = (share * (p - self.positive))[order].cumsum()[:-1]
        between = excess**2 / np.maximum(above * (1 - above), 1e-300)
        return float(above[between.argmax()]) if self.kappa > 1e-12 else np.nan

    def distribution(self, raters: int) -> pd.Series:
        """The share of subjects with 0, 1, ... positive ratings out of `raters`."""
        p, share = self._kinds()
        shares = share @ _binomial(p, _size("raters", raters))
        return pd.Series(shares, name="share").rename_axis("positives")

    def consensus(self, panel: int) -> Consensus:
        """The exact reliability of each rule for a panel of this size.

        `asked` is the mean number of ratings, if one stops as soon as the verdict is settled.
        """
        (p, share), panel = self._kinds(), _size("panel", panel)
        votes, needed = _binomial(p, panel), np.arange(1, panel + 1)
        yes, no = votes[:, ::-1].cumsum(axis=1)[:, -2::-1], votes.cumsum(axis=1)[:, :-1]
        chance = (share @ yes) * (share @ no)
        kappa = 1 - share @ (yes * no) / np.where(chance > 0, chance, np.nan)
        asked = np.zeros(panel)
        for done in range(panel):
            so_far = np.arange(done + 1)[:, None]
            unsettled = (so_far < needed) & (so_far + panel - done >= needed)
            asked += share @ _binomial(p, done) @ unsettled
        columns = {"estimate": kappa, **dict.fromkeys(("se", "lower", "upper"), np.nan)}
        table = pd.DataFrame({**columns, "positive": share @ yes, "asked": asked}, index=needed)
        return Consensus(
            table=table.rename_axis("needed"),
            method=f"Reliability of a consensus of {panel} in a model, by the positives needed",
            n=0,
            headline=most_reliable(table),
            panel=panel,
        )

    def reading(self) -> str:
        return (
            f"{self.positive:.1%} of ratings are positive; two agree {self.agreement:.1%} of the "
            f"time; kappa is {self.kappa:.2f}."
        )

    def _shown(self) -> pd.DataFrame:
        return self.table.round(4).rename(columns={"p": "chance of a positive"})

    def _notes(self) -> list[str]:
        return [self.reading()]


def _model(p: ArrayLike, share: ArrayLike, method: str, kinds: Any = None) -> RatingModel:
    table = pd.DataFrame({"p": p, "share": share}, index=kinds, dtype=float)
    if min(table["share"] @ table["p"], table["share"] @ (1 - table["p"])) <= 0:
        raise DataError("Every rating would be the same. With one category, kappa is undefined.")
    return RatingModel(table=table, method=method, n=0)


@estimator
def rating_model(p: ArrayLike, share: ArrayLike) -> RatingModel:
    """A population in which each `share` of the subjects is rated positive with chance `p`.

    Ratings of one subject are independent, so the number that are positive is a mixture of
    binomials.

    Returns
    -------
    RatingModel
        A row for each kind of subject, with its `p` and `share`. `kappa`, `agreement` and
        `positive` describe the population's ratings, and `consensus(panel)` gives the kappa of each
        consensus rule.

    See Also
    --------
    sensitivity_model, know_guess_model : for two common special cases.
    fit_rating_model : to estimate one of those from ratings.

    Notes
    -----
    Chapter 05-kappa teaches the background.

    Examples
    --------
    >>> import epikit as ek
    >>> round(ek.agreement.rating_model([0.9, 0.1], [0.5, 0.5]).kappa, 2)
    0.64
    """
    p, share = by_label(p=p, share=share)
    p, share = numbers("p", p, at_least=0, at_most=1), numbers("share", share, at_least=0)
    if p.ndim > 1 or p.shape != share.shape or abs(share.sum() - 1) > 1e-6:
        raise DataError("p and share must be lists of one length, and the shares must add up to 1.")
    return _model(p, share / share.sum(), "Rating model")


def sensitivity_model(prevalence: float, sensitivity: float, specificity: float) -> RatingModel:
    """A population of cases and non-cases, rated with a given sensitivity and specificity.

    Returns
    -------
    RatingModel
        The rows "cases" and "the rest", each with its chance `p` of a positive rating and its
        `share`. `kappa`, `agreement` and `positive` describe the population's ratings, and
        `consensus(panel)` gives the kappa of each consensus rule.

    See Also
    --------
    know_guess_model : when some subjects are obvious and the others are guessed.
    fit_rating_model : to estimate the three numbers from ratings.

    Notes
    -----
    Chapter 05-kappa teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.agreement.sensitivity_model(0.1, 0.9, 0.9).reading()
    '18.0% of ratings are positive; two agree 82.0% of the time; kappa is 0.39.'
    """
    p = [_chance("sensitivity", sensitivity), 1 - _chance("specificity", specificity)]
    cases = _chance("prevalence", prevalence)
    return _model(p, [cases, 1 - cases], "Sensitivity/specificity model", ["cases", "the rest"])


def know_guess_model(known_positive: float, known_negative: float, guess: float) -> RatingModel:
    """A population in which raters are sure of some subjects, and guess at the rest.

    Parameters
    ----------
    known_positive, known_negative : float
        The shares of subjects whom every rater calls positive, and negative.
    guess : float
        The chance that a rating of any other subject is positive.

    Returns
    -------
    RatingModel
        The rows "known positive", "guessed" and "known negative", each with its chance `p` of a
        positive rating and its `share`. `kappa`, `agreement` and `positive` describe the
        population's ratings, and `consensus(panel)` gives the kappa of each consensus rule.

    See Also
    --------
    sensitivity_model : when any subject can be misjudged.
    fit_rating_model : to estimate the three numbers from ratings.

    Notes
    -----
    Chapter 05-kappa teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> round(ek.agreement.know_guess_model(0.025, 0.7875, 0.4054).kappa, 2)
    0.5
    """
    yes, no = _chance("known_positive", known_positive), _chance("known_negative", known_negative)
    if yes + no > 1 + 1e-12:
        raise DataError("known_positive and known_negative add up to more than everyone.")
    kinds, shares = ["known positive", "guessed", "known negative"], [yes, max(1 - yes - no, 0), no]
    return _model([1, _chance("guess", guess), 0], shares, "Know/guess model", kinds)


@result_class
class FittedRatingModel(RatingModel):
    """A fitted model. `goodness_of_fit` is its deviance, with no p-value for three ratings."""

    goodness_of_fit: HypothesisTest

    def _notes(self) -> list[str]:
        test = self.goodness_of_fit
        fit = test.reading() if test.df else "It takes four ratings to check the model."
        return [*super()._notes(), fit]


def _kinds_from(x: Array, model: str) -> tuple[Array, Array]:
    """Three numbers between 0 and 1 describe either model."""
    if model == "sensitivity":
        return x[1:], np.array([x[0], 1 - x[0]])
    return np.array([1, x[2], 0]), np.array([(1 - x[0]) * x[1], x[0], (1 - x[0]) * (1 - x[1])])


def _best_fit(shares: Array, model: str) -> tuple[Array, float]:
    """A mixture's likelihood can have several peaks, so climb from the best points of a grid."""

    def loglik(x: Array) -> float:
        p, share = _kinds_from(x, model)
        fitted = np.maximum(share @ _binomial(p, len(shares) - 1), 1e-300)
        return float(-special.rel_entr(shares, fitted).sum())

    limit = -special.logit(_EDGE)
    grid = sorted(map(np.array, product([0.02, 0.2, 0.55, 0.9], repeat=3)), key=loglik)
    peaks = []
    for start in special.logit(grid[-4:]):
        try:
            peaks.append(
                search(lambda v: loglik(special.expit(v)), start, bounds=[(-limit, limit)] * 3)
            )
        except ConvergenceError:
            continue
    if not peaks:
        raise ConvergenceError("The rating model could not be fitted from any starting point.")
    best, value = max(peaks, key=lambda peak: peak[1])
    return special.expit(best), value


@estimator
def fit_rating_model(
    data: pd.DataFrame,
    ratings: Names = None,
    *,
    model: Literal["sensitivity", "know-guess"] = "sensitivity",
    cluster: str | None = None,
    tallies: Names = None,
    events: str | None = None,
    trials: str | int | None = None,
    count: str | None = None,
    event_value: object = None,
) -> FittedRatingModel:
    """Fit the "sensitivity" or the "know-guess" model by maximum likelihood.

    Each has three parameters, so it takes three ratings of each subject to fit one, and four to
    check it. Kappa itself assumes neither. The data are as in `intraclass_kappa`.

    Returns
    -------
    FittedRatingModel
        A row for each kind of subject, with its estimated `p` and `share`; there are no limits.
        `goodness_of_fit` is the deviance test, and `kappa` and `consensus(panel)` are those of the
        fitted model.

    See Also
    --------
    sensitivity_model, know_guess_model : for the two models, with parameters of your choice.
    intraclass_kappa : for kappa with limits, and with no model.

    Notes
    -----
    Chapter 05-kappa teaches the background.

    Examples
    --------
    >>> import epikit as ek
    >>> grief = ek.datasets.load("grief_ratings")
    >>> fit = ek.agreement.fit_rating_model(grief, events="n_positive", trials=4, count="items")
    >>> fit.goodness_of_fit.df
    1.0
    """
    found = read_tallies(
        data, ratings, cluster=cluster, tallies=tallies, events=events, trials=trials, count=count
    )
    raters, n = int(found.raters[0]), found.weights.sum()
    if not 3 <= raters <= MAX_PANEL or (found.raters != raters).any():
        raise DataError(f"Fitting needs the same number of ratings of everyone: 3 to {MAX_PANEL}.")
    shares = np.bincount(found.positives(event_value).astype(int), found.weights, raters + 1) / n
    if max(shares[0], shares[-1]) == 1:
        raise DataError("Every rating is the same. With one category, there is nothing to fit.")
    x, value = _best_fit(shares, model)
    p, share = _kinds_from(x, model)
    if model == "know-guess":
        fitted = know_guess_model(share[0], share[2], p[1])
    else:
        high, low = np.argsort(-p)
        fitted = sensitivity_model(share[high], p[high], 1 - p[low])
    if np.minimum(x, 1 - x).min() < 1e-4 or fitted.kappa < 1e-4:
        warn("The fit lies on a boundary, so some of its constants may mean nothing.")
    test = hypothesis_test(
        "Deviance",
        max(-2 * n * value, 0),
        df=raters - 3,
        n=int(n),
        p=None if raters > 3 else np.nan,
    )
    return FittedRatingModel(
        table=fitted.table,
        method=f"{fitted.method}, fitted",
        n=int(n),
        n_dropped=found.n_dropped,
        unit="subjects",
        goodness_of_fit=test,
    )
