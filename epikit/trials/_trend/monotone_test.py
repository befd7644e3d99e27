"""Tests against any rising (or any falling) dose response, whatever its shape."""

from collections.abc import Callable
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import optimize, special

from epikit import charts
from epikit.core.checks import Array, number
from epikit.core.estimator import estimator, no_effect
from epikit.core.ranks import midranks
from epikit.core.resample import monte_carlo_p
from epikit.core.result import HypothesisTest, result_class
from epikit.errors import DataError, warn
from epikit.trials._trend.isotonic_null import (
    bartholomew_p,
    isotonic,
    stochastic_order_p,
    williams_p,
)
from epikit.trials._trend.trend_table import (
    Order,
    Scores,
    cross_tabulate,
    shuffled_statistics,
    skewness,
)
from epikit.trials._trend.trend_test import ROUGH, SIDES

MOST_LEVELS = 20
_METHODS = {
    "bartholomew": "Bartholomew's test",
    "williams": "Williams' test",
    "shirley": "Shirley's test",
    "williams-contrasts": "Largest Williams-type contrast",
    "stochastic-order": "Likelihood-ratio test of stochastic order",
}


@result_class
class MonotoneTest(HypothesisTest):
    """A test for a monotone trend, with its `statistic` and `p`.

    For Williams' and Shirley's tests without `replicates`, `table` has a row per dose, from the top
    down. A dose's `p` is then never less than that of the dose above it.

    Attributes
    ----------
    means : DataFrame
        Each dose's size `n`, `mean` score (or rank), and `isotonic` mean. Isotonic means are the
        closest values to the observed means that move in one direction only.
    """

    means: pd.DataFrame
    tail: Callable[[float], float]
    steps_down: bool

    def critical_value(self, alpha: float = 0.05) -> float:
        """The value that `statistic` must exceed at level `alpha`, by normal theory."""
        size = number("alpha", alpha, at_least=1e-8, at_most=0.25)
        return critical_value(self.tail, size)

    def lowest_effective_dose(self, alpha: float = 0.05) -> Any:
        """The lowest dose that is significant along with every dose above it, or None."""
        if not self.steps_down:
            raise DataError("Only method='williams' or 'shirley', without replicates, steps down.")
        passed = self.table.index[self.table["p"] <= number("alpha", alpha, above=0, below=1)]
        return passed.tolist()[-1] if len(passed) else None

    def figure(self) -> charts.Figure:
        means = self.means.reset_index(drop=True).assign(dose=self.means.index.astype(str))
        x, y = charts.Axis("dose", "Dose"), charts.Axis("mean", "Mean score")
        observed = charts.points(means, x, y, name="observed", size=90)
        return observed + charts.lines(means, x, "isotonic", name="isotonic")


