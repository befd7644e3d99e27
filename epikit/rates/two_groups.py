"""Two rates compared. Pairs are given as (exposed, unexposed)."""

from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from epikit.core.checks import Array, by_label, number, numbers
from epikit.core.estimator import estimator, no_effect
from epikit.core.intervals import critical_value, two_sided_p
from epikit.core.options import RateTest
from epikit.core.result import Estimates, HypothesisTest, hypothesis_test
from epikit.errors import DataError, warn
from epikit.rates.cells import pair_phrase, per_phrase
from epikit.rates.exact import EXACT_TESTS, binomial_limits, exact_p, poisson_limits

SMALL_VARIANCE = 5


@estimator
def rate_ratio(
    events: ArrayLike,
    person_time: ArrayLike,
    *,
    method: Literal["exact", "mid-p", "log"] = "exact",
    level: float = 0.95,
) -> Estimates:
    """The ratio of two rates, exposed over unexposed.

    Parameters
    ----------
    events, person_time : pair of numbers
        The exposed first (x1 events in time T1), then the unexposed (x0 in T0).
    method : {"exact", "mid-p", "log"}
        "exact" finds Clopper and Pearson's limits for p, the share of all events that are in the
        exposed, and turns each into a ratio by p/(1 - p) x T0/T1. "mid-p" is a less conservative
        form of that. "log" is ratio x exp(± z sqrt(1/x1 + 1/x0)).
    level : float

    Returns
    -------
    Estimates
        One row: the ratio as `estimate`, with `lower` and `upper`. `se` is that of the log ratio.

    See Also
    --------
    rate_difference : for the excess rate, in events per person-time.
    two_sample_test : for a p-value.
    compare : to adjust for strata.

    Notes
    -----
    Chapter 01-person-time teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.rates.rate_ratio([13, 113], [4761, 98091]).reading()
    'Rate ratio: 2.37 (1.22 to 4.22).'
    """
    count, time = _pair(events, person_time)
    if not count.all():
        if method == "log":
            raise DataError(
                "A group has no events, so log limits do not exist. Use method='exact'."
            )
        warn("A group has no events, so the ratio is 0 or infinite: only one limit is informative.")
    elif method == "log":
        _check_variance(null_moments(count, time)[1])
    return Estimates(
        table=ratio_table(count, time, level, method),
        method=f"Rate ratio{pair_phrase('over', events, person_time)}, {method} limits",
        quantity="Rate ratio",
        ratio=True,
        n=int(count.sum()),
        unit="events",
        level=level,
    )


@estimator
def rate_difference(
    events: ArrayLike,
    person_time: ArrayLike,
    *,
    per: float = 1,
    method: Literal["mover", "normal"] = "mover",
    level: float = 0.95,
) -> Estimates:
    """The difference of two rates, exposed minus unexposed.

    Parameters
    ----------
    events, person_time : pair of numbers
        The exposed first (x1 events in time T1), then the unexposed (x0 in T0).
    per : float
        Report the difference per this much person-time.
    method : {"mover", "normal"}
        "mover" is Zou and Donner's method of variance estimates recovery. It builds the limits from
        each rate's own mid-p limits, and works with few events. "normal" is
        difference ± z sqrt(x1/T1² + x0/T0²).
    level : float

    Returns
    -------
    Estimates
        One row: the difference per `per` as `estimate`, with `se`, `lower` and `upper`.

    See Also
    --------
    rate_ratio : for the relative effect.
    compare : with ``measure="difference"``, to adjust for strata.

    Notes
    -----
    Chapter 01-person-time teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> round(ek.rates.rate_difference([13, 113], [4761, 98091], per=100_000).estimate, 1)
    157.9
    """
    count, time = _pair(events, person_time, need_events=method == "normal")
    if method == "normal":
        _check_variance(null_moments(count, time)[1])
    quantity = f"Rate difference {per_phrase(number('per', per, above=0))}"
    limits = f"{'MOVER' if method == 'mover' else method} limits"
    return Estimates(
        table=difference_table(count, time / per, level, method),
        method=f"{quantity}{pair_phrase('minus', events, person_time)}, {limits}",
        quantity=quantity,
        n=int(count.sum()),
        unit="events",
        level=level,
    )


