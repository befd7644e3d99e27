"""Bayesian monitoring of a two-arm trial with normal priors.

The effect is the log hazard ratio of control over the new treatment, so positive means benefit.
Precision is counted in events: a variance of 4/n is that of a balanced trial with n events.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from epikit import charts
from epikit.core.checks import Array, by_label, number, numbers
from epikit.core.display import format_number
from epikit.core.estimator import estimator
from epikit.core.intervals import wald_table
from epikit.core.result import Result, result_class
from epikit.errors import DataError, suggestion, warn

SCEPTICAL, ENTHUSIASTIC = "sceptical", "enthusiastic"
FEW_EVENTS = 10


def _prior_table(names: list[str], mean: ArrayLike, events: ArrayLike) -> pd.DataFrame:
    with np.errstate(divide="ignore"):
        columns = {"mean": mean, "sd": 2 / np.sqrt(events), "events": events}
    return pd.DataFrame(columns, index=pd.Index(names, name="prior"), dtype=float)


@result_class
class MonitoringPriors(Result):
    """`table` has each prior's `mean`, `sd` and `events`.

    `events` is 4 / SD², the size of a trial that would be as informative. It is 0 for the flat,
    uninformative prior.

    Attributes
    ----------
    effect : float
        The effect that the trial was designed to detect.
    survival : float or None
        The planned survival in the control arm.
    """

    effect: float
    survival: float | None

    def target(self, gain: float) -> float:
        """The effect that raises the planned survival s by `gain`: log(log s / log(s + gain))."""
        if self.survival is None:
            raise DataError("A gain in survival needs priors made with survival= and hoped=.")
        gain = number("gain", gain, above=-self.survival, below=1 - self.survival)
        return float(np.log(np.log(self.survival) / np.log(self.survival + gain)))

    def prior(self, name: str) -> tuple[float, float]:
        """One prior's mean, and the number of events that it is equivalent to."""
        if name not in self.table.index:
            raise DataError(f"There is no prior {name!r}. {suggestion(name, self.table.index)}")
        return float(self.table["mean"][name]), float(self.table["events"][name])

    def with_prior(self, name: str, *, mean: float, events: float) -> "MonitoringPriors":
        """A copy with one more prior, such as a meta-analysis's. Its `events` are 4 / SD²."""
        added = _prior_table([name], number("mean", mean), number("events", events, at_least=0))
        return replace(self, table=pd.concat([self.table.drop(name, errors="ignore"), added]))

    @estimator
    def update(
        self, estimate: float, se: float, *, gains: ArrayLike | None = None, level: float = 0.95
    ) -> "MonitoringPosterior":
        """The posteriors from any normal estimate, signed so that positive is benefit.

        `gains` and `level` are as in `bayesian_monitoring`.
        """
        estimate, events = number("estimate", estimate), 4 / number("se", se, above=0) ** 2
        total = self.table["events"] + events
        mean = (self.table["events"] * self.table["mean"] + events * estimate) / total
        table = wald_table(mean, 2 / np.sqrt(total), list(total.index), level)
        table = table.drop(columns="p").assign(events=total).rename_axis("prior")
        if gains is None and self.survival is None:
            targets, label = self.effect * np.array([0, 0.5, 1]), "effect"
            names = targets
        else:
            if gains is None and self.survival is not None:
                planned = self.survival ** np.exp(-self.effect) - self.survival
                gains = np.round(planned * np.array([0, 0.5, 1]), 12)
            names, label = numbers("gains", np.asarray(gains)).ravel(), "gain"
            targets = np.array([self.target(gain) for gain in names])
        chances = special.ndtr((mean.to_numpy() - targets[:, None]) / table["se"].to_numpy())
        probabilities = pd.DataFrame(chances, pd.Index(names, name=label), list(total.index))
        probabilities.insert(0, "target", targets)
        return MonitoringPosterior(
            table=table,
            method="Probability that the benefit exceeds each target",
            priors=self,
            observed=estimate,
            events=events,
            probabilities=probabilities,
            n=0,
            level=level,
        )

    def figure(self) -> charts.Figure:
        proper = self.table[self.table["events"] > 0]
        return _densities(proper["mean"], proper["sd"])

    def reading(self) -> str:
        worth = format_number(self.table["events"][SCEPTICAL])
        return (
            f"The design effect is {self.effect:.3f}; the sceptic's prior is worth {worth} events."
        )