@estimator
def monotone_test(
    data: pd.DataFrame,
    *,
    dose: str,
    outcome: str,
    count: str | None = None,
    method: Literal[
        "bartholomew", "williams", "shirley", "williams-contrasts", "stochastic-order"
    ] = "bartholomew",
    scores: Scores = None,
    alternative: Literal["greater", "less"] = "greater",
    equal_sizes: bool = False,
    replicates: int | None = None,
    seed: int | None = 0,
    order: Order = None,
    dose_order: Order = None,
) -> MonotoneTest:
    """Test for a dose response that moves one way, without assuming a straight line.

    The lowest dose is the control. Isotonic means are the doses' means after pooling any neighbours
    that are out of order. The null distributions are computed for the actual group sizes. A small
    p-value is evidence of some effect, not that the curve is monotone.

    - "bartholomew": the share of the total sum of squares that the isotonic means explain.
    - "williams": (isotonic mean of a dose - the control's own mean) / (s sqrt(1/n0 + 1/n)), with s
      from the analysis of variance, and the control left out of the isotonic fit. It tests the top
      dose first, and then steps down a dose at a time.
    - "shirley": the same on midranks, with their total variance, ranking afresh at each step.
    - "williams-contrasts": the largest t of the control against the top dose, the top two pooled,
      and so on, referred to their multivariate t distribution.
    - "stochastic-order": for two groups, the likelihood-ratio test of equal distributions against
      one cumulative distribution lying wholly below the other. It needs no scores.

    Parameters
    ----------
    data, dose, outcome, count, scores, replicates, seed, order, dose_order
        As in `trend_test`. With `replicates`, Williams' and Shirley's tests judge the top dose
        only.
    method : {"bartholomew", "williams", "shirley", "williams-contrasts", "stochastic-order"}
    alternative : {"greater", "less"}
        Whether the outcome is expected to rise or to fall. Choose before seeing the data.
    equal_sizes : bool
        In Williams' test, treat every group as being of the mean size, as his tables require.

    Returns
    -------
    MonotoneTest
        `.statistic` and the one-sided `.p`, and in `.means` each dose's observed and isotonic mean.
        For Williams' and Shirley's tests without `replicates`, `.table` has a row per dose from the
        top down, and `.lowest_effective_dose()` names the lowest significant one.

    See Also
    --------
    trend_test : when the trend should be roughly linear, or there are strata.
    trend_contrasts : for the size of each dose's effect.

    Notes
    -----
    Chapter 21-monotone-trend teaches it.

    References
    ----------
    Robertson T, Wright FT, Dykstra RL. Order Restricted Statistical Inference. Wiley 1988.
    Williams DA. Biometrics 1971, 1972 and 1986. Shirley E. Biometrics 1977.

    Examples
    --------
    >>> import epikit as ek
    >>> trial = ek.datasets.load("trend_glasgow_outcome")
    >>> columns = dict(dose="dose", outcome="outcome", count="count")
    >>> ek.trials.monotone_test(trial, **columns, method="williams").lowest_effective_dose()
    3
    """
    if scores is not None and method in ("shirley", "stochastic-order"):
        raise DataError(f"method={method!r} uses the order alone. Leave out scores=.")
    if equal_sizes and method != "williams":
        raise DataError("equal_sizes= is for method='williams'.")
    if replicates is None:
        no_effect("seed", where="without replicates=")
    cells = cross_tabulate(data, dose, outcome, count, order, dose_order)
    sign, sizes, totals = -1 if alternative == "less" else 1, *map(cells.pooled.sum, (1, 0))
    if method == "stochastic-order" and len(sizes) > 2:
        raise DataError("The test of stochastic order compares two groups. Keep two doses.")
    name, many = (outcome, totals) if method == "stochastic-order" else (dose, sizes)
    if len(many) > MOST_LEVELS:
        raise DataError(f"Column {name!r} has over {MOST_LEVELS} levels. Group them first.")
    if cells.n <= len(sizes):
        raise DataError("Each dose has one person, so there is no spread to judge a trend by.")
    values = (
        midranks(totals) if method == "shirley" else cells.outcome.scores(scores, totals, "scores")
    )
    means = cells.pooled @ values / sizes
    # A falling response is a rising one on the scale turned round.
    table, turned = cells.pooled[:, ::sign], sign * values[::sign]
    if method.startswith("williams") and spread_within(table, turned) < 1e-14 * np.ptp(turned) ** 2:
        raise DataError("The outcome does not vary within any dose. Use method='shirley'.")
    nominal = np.full(len(sizes), sizes.mean()) if equal_sizes else sizes
    statistic, tail = _statistic_and_tail(method, table, turned, nominal, seed)
    observed, about = float(statistic(table)), SIDES[alternative]
    steps_down = method in ("williams", "shirley") and replicates is None
    if steps_down:
        found = _step_down(table, turned, nominal, method).set_axis(cells.index[:0:-1])
    elif replicates is None:
        found = pd.DataFrame({"statistic": [observed], "df": np.nan, "p": tail(observed)})
    else:
        shuffled = shuffled_statistics(table[None], lambda t: statistic(t[:, 0]), replicates, seed)
        p = monte_carlo_p(shuffled, observed)
        found = pd.DataFrame({"statistic": [observed], "df": np.nan, "p": p})
        about += f"; {len(shuffled):,} random tables"
    sparse = method == "stochastic-order" and sizes.min() * totals.min() < 2 * cells.n
    if replicates is None and (sparse or abs(skewness(values, totals)) > 0.5 * sizes.min() ** 0.5):
        warn(ROUGH)
    fitted = sign * isotonic(sign * means, sizes)
    return MonotoneTest(
        table=found,
        means=pd.DataFrame({"n": sizes, "mean": means, "isotonic": fitted}, cells.index),
        tail=tail,
        steps_down=steps_down,
        method=f"{_METHODS[method]} ({about})",
        n=cells.n,
        n_dropped=cells.n_dropped,
    )


def critical_value(tail: Callable[[float], float], alpha: float) -> float:
    top = 1.0
    while tail(top) > alpha:
        top *= 4
    return float(
        optimize.brentq(lambda value: tail(value) - alpha, 1e-13, top, xtol=1e-13, rtol=1e-8)
    )


def _statistic_and_tail(
    method: str, table: Array, scores: Array, sizes: Array, seed: int | None
) -> tuple[Callable[[Array], Array], Callable[[float], float]]:
    df = sizes.sum() - len(sizes)
    if method == "bartholomew":
        return partial(e_bar_squared, scores=scores), partial(bartholomew_p, sizes=sizes)
    if method == "williams":
        return (
            lambda tables: williams_t(tables, scores, sizes)[..., -1],
            partial(williams_p, sizes=sizes, df=df),
        )
    if method == "shirley":
        return _shirley_t, partial(williams_p, sizes=sizes, df=np.inf)
    if method == "williams-contrasts":
        tail = partial(_largest_contrast_p, sizes=sizes, df=df, seed=seed)
        return partial(_largest_contrast, scores=scores), tail
    return _stochastic_order_ratio, partial(stochastic_order_p, totals=table.sum(axis=0))


