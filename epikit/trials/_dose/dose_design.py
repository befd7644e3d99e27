"""How well an allocation of subjects to doses estimates a polynomial curve, and the best ones."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.polynomial import Chebyshev, Legendre, Polynomial, legendre
from numpy.typing import ArrayLike
from scipy import optimize

from epikit import charts
from epikit.core.checks import Array, by_label, number, numbers, one_of
from epikit.core.display import format_number
from epikit.core.estimator import estimator
from epikit.core.result import Result, result_class
from epikit.errors import ConvergenceError, DataError, warn

MOST_DEGREE = 10
_UNIT = (0, 1)


def distinct_doses(given: Array) -> tuple[Array, Array]:
    """The distinct doses in order, and which each one given is. 0.1 + 0.2 and 0.3 are one dose."""
    keys = np.round(given / (np.abs(given).max() or 1), 12)
    _, first, position = np.unique(keys, return_index=True, return_inverse=True)
    return given[first], position


def allocation(doses: ArrayLike, weights: ArrayLike | None) -> tuple[Array, Array]:
    """The distinct doses that anyone gets, in order, and their shares of the subjects."""
    doses, weights = by_label(doses=doses, weights=weights)
    given = numbers("doses", doses).ravel()
    sizes = np.ones(len(given))
    if weights is not None:
        sizes = numbers("weights", weights, at_least=0).ravel()
    if len(sizes) != len(given):
        raise DataError(f"There are {len(given)} doses but {len(sizes)} weights.")
    if not sizes.any():
        raise DataError("Every weight is 0, so nobody gets any dose.")
    distinct, position = distinct_doses(given[sizes > 0])
    return distinct, np.bincount(position, sizes[sizes > 0]) / sizes.sum()


def _terms(x: Array, degree: int) -> Array:
    """Legendre polynomials on 0 to 1. They span 1, x, x², ... without its rounding errors."""
    return legendre.legvander(2 * x - 1, degree)


def _coefficient(power: int, degree: int) -> Array:
    """The contrast of the Legendre coefficients that is the coefficient of x ** power."""
    expansions = (Legendre.basis(k, _UNIT).convert(kind=Polynomial).coef for k in range(degree + 1))
    return np.array([row[power] if power < len(row) else 0.0 for row in expansions])


def _variances(x: Array, shares: Array, contrasts: Array) -> Array:
    """N x variance / sigma² for each row of `contrasts`; infinite if it cannot be estimated."""
    rows = (_terms(x, contrasts.shape[1] - 1) * np.sqrt(shares)[:, None]).T
    combination = np.linalg.lstsq(rows, contrasts.T, rcond=1e-15)[0]
    variance = (combination**2).sum(axis=0)
    if len(x) >= len(rows):
        return variance
    # A pseudo-inverse gives a finite number even for a contrast that no mix of the doses reaches.
    missed = np.abs(rows @ combination - contrasts.T).max(axis=0)
    return np.where(missed < 1e-10 * np.abs(contrasts).max(axis=1), variance, np.inf)


def _legendre_doses(degree: int) -> Array:
    return np.r_[0, Legendre.basis(degree, _UNIT).deriv().roots().real, 1]


def _log_determinant(x: Array, shares: Array, degree: int) -> float:
    if len(x) <= degree:
        return -np.inf
    rows = _terms(x, degree) * np.sqrt(shares)[:, None]
    return float(2 * np.log(np.linalg.svd(rows, compute_uv=False)).sum())


def _highest_variance(x: Array, shares: Array, degree: int) -> tuple[float, float]:
    """The peak of the variance function over 0 to 1, and where it is."""
    if len(x) <= degree:
        return np.inf, np.nan
    curve = Chebyshev.interpolate(
        lambda at: _variances(x, shares, _terms(at, degree)), 2 * degree, _UNIT
    )
    candidates = np.r_[0, 1, curve.deriv().roots().real.clip(0, 1)]
    heights = _variances(x, shares, _terms(candidates, degree))
    best = np.argmax(heights >= heights.max() * (1 - 1e-9))
    return float(heights[best]), float(candidates[best])


@dataclass(frozen=True)
class _Range:
    low: float
    high: float

    @classmethod
    def of(cls, ends: ArrayLike) -> "_Range":
        values = numbers("dose_range", ends).ravel()
        if len(values) != 2 or values[0] >= values[1]:
            raise DataError("dose_range must be the lowest and then the highest possible dose.")
        return cls(*values)

    def code(self, doses: Array) -> Array:
        x = (doses - self.low) / (self.high - self.low)
        if (np.abs(x - 0.5) > 0.5 + 1e-9).any():
            raise DataError(
                f"Every dose must be between {self.low:g} and {self.high:g}. "
                "Give the lowest and highest possible doses with dose_range=."
            )
        return x.clip(0, 1)

    def dose(self, x: Array) -> Array:
        return self.low + (self.high - self.low) * x


@result_class
class DoseDesign(Result):
    """`table` has a row per goal: the design's `variance`, the `best` possible, and `efficiency`.

    Variances are N x variance / sigma², with the dose coded from 0 to 1. For D it is det(M) **
    (-1/p), where M is the `information` matrix and p the number of coefficients. For G it is the
    largest variance of the fitted response at any dose.

    Attributes
    ----------
    doses, weights : array
        The distinct doses, and their shares of the subjects.
    peak_dose : float
        Where the fitted curve is least certain.
    """

    doses: Array
    weights: Array
    degree: int
    span: _Range
    peak_dose: float

    @property
    def efficiency(self) -> pd.Series:
        """By goal. At 0.5, twice the subjects are needed to equal the best design for that goal."""
        return self.table["efficiency"]

    @property
    def information(self) -> Array:
        """M, the sum of weight x f f' with f = (1, x, x², ...) and x the coded dose."""
        powers = np.vander(self.span.code(self.doses), self.degree + 1, increasing=True)
        return (powers.T * self.weights) @ powers

    @property
    def coefficient_variances(self) -> Array:
        """For 1, x, x², ...; infinite for a coefficient that the design cannot estimate."""
        contrasts = [_coefficient(power, self.degree) for power in range(self.degree + 1)]
        return _variances(self.span.code(self.doses), self.weights, np.array(contrasts))

    @property
    def peak(self) -> float:
        """The largest value of `variance`. It is degree + 1 only for a D-optimal design."""
        return float(self.table.loc["G", "variance"])

    @property
    def kiefer_bound(self) -> float:
        """A lower bound on the D-efficiency: exp(1 - peak / p), for p coefficients."""
        return float(np.exp(1 - self.peak / (self.degree + 1)))

    @property
    def equivalent_dose(self) -> float:
        """The top dose of an equally precise two-group study, for a straight line's slope.

        That study has half of its subjects at this dose, and half at the lowest possible one.
        """
        spread = np.sqrt(self.weights @ (self.doses - self.weights @ self.doses) ** 2)
        return float(self.span.low + 2 * spread)

    def variance(self, doses: ArrayLike) -> Array:
        """The variance function d(x) = f' M⁻¹ f of the fitted response at these doses."""
        at = _terms(self.span.code(numbers("doses", doses).ravel()), self.degree)
        return _variances(self.span.code(self.doses), self.weights, at)

    def whole_numbers(self, total: int) -> pd.Series:
        """Subjects per dose that sum to `total`, by Pukelsheim and Rieder's efficient rounding."""
        size, shares = len(self.doses), self.weights
        total = int(number("total", total, at_least=size, whole=True))
        counts = np.ceil((total - size / 2) * shares - 1e-9).clip(1)
        while counts.sum() < total:
            counts[np.argmin((counts / shares).round(8))] += 1
        while counts.sum() > total:
            counts[np.argmax(((counts - 1) / shares).round(8))] -= 1
        return pd.Series(counts.astype(int), pd.Index(self.doses, name="dose"), name="subjects")

    def figure(self) -> charts.Figure:
        """The variance function, with the line that a D-optimal design never crosses."""
        x = charts.Axis("dose", "Dose", (self.span.low, self.span.high))
        grid = self.span.dose(np.linspace(0, 1, 121))
        y = charts.Axis("variance", "Variance of the fitted response, d(x)")
        curve, used = (
            pd.DataFrame({"dose": at, "variance": self.variance(at)}) for at in (grid, self.doses)
        )
        figure = charts.lines(curve, x, y) + charts.points(used, x, y, name="doses given")
        return figure + charts.rule(y=self.degree + 1, label="number of coefficients")

    def _shown(self) -> pd.DataFrame:
        words = [
            format_number(round(value, 9)) if np.isfinite(value) else "cannot be estimated"
            for value in self.table["variance"]
        ]
        return self.table.round(9).assign(variance=words)

    def _notes(self) -> list[str]:
        pairs = list(zip(self.doses.round(12), self.weights, strict=True))
        listed = ", ".join(f"{share:.1%} at {format_number(dose)}" for dose, share in pairs[:12])
        return [f"Subjects: {listed}{', …' if len(pairs) > 12 else ''}"]

    def reading(self) -> str:
        parts = [
            f"{goal} {row.efficiency:.3f}" if row.efficiency else f"{goal} cannot be estimated"
            for goal, row in self.table.iterrows()
        ]
        return f"Efficiency: {'; '.join(parts)}."


