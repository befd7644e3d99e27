"""Tests of a trend on one degree of freedom, and measures of it that count pairs of people."""

from typing import Literal

import numpy as np
import pandas as pd
from scipy import special

from epikit.core.checks import Array
from epikit.core.columns import Names
from epikit.core.estimator import estimator, no_effect
from epikit.core.intervals import wald_table
from epikit.core.options import Alternative, Direction
from epikit.core.ranks import midranks
from epikit.core.resample import monte_carlo_p
from epikit.core.result import Estimates, HypothesisTest, hypothesis_test
from epikit.errors import DataError, warn
from epikit.trials._trend.trend_table import (
    Order,
    Scores,
    cross_tabulate,
    shuffled_statistics,
    skewness,
)

SIDES = {"two-sided": "two-sided", "greater": "one-sided, rising", "less": "one-sided, falling"}
ROUGH = "The sample is too small or lopsided for the usual p-value. Pass replicates=10_000."
_METHODS = {
    "correlation": "correlation test",
    "jonckheere-terpstra": "Jonckheere-Terpstra test",
    "tarone": "Tarone test",
}


@estimator
def trend_test(
    data: pd.DataFrame,
    *,
    dose: str,
    outcome: str,
    count: str | None = None,
    strata: Names = None,
    method: Literal["correlation", "jonckheere-terpstra", "tarone"] = "correlation",
    scores: Scores = None,
    dose_scores: Scores = None,
    direction: Direction = "forward",
    alternative: Alternative = "two-sided",
    replicates: int | None = None,
    seed: int | None = 0,
    order: Order = None,
    dose_order: Order = None,
) -> HypothesisTest:
    """Test whether an ordered outcome tends to rise or fall with the dose.

    Each `statistic` is a z, positive where higher doses go with higher outcomes. With strata, the
    departures from expectation and their variances are summed over them.

    - "correlation": Mantel's M = r sqrt(N - 1), where r is the correlation between the scores of
      dose and outcome. With two outcomes it is the Cochran-Armitage test, with N - 1 in place of N.
    - "jonckheere-terpstra": the number of `pairs` in which the higher dose has the higher outcome,
      ties counting a half. The variance allows for ties; no continuity correction.
    - "tarone": each outcome is compared with all those beyond it, as in a log-rank test, and those
      tables are combined as strata of the correlation test.

    Parameters
    ----------
    data : DataFrame
    dose, outcome : str
    count : str, optional
        How many people each row stands for.
    strata : str or list of str, optional
    method : {"correlation", "jonckheere-terpstra", "tarone"}
    scores, dose_scores : list of float or {"equal", "midranks"}, optional
        By default a column's own numbers, or 1, 2, ... for labels. Midranks are found within each
        stratum and divided by its size plus one, as in van Elteren's test.
    direction : {"forward", "backward"}
        Whether Tarone's tables start from the lowest outcome or from the highest.
    alternative : {"two-sided", "greater", "less"}
    replicates : int, optional
        Estimate the exact p-value from this many random tables with the observed totals.
    seed : int
    order, dose_order : list, optional
        The levels, lowest first, of a column of labels.

    Returns
    -------
    HypothesisTest
        `.statistic` is z and `.p` its p-value; `.df` is NaN. For Jonckheere-Terpstra, `.table` also
        has the count of `pairs`, with its `expected` value and `variance` under no trend.

    See Also
    --------
    monotone_test : when the response may rise in any shape, such as to a plateau.
    trend_slope, trend_association : next, for the size of the trend.

    Notes
    -----
    Chapter 21-monotone-trend teaches it.

    References
    ----------
    Mantel N. Chi-square tests with one degree of freedom. JASA 1963.
    Jonckheere AR. A distribution-free k-sample test against ordered alternatives. Biometrika 1954.
    Tarone RE. Tests for trend in life table analysis. Biometrika 1975.

    Examples
    --------
    >>> import epikit as ek
    >>> trial = ek.datasets.load("trend_glasgow_outcome")
    >>> ek.trials.trend_test(trial, dose="dose", outcome="outcome", count="count").reading()
    'Correlation test of trend (two-sided): 3.104, p = 0.0019.'
    """
    by_pairs = method == "jonckheere-terpstra"
    if (scores is not None and method != "correlation") or (dose_scores is not None and by_pairs):
        raise DataError(f"method={method!r} uses the order alone. Leave out those scores.")
    if direction != "forward" and method != "tarone":
        raise DataError("direction= is for method='tarone'.")
    cells = cross_tabulate(data, dose, outcome, count, order, dose_order, strata)
    informative = (cells.counts.any(axis=2).sum(axis=1) > 1) & (
        cells.counts.any(axis=1).sum(axis=1) > 1
    )
    if not informative.any():
        raise DataError("No stratum has both two doses and two outcomes.")
    if not informative.all():
        warn(
            f"{(~informative).sum():,} of {len(informative):,} strata have only one dose or one "
            "outcome, and add nothing to the test."
        )
    counts = cells.counts[informative]
    u = cells.dose.scores(dose_scores, counts.sum(axis=2), "dose_scores")
    v = cells.outcome.scores(scores, counts.sum(axis=1), "scores")

    def moments(tables: Array) -> tuple[Array, Array]:
        if by_pairs:
            return pair_moments(tables)
        if method == "tarone":
            return _tarone_moments(tables, u, direction)
        return correlation_moments(tables, u, v)

    excess, variance = moments(counts)
    if not variance > 0:
        raise DataError("The scores do not vary within any stratum, so there is no trend to test.")
    z = float(excess / np.sqrt(variance))
    towards = {"two-sided": np.abs, "greater": np.positive, "less": np.negative}[alternative]
    name = f"{'stratified ' if len(informative) > 1 else ''}{_METHODS[method]} of trend"
    about = SIDES[alternative]
    if replicates is None:
        no_effect("seed", where="without replicates=")
        p = special.ndtr(-towards(z)) * (2 if alternative == "two-sided" else 1)
        if _is_rough(
            counts.sum(axis=0), None if by_pairs else u, v if method == "correlation" else None
        ):
            warn(ROUGH)
    else:
        shuffled = shuffled_statistics(counts, lambda t: z_score(*moments(t)), replicates, seed)
        p = monte_carlo_p(towards(shuffled), towards(z))
        about += f"; {len(shuffled):,} random tables"
    details = {}
    if by_pairs:
        sizes = counts.sum(axis=2)
        expected = (sizes.sum(axis=1) ** 2 - (sizes**2).sum(axis=1)).sum() / 4
        details = {"pairs": expected + excess, "expected": expected, "variance": variance}
    return hypothesis_test(
        f"{name[0].upper()}{name[1:]} ({about})",
        z,
        p=float(p),
        n=cells.n,
        n_dropped=cells.n_dropped,
        **{key: float(value) for key, value in details.items()},
    )