def _step_down(table: Array, scores: Array, sizes: Array, method: str) -> pd.DataFrame:
    df = sizes.sum() - len(sizes) if method == "williams" else np.inf
    rows = []
    for top in range(len(sizes) - 1, 0, -1):
        ranked = method == "shirley"
        t = _shirley_t(table[: top + 1]) if ranked else williams_t(table, scores, sizes)[top - 1]
        rows.append(
            (float(t), np.nan if ranked else df, williams_p(float(t), sizes[: top + 1], df))
        )
    found = pd.DataFrame(rows, columns=["statistic", "df", "p"])
    return found.assign(p=found["p"].cummax())


def _means(tables: Array, scores: Array) -> Array:
    return np.asarray((tables * scores).sum(axis=-1) / tables.sum(axis=-1))


def spread_within(tables: Array, scores: Array) -> Array:
    """The pooled variance within doses."""
    squares = (tables * (scores - _means(tables, scores)[..., None]) ** 2).sum(axis=(-2, -1))
    return np.asarray(squares / (tables.sum(axis=(-2, -1)) - tables.shape[-2]))


def e_bar_squared(tables: Array, scores: Array) -> Array:
    sizes, totals = tables.sum(axis=-1), tables.sum(axis=-2)
    grand = _means(totals, scores)[..., None]
    between = (sizes * (isotonic(_means(tables, scores), sizes) - grand) ** 2).sum(axis=-1)
    total = (totals * (scores - grand) ** 2).sum(axis=-1)
    return np.asarray(between / np.where(total > 1e-20 * np.ptp(scores) ** 2, total, np.inf))


def _gains(tables: Array, scores: Array) -> Array:
    """Each dose's isotonic mean, less the control's own."""
    means = _means(tables, scores)
    return np.asarray(isotonic(means[..., 1:], tables.sum(axis=-1)[..., 1:]) - means[..., :1])


def williams_t(tables: Array, scores: Array, sizes: Array) -> Array:
    variance = np.maximum(spread_within(tables, scores), 1e-20 * np.ptp(scores) ** 2)[..., None]
    return np.asarray(_gains(tables, scores) / np.sqrt(variance * (1 / sizes[0] + 1 / sizes[1:])))


def _shirley_t(tables: Array) -> Array:
    sizes, totals = tables.sum(axis=-1), tables.sum(axis=-2)
    n = totals.sum(axis=-1, keepdims=True)
    ranks = midranks(totals) - (n + 1) / 2
    variance = (totals * ranks**2 / (n - 1)).sum(axis=-1) * (1 / sizes[..., 0] + 1 / sizes[..., -1])
    gain = _gains(tables, ranks[..., None, :])[..., -1]
    return np.asarray(gain / np.sqrt(np.where(variance > 0, variance, np.inf)))


def _largest_contrast(tables: Array, scores: Array) -> Array:
    pooled = tables[..., :0:-1, :].cumsum(axis=-2)
    gain = _means(pooled, scores) - _means(tables[..., :1, :], scores)
    share = 1 / pooled.sum(axis=-1) + 1 / tables[..., :1, :].sum(axis=-1)
    variance = np.maximum(spread_within(tables, scores), 1e-20 * np.ptp(scores) ** 2)
    return np.asarray((gain / np.sqrt(share)).max(axis=-1) / np.sqrt(variance))


def _largest_contrast_p(statistic: float, sizes: Array, df: float, seed: int | None) -> float:
    from scipy.stats import multivariate_t

    variance = 1 / sizes[0] + 1 / sizes[:0:-1].cumsum()
    correlation = np.minimum.outer(variance, variance) / np.sqrt(np.outer(variance, variance))
    p = float(special.stdtr(df, -statistic))
    # Summing the chances that each contrast is the first to pass keeps a small p-value accurate.
    for k in range(2, len(variance) + 1):
        signs = np.r_[-1, np.ones(k - 1)]
        shape = correlation[k - 1 :: -1, k - 1 :: -1] * np.outer(signs, signs)
        p += multivariate_t.cdf(
            statistic * signs, shape=shape, df=df, maxpts=20_000, random_state=seed
        )
    return float(min(p, 1))


def _stochastic_order_ratio(tables: Array) -> Array:
    """The deviance of independence, less that of the blocks in which the order is reversed."""
    totals, higher = tables.sum(axis=-2), tables[..., 1, :]
    block_share = -isotonic(-higher / totals, totals).clip(-1, 0)
    expected = np.stack([1 - block_share, block_share], axis=-2) * totals[..., None, :]
    return np.asarray(2 * special.rel_entr(tables, expected).sum(axis=(-2, -1)).clip(0))
