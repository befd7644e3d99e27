"""The ways of pooling centres. Each gives an effect on the link scale, and what goes with it."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from epikit.core.checks import Array, number, numbers
from epikit.core.pooling import inverse_variance
from epikit.errors import ConvergenceError, DataError, listing, warn
from epikit.longitudinal._mixed.random_effects import NO_SPREAD
from epikit.rates.conditional import Conditional
from epikit.rates.fixed_strata import FixedCentres
from epikit.trials._centres.centre_table import LINK_OF, Centres
from epikit.trials._centres.random_effects import MassPoints, RandomCentres

SPREADS = ["centre", "effect"]


@dataclass(frozen=True)
class Pooled:
    """A pooled effect on the link scale, and whatever else its method estimates.

    `held(value)` is the profile log-likelihood with the effect fixed at `value`, and `held_spread`
    is the same for the SD of the effects. `irregular` means that Wald limits do not hold.
    """

    effect: float
    se: float
    loglik: float = np.nan
    held: Callable[[float], float] | None = None
    held_spread: Callable[[float], float] | None = None
    irregular: bool = False
    intercept: tuple[float, float] = (np.nan, np.nan)
    spread: dict[str, tuple[float, float]] = field(default_factory=dict)
    levels: pd.DataFrame | None = None
    shrunken: tuple[Array, Array] | None = None
    mixture: pd.DataFrame | None = None


def fixed(centres: Centres, measure: str) -> Pooled:
    used = centres.informative(measure)
    model = FixedCentres(used, LINK_OF[measure])
    effect = model.common_effect()
    if measure != "risk-difference" and np.median(used.sizes.sum(axis=1)) < 6:
        warn(
            "With so few patients in each centre, a fixed level for each biases the estimate (in "
            "pairs, it doubles the log odds ratio). Use method='mantel-haenszel'."
        )
    if np.isinf(effect):
        return Pooled(effect, np.nan, model.loglik(np.sign(effect) * 30), model.loglik)
    value, _, information = model.by_centre(effect)
    variance = 1 / information.sum() if information.sum() > 1e-12 else np.nan
    pinned = model.pinned(model.predictors(effect)).any(axis=1)
    if pinned.any():
        warn(
            f"The maximum is on the boundary: a fitted risk is 0 or 1 in centre "
            f"{listing(used.labels[pinned])}. The standard error is not valid there; consider "
            "method='mantel-haenszel'."
        )
    level, spread = model.levels(effect, variance)
    levels = pd.DataFrame({"estimate": level, "se": np.sqrt(spread)}, used.labels)
    levels = levels.reindex(centres.labels)
    empty = centres.sizes.all(axis=1) & levels["estimate"].isna().to_numpy()
    levels.loc[empty, "estimate"] = np.where(centres.successes.any(axis=1), np.inf, -np.inf)[empty]
    return Pooled(
        effect,
        np.sqrt(variance),
        value.sum(),
        model.loglik,
        irregular=bool(pinned.any()),
        levels=levels,
    )


def standardised(centres: Centres, measure: str) -> Pooled:
    if measure == "odds-ratio":
        raise DataError("method='standardised' gives a risk ratio or a risk difference.")
    model = FixedCentres(centres.informative("odds-ratio"), "logit")
    effect = model.common_effect()
    if np.isinf(effect):
        raise DataError("The odds ratio is 0 or infinite. Use method='mantel-haenszel'.")
    compared = centres[centres.sizes.all(axis=1)]
    everyone = compared.sizes[~compared.failures.any(axis=1)].sum()
    value, se = model.standardised(effect, everyone, measure)
    patients = compared.sizes.sum() if measure == "risk-difference" else 1
    return Pooled(value / patients, se / patients)


def conditional(model: Conditional) -> Pooled:
    effect, se = model.estimate()
    return Pooled(effect, se, model.loglik(float(np.clip(effect, -40, 40))), model.loglik)


def random(model: RandomCentres) -> Pooled:
    best = model.solve()
    if model.link == "logit":
        model.likelihood().check_accuracy(best)
    se = np.sqrt(np.diag(best.cov))
    spread = {}
    for name, sd, error in zip(SPREADS, np.abs(best.x[2:]), se[2:], strict=False):
        spread[name] = (sd, error) if sd > NO_SPREAD else (0.0, np.nan)
        if sd <= NO_SPREAD:
            warn(f"The SD of the {name}s is estimated at 0, on the boundary, so it has no error.")
    values, errors = model.predictions(best)
    return Pooled(
        best.x[1],
        se[1],
        best.loglik,
        functools.partial(model.held, best.x, 1),
        functools.partial(model.held, best.x, 3) if model.q == 2 else None,
        intercept=(best.x[0], se[0]),
        spread=spread,
        levels=pd.DataFrame({"estimate": values[:, 0], "se": errors[:, 0]}, model.centres.labels),
        shrunken=(values[:, 1], errors[:, 1]) if model.q == 2 else None,
    )


def _held_mixture(model: MassPoints, effect: float) -> float:
    return model.search(effect, held=True)[1]


def mass_points(centres: Centres, points: int) -> Pooled:
    points = int(number("points", points, at_least=2, at_most=20, whole=True))
    model = MassPoints(centres, points)
    crude, _ = centres.collapsed().effects("odds-ratio")
    theta, loglik = model.search(float(crude[0].clip(-3, 3)))
    if abs(theta[0]) > 12:
        raise ConvergenceError("The effect has no finite estimate. Use method='conditional'.")
    values, shares = theta[1 : points + 1], special.softmax(theta[points + 1 :])
    mixture = pd.DataFrame({"level": values, "probability": shares})
    held = functools.partial(_held_mixture, model)
    mixture = mixture.sort_values("level", ignore_index=True)
    return Pooled(theta[0], model.error(theta), loglik, held, mixture=mixture)


def usable_effects(centres: Centres, measure: str) -> tuple[Array, Array, Array]:
    """The effects and variances of the centres that have both, and a mask of those centres."""
    values, variances = centres.effects(measure)
    usable = np.isfinite(values) & np.isfinite(variances) & (variances > 0)
    if usable.sum() < 2:
        raise DataError("Fewer than two centres have their own estimate and variance.")
    if not usable.all():
        warn(
            f"Zero cells leave centre {listing(centres.labels[~usable])} without an estimate or "
            "variance. Leaving it out, as here, can bias the result: prefer a likelihood method."
        )
    return values[usable], variances[usable], usable


def dersimonian_laird(centres: Centres, measure: str) -> Pooled:
    values, variances, usable = usable_effects(centres, measure)
    precision = 1 / variances
    excess = inverse_variance(values, variances).q - (len(values) - 1)
    between = max(excess, 0) / (precision.sum() - precision @ precision / precision.sum())
    if between == 0:
        warn("The SD of the effects is estimated at 0, on the boundary.")
    effect, se, _ = inverse_variance(values, variances + between)
    trust, shrunken = between / (variances + between), np.full((2, len(centres)), np.nan)
    shrunken[0, usable] = effect + trust * (values - effect)
    shrunken[1, usable] = np.sqrt(trust * variances + ((1 - trust) * se) ** 2)
    spread = {"effect": (np.sqrt(between), np.nan)}
    return Pooled(effect, se, spread=spread, shrunken=(shrunken[0], shrunken[1]))


def weighted(centres: Centres, measure: str, weights: str | Mapping[Any, float]) -> Pooled:
    if isinstance(weights, str):
        shares = centres.sizes.sum(axis=1) if weights == "size" else np.ones(len(centres))
    else:
        if lacking := [label for label in centres.labels if label not in weights]:
            raise DataError(f"weights has no value for centre {listing(lacking)}.")
        shares = numbers("weights", [weights[label] for label in centres.labels], at_least=0)
    used = shares > 0
    values, variances = centres[used].effects(measure)
    if not used.any() or not np.isfinite(values).all():
        raise DataError(
            "Every weighted centre needs a finite estimate, and at least one needs a weight. "
            "With zero cells, use measure='risk-difference'."
        )
    if (variances == 0).any():
        warn("A centre with risks of only 0 or 1 adds no variance, so the limits are too narrow.")
    shares = shares[used] / shares.sum()
    return Pooled(shares @ values, np.sqrt(shares**2 @ variances))
