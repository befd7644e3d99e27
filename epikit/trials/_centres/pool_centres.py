"""One treatment effect from many centres."""

from collections.abc import Callable, Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import optimize, special

from epikit import charts
from epikit.core.columns import Names
from epikit.core.display import format_number
from epikit.core.estimator import estimator, no_effect
from epikit.core.intervals import critical_value
from epikit.core.optimise import profile_limit
from epikit.core.options import CentreMeasure, Pooling
from epikit.core.result import Estimates, HypothesisTest, hypothesis_test, result_class
from epikit.errors import DataError, collect_warnings, listing, warn
from epikit.longitudinal._mixed.generalised_mixed import checked_nodes
from epikit.rates.conditional import Conditional
from epikit.rates.fourfold import Centres, cochran_mantel_haenszel, effect_table, mantel_haenszel
from epikit.trials._centres import pooling_methods as methods
from epikit.trials._centres.centre_table import (
    LINK_OF,
    centre_forest,
    own_effects,
    quantity_of,
    read_centres,
)
from epikit.trials._centres.pooling_methods import Pooled
from epikit.trials._centres.random_effects import random_centres

METHODS = {
    "mantel-haenszel": "Mantel-Haenszel",
    "fixed": "fixed centres",
    "conditional": "conditional likelihood",
    "standardised": "standardised logistic fit",
    "weighted": "weighted average",
    "random-centres": "random centres",
    "random-interaction": "random interaction",
    "dersimonian-laird": "DerSimonian-Laird",
    "mass-points": "mass points",
}
FEW_CENTRES = 20