def _degree(degree: int) -> int:
    return int(number("degree", degree, at_least=1, at_most=MOST_DEGREE, whole=True))


@estimator
def dose_design(
    doses: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    degree: int = 1,
    dose_range: ArrayLike = _UNIT,
    response_at: float | None = None,
) -> DoseDesign:
    """Score an allocation against the best possible one for each of five goals.

    The goals are the `slope` at the lowest dose, the `curvature` (the coefficient of x²), the
    `response` at one dose, all the coefficients together (`D`), and the worst-estimated point of
    the curve (`G`). Errors are taken to be independent, with one variance.

    Parameters
    ----------
    doses : list of float
    weights : list of float, optional
        Shares or numbers of subjects; by default equal. Repeated doses are merged.
    degree : int
        1 for a straight line, 2 for a quadratic, and so on.
    dose_range : pair of float
        The lowest and highest doses that could be given.
    response_at : float, optional
        The dose of the `response` goal; by default the highest possible.

    Returns
    -------
    DoseDesign
        `.table` has a row per goal: this design's `variance`, the `best` possible, and their ratio
        `efficiency`, where 0.5 means that twice the subjects are needed. `.whole_numbers(total)`
        gives the subjects per dose.

    See Also
    --------
    optimal_dose_design : to find the best allocation for one goal.
    dose_sample_size : next, for the number of subjects.

    Notes
    -----
    Chapter 16-dose-design teaches it.

    References
    ----------
    Wong WK, Lachenbruch PA. Designing studies for dose response. Tutorials in Biostatistics,
    volume 1.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.trials.dose_design([0, 50, 100], [1, 2, 1], degree=2, dose_range=(0, 100)).reading()
    'Efficiency: slope 0.889; curvature 1.000; response 0.250; D 0.945; G 0.750.'
    """
    degree, span = _degree(degree), _Range.of(dose_range)
    given, shares = allocation(doses, weights)
    x, size = span.code(given), degree + 1
    if len(x) < size:
        warn(
            f"A curve of degree {degree} needs {size} different doses, and this design has "
            f"{len(x)}. What it cannot estimate has efficiency 0."
        )
    point = span.high if response_at is None else number("response_at", response_at)
    # No design estimates a coefficient better than the square of that coefficient in the
    # Chebyshev polynomial, which Elfving's theorem shows to be attained.
    chebyshev = Chebyshev.basis(degree, _UNIT).convert(kind=Polynomial).coef
    powers = {"slope": 1, "curvature": 2} if degree > 1 else {"slope": 1}
    contrasts = [_coefficient(power, degree) for power in powers.values()]
    contrasts.append(_terms(span.code(np.array([point])), degree)[0])
    leading = [Legendre.basis(k, _UNIT).convert(kind=Polynomial).coef[-1] for k in range(size)]
    to_powers = 2 * np.log(leading).sum()
    optimum = _log_determinant(_legendre_doses(degree), np.full(size, 1 / size), degree)
    generalised = np.exp((to_powers - np.r_[_log_determinant(x, shares, degree), optimum]) / size)
    peak, where = _highest_variance(x, shares, degree)
    variance = np.r_[_variances(x, shares, np.array(contrasts)), generalised[0], peak]
    best = np.r_[chebyshev[list(powers.values())] ** 2, 1, generalised[1], size]
    return DoseDesign(
        table=pd.DataFrame(
            {"variance": variance, "best": best, "efficiency": np.minimum(best / variance, 1)},
            index=pd.Index([*powers, "response", "D", "G"], name="goal"),
        ),
        method=f"Dose design for a polynomial of degree {degree}",
        doses=given,
        weights=shares,
        degree=degree,
        span=span,
        peak_dose=float(span.dose(np.array(where))),
        n=0,
    )


