"""Planning with summary measures: what a correlation between visits implies, with no data."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from epikit.core.checks import Array, by_label, number, numbers
from epikit.errors import DataError
from epikit.longitudinal._summary_measures.summary_measures import LINEAR, summary_weights


def visit_correlation(visits: int, *, lasting: float = 0, fading: float = 0) -> Array:
    """The matrix corr(j, k) = lasting + (1 - lasting) fading^|j - k|, for evenly spaced visits.

    `lasting` is the correlation that remains however far apart two visits are, and the rest shrinks
    by the factor `fading` with each visit. With `fading` 0 all correlations are equal; with
    `lasting` 0 they are autoregressive, AR(1).

    Returns
    -------
    ndarray
        The correlation matrix, with a row and a column for each visit.

    See Also
    --------
    summary_power : for the power of each summary under this correlation.
    baseline_variances : to see what several baseline readings would gain.

    Notes
    -----
    Chapter 19-summary-measures teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.longitudinal.visit_correlation(3, lasting=0.5, fading=0.5)[0].tolist()
    [1.0, 0.75, 0.625]
    """
    order = np.arange(int(number("visits", visits, at_least=1, at_most=1000, whole=True)))
    lasting = number("lasting", lasting, at_least=0, below=1)
    fading = number("fading", fading, above=-1, below=1)
    return lasting + (1 - lasting) * fading ** np.abs(order[:, None] - order)


def _covariance(given: ArrayLike, size: int | None = None) -> Array:
    if isinstance(given, pd.DataFrame) and set(given.columns) == set(given.index):
        given = given[given.index]
    cov = numbers("covariance", given)
    size = max(len(cov), 2) if size is None else size
    if cov.shape != (size, size):
        raise DataError(f"The covariance needs {size} rows and columns, one for each visit.")
    values = np.linalg.eigvalsh(cov)
    if np.abs(cov - cov.T).max() > 1e-9 * np.abs(cov).max() or values[0] <= 1e-12 * values[-1]:
        raise DataError("No data have this covariance: it must be symmetric and positive definite.")
    return cov


def summary_power(
    differences: ArrayLike,
    covariance: ArrayLike,
    *,
    per_arm: int,
    times: ArrayLike | None = None,
    alpha: float = 0.05,
) -> pd.DataFrame:
    """The power of each baseline-adjusted summary in a two-arm trial with no missed visits.

    For a summary with weights w and the `differences` d, the effect is w'd and its variance
    ``2 w'Cw / per_arm``, where C is the covariance after adjusting for the baseline. The test is
    two-sided. The power is a normal approximation, and is too high for small trials. The most
    powerful weights are proportional to C⁻¹d.

    Parameters
    ----------
    differences : list of float
        The true difference between the arms at each visit, starting with 0 at baseline.
    covariance : matrix
        Of one patient's readings, baseline first. With a correlation, differences are in SDs.
    per_arm : int
    times : list of float, optional
        Evenly spaced by default.
    alpha : float

    Returns
    -------
    DataFrame
        A row for each of "mean", "slope", "rto", "auc" and "last", and "optimal" for the most
        powerful weights. The columns are the true `effect`, its `se`, the `power` (0 to 1), and
        `efficiency`: the patients that "optimal" needs, as a share of those this summary needs.

    See Also
    --------
    visit_correlation : to build the `covariance` from two numbers.
    compare_summaries : to analyse the trial with the chosen summary.

    Notes
    -----
    Chapter 19-summary-measures teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> equal = ek.longitudinal.visit_correlation(7, lasting=0.6)
    >>> power = ek.longitudinal.summary_power([0] + [0.3] * 6, equal, per_arm=50)["power"]
    >>> power[["mean", "slope", "rto"]].round(2).tolist()
    [0.77, 0.3, 0.75]
    """
    covariance, differences, times = by_label(
        covariance=covariance, differences=differences, times=times
    )
    gaps = numbers("differences", differences)
    if gaps.ndim > 1 or gaps[0] != 0 or not gaps.any():
        raise DataError("differences must start with 0 at baseline, and not stay 0 throughout.")
    at = np.arange(len(gaps)) if times is None else numbers("times", times)
    if at.shape != gaps.shape:
        raise DataError("times and differences need one number each for every visit.")
    cov, gaps = _covariance(covariance, len(gaps)), gaps[1:]
    given = cov[1:, 1:] - np.outer(cov[0, 1:], cov[0, 1:]) / cov[0, 0]
    best = np.linalg.solve(given, gaps)
    weights = np.array(
        [*(summary_weights(at, name).to_numpy()[1:] for name in LINEAR), best / np.abs(best).sum()]
    )
    size = number("per_arm", per_arm, at_least=2, whole=True)
    effect, se = weights @ gaps, np.sqrt(2 / size * ((weights @ given) * weights).sum(axis=1))
    z, critical = effect / se, special.ndtri(number("alpha", alpha, above=0, below=1) / 2)
    power = special.ndtr(critical + z) + special.ndtr(critical - z)
    columns = {"effect": effect, "se": se, "power": power, "efficiency": (z / z[-1]) ** 2}
    return pd.DataFrame(columns, index=pd.Index([*LINEAR, "optimal"], name="summary"))


def baseline_variances(covariance: ArrayLike) -> pd.Series:
    """The variance that is left in an outcome by each way of using its baselines.

    `covariance` is that of the baselines in time order, and then the outcome. A smaller variance
    means a smaller trial for the same power.

    Returns
    -------
    Series
        The variance if you "ignore" the baselines, subtract the last one ("change"), or adjust by
        regression for the "last", for their "mean", or for "all" of them.

    See Also
    --------
    visit_correlation : to build the `covariance` from two numbers.
    compare_summaries : to apply the choice, with `baselines` or `delta`.

    Notes
    -----
    Chapter 19-summary-measures teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> equal = ek.longitudinal.visit_correlation(4, lasting=0.6)
    >>> ek.longitudinal.baseline_variances(equal).round(3).to_dict()
    {'ignore': 1.0, 'change': 0.8, 'last': 0.64, 'mean': 0.509, 'all': 0.509}
    """
    cov = _covariance(covariance)
    among, cross, total = cov[:-1, :-1], cov[-1, :-1], cov[-1, -1]
    explained = {
        "ignore": 0,
        "change": 2 * cross[-1] - among[-1, -1],
        "last": cross[-1] ** 2 / among[-1, -1],
        "mean": cross.sum() ** 2 / among.sum(),
        "all": cross @ np.linalg.solve(among, cross),
    }
    return (total - pd.Series(explained, name="variance")).rename_axis("baseline")


def equal_weight_efficiency(within: ArrayLike, between: float = 0) -> float:
    """The efficiency of weighting patients equally, compared with weighting by 1 / variance.

    A patient's variance is `within` + `between`: the error variance of their own summary, plus the
    variance between patients' true values. The efficiency is the harmonic mean of these variances
    divided by their arithmetic mean.

    Returns
    -------
    float
        The variance of the best weighted mean divided by that of the plain mean. It is at most 1;
        at 1, equal weights lose nothing.

    See Also
    --------
    compare_summaries : for the analysis that weights patients equally.
    linear_mixed : for one that gives more weight to patients with more visits.

    Notes
    -----
    Chapter 19-summary-measures teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.longitudinal.equal_weight_efficiency([1, 3])
    0.75
    """
    total = numbers("within", within, at_least=0) + number("between", between, at_least=0)
    if not total.all():
        raise DataError("Each patient's total variance, within + between, must be above 0.")
    return float(1 / (np.mean(1 / total) * total.mean()))


def crossover_weights(sequences: Sequence[str], covariance: ArrayLike) -> pd.DataFrame:
    """The generalised least-squares weights for B - A in a cross-over trial.

    The model has period effects and no carry-over, and the sequences are of equal size. Apply a
    sequence's weights to each of its patients, average within the sequence, and then add up
    the sequences.

    Parameters
    ----------
    sequences : list of str
        Such as ``["ABAB", "BABA"]``.
    covariance : matrix
        Of one patient's readings in the periods.

    Returns
    -------
    DataFrame
        A row per sequence and a column per period, numbered from 1. Each cell is the weight of that
        period's reading.

    See Also
    --------
    visit_correlation : to build the `covariance` from two numbers.
    summary_weights : for the weights of a summary in a parallel-group trial.

    Notes
    -----
    Chapter 19-summary-measures teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> serial = ek.longitudinal.visit_correlation(4, fading=0.5)
    >>> ek.longitudinal.crossover_weights(["ABAB", "BABA"], serial).loc["ABAB"].round(2).tolist()
    [-0.2, 0.3, -0.3, 0.2]
    """
    orders = [str(one).upper() for one in sequences] if np.ndim(sequences) == 1 else []
    if len(set(orders)) < 2 or len(set(map(len, orders))) > 1 or set("".join(orders)) - set("AB"):
        raise DataError("Give two or more different sequences of A and B, all of the same length.")
    on_b = np.array([[letter == "B" for letter in order] for order in orders], dtype=float)
    # Period effects absorb whatever all the sequences share.
    apart = on_b - on_b.mean(axis=0)
    weights = np.linalg.solve(_covariance(covariance, on_b.shape[1]), apart.T).T
    return pd.DataFrame(
        weights / np.sum(weights * apart),
        index=pd.Index(orders, name="sequence"),
        columns=pd.RangeIndex(1, on_b.shape[1] + 1, name="period"),
    )