@result_class
class PooledEffect(Estimates):
    """`table` has the pooled effect. For a ratio, `se` is that of its log.

    Attributes
    ----------
    coef : float
        The effect on the link scale: the log ratio, or the difference.
    centres : DataFrame
        Each centre's own risks and effect.
    shrunken : DataFrame or None
        Each centre's effect, shrunk towards the average, where the method lets effects vary.
    levels : DataFrame or None
        The centres' intercepts on the link scale: the control arm's value for fixed centres, and
        the predicted departure from the mean for random ones.
    parameters : DataFrame
        Whichever the method estimates of "level" (the mean intercept), "effect", "centre SD" and
        "effect SD", on the link scale.
    mixture : DataFrame or None
        For "mass-points": the values that the intercept can take, and their probabilities.
    test : HypothesisTest
        Of no effect. It is exact or likelihood-ratio with exact or profile limits. Otherwise it is
        Cochran-Mantel-Haenszel for that method, and Wald for the rest.
    """

    coef: float
    centres: pd.DataFrame
    shrunken: pd.DataFrame | None
    levels: pd.DataFrame | None
    parameters: pd.DataFrame
    mixture: pd.DataFrame | None
    test: HypothesisTest
    pooled: Pooled
    level: float = 0.95

    @property
    def effect_sd(self) -> float:
        """The SD of the true effects between centres, on the link scale."""
        if "effect" not in self.pooled.spread:
            raise DataError("This method assumes one effect. Use method='random-interaction'.")
        return float(self.pooled.spread["effect"][0])

    def likelihood_ratio_test(self) -> HypothesisTest:
        """Test for no effect, estimating every other parameter afresh."""
        statistic = _deviance(self.pooled, self.pooled.held)(0)
        return hypothesis_test(
            "Likelihood-ratio test of no effect",
            statistic,
            df=1,
            n=self.n,
            n_dropped=self.n_dropped,
        )

    def effect_sd_limits(self) -> Estimates:
        """Profile-likelihood limits for `effect_sd`."""
        sd, deviance = self.effect_sd, _deviance(self.pooled, self.pooled.held_spread)
        critical = critical_value(self.level) ** 2
        lower = 0.0
        if deviance(0) > critical:
            lower = optimize.brentq(lambda at: deviance(at) - critical, 0, sd, xtol=1e-7)
        upper = profile_limit(deviance, sd, self.se + sd / 2, critical)
        return self._derived("SD of the effects", "profile limits", [sd, lower, upper], False)

    def prediction_interval(self) -> Estimates:
        """Where a new centre's true effect may lie.

        On the link scale it is the estimate ± t sqrt(SD² + se²), with t on K - 2 degrees of freedom
        for K centres (Higgins JPT, Thompson SG, Spiegelhalter DJ. JRSS A 2009;172:137-159).
        """
        spread = np.hypot(self.effect_sd, self.se)
        df = 0 if self.shrunken is None else self.shrunken["estimate"].count() - 2
        if df < 1:
            raise DataError("A prediction interval needs at least three centres.")
        values = self.coef + np.array([0, -1, 1]) * critical_value(self.level, df) * spread
        name, shown = f"{self.quantity} in a new centre", np.exp(values) if self.ratio else values
        return self._derived(name, "prediction interval", shown, self.ratio)

    def _derived(self, quantity: str, kind: str, values: Any, ratio: bool) -> Estimates:
        return Estimates(
            table=pd.DataFrame([values], columns=["estimate", "lower", "upper"]),
            method=f"{quantity}, {kind}",
            quantity=quantity,
            ratio=ratio,
            n=self.n,
            unit=self.unit,
            level=self.level,
        )

    def _notes(self) -> list[str]:
        notes = [self.test.reading() + (" se is that of the log ratio." if self.ratio else "")]
        spreads = self.parameters["estimate"].filter(like="SD").items()
        notes.append("; ".join(f"{name} {format_number(sd, 3)}" for name, sd in spreads))
        if self.shrunken is not None and len(self.centres) < FEW_CENTRES:
            notes.append(
                f"{len(self.centres)} centres say little of an SD: the limits may be narrow."
            )
        return notes

    def figure(self, domain: tuple[float, float] | None = None) -> charts.Figure:
        """A forest plot of the centres, their shrunken effects and the pooled one."""
        parts = {"own": self.centres, "shrunken": self.shrunken, "pooled": self.table}
        rows = [part.assign(kind=kind) for kind, part in parts.items() if part is not None]
        axis = charts.Axis("estimate", self.quantity, domain, log=self.ratio)
        shown = pd.concat(rows)
        if domain is None and self.ratio:  # a log axis has no place for these
            own = self.centres["estimate"]
            shown = shown.rename({k: f"{k} ({v:g})" for k, v in own[own.isin([0, np.inf])].items()})
        return centre_forest(shown, axis, [k for k in parts if parts[k] is not None])


def _deviance(pooled: Pooled, held: Callable[[float], float] | None) -> Callable[[float], float]:
    if held is None:
        raise DataError("This method has no likelihood to profile or to test.")
    return lambda value: float(np.clip(2 * (pooled.loglik - held(value)), 0, 1e12))


def _profile_limits(pooled: Pooled, level: float, bound: float) -> list[float]:
    deviance, critical = _deviance(pooled, pooled.held), critical_value(level) ** 2
    if np.isinf(pooled.effect):
        limit = optimize.brentq(lambda at: deviance(at) - critical, -30, 30)
        return sorted([limit, pooled.effect])
    step = pooled.se if pooled.se > 1e-3 else 0.05
    limits = [profile_limit(deviance, pooled.effect, side * step, critical) for side in (-1, 1)]
    return list(np.clip(limits, -bound, bound))