def _is_rough(table: Array, u: Array | None, v: Array | None) -> bool:
    """Whether the table is too small or too skewed for the normal approximation."""
    skew = 1.0
    for scores, totals in ((u, table.sum(axis=1)), (v, table.sum(axis=0))):
        skew *= skewness(midranks(totals) if scores is None or scores.ndim > 1 else scores, totals)
    rarer = min(table.sum() - table.sum(axis=axis).max() for axis in (0, 1))
    return bool(table.sum() < 20 or rarer < 5 or abs(skew) > 0.25 * np.sqrt(table.sum()))


def z_score(excess: Array, variance: Array) -> Array:
    return np.asarray(excess / np.sqrt(np.where(variance > 0, variance, np.inf)))


def correlation_moments(tables: Array, u: Array, v: Array) -> tuple[Array, Array]:
    """The centred cross-product and its null variance, for axes (..., stratum, dose, outcome)."""
    sizes, totals = tables.sum(axis=-1), tables.sum(axis=-2)
    n = np.maximum(sizes.sum(axis=-1, keepdims=True), 1)
    u = u - (sizes * u).sum(axis=-1, keepdims=True) / n
    v = v - (totals * v).sum(axis=-1, keepdims=True) / n
    spread = (sizes * u**2).sum(axis=-1) * (totals * v**2).sum(axis=-1)
    excess = np.einsum("...ij,...i,...j->...", tables, u, v)
    return excess.sum(axis=-1), (spread / np.maximum(n[..., 0] - 1, 1)).sum(axis=-1)


def _tarone_moments(tables: Array, u: Array, direction: str) -> tuple[Array, Array]:
    sign = 1 if direction == "forward" else -1
    tables = tables[..., ::sign]
    beyond = tables.sum(axis=-1, keepdims=True) - tables.cumsum(axis=-1)
    steps = np.stack([tables, beyond], axis=-1)[..., :-1, :].swapaxes(-2, -3)
    excess, variance = correlation_moments(steps, u[..., None, :], np.array([0.0, sign]))
    return excess.sum(axis=-1), variance.sum(axis=-1)