def _densities(means: pd.Series, sds: pd.Series) -> charts.Figure:
    grid = np.linspace((means - 3.5 * sds).min(), (means + 3.5 * sds).max(), 161)
    curves = [
        pd.DataFrame({"effect": grid, "prior": name}).assign(
            density=np.exp(-(((grid - mean) / sd) ** 2) / 2) / (sd * np.sqrt(2 * np.pi))
        )
        for name, mean, sd in zip(means.index, means, sds, strict=True)
    ]
    x = charts.Axis("effect", "Effect (above 0 favours the new treatment)")
    y = charts.Axis("density", "Density of belief")
    return charts.lines(pd.concat(curves), x, y, series="prior") + charts.rule(x=0)


@result_class
class MonitoringPosterior(Result):
    """`table` has the posterior under each prior: its mean, SD, credible limits and `events`.

    Attributes
    ----------
    probabilities : DataFrame
        For each target, the probability under each prior that the effect exceeds it.
    observed, events : float
        The data's own estimate, and its precision as 4 / SE².
    """

    priors: MonitoringPriors
    observed: float
    events: float
    probabilities: pd.DataFrame

    def probability(self, target: float = 0, prior: str = SCEPTICAL) -> float:
        """P(effect > target). ``priors.target(gain)`` turns a gain in survival into a target."""
        self.priors.prior(prior)
        gap = self.table["estimate"][prior] - number("target", target)
        return float(special.ndtr(gap / self.table["se"][prior]))

    def as_priors(self) -> MonitoringPriors:
        """These posteriors, ready to be updated by an independent trial."""
        table = _prior_table(list(self.table.index), self.table["estimate"], self.table["events"])
        return replace(self.priors, table=table)

    def predictive(self, final_events: float, *, alpha: float = 0.025) -> pd.Series:
        """Under each prior, the chance that the final data will be significant in favour.

        Success is a one-sided p below `alpha` at `final_events`, with no prior in that test.
        """
        mean, variance = self.table["estimate"], self.table["se"] ** 2
        return self._success(final_events, alpha, mean, variance).rename("predictive")

    def conditional_power(
        self, final_events: float, effect: float | None = None, *, alpha: float = 0.025
    ) -> float:
        """The chance of final significance if the true effect is `effect`.

        By default that is the design effect. Significance is judged as in `predictive`.
        """
        true = self.priors.effect if effect is None else number("effect", effect)
        return float(self._success(final_events, alpha, pd.Series([true]), 0.0).iloc[0])

    def _success(
        self, final_events: float, alpha: float, mean: pd.Series, variance: pd.Series | float
    ) -> pd.Series:
        final = number("final_events", final_events, above=self.events)
        critical = -special.ndtri(number("alpha", alpha, above=0, below=1))
        remaining = final - self.events
        needed = (2 * critical * np.sqrt(final) - self.events * self.observed) / remaining
        return special.ndtr((mean - needed) / np.sqrt(variance + 4 / remaining))

    def figure(self) -> charts.Figure:
        return _densities(self.table["estimate"], self.table["se"])

    def _shown(self) -> pd.DataFrame:
        return self.probabilities.map(lambda value: f"{value:z.3f}")

    def _footer(self) -> list[str]:
        data = f"Observed effect {self.observed:.3f} (SE {2 / np.sqrt(self.events):.3f})."
        cautions = [f"Warning: {message}" for message in self.warnings]
        return [f"{data} The posterior means and limits are in .table.", *cautions]

    def reading(self) -> str:
        parts = [f"{name} {self.probability(0, name):.3f}" for name in self.table.index]
        return f"Probability of any benefit: {'; '.join(parts)}."


@estimator
def monitoring_priors(
    survival: float | None = None,
    hoped: float | None = None,
    *,
    effect: float | None = None,
    gamma: float = 0.05,
    events: float | None = None,
) -> MonitoringPriors:
    """The uninformative, sceptical and enthusiastic priors that a trial's design implies.

    The design effect is the one that the trial was planned to detect. The sceptic expects no
    effect, and gives probability `gamma` to the design effect or better, so SD = effect / z(1 -
    gamma). The enthusiast expects the design effect, with the same SD.

    Parameters
    ----------
    survival, hoped : float
        The share expected to survive to a fixed time with the control, and with the new
        treatment. The design effect is log(log survival / log hoped).
    effect : float, optional
        In their place, the design effect on any scale where positive is benefit.
    gamma : float
    events : float, optional
        The number of events that each informative prior is equivalent to, in place of the 4 / SD²
        that `gamma` gives.

    Returns
    -------
    MonitoringPriors
        `.table` has a row per prior: its `mean` and `sd` on the scale of the effect (the log hazard
        ratio, control over new), and its equivalent in `events`. `.update(estimate, se)` gives
        posteriors, and `.with_prior(...)` adds a prior of your own.

    See Also
    --------
    bayesian_monitoring : next, to update them from a log-rank table.
    bayesian_stopping_rule : to turn them into bounds for stopping.

    Notes
    -----
    Chapter 17-bayesian-monitoring teaches it.

    References
    ----------
    Fayers PM, Ashby D, Parmar MKB. Bayesian data monitoring in clinical trials. Tutorials in
    Biostatistics, volume 1.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.trials.monitoring_priors(0.2, 0.3).reading()
    "The design effect is 0.290; the sceptic's prior is worth 128.5 events."
    """
    if survival is not None and hoped is not None and effect is None:
        survival = number("survival", survival, above=0, below=1)
        hoped = number("The hoped-for survival", hoped, above=survival, below=1)
        effect = np.log(np.log(survival) / np.log(hoped))
    elif effect is None or survival is not None or hoped is not None:
        raise DataError("Give either survival and hoped, or effect=.")
    size = number("effect", effect, above=0)
    worth = (2 * special.ndtri(number("gamma", gamma, above=0, below=0.5)) / size) ** 2
    if events is not None:
        worth = number("events", events, above=0)
    names = ["uninformative", SCEPTICAL, ENTHUSIASTIC]
    return MonitoringPriors(
        table=_prior_table(names, [0, 0, size], [0, worth, worth]),
        method="Priors for monitoring",
        effect=size,
        survival=survival,
        n=0,
    )