def pool(
    centres: Centres,
    measure: str,
    method: str,
    nodes: int = 15,
    adaptive: bool = True,
    points: int = 3,
    weights: str | Mapping[Any, float] = "equal",
) -> Pooled:
    """Pool checked counts by the named method."""
    if method in ("conditional", "mass-points") and measure != "odds-ratio":
        raise DataError(f"method={method!r} is for measure='odds-ratio'.")
    if not method.startswith("random-") or measure != "odds-ratio":
        no_effect("nodes", "adaptive", where="except on an odds ratio with random centres")
    if method != "mass-points":
        no_effect("points", where="unless method='mass-points'")
    if method != "weighted":
        no_effect("weights", where="unless method='weighted'")
    if method in ("random-centres", "random-interaction", "mass-points"):
        both = centres[centres.sizes.all(axis=1)]
        with collect_warnings():
            finite = np.isfinite(mantel_haenszel(both.informative(measure), measure)[0])
        if not finite:
            raise DataError(
                "Every centre's ratio is 0, or every one is infinite, so a random-effects fit has "
                "no sound estimate. Use method='conditional' with interval='exact'."
            )
        if len(both) < len(centres):
            warn(
                f"Only one arm has patients in centre {listing(centres.labels.drop(both.labels))}. "
                "This method still uses them, by comparing them with other centres' patients, "
                "which randomisation does not protect."
            )
    match method:
        case "mantel-haenszel":
            return Pooled(*mantel_haenszel(centres.informative(measure), measure))
        case "fixed":
            return methods.fixed(centres, measure)
        case "conditional":
            return methods.conditional(Conditional(centres.informative(measure).cells))
        case "standardised":
            return methods.standardised(centres, measure)
        case "weighted":
            return methods.weighted(centres, measure, weights)
        case "dersimonian-laird":
            return methods.dersimonian_laird(centres, measure)
        case "mass-points":
            return methods.mass_points(centres, points)
    q = 1 + (method == "random-interaction")
    nodes = checked_nodes(nodes, q, adaptive)
    return methods.random(random_centres(centres, LINK_OF[measure], q, nodes, adaptive))


