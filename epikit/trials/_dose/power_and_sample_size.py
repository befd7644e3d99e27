"""Power and sample size for the test of a straight-line trend in dose."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize, special

from epikit.core.checks import by_label, number, numbers
from epikit.core.estimator import estimator
from epikit.core.options import MeanInterval
from epikit.core.result import Result, result_class
from epikit.errors import DataError
from epikit.trials._dose.dose_design import allocation

NO_SLOPE = "A slope needs at least two different doses."


def _t_power(shift: float, df: float, alpha: float) -> float:
    """Two-sided, for a t statistic with this non-centrality."""
    from scipy.stats import nct

    critical = -special.stdtrit(df, alpha / 2)
    return float(min(nct.sf(critical, df, [shift, -shift]).sum(), 1))


@result_class
class DoseSampleSize(Result):
    """`table` has the `subjects` to recruit at each dose: its share of `total`, rounded up.

    Attributes
    ----------
    unrounded : float
        The subjects needed in all, allowing for dropout.
    total : int
        The same, rounded up.
    power : float
        The power of the sizes in `table` after dropout, by the non-central t.
    """

    unrounded: float
    total: int
    power: float

    def reading(self) -> str:
        return (
            f"{self.total:,} subjects are needed. Rounding each dose up makes "
            f"{self.table['subjects'].sum():,}, with power {self.power:.2%}."
        )

    def _notes(self) -> list[str]:
        return [self.reading()]


@estimator
def dose_sample_size(
    doses: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    slope: float,
    sd: float = 1,
    alpha: float = 0.05,
    power: float = 0.9,
    dropout: float = 0,
    method: MeanInterval = "t",
) -> DoseSampleSize:
    """The subjects needed to detect a straight-line slope with a two-sided test.

    By the normal approximation, N = (z(1 - alpha/2) + z(power))² sd² / (slope² V), where V is
    the variance of the doses given. For K equal groups evenly spaced from 0 to 1, V is
    (K + 1) / (12 (K - 1)).

    Parameters
    ----------
    doses, weights : list of float
        As in `dose_design`, in any unit.
    slope : float
        The change in the mean response per unit of dose.
    sd : float
        The standard deviation of responses at one dose.
    alpha, power : float
    dropout : float
        The share expected to give no response.
    method : {"t", "normal"}
        The non-central t on N - 2 degrees of freedom, or the formula above, which falls short
        in small studies.

    Returns
    -------
    DoseSampleSize
        `.total` is the number to recruit, allowing for dropout. `.table` has a row per `dose`, with
        its `share` and `subjects`; each is rounded up, so they may sum to more than `.total`.
        `.power` is the power of those sizes.

    See Also
    --------
    dose_trend_power : for the power if the true curve is not a straight line.
    optimal_dose_design : first, to choose the doses and their shares.

    Notes
    -----
    Chapter 16-dose-design teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.trials.dose_sample_size([0, 0.5, 1], slope=1, method="normal").total
    64
    """
    given, shares = allocation(doses, weights)
    if len(given) < 2:
        raise DataError(NO_SLOPE)
    alpha = number("alpha", alpha, above=0, below=1)
    power = number("power", power, above=alpha, below=1)
    staying = 1 - number("dropout", dropout, at_least=0, below=1)
    effect = abs(number("slope", slope)) / number("sd", sd, above=0)
    signal = effect * np.sqrt(shares @ (given - shares @ given) ** 2)
    if signal < 1e-6:
        raise DataError("The slope is 0, or so near it that no study could detect it.")
    needed = ((special.ndtri(power) - special.ndtri(alpha / 2)) / signal) ** 2
    if method == "t":

        def surplus(n: float) -> float:
            return _t_power(signal * np.sqrt(n), n - 2, alpha) - power

        needed = 3 if surplus(3) > 0 else optimize.brentq(surplus, 3, 2 * needed + 100)
    unrounded = max(needed, 3) / staying
    total = int(np.ceil(unrounded - 1e-9))
    subjects = np.ceil(total * shares - 1e-9)
    kept = subjects * staying
    spread = np.sqrt(kept @ (given - np.average(given, weights=kept)) ** 2)
    return DoseSampleSize(
        table=pd.DataFrame({"dose": given, "share": shares, "subjects": subjects.astype(int)}),
        method=f"Sample size for a slope in dose ({method} test, two-sided {100 * alpha:g}%)",
        unrounded=float(unrounded),
        total=total,
        power=_t_power(effect * spread, kept.sum() - 2, alpha),
        n=0,
    )


@estimator
def dose_trend_power(
    doses: ArrayLike, sizes: ArrayLike, means: ArrayLike, *, sd: float = 1, alpha: float = 0.05
) -> float:
    """The power of the two-sided test of slope, whatever the shape of the true curve.

    The slope is divided by a standard error from the spread within doses. For N subjects on K doses
    the statistic is then a non-central t on N - K degrees of freedom, even if the means are not on
    a line.

    Parameters
    ----------
    doses, sizes, means : list of float
        Each arm's dose, size and true mean response. A single size applies to every arm.
    sd : float
        The standard deviation of responses at one dose.
    alpha : float

    Returns
    -------
    float
        The chance, from 0 to 1, that the test is significant at level `alpha`.

    See Also
    --------
    dose_sample_size : for the number of subjects that gives a chosen power.
    trend_power : when the outcome is ordered categories.

    Notes
    -----
    Chapter 16-dose-design teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> round(ek.trials.dose_trend_power([0, 1], 22, [0, 1]), 4)
    0.8997
    """
    doses, means, sizes = by_label(doses=doses, means=means, sizes=sizes)
    x, y = numbers("doses", doses).ravel(), numbers("means", means).ravel()
    sizes = numbers("sizes", sizes, above=0).ravel()
    if len(y) != len(x) or len(sizes) not in (1, len(x)):
        raise DataError("Give one mean, and one number of subjects, for each dose.")
    sizes = np.broadcast_to(sizes, x.shape)
    if np.ptp(x) == 0:
        raise DataError(NO_SLOPE)
    if sizes.sum() < len(x) + 1:
        raise DataError("There must be more subjects than doses, to estimate the spread.")
    x = x - np.average(x, weights=sizes)
    shift = sizes @ (x * y) / np.sqrt(sizes @ x**2) / number("sd", sd, above=0)
    return _t_power(shift, sizes.sum() - len(x), number("alpha", alpha, above=0, below=1))
