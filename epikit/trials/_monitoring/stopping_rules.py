"""Rules for stopping a trial early, as bounds on z, and how often they are met."""

from functools import cache
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize, special

from epikit import charts
from epikit.core.checks import Array, number, numbers
from epikit.core.estimator import estimator, no_effect
from epikit.core.result import Result, result_class
from epikit.errors import DataError
from epikit.trials._monitoring.bayesian_monitoring import (
    ENTHUSIASTIC,
    SCEPTICAL,
    MonitoringPriors,
    require_priors,
)

_SIDES = ("greater", "two-sided")
_MOST_NODES = 3_000
_quadrature = cache(special.roots_legendre)


def crossing(events: Array, lower: Array, upper: Array, effect: float) -> Array:
    """The chance of first leaving through the lower and the upper bound: a row per look.

    The score z sqrt(n/4) gains independent normal steps, with mean `effect` and variance 1 per
    unit of n/4. Its density among trials still running is carried from look to look.
    """
    information = events / 4
    gained = np.diff(information, prepend=0)
    steps, spread = np.sqrt(gained), np.sqrt(information)
    # Measured from its mean, the score has no drift, and never strays 8 SDs.
    low, high = (bound * spread - effect * information for bound in (lower, upper))
    at, mass, leaving = np.zeros(1), np.ones(1), np.zeros((len(events), 2))
    for k, step in enumerate(steps):
        leaving[k] = special.ndtr(np.array([low[k] - at, at - high[k]]) / step) @ mass
        start, end = max(low[k], -8 * spread[k]), min(high[k], 8 * spread[k])
        if k + 1 == len(steps) or start >= end:
            break
        size = 16 * int(2 + (end - start) / steps[k : k + 2].min() / 6)
        if size > _MOST_NODES:
            raise DataError("Two looks are too close together. Merge them.")
        nodes, weights = _quadrature(size)
        before, at = at, start + (end - start) * (1 + nodes) / 2
        density = np.exp(-(((at[:, None] - before) / step) ** 2) / 2) @ mass
        mass = density * weights * (end - start) / (2 * step * np.sqrt(2 * np.pi))
    return leaving


@result_class
class RulePerformance(Result):
    """`table` has, for each look, the chance of having stopped by then for each reason.

    Attributes
    ----------
    power : float
        The chance of crossing the bound for benefit at any look, the last included.
    expected_events : float
        The average number of events when the trial ends.
    """

    power: float
    expected_events: float

    def figure(self) -> charts.Figure:
        stopped = self.table.melt("events", var_name="reason")
        y = charts.Axis("value", "Chance of having stopped", format="%")
        x = charts.Axis("events", "Events")
        return charts.lines(stopped, x, y, series="reason") + charts.points(
            stopped, x, y, series="reason"
        )

    def reading(self) -> str:
        return (
            f"Benefit is declared with probability {self.power:.3f}; the trial ends after "
            f"{self.expected_events:,.0f} events on average."
        )

    def _notes(self) -> list[str]:
        return [self.reading()]


@result_class
class StoppingRule(Result):
    """`table` has, for each look, the `events` and the z bounds: stop at or beyond either.

    z is the observed effect over its standard error, 2/sqrt(events).

    Attributes
    ----------
    lower_reason : str or None
        What crossing the lower bound means: "harm", "futility", or None without one.
    """

    lower_reason: str | None

    @property
    def type_one_error(self) -> float:
        """The chance of declaring a difference when there is none, if the rule is obeyed."""
        last = self.performance(0).table.iloc[-1]
        return float(last["benefit"] + last.get("harm", 0))

    def performance(self, effect: float) -> RulePerformance:
        """What the rule does when the true effect is `effect`, by numerical integration."""
        effect = number("effect", effect)
        events, lower, upper = self.table[["events", "lower", "upper"]].to_numpy().T
        leaving = crossing(events, lower, upper, effect)
        stopped = leaving.cumsum(axis=0).clip(0, 1)
        table = self.table[["events"]].assign(benefit=stopped[:, 1])
        if self.lower_reason:
            table[self.lower_reason] = stopped[:, 0]
        return RulePerformance(
            table=table,
            method=f"Chance of having stopped, if the true effect is {effect:.3g}",
            power=float(stopped[-1, 1]),
            expected_events=float(events[-1] - leaving.sum(axis=1) @ (events[-1] - events)),
            n=0,
        )

    def figure(self) -> charts.Figure:
        bounds = self._shown().melt("events", var_name="bound")
        x, y = charts.Axis("events", "Events"), charts.Axis("value", "z needed to stop")
        return charts.lines(bounds, x, y, series="bound") + charts.points(
            bounds, x, y, series="bound"
        )

    def _shown(self) -> pd.DataFrame:
        return self.table if self.lower_reason else self.table.drop(columns="lower")

    def reading(self) -> str:
        sides = "two" if self.lower_reason == "harm" else "one"
        return f"Type I error, {sides}-sided: {self.type_one_error:.4f}."

    def _notes(self) -> list[str]:
        return [self.reading()]


def _looks(events: ArrayLike) -> Array:
    looks = numbers("events", events, above=0).ravel()
    if (np.diff(looks) <= 0).any():
        raise DataError("events must be the running total at each look, so it has to increase.")
    if len(looks) > 500:
        raise DataError("There can be at most 500 looks.")
    return looks


def _rule(method: str, events: Array, lower: Array, upper: Array, why: str | None) -> StoppingRule:
    looks = pd.RangeIndex(1, len(events) + 1, name="look")
    table = pd.DataFrame(
        {"events": events, "lower": np.minimum(lower, upper), "upper": upper}, looks
    )
    return StoppingRule(table=table, method=method, lower_reason=why, n=0)