@estimator
def pool_centres(
    data: pd.DataFrame,
    *,
    events: str,
    treatment: str,
    strata: Names,
    trials: str | None = None,
    treatment_value: object = None,
    event_value: object = None,
    count: str | None = None,
    measure: CentreMeasure = "odds-ratio",
    method: Pooling = "mantel-haenszel",
    interval: Literal["wald", "profile", "exact"] | None = None,
    add: float = 0,
    nodes: int = 15,
    adaptive: bool = True,
    points: int = 3,
    weights: Literal["equal", "size"] | Mapping[Any, float] = "equal",
    level: float = 0.95,
) -> PooledEffect:
    """Estimate a common or an average treatment effect from a 2x2 table in each centre.

    Parameters
    ----------
    data, events, treatment, strata, trials, treatment_value, event_value, count, measure
        As in `centre_table`. The models use the logit, log or identity link, by `measure`.
    method : str
        For one common effect:

        - "mantel-haenszel": a weighted average that also suits small centres.
        - "fixed": maximum likelihood, with an intercept for each centre.
        - "conditional": conditional maximum likelihood, given each table's totals.
        - "random-centres": the intercepts come from a normal distribution.
        - "mass-points": the intercepts come from a distribution with only a few values.
        - "standardised": a risk ratio or difference, from the risks of the fixed logistic fit
          averaged over all patients.

        For effects that vary:

        - "random-interaction": the intercepts and the effects are both normal.
        - "dersimonian-laird": random effects, with their variance by the method of moments.
        - "weighted": an average of the centres' own effects, by `weights`.
    interval : {"wald", "profile", "exact"}, optional
        By default Wald limits, or profile-likelihood limits if the estimate is infinite or a fitted
        risk is 0 or 1. "exact" is for the conditional method.
    add : float
        A constant to add to each cell of every arm with patients, as a sensitivity analysis. No
        constant is needed for the default method.
    nodes : int
        The number of Gauss-Hermite quadrature points for each random term, with odds ratios.
    adaptive : bool
        Use adaptive quadrature, which centres and scales those points for each centre.
    points : int
        For "mass-points": how many values the intercept can take.
    weights : {"equal", "size"} or dict
        For "weighted": each centre's share of the population of interest.
    level : float

    Returns
    -------
    PooledEffect
        `.table` has one row: the ratio or difference as `estimate`, with `se` (of the log, for a
        ratio), `lower`, `upper` and `p`. `.chart()` is a forest plot. The random-interaction and
        DerSimonian-Laird methods add `.effect_sd`, `.shrunken` and `.prediction_interval()`.

    See Also
    --------
    centre_table : first, to see each centre's own effect.
    centre_interaction : to test whether one common effect is enough.
    centre_influence : to see whether one patient could change the conclusion.

    Notes
    -----
    Chapter 20-multicentre teaches it.

    References
    ----------
    Agresti A, Hartzel J. Strategies for comparing treatments on a binary response with
    multi-centre data. In Tutorials in Biostatistics, volume 1, Wiley 2004.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.trials.pool_centres(
    ...     ek.datasets.load("cream_trial_centres"), events="successes", trials="total",
    ...     treatment="arm", treatment_value="drug", strata="centre", method="random-centres",
    ... ).reading()
    'Odds ratio: 2.09 (1.16 to 3.77).'
    """
    named = quantity_of(measure)
    if interval == "exact" and method != "conditional":
        raise DataError("interval='exact' is for method='conditional'.")
    centres, _ = read_centres(
        data, events, trials, treatment, strata, treatment_value, event_value, count, add
    )
    pooled = pool(centres, measure, method, nodes, adaptive, points, weights)
    irregular = pooled.irregular or not pooled.se > 0
    if not pooled.se > 0:
        warn("The estimate is at the end of its range, so it has no standard error or Wald limits.")
    interval = interval or ("profile" if irregular and pooled.held else "wald")
    table = effect_table(pooled.effect, pooled.se, ["pooled"], measure, level)
    title, statistic, p = "Wald test", (pooled.effect / table["se"].iloc[0]) ** 2, None
    limits = None
    if interval == "exact":
        exact = Conditional(centres.informative(measure).cells)
        title, statistic, p = (
            "Exact test, treated successes",
            centres.cells[0].sum(),
            exact.exact_p(),
        )
        limits = exact.exact_limits(level)
    elif interval == "profile":
        limits = _profile_limits(pooled, level, np.inf if named["ratio"] else 1)
        title, statistic = "Likelihood-ratio test", _deviance(pooled, pooled.held)(0)
    elif method == "mantel-haenszel":
        title, statistic = "Cochran-Mantel-Haenszel test", cochran_mantel_haenszel(centres)
    if limits is not None:
        table[["lower", "upper"]] = [np.exp(limits) if named["ratio"] else limits]
    df, p = (1, special.chdtrc(1, statistic)) if p is None else (np.nan, p)

    rows = {"level": pooled.intercept, "effect": (pooled.effect, pooled.se)}
    rows |= {f"{name} SD": values for name, values in pooled.spread.items()}
    parameters = pd.DataFrame(list(rows.values()), list(rows), ["estimate", "se"])
    shrunken = None
    if pooled.shrunken is not None:
        shrunken = effect_table(*pooled.shrunken, centres.labels, measure, level)
        shrunken = shrunken.drop(columns="p").rename_axis("centre")
    details = [METHODS[method], (f"{interval} limits" if interval != "wald" else "")]
    details.append(f"{add:g} added to each cell" if add else "")
    return PooledEffect(
        table=table.assign(p=p),
        method=", ".join(filter(None, [named["quantity"], *details])),
        **named,
        **centres.counted,
        unit="patients",
        level=level,
        coef=float(pooled.effect),
        centres=own_effects(centres, measure, level),
        shrunken=shrunken,
        levels=pooled.levels,
        parameters=parameters.dropna(subset="estimate"),
        mixture=pooled.mixture,
        test=hypothesis_test(title, statistic, df=df, p=p, **centres.counted),
        pooled=pooled,
    )
