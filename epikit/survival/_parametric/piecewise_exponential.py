"""Proportional hazards on a baseline that is constant between chosen breaks."""

from dataclasses import replace
from itertools import pairwise
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epikit.core.checks import Array, numbers
from epikit.core.display import format_number
from epikit.core.estimator import estimator
from epikit.core.intervals import exponentiate, wald_table
from epikit.core.model import Model, coefficients
from epikit.core.optimise import Derivatives, Maximum, newton, whitening
from epikit.core.result import HypothesisTest, result_class
from epikit.core.rounding import snap, tied
from epikit.errors import ConvergenceError, DataError, listing, warn
from epikit.survival._interval_censored.intervals import Brackets, censored_design
from epikit.survival._parametric.constant_hazards import PoissonProfile, piece_of, time_in_pieces
from epikit.survival._parametric.smooth_curves import SmoothSurvival

_NO_EVENTS = 1e-5


class _Likelihood:
    """The log-likelihood, as a function of the coefficients followed by the log hazards.

    `before` is each record's known event-free time in each piece. `within` is the same for the
    interval of each record in `wide`: those with an event whose time is not exact.
    """

    def __init__(self, x: Array, times: Brackets, edges: Array) -> None:
        self.x, self.count, self.p = x, times.count, x.shape[1]
        self.wide = times.seen & ~times.exact
        reached = time_in_pieces(times.left, edges)
        self.before = reached - time_in_pieces(times.entry, edges)
        self.within = time_in_pieces(times.right[self.wide], edges) - reached[self.wide]
        self.exact = times.count * times.exact
        self.exact_events = np.bincount(piece_of(times.left, edges), self.exact, len(edges) - 1)

    def __call__(self, theta: Array) -> Derivatives:
        x, p, wide, weight = self.x, self.p, self.wide, self.count[self.wide]
        eta, hazard = x @ theta[:p], np.exp(theta[p:])
        risk = np.exp(eta)
        inside = risk[wide, None] * self.within * hazard
        total = inside.sum(axis=1)
        odds = 1 / np.expm1(total)
        net = -(self.count * risk)[:, None] * self.before * hazard
        value = net.sum() + weight @ np.log(-np.expm1(-total))
        value += self.exact @ eta + self.exact_events @ theta[p:]
        net[wide] += (weight * odds)[:, None] * inside
        by_row, by_piece, cross = net.sum(axis=1), net.sum(axis=0), x.T @ net
        gradient = np.r_[(by_row + self.exact) @ x, by_piece + self.exact_events]
        slopes = np.c_[total[:, None] * x[wide], inside]
        information = (slopes.T * (weight * odds * (1 + odds))) @ slopes
        information -= np.block([[(x.T * by_row) @ x, cross], [cross.T, np.diag(by_piece)]])
        return value, gradient, information

    def expected(self, theta: Array) -> tuple[Array, Array]:
        """The E-step: the events expected in each piece, and each record's time at risk there."""
        rate = np.exp(self.x[self.wide] @ theta[: self.p, None] + theta[self.p :])
        inside = rate * self.within
        passed = np.cumsum(inside, axis=1)
        total = passed[:, -1:]
        entering, chance = np.exp(inside - passed), -np.expm1(-total)
        events = entering * -np.expm1(-inside) / chance
        # The average of exp(-hazard) over the piece, which tends to 1 as the hazard vanishes.
        staying = np.where(inside > 0, -np.expm1(-inside) / np.where(inside > 0, inside, 1), 1)
        exposure = self.before.copy()
        exposure[self.wide] += self.within * (entering * staying - np.exp(-total)) / chance
        return self.exact_events + self.count[self.wide] @ events, self.count[:, None] * exposure

    def midpoints(self) -> Array:
        """A start with no effects, and each event spread evenly over its interval."""
        weight = self.count[self.wide]
        events = self.exact_events + (weight / self.within.sum(axis=1)) @ self.within
        exposure = self.count @ self.before + weight @ self.within / 2
        return np.r_[np.zeros(self.p), np.log(np.maximum(events, 0.1) / exposure)]

    def by_newton(self) -> Maximum:
        """Newton's method, restarted if a hazard is stuck at 0 while the likelihood could rise."""
        start = theta = self.midpoints()
        for _ in range(5):
            found = newton(self, theta, max_iterations=300)
            sunk = np.r_[np.zeros(self.p, dtype=bool), self.expected(found.x)[0] < _NO_EVENTS]
            theta = np.where(sunk, start - 14, found.x)
            wrong = sunk & (self(theta)[1] > 1e-10)
            if found.drift[: self.p].any() or not wrong.any():
                return found
            theta = np.where(wrong, start - 2, theta)
        raise ConvergenceError("The hazards did not converge. Use fewer breaks.")

    def by_em(self) -> Maximum:
        theta, value = self.midpoints(), -np.inf
        for iteration in range(1, 20_001):
            theta = self._poisson_fit(theta[: self.p], *self.expected(theta))
            before, (value, _, information) = value, self(theta)
            if value - before < 1e-13 * (1 + abs(value)):
                cov = np.linalg.inv(information + 1e-12 * np.eye(len(theta)))
                return Maximum(theta, value, cov, 0 * theta, iteration)
        raise ConvergenceError("EM did not converge. Use method='newton'.")

    def _poisson_fit(self, beta: Array, events: Array, exposure: Array) -> Array:
        """The M-step: Poisson regression, with each piece's events / exposure profiled out."""
        x = self.x
        observed = (self.exact + self.count * self.wide) @ x

        if self.p:
            found = newton(PoissonProfile(x, exposure, events, observed).derivatives, beta)
            if found.drift.any():
                raise ConvergenceError("A coefficient is infinite. method='newton' says which.")
            beta = found.x
        return np.r_[beta, np.log(np.maximum(events, 1e-30) / (np.exp(x @ beta) @ exposure))]