def require_priors(priors: object) -> None:
    """Refuse anything but the result of `monitoring_priors`."""
    if not isinstance(priors, MonitoringPriors):
        raise DataError("priors must be made by ek.trials.monitoring_priors.")


def logrank_estimate(observed: Array, expected: Array) -> tuple[float, float]:
    """log((O1/E1) / (O2/E2)) and its standard error 2/sqrt(n), with the control arm first."""
    return float(np.subtract(*np.log(observed / expected))), float(2 / np.sqrt(observed.sum()))


@estimator
def bayesian_monitoring(
    observed: ArrayLike,
    expected: ArrayLike,
    *,
    priors: MonitoringPriors,
    gains: ArrayLike | None = None,
    level: float = 0.95,
) -> MonitoringPosterior:
    """Update the priors from a log-rank table, and tabulate the chance of a worthwhile gain.

    With O and E the observed and expected events, and arm 1 the control, the data give the log
    hazard ratio y = log((O1/E1) / (O2/E2)). Its variance is 4/n, for n events. A prior with mean m,
    equivalent to n0 events, gives a normal posterior with mean (n0 m + n y) / (n0 + n) and variance
    4 / (n0 + n). For a Cox estimate or another kind of outcome, use ``priors.update``.

    Parameters
    ----------
    observed, expected : pair of float
        The events in each arm, the control first, and those expected if the arms were alike.
    priors : MonitoringPriors
    gains : list of float, optional
        Absolute gains in survival; by default 0, half the planned gain, and all of it.
    level : float

    Returns
    -------
    MonitoringPosterior
        `.probabilities` has a row per gain, with each prior's probability of exceeding it. `.table`
        has a row per prior: the posterior mean (`estimate`), SD (`se`) and credible limits of the
        log hazard ratio. `.predictive(final_events)` is the chance of final significance.

    See Also
    --------
    monitoring_priors : first, to make the priors.
    replay_monitoring : when you have each patient's dates.

    Notes
    -----
    Chapter 17-bayesian-monitoring teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> priors = ek.trials.monitoring_priors(0.2, 0.3)
    >>> ek.trials.bayesian_monitoring([60, 40], [48, 52], priors=priors).reading()
    'Probability of any benefit: uninformative 0.992; sceptical 0.946; enthusiastic 0.998.'
    """
    require_priors(priors)
    observed, expected = by_label(observed=observed, expected=expected)
    seen = numbers("observed", observed, at_least=0, whole=True).ravel()
    due = numbers("expected", expected, at_least=0).ravel()
    if len(seen) != 2 or len(due) != 2:
        raise DataError("Give two observed and two expected counts, with the control arm first.")
    if not (seen.all() and due.all()):
        raise DataError("An arm has no events, so the hazard ratio has no estimate yet.")
    if abs(seen.sum() - due.sum()) > 0.11:  # what rounding to one decimal can explain
        raise DataError(
            f"The observed events sum to {seen.sum():g} and the expected to {due.sum():g}. "
            "In a log-rank table the totals are equal."
        )
    if seen.min() < FEW_EVENTS or max(due.max() / due.min(), seen.max() / seen.min()) > 2:
        warn(
            "With few events, unequal arms or a large effect, 4/n understates the variance. "
            "Give a Cox estimate and its standard error to priors.update instead."
        )
    posterior = priors.update(*logrank_estimate(seen, due), gains=gains, level=level)
    return replace(posterior, n=int(seen.sum()), unit="events")