@estimator
def optimal_dose_design(
    degree: int,
    *,
    goal: Literal["d", "slope", "curvature"] | Sequence[float] | Array = "d",
    allowed: ArrayLike | None = None,
    dose_range: ArrayLike = _UNIT,
) -> DoseDesign:
    """The best allocation for one goal, scored as by `dose_design`.

    The D-optimal design has equal shares at the two ends and at the turning points of the Legendre
    polynomial of that degree. Among `allowed` doses it is found by the multiplicative algorithm,
    which repeatedly multiplies each dose's share by the variance of the fitted response there and
    rescales. For one coefficient or contrast, the shares come from Elfving's theorem, solved as a
    linear programme.

    Parameters
    ----------
    degree : int
    goal : {"d", "slope", "curvature"} or list of float
        What to estimate best. "d" is all the coefficients together, which also minimises the
        largest variance of the curve (G). "slope" and "curvature" are the coefficients of x and x².
        A list is a contrast of the coefficients of 1, x, x², ..., with x the dose coded from 0 to
        1.
    allowed : list of float, optional
        The only doses that can be given. Efficiencies are still against the whole range.
    dose_range : pair of float

    Returns
    -------
    DoseDesign
        `.doses` and `.weights` are the best doses and their shares of the subjects, and
        `.whole_numbers(total)` rounds them to people. `.table` has the efficiency for every goal.

    See Also
    --------
    dose_design : to score an allocation of your own.
    dose_sample_size : next, for the number of subjects.

    Notes
    -----
    Chapter 16-dose-design teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> best = ek.trials.optimal_dose_design(2, goal="slope")
    >>> best.doses.round(3).tolist(), best.whole_numbers(80).tolist()
    ([0.0, 0.5, 1.0], [30, 40, 10])
    """
    degree, span = _degree(degree), _Range.of(dose_range)
    x = None if allowed is None else span.code(allocation(allowed, None)[0])
    if isinstance(goal, str):
        one_of("goal", goal, ("d", "slope", "curvature")[: degree + 1])
    if isinstance(goal, str) and goal == "d":
        shares = None if x is None else _d_optimal_shares(x, degree)
        x = _legendre_doses(degree) if x is None else x
    else:
        named = isinstance(goal, str)
        wanted = np.eye(degree + 1)[1 if goal == "slope" else 2] if named else numbers("goal", goal)
        if wanted.shape != (degree + 1,) or not wanted.any():
            raise DataError(f"A contrast needs {degree + 1} numbers, not all of them 0.")
        if x is None:
            x = (1 - np.cos(np.pi * np.arange(degree + 1) / degree)) / 2
            x = np.unique(np.r_[x, [] if named else np.linspace(0, 1, 1001)].round(12))
        contrast = sum(value * _coefficient(k, degree) for k, value in enumerate(wanted))
        shares = _contrast_shares(x, np.asarray(contrast))
    return dose_design(span.dose(x), shares, degree=degree, dose_range=dose_range)


