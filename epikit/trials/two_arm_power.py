"""Sample size and power for comparing two means, or two proportions, in arms of equal size."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize, special

from epikit.core.checks import number, numbers
from epikit.core.estimator import estimator, no_effect
from epikit.core.options import Alternative
from epikit.core.result import Result, result_class
from epikit.errors import DataError, warn

SMALLEST, LARGEST = 2, 1e12


@result_class
class TwoArmSampleSize(Result):
    """`table` has one row, with the `unrounded` size of an arm and the three numbers below."""

    @property
    def per_arm(self) -> int:
        """The people to recruit to each arm, allowing for dropout."""
        return int(self.table["per_arm"].iloc[0])

    @property
    def total(self) -> int:
        """The people to recruit in all."""
        return int(self.table["total"].iloc[0])

    @property
    def power(self) -> float:
        """The power of that size after dropout."""
        return float(self.table["power"].iloc[0])

    def reading(self) -> str:
        return (
            f"{self.per_arm:,} people in each arm, {self.total:,} in all: power {self.power:.1%}."
        )


@estimator
def means_sample_size(
    difference: float,
    *,
    sd: float,
    alpha: float = 0.05,
    power: float = 0.9,
    alternative: Alternative = "two-sided",
    dropout: float = 0,
    strict: bool = False,
) -> TwoArmSampleSize:
    """The size of two equal arms whose means are to be compared by Student's t test.

    It uses the non-central t distribution, as R's ``power.t.test`` does.

    Parameters
    ----------
    difference : float
        The true mean of the first arm, less that of the second.
    sd : float
        The standard deviation within each arm.
    alpha, power : float
    alternative : {"two-sided", "greater", "less"}
        "greater" tests only whether the first arm's is higher, and "less" whether it is lower.
    dropout : float
        The share expected to give no outcome.
    strict : bool
        Count a significant result in the wrong direction towards a two-sided test's power.

    Returns
    -------
    TwoArmSampleSize
        `.per_arm` and `.total` are the numbers to recruit, and `.power` is their power. `.table`
        adds the `unrounded` size of an arm, which with no dropout is R's n.

    See Also
    --------
    means_power : for the power of a given size.
    proportions_sample_size : for a yes/no outcome.
    ek.longitudinal.summary_power : when the outcome is measured at several visits.

    Notes
    -----
    Chapter 16-dose-design teaches the background.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.trials.means_sample_size(5, sd=10).reading()
    '86 people in each arm, 172 in all: power 90.3%.'
    """
    effect = number("difference", difference) / number("sd", sd, above=0)
    power_of = partial(_t_power, *_test(effect, alpha, alternative, strict))
    return _sample_size("two means", power_of, effect, alpha, power, alternative, dropout)


@estimator
def means_power(
    per_arm: float,
    difference: float,
    *,
    sd: float,
    alpha: float = 0.05,
    alternative: Alternative = "two-sided",
    strict: bool = False,
) -> float:
    """The power of Student's t test of two means, as R's ``power.t.test`` gives it.

    Parameters
    ----------
    per_arm : float
        The people with an outcome in each arm.
    difference, sd, alpha, alternative, strict
        As in `means_sample_size`.

    Returns
    -------
    float
        The chance of a significant result, from 0 to 1.

    See Also
    --------
    means_sample_size : for the size that gives a chosen power.

    Notes
    -----
    Chapter 16-dose-design teaches the background.

    Examples
    --------
    >>> import epikit as ek
    >>> round(ek.trials.means_power(50, 5, sd=10), 3)
    0.697
    """
    effect = number("difference", difference) / number("sd", sd, above=0)
    n = number("per_arm", per_arm, at_least=SMALLEST, at_most=LARGEST)
    return _t_power(*_test(effect, alpha, alternative, strict), n)


@estimator
def proportions_sample_size(
    risks: ArrayLike,
    *,
    alpha: float = 0.05,
    power: float = 0.9,
    alternative: Alternative = "two-sided",
    dropout: float = 0,
    strict: bool = False,
) -> TwoArmSampleSize:
    """The size of two equal arms whose proportions are to be compared by the chi-squared test.

    It uses the normal approximation with no continuity correction, as R's ``power.prop.test`` does.
    Fisher's exact test needs somewhat more people.

    Parameters
    ----------
    risks : pair of float
        The true proportion with the outcome in each arm, from 0 to 1.
    alpha, power, alternative, dropout, strict
        As in `means_sample_size`.

    Returns
    -------
    TwoArmSampleSize
        `.per_arm` and `.total` are the numbers to recruit, and `.power` is their power. `.table`
        adds the `unrounded` size of an arm, which with no dropout is R's n.

    See Also
    --------
    proportions_power : for the power of a given size.
    ordinal_sample_size : for an outcome with more than two ordered levels.
    ek.rates.two_by_two : to analyse the trial.

    Notes
    -----
    Chapter 21-monotone-trend teaches the background.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.trials.proportions_sample_size([0.3, 0.2], power=0.8).reading()
    '294 people in each arm, 588 in all: power 80.1%.'
    """
    first, second = _risks(risks)
    power_of = partial(_z_power, first, second, *_test(first - second, alpha, alternative, strict))
    size = _sample_size(
        "two proportions", power_of, first - second, alpha, power, alternative, dropout
    )
    _check_counts(first, second, size.per_arm * (1 - float(dropout)))
    return size


@estimator
def proportions_power(
    per_arm: float,
    risks: ArrayLike,
    *,
    alpha: float = 0.05,
    alternative: Alternative = "two-sided",
    strict: bool = False,
) -> float:
    """The power of the chi-squared test of two proportions, as R's ``power.prop.test`` gives it.

    Parameters
    ----------
    per_arm : float
        The people with an outcome in each arm.
    risks, alpha, alternative, strict
        As in `proportions_sample_size`.

    Returns
    -------
    float
        The chance of a significant result, from 0 to 1.

    See Also
    --------
    proportions_sample_size : for the size that gives a chosen power.

    Notes
    -----
    Chapter 21-monotone-trend teaches the background.

    Examples
    --------
    >>> import epikit as ek
    >>> round(ek.trials.proportions_power(200, [0.3, 0.2]), 3)
    0.638
    """
    first, second = _risks(risks)
    n = number("per_arm", per_arm, at_least=SMALLEST, at_most=LARGEST)
    _check_counts(first, second, n)
    return _z_power(first, second, *_test(first - second, alpha, alternative, strict), n)


def _test(effect: float, alpha: float, alternative: str, strict: bool) -> tuple[list[float], float]:
    """The effect as seen from each tail that counts towards the power, and the size of a tail."""
    alpha = number("alpha", alpha, above=0, below=1)
    if alternative == "two-sided":
        return [effect, -effect] if strict else [abs(effect)], alpha / 2
    no_effect("strict", where="on a one-sided test")
    return [effect if alternative == "greater" else -effect], alpha


def _t_power(effects: list[float], tail: float, n: float) -> float:
    from scipy.stats import nct

    df = 2 * n - 2
    chances = nct.sf(-special.stdtrit(df, tail), df, np.multiply(effects, np.sqrt(n / 2)))
    return float(min(chances.sum(), 1))


def _z_power(first: float, second: float, effects: list[float], tail: float, n: float) -> float:
    mean = (first + second) / 2
    critical = -special.ndtri(tail) * np.sqrt(2 * mean * (1 - mean))
    spread = np.sqrt(first * (1 - first) + second * (1 - second))
    return float(special.ndtr((np.multiply(effects, np.sqrt(n)) - critical) / spread).sum())


def _risks(risks: ArrayLike) -> tuple[float, float]:
    pair = numbers("risks (0.2 for 20%)", risks, at_least=0, at_most=1)
    if pair.shape != (2,):
        raise DataError("risks needs two numbers, one for each arm, as in [0.3, 0.2].")
    if np.isin(pair, [0, 1]).all():
        raise DataError("With risks of only 0 or 1, nothing is left to chance.")
    return pair[0], pair[1]


def _check_counts(first: float, second: float, n: float) -> None:
    if n * min(first + second, 2 - first - second) / 2 < 5:
        warn("A cell expects fewer than 5 people, so the normal approximation is rough.")


def _sample_size(
    title: str,
    power_of: Callable[[float], float],
    effect: float,
    alpha: float,
    power: float,
    alternative: str,
    dropout: float,
) -> TwoArmSampleSize:
    power = number("power", power, above=float(alpha), below=1)
    staying = 1 - number("dropout", dropout, at_least=0, below=1)
    if alternative == ("less" if effect > 0 else "greater") and effect:
        raise DataError(
            f"alternative={alternative!r} looks the wrong way: the first arm is expected to be "
            f"{'higher' if effect > 0 else 'lower'} than the second."
        )
    enough = float(SMALLEST)
    while power_of(enough) < power:
        enough *= 4
        if enough > LARGEST:
            raise DataError("The difference is 0, or so near it that no study could detect it.")
    needed = enough
    if enough > SMALLEST:
        needed = optimize.brentq(lambda n: power_of(n) - power, enough / 4, enough, xtol=1e-11)
    per_arm = int(np.ceil(needed / staying - 1e-8))
    row = {"unrounded": needed / staying, "per_arm": per_arm, "total": 2 * per_arm}
    sides = alternative if alternative == "two-sided" else "one-sided"
    return TwoArmSampleSize(
        table=pd.DataFrame([row | {"power": power_of(per_arm * staying)}]),
        method=f"Sample size for {title}, {sides} test at {float(alpha):g}",
        n=0,
    )
