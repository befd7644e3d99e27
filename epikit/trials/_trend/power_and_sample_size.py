"""Sample size and power for a trial with an ordered outcome."""

from functools import partial
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from epikit import charts
from epikit.core.checks import Array, by_label, number, numbers
from epikit.core.estimator import estimator
from epikit.core.intervals import probability_limits
from epikit.core.options import Alternative
from epikit.core.resample import generator
from epikit.core.result import Estimates, Result, result_class
from epikit.errors import DataError, warn
from epikit.trials._trend.isotonic_null import bartholomew_p, williams_p
from epikit.trials._trend.monotone_test import (
    MOST_LEVELS,
    critical_value,
    e_bar_squared,
    williams_t,
)
from epikit.trials._trend.trend_table import Margin, Scores, pearson_statistic
from epikit.trials._trend.trend_test import SIDES, correlation_moments, pair_moments, z_score


@result_class
class TrendSampleSize(Result):
    """`table` has the formula's `unrounded` size, and `total`, which is that rounded up."""

    @property
    def total(self) -> int:
        return int(self.table["total"].iloc[0])

    def reading(self) -> str:
        return f"{self.total:,} people in all."


@result_class
class TrendPower(Estimates):
    """Each test's simulated power. The limits show the error of the simulation alone."""

    def reading(self) -> str:
        return f"Power: {', '.join(f'{k} {v:.0%}' for k, v in self.table['estimate'].items())}."

    def figure(self) -> charts.Figure:
        power = charts.Axis("estimate", "Power", (0, 1), format="%")
        return charts.bars(self.table, power, charts.Axis("test", ""))


@estimator
def ordinal_sample_size(
    shares: ArrayLike,
    odds_ratio: float,
    *,
    allocation: float = 1,
    alpha: float = 0.05,
    power: float = 0.9,
    alternative: Alternative = "two-sided",
) -> TrendSampleSize:
    """Whitehead's total size for two groups compared by a proportional-odds model.

    N = 3 (A + 1)^2 (z_alpha + z_power)^2 / (A log(OR)^2 (1 - sum of shares^3)). The last factor is
    the `efficiency` of the ordered scale relative to a continuous one; for J equally likely
    categories it is 1 - 1/J^2.

    Parameters
    ----------
    shares : list of float
        The expected share (or count) in each category, over both groups together.
    odds_ratio : float
    allocation : float
        A, the size of one group over that of the other.
    alpha, power : float
    alternative : {"two-sided", "greater", "less"}

    Returns
    -------
    TrendSampleSize
        `.total` is the number of people in both groups together. `.table` has one row, which adds
        the `unrounded` size and the scale's `efficiency`.

    See Also
    --------
    trend_sample_size : for more than two doses, or for another kind of estimate.
    trend_power : to check the size by simulation.

    Notes
    -----
    Chapter 21-monotone-trend teaches it.

    References
    ----------
    Whitehead J. Sample size calculations for ordered categorical data. Statistics in Medicine 1993.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.trials.ordinal_sample_size([0.25, 0.25, 0.25, 0.25], 2).total
    280
    """
    p = _shares("shares", numbers("shares", shares, at_least=0).ravel())
    effect = np.log(number("odds_ratio", odds_ratio, above=0))
    a, efficiency = number("allocation", allocation, above=0), 1 - (p**3).sum()
    if efficiency < 1e-12:
        raise DataError("shares must spread over at least two categories.")
    if abs(effect) > 2:
        warn("Whitehead's formula is for moderate odds ratios. Check this size with trend_power.")
    variance = 3 * (a + 1) ** 2 / (a * efficiency)
    method = "Whitehead's sample size"
    return _sample_size(method, effect, variance, alpha, power, alternative, efficiency=efficiency)


@estimator
def trend_sample_size(
    effect: float,
    se: float,
    n: float,
    *,
    alpha: float = 0.05,
    power: float = 0.9,
    alternative: Alternative = "two-sided",
) -> TrendSampleSize:
    """The total size to detect `effect`, for any estimate that has standard error `se` at size `n`.

    N = (z_alpha + z_power)^2 V / effect^2, with V = n se^2. To get `se`, analyse a table of
    anticipated counts as if it were data. The new trial must give each dose the same share of
    people as that table does.

    Returns
    -------
    TrendSampleSize
        `.total` is the number of people over all the doses. `.table` has one row, which adds the
        `unrounded` size and V, as `unit_variance`.

    See Also
    --------
    trend_slope : first, for a slope and its standard error from anticipated counts.
    ordinal_sample_size : for two groups and an odds ratio.

    Notes
    -----
    Chapter 21-monotone-trend teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.trials.trend_sample_size(0.2, 0.1, 250).total
    657
    """
    variance = number("n", n, above=0) * number("se", se, above=0) ** 2
    method = "Sample size"
    return _sample_size(method, number("effect", effect), variance, alpha, power, alternative)