@estimator
def two_sample_test(
    events: ArrayLike,
    person_time: ArrayLike,
    *,
    method: RateTest = "exact",
    correction: bool = False,
) -> HypothesisTest:
    """Test that two rates are equal, given the total number of events n.

    If they are, the exposed group's count is Binomial(n, T1/(T1 + T0)), with mean E and variance V.

    Parameters
    ----------
    events, person_time : pair of numbers
        The exposed first (x1 events in time T1), then the unexposed (x0 in T0).
    method : {"exact", "mid-p", "likelihood", "score"}
        The first three are as in `one_sample_test`. "score" is z = (x1 - E)/sqrt(V).
    correction : bool
        For the score test, move x1 half an event towards E, but not past it.

    Returns
    -------
    HypothesisTest
        `p` is two-sided. The table has x1 as `observed`, E as `expected` and V as `variance`.
        `statistic` is x1, or z for "score".

    See Also
    --------
    rate_ratio : for the size of the effect, with limits.
    compare : for the same test within strata.

    Notes
    -----
    Chapter 01-person-time teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> round(ek.rates.two_sample_test([13, 113], [4761, 98091]).p, 4)
    0.0116
    """
    count, time = _pair(events, person_time)
    expected, variance = null_moments(count, time)
    if method == "score":
        statistic = score_z(count, time, correction)
        p = two_sided_p(statistic)
        name = "z, continuity corrected" if correction else "z"
    else:
        no_effect("correction", where="unless method='score'")
        statistic, name = count[0, 0], EXACT_TESTS[method]
        p = exact_p(stats.binom(int(count.sum()), time[0, 0] / time.sum()), statistic, method)
    test = hypothesis_test(
        f"Test of two rates ({name})",
        statistic,
        p=p,
        n=int(count.sum()),
        observed=count[0, 0],
        expected=expected,
        variance=variance,
    )
    return replace(test, unit="events")


# From here on, `count` and `time` have a row per stratum and the columns (exposed, unexposed).


def null_moments(count: Array, time: Array) -> tuple[float, float]:
    """The mean and variance of the exposed events if the rates are equal within each stratum."""
    total, share = count.sum(axis=1), time[:, 0] / time.sum(axis=1)
    return float(total @ share), float(total @ (share * (1 - share)))


def score_z(count: Array, time: Array, correction: bool) -> float:
    """The standardised excess of exposed events."""
    expected, variance = null_moments(count, time)
    _check_variance(variance)
    excess = count[:, 0].sum() - expected
    return float(np.sign(excess) * max(abs(excess) - 0.5 * correction, 0) / np.sqrt(variance))


def ratio_table(count: Array, time: Array, level: float, method: str) -> pd.DataFrame:
    """Each stratum's ratio with limits; NaN for a stratum with no events."""
    with np.errstate(divide="ignore", invalid="ignore"):
        rates = count / time
        ratio = rates[:, 0] / rates[:, 1]
        se = np.where(count.all(axis=1), np.sqrt((1 / count).sum(axis=1)), np.nan)
        if method == "log":
            lower, upper = ratio * np.exp(np.multiply.outer([-1, 1], critical_value(level) * se))
        else:
            shares = np.array(binomial_limits(count[:, 0], count.sum(axis=1), level, method))
            odds = np.where(np.isnan(ratio), np.nan, shares / (1 - shares))
            lower, upper = odds * time[:, 1] / time[:, 0]
    return pd.DataFrame({"estimate": ratio, "se": se, "lower": lower, "upper": upper})


def difference_table(count: Array, time: Array, level: float, method: str) -> pd.DataFrame:
    """Each stratum's difference with limits."""
    rates = count / time
    difference, se = rates[:, 0] - rates[:, 1], np.sqrt((rates / time).sum(axis=1))
    down = up = critical_value(level) * se
    if method == "mover":
        limits = poisson_limits(count.ravel(), level, "mid-p")
        low, high = (limit.reshape(count.shape) / time - rates for limit in limits)
        down, up = np.hypot(low[:, 0], high[:, 1]), np.hypot(high[:, 0], low[:, 1])
    return pd.DataFrame(
        {"estimate": difference, "se": se, "lower": difference - down, "upper": difference + up}
    )


def _pair(
    events: ArrayLike, person_time: ArrayLike, need_events: bool = True
) -> tuple[Array, Array]:
    events, person_time = by_label(events=events, person_time=person_time)
    count = numbers("events", events, at_least=0, whole=True)
    time = numbers("person_time", person_time, above=0)
    if count.shape != (2,) or time.shape != (2,):
        raise DataError("Give events and person_time as pairs: [exposed, unexposed].")
    if need_events and not count.any():
        raise DataError("Neither group has any events, so their rates cannot be compared.")
    return count[None], time[None]


def _check_variance(variance: float) -> None:
    if variance < SMALL_VARIANCE:
        warn(
            f"There are too few events for the normal approximation (variance {variance:.2g}, "
            f"under {SMALL_VARIANCE}). Prefer an exact method."
        )