@estimator
def bayesian_stopping_rule(
    events: ArrayLike,
    *,
    priors: MonitoringPriors,
    prior: str = SCEPTICAL,
    threshold: float = 0.975,
    target: float = 0,
    futility: float | None = None,
    futility_target: float = 0,
    alternative: Literal["greater", "two-sided"] = "greater",
) -> StoppingRule:
    """The rule "stop when P(effect > target) reaches `threshold`", as a bound on z at each look.

    With n events, and a prior of mean m that is equivalent to n0 events, the bound is
    ((target (n0 + n) - n0 m) / 2 + z(threshold) sqrt(n0 + n)) / sqrt(n).

    Parameters
    ----------
    events : list of float
        The total number of events at each look (interim analysis), the final analysis included.
    priors : MonitoringPriors
    prior : str
        The name of the prior whose posterior probability must reach `threshold`.
    threshold, target : float
        The probability needed to stop, and the log hazard ratio that the effect must exceed.
    futility, futility_target : float, optional
        Also stop when the enthusiast's P(effect > futility_target) falls to `futility`.
    alternative : {"greater", "two-sided"}
        With "two-sided", also stop when P(effect < -target) reaches `threshold`.

    Returns
    -------
    StoppingRule
        `.table` has a row per look: its `events`, and the `lower` and `upper` bounds on z (`lower`
        is -inf if there is none). `.type_one_error` is the false-positive rate, and
        `.performance(effect)` gives the power and the expected number of events.

    See Also
    --------
    group_sequential_rule : for bounds with a chosen type I error.
    monitoring_priors : first, to make the priors.

    Notes
    -----
    Chapter 17-bayesian-monitoring teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> priors = ek.trials.monitoring_priors(0.2, 0.3)
    >>> ek.trials.bayesian_stopping_rule([100, 200, 300, 400, 500], priors=priors).reading()
    'Type I error, one-sided: 0.0261.'
    """
    if futility is None:
        no_effect("futility_target", where="without futility=")
    require_priors(priors)
    looks, target = _looks(events), number("target", target)
    threshold = number("threshold", threshold, above=0, below=1)

    def bound(name: str, beyond: float, probability: float) -> Array:
        mean, worth = priors.prior(name)
        total = worth + looks
        needed = (beyond * total - worth * mean) / 2 + special.ndtri(probability) * np.sqrt(total)
        return needed / np.sqrt(looks)

    lower, why = np.full(len(looks), -np.inf), None
    if alternative == "two-sided":
        if futility is not None:
            raise DataError("A rule has one lower bound: for futility, or two-sided for harm.")
        lower, why = bound(prior, -target, 1 - threshold), "harm"
    elif futility is not None:
        chance = number("futility", futility, above=0, below=1)
        lower = bound(ENTHUSIASTIC, number("futility_target", futility_target), chance)
        why = "futility"
    method = f"Stop when the {prior} P(effect > {target:.3g}) reaches {threshold:g}"
    return _rule(method, looks, lower, bound(prior, target, threshold), why)


@estimator
def group_sequential_rule(
    events: ArrayLike,
    *,
    method: Literal["obrien-fleming", "pocock"] = "obrien-fleming",
    alpha: float = 0.025,
    alternative: Literal["greater", "two-sided"] = "greater",
) -> StoppingRule:
    """Group sequential bounds, scaled so that the type I error over all the looks is `alpha`.

    Pocock's bound on z is constant. O'Brien and Fleming's is proportional to 1/sqrt(events).

    Parameters
    ----------
    events : list of float
        The total number of events at each look (interim analysis), the final analysis included.
    method : {"obrien-fleming", "pocock"}
    alpha : float
        For both sides together if the rule is two-sided, where 0.05 is usual.
    alternative : {"greater", "two-sided"}

    Returns
    -------
    StoppingRule
        `.table` has a row per look: its `events`, and the `lower` and `upper` bounds on z (`lower`
        is -inf for a one-sided rule). `.performance(effect)` gives the power and the expected
        number of events at a true log hazard ratio.

    See Also
    --------
    bayesian_stopping_rule : for bounds from a posterior probability, or to stop for futility.

    Notes
    -----
    Chapter 17-bayesian-monitoring teaches it.

    References
    ----------
    Jennison C, Turnbull BW. Group Sequential Methods with Applications to Clinical Trials,
    chapters 2 and 19.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.trials.group_sequential_rule([50, 100], method="pocock").table.upper.round(3).tolist()
    [2.178, 2.178]
    """
    looks, alpha = _looks(events), number("alpha", alpha, at_least=1e-8, below=0.5)
    shape = np.ones(len(looks)) if method == "pocock" else np.sqrt(looks[-1] / looks)
    both = alternative == "two-sided"

    def bounds(constant: float) -> tuple[Array, Array]:
        return -shape * (constant if both else np.inf), shape * constant

    def excess(constant: float) -> float:
        return float(np.log(crossing(looks, *bounds(constant), 0).sum() / alpha))

    # The constant lies between that of a single look and Bonferroni's.
    single, bonferroni = -special.ndtri(alpha / (1 + both) / np.array([1, len(looks)]))
    constant = optimize.brentq(excess, single - 1e-3, bonferroni + 1e-3, xtol=1e-10)
    name = "Pocock" if method == "pocock" else "O'Brien-Fleming"
    return _rule(f"{name} bounds", looks, *bounds(constant), "harm" if both else None)