def _before(tables: Array, axis: int) -> Array:
    return np.asarray(tables.cumsum(axis=axis) - tables)


def _after(tables: Array, axis: int) -> Array:
    return np.asarray(tables.sum(axis=axis, keepdims=True) - tables.cumsum(axis=axis))


def pair_moments(tables: Array) -> tuple[Array, Array]:
    """Half of concordant minus discordant pairs, and its variance (Kendall's, with ties)."""
    lower = _before(tables, -2)
    excess = (tables * (_before(lower, -1) - _after(lower, -1))).sum(axis=(-3, -2, -1)) / 2
    n = tables.sum(axis=(-2, -1))
    pairs, triples = n * (n - 1), n * (n - 1) * (n - 2)
    # Products of what ties leave over, which unlike the textbook's differences lose no digits.
    by_pairs, by_triples = 1 / np.maximum(2 * pairs, 1), 1 / np.maximum(9 * triples, 1)
    for t in (tables.sum(axis=-1), tables.sum(axis=-2)):
        by_pairs = by_pairs * (pairs - (t * (t - 1)).sum(axis=-1))
        by_triples = by_triples * (triples - (t * (t - 1) * (t - 2)).sum(axis=-1))
    return excess, (by_pairs + by_triples).sum(axis=-1) / 4


@estimator
def trend_association(
    data: pd.DataFrame,
    *,
    dose: str,
    outcome: str,
    count: str | None = None,
    order: Order = None,
    dose_order: Order = None,
    level: float = 0.95,
) -> Estimates:
    """Goodman and Kruskal's gamma and Somers' d, from concordant and discordant pairs of people.

    A pair is concordant if the person on the higher dose has the higher outcome, and discordant if
    the lower. With C and D such pairs, gamma is (C - D) / (C + D). Somers' d divides C - D by all
    the pairs on different doses, so it is the chance of a concordant pair minus that of a
    discordant one. Standard errors are by the delta method, and do not assume that dose and outcome
    are independent; p is two-sided.

    Parameters
    ----------
    data, dose, outcome, count, order, dose_order
        As in `trend_table`.
    level : float

    Returns
    -------
    Estimates
        `.table` has the rows "gamma" and "somers_d", with `estimate`, `se`, `lower`, `upper` and
        `p`. Both run from -1 to 1, and are positive when outcomes rise with the dose.

    See Also
    --------
    trend_test : for the Jonckheere-Terpstra test, which counts the same pairs.
    trend_contrasts : for odds ratios between doses.

    Notes
    -----
    Chapter 21-monotone-trend teaches it.

    References
    ----------
    Goodman LA, Kruskal WH. Measures of association for cross classifications, IV. JASA 1972.

    Examples
    --------
    >>> import epikit as ek
    >>> trial = ek.datasets.load("trend_glasgow_outcome")
    >>> found = ek.trials.trend_association(trial, dose="dose", outcome="outcome", count="count")
    >>> found.estimate.round(3).to_dict()
    {'gamma': 0.118, 'somers_d': 0.092}
    """
    cells = cross_tabulate(data, dose, outcome, count, order, dose_order)
    x = cells.pooled
    lower, higher = _before(x, 0), _after(x, 0)
    agree, disagree = _before(lower, 1) + _after(higher, 1), _after(lower, 1) + _before(higher, 1)
    p, q = (x * agree).sum(), (x * disagree).sum()
    others = x.sum() - x.sum(axis=1, keepdims=True)
    w = (x * others).sum()
    influences = (
        4 * (q * agree - p * disagree) / (p + q) ** 2,
        2 * (w * (agree - disagree) - (p - q) * others) / w**2,
    )
    se = np.sqrt([(x * influence**2).sum() for influence in influences])
    table = wald_table([(p - q) / (p + q), (p - q) / w], se, ["gamma", "somers_d"], level)
    if not se.all():
        warn("Every untied pair points the same way, so a standard error is 0 and gives no limits.")
        table.loc[se == 0, ["lower", "upper", "p"]] = np.nan
    elif cells.n < 50:
        warn("With fewer than 50 people these limits tend to be too narrow.")
    table[["lower", "upper"]] = table[["lower", "upper"]].clip(-1, 1)
    return Estimates(
        table=table,
        method=f"Ordinal association of {outcome} with {dose}",
        quantity="Association",
        n=cells.n,
        n_dropped=cells.n_dropped,
        level=level,
    )