@result_class
class PiecewiseFit(SmoothSurvival):
    """`table` holds the log hazard ratios, and then each piece's log hazard where all terms are 0.

    Attributes
    ----------
    pieces : DataFrame
        Each piece's `events` and `person_time` (expected values, where events are known only to an
        interval), and its hazard with limits where all terms are 0.
    iterations : int
    """

    edges: Array
    pieces: pd.DataFrame
    iterations: int

    @estimator
    def predict(self, new: pd.DataFrame) -> pd.DataFrame:
        """Each new row's hazard ratio against a row whose terms are all 0, with limits."""
        table = self._on_log_scale(lambda b, x, _: x @ b[: x.shape[1]], np.zeros(1), new)
        return table.drop(columns=["group", "time"]).set_axis(new.index)

    @estimator
    def likelihood_ratio_test(self, smaller: Model) -> HypothesisTest:
        if isinstance(smaller, PiecewiseFit):
            if not np.isin(snap(smaller.edges, self.edges), self.edges).all():
                raise DataError("These sets of breaks are not nested. Compare the .aic instead.")
        elif getattr(smaller, "family", None) != "exponential":
            raise DataError("A model of another family is not nested in a piecewise one.")
        return super().likelihood_ratio_test(smaller)

    def _log_cumulative_hazard(self, coef: Array, x: Array, times: Array) -> Array:
        p = x.shape[1]
        top = coef[p:].max()
        baseline = time_in_pieces(times, self.edges) @ np.exp(coef[p:] - top)
        return x @ coef[:p] + top + np.log(baseline)

    def _log_hazard(self, coef: Array, x: Array, times: Array) -> Array:
        return x @ coef[: x.shape[1]] + coef[x.shape[1] + piece_of(times, self.edges)]

    def _shown(self) -> pd.DataFrame:
        return super()._shown().loc[self.coding.names] if self.coding.names else self.pieces

    def _notes(self) -> list[str]:
        fit = f"Log-likelihood {format_number(self.loglik, 6)}; AIC {self.aic:.1f}"
        if not self.coding.names:
            return [fit]
        return ["The limits are those of the hazard ratio. The baseline is in .pieces.", fit]

    def reading(self) -> str:
        if self.coding.names:
            return super().reading()
        hazards = self.pieces["estimate"].head(8).items()
        return f"Hazard: {'; '.join(f'{format_number(v, 3)} in {k}' for k, v in hazards)}."