def _sample_size(
    method: str,
    effect: float,
    variance: float,
    alpha: float,
    power: float,
    alternative: str,
    **details: float,
) -> TrendSampleSize:
    size = number("alpha", alpha, above=0, below=0.5)
    wanted = number("power", power, above=size, below=1)
    if effect == 0 or effect * {"greater": 1, "less": -1}.get(alternative, 0) < 0:
        raise DataError(f"No sample can show this effect with alternative={alternative!r}.")
    z = special.ndtri(wanted) - special.ndtri(size / 2 if alternative == "two-sided" else size)
    total = z**2 * variance / effect**2
    row = {"total": np.ceil(total), "unrounded": total, "unit_variance": variance, **details}
    return TrendSampleSize(
        table=pd.DataFrame([row]),
        method=f"{method} for {100 * wanted:g}% power at {100 * size:g}% ({SIDES[alternative]})",
        n=0,
    )


def _shares(name: str, values: Array) -> Array:
    if values.shape[-1] < 2 or not values.sum(axis=-1).all():
        raise DataError(f"{name} needs two or more categories, which are not all zero.")
    return np.asarray(values / values.sum(axis=-1, keepdims=True))


@estimator
def trend_power(
    shares: ArrayLike,
    sizes: ArrayLike,
    *,
    scores: Scores = None,
    dose_scores: Scores = None,
    alpha: float = 0.05,
    alternative: Literal["greater", "less"] = "greater",
    replicates: int = 2000,
    seed: int | None = 0,
) -> TrendPower:
    """Simulate the power of four one-sided trend tests, and of Pearson's unordered test.

    Parameters
    ----------
    shares : table of float
        A row per dose, control first, with the chance of each outcome, lowest first.
    sizes : int or list of int
        The people on each dose.
    scores, dose_scores : list of float, optional
        Equally spaced by default.
    alpha : float
    alternative : {"greater", "less"}
    replicates, seed : int

    Returns
    -------
    TrendPower
        `.table` has a row per test (correlation, Jonckheere-Terpstra, Bartholomew, Williams and
        Pearson), with its power, from 0 to 1, as `estimate`. `se` and the 95% limits show only the
        error of the simulation.

    See Also
    --------
    trend_sample_size, ordinal_sample_size : for a size from a formula.
    trend_test, monotone_test : to run the trend tests on data.

    Notes
    -----
    Chapter 21-monotone-trend teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> shares = [[0.5, 0.3, 0.2], [0.4, 0.3, 0.3], [0.3, 0.3, 0.4]]
    >>> power = ek.trials.trend_power(shares, 60).estimate
    >>> bool(power["correlation"] > 0.8 > power["Pearson"])
    True
    """
    shares, sizes = by_label(shares=shares, sizes=sizes)
    p = numbers("shares", shares, at_least=0)
    if p.ndim != 2 or not 2 <= len(p) <= MOST_LEVELS:
        raise DataError(f"shares needs a row for each of 2 to {MOST_LEVELS} doses.")
    p, n = _shares("Each row of shares", p), numbers("sizes", sizes, at_least=2, whole=True)
    if n.shape not in ((1,), (len(p),)):
        raise DataError(f"sizes must be one number, or one for each of the {len(p)} doses.")
    n = np.broadcast_to(n, len(p))
    size = number("alpha", alpha, at_least=1e-8, at_most=0.25)
    total = int(number("replicates", replicates, at_least=1, whole=True))
    u = _planned_scores("dose_scores", dose_scores, n)
    v = _planned_scores("scores", scores, n @ p)
    if alternative == "less":
        p, v = p[:, ::-1], -v[::-1]
    z, df = -special.ndtri(size), n.sum() - len(n)
    bars = {
        "correlation": z,
        "Jonckheere-Terpstra": z,
        "Bartholomew": critical_value(partial(bartholomew_p, sizes=n), size),
        "Williams": critical_value(partial(williams_p, sizes=n, df=df), size),
    }
    random, passed, batch = generator(seed), np.zeros(5), max(1, 200_000 // p.size)
    for start in range(0, total, batch):
        shape = (min(batch, total - start), len(p))
        tables = random.multinomial(n.astype(np.int64), p, shape).astype(float)
        statistics = [
            z_score(*correlation_moments(tables[:, None], u, v)),
            z_score(*pair_moments(tables[:, None])),
            e_bar_squared(tables, v),
            williams_t(tables, v, n)[:, -1],
        ]
        passed[:4] += (np.transpose(statistics) > list(bars.values())).sum(axis=0)
        cells = (len(p) - 1) * np.maximum(tables.any(axis=1).sum(axis=1) - 1, 1)
        passed[4] += (special.chdtrc(cells, pearson_statistic(tables)) < size).sum()
    power = passed / total
    se = np.sqrt(power * (1 - power) / total)
    lower, upper = probability_limits(power, se, 0.95, "logit")
    columns = {"estimate": power, "se": se, "lower": lower, "upper": upper}
    return TrendPower(
        table=pd.DataFrame(columns, pd.Index([*bars, "Pearson"], name="test")),
        method=f"Power at the {100 * size:g}% level",
        quantity="Power",
        n=total,
        unit="simulated trials",
        level=0.95,
    )


def _planned_scores(option: str, given: Scores, totals: Array) -> Array:
    steps = np.arange(1.0, len(totals) + 1)
    return Margin(option, steps.tolist(), steps, steps > 0).scores(given, totals, option)