def _contrast_shares(x: Array, contrast: Array) -> Array:
    rows = _terms(x, len(contrast) - 1).T
    found = optimize.linprog(
        np.ones(2 * len(x)), A_eq=np.c_[rows, -rows], b_eq=contrast / np.abs(contrast).max()
    )
    if not found.success:
        raise DataError("No allocation to the allowed doses can estimate that. Allow more doses.")
    shares = found.x.reshape(2, -1).sum(axis=0)
    return np.where(shares > 1e-9 * shares.sum(), shares, 0)


def _d_optimal_shares(x: Array, degree: int) -> Array:
    size = degree + 1
    if len(x) < size:
        raise DataError(f"A curve of degree {degree} needs at least {size} allowed doses.")
    rows, shares = np.linalg.qr(_terms(x, degree))[0], np.full(len(x), 1 / len(x))

    def leverages() -> Array:
        return rows @ np.linalg.inv((rows.T * shares) @ rows)

    for _ in range(20_000):
        heights = (leverages() * rows).sum(axis=1)
        if heights.max() < size * (1 + 1e-9) and heights[shares > 0].min() > size * (1 - 1e-6):
            return shares
        shares = shares * heights / size
        # That rule alone drains a poor dose slowly, so also make the best swap between two.
        solved = leverages()
        heights = (solved * rows).sum(axis=1)
        gains, loses = heights.argmax(), np.where(shares > 0, heights, np.inf).argmin()
        bend = 2 * (heights[gains] * heights[loses] - (solved[gains] @ rows[loses]) ** 2)
        moved = min(shares[loses], (heights[gains] - heights[loses]) / max(bend, 1e-300))
        shares[gains] += moved
        shares[loses] -= moved
    raise ConvergenceError("The search for the best shares did not converge. Allow fewer doses.")