@estimator
def piecewise_exponential(
    data: pd.DataFrame,
    formula: str = "1",
    *,
    breaks: ArrayLike,
    time: str | None = None,
    event: str | None = None,
    left: str | None = None,
    right: str | None = None,
    entry: str | None = None,
    event_value: object = None,
    count: str | None = None,
    method: Literal["newton", "em"] = "newton",
    level: float = 0.95,
) -> PiecewiseFit:
    """Fit hazard = (a constant for each piece of time) x exp(terms) by maximum likelihood.

    Standard errors come from the observed information. A hazard estimated at zero gives a warning,
    and is treated as a known zero in those errors.

    Parameters
    ----------
    data : DataFrame
    formula : str
        The predictors; by default none.
    breaks : list of float
        The pieces are (0, first break], and so on, with the last left open. Aim at similar
        numbers of events in each. An empty list gives the exponential model.
    time, event, left, right, entry, event_value, count, level
        As in `parametric`.
    method : {"newton", "em"}
        Both reach the same maximum. The EM algorithm finds each piece's expected events and
        person-time, fits a Poisson regression to them, and repeats; it is far slower.

    Returns
    -------
    PiecewiseFit
        `.table` has the log hazard ratios, then each piece's log hazard where all terms are 0.
        `.ratios` exponentiates both, and `.pieces` has each piece's events, person-time and hazard.
        `.at(times, new)` and `.hazard(times, new)` predict, with limits.

    See Also
    --------
    interval_cox : for hazard ratios without choosing breaks.
    parametric : for a smooth hazard with fewer parameters.

    Notes
    -----
    Chapter 07-interval-censoring teaches it.

    References
    ----------
    Lindsey JC, Ryan LM. Methods for interval-censored data. Tutorials in Biostatistics, volume 1.

    Examples
    --------
    >>> import epikit as ek
    >>> aids = ek.datasets.load("zidovudine_resistance")
    >>> ek.survival.piecewise_exponential(aids, left="left", right="right", breaks=[10]).reading()
    'Hazard: 0.0444 in (0, 10]; 0.145 in (10, inf).'
    """
    cuts = numbers("breaks", breaks, above=0).ravel() if np.size(breaks) else np.zeros(0)
    edges = np.r_[0, np.unique(tied(cuts)), np.inf]
    labels = [f"({a:.10g}, {b:.10g}]" for a, b in pairwise(edges)]
    labels[-1] = labels[-1].replace("]", ")")
    built, times = censored_design(
        data,
        formula,
        time=time,
        event=event,
        left=left,
        right=right,
        entry=entry,
        event_value=event_value,
        count=count,
        intercept=False,
    )
    times = times.snapped(edges)
    used = (times.count > 0) & (times.seen | (times.left > times.entry))
    x, p = np.c_[np.ones(used.sum()), built.x[used]], len(built.names)
    whiten = whitening(x, ["a constant", *built.names])
    likelihood = _Likelihood(x @ whiten[:, 1:], times.take(used), edges)
    _check_pieces(likelihood, labels)
    with np.errstate(all="ignore"):
        found = likelihood.by_em() if method == "em" else likelihood.by_newton()
        events, exposure = likelihood.expected(found.x)

    empty = np.r_[np.zeros(p, dtype=bool), events < _NO_EVENTS]
    if empty.any():
        warn(
            f"The hazard is estimated at 0 in {listing(np.array(labels)[empty[p:]])}, and is held "
            "there for the standard errors. Merge it with a neighbouring piece."
        )
    free = ~empty
    found = replace(found, cov=found.cov * np.outer(free, free), drift=found.drift * free)
    change = np.eye(len(found.x))
    change[:p, :p], change[p:, :p] = whiten[1:, 1:], whiten[0, 1:]
    fit = coefficients(
        found.mapped(change), built.names + [f"log hazard {k}" for k in labels], level
    )
    hazards = fit["table"].iloc[p:]
    hazards = wald_table(
        np.where(empty[p:], -np.inf, hazards["estimate"]),
        np.where(empty[p:], np.nan, hazards["se"]),
        hazards.index,
        level,
    ).assign(p=np.nan)
    fit["table"].iloc[p:] = hazards.to_numpy()
    pieces = pd.DataFrame({"events": events * free[p:], "person_time": exposure.sum(axis=0)})
    pieces[["estimate", "lower", "upper"]] = exponentiate(hazards).to_numpy()[:, :3]
    return PiecewiseFit(
        **fit,
        method="Piecewise exponential model",
        loglik=float(found.loglik),
        coding=built.coding,
        ratio_name="hazard ratio",
        edges=edges,
        _basis=times.basis(built, times.count > 0),
        pieces=pieces.set_axis(pd.Index(labels, name="piece")),
        iterations=found.iterations,
        events=int(times.count[times.seen].sum()),
        last_time=times.last_time,
        n=int(times.count.sum()),
        n_dropped=built.rows.n_dropped,
    )


def _check_pieces(likelihood: _Likelihood, labels: list[str]) -> None:
    """Refuse pieces whose hazard would be infinite, or that the visits cannot tell apart."""
    unseen = ~likelihood.before.any(axis=0)
    if unseen.any():
        raise DataError(
            f"Nobody is known to have been event-free in {listing(np.array(labels)[unseen])}, so "
            "its hazard has no estimate. Remove a break."
        )
    spans = np.vstack([likelihood.before, likelihood.within, np.diag(likelihood.exact_events)])
    if np.linalg.matrix_rank(spans / spans.max(axis=0)) < len(labels):
        raise DataError(
            "Some pieces cannot be told apart, because no visit falls between their breaks. "
            "Use fewer breaks, at times when people were seen."
        )
