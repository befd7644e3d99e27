"""Cleveland's lowess without its robustness steps, which would treat rare events as outliers."""

import numpy as np

from epikit.core.checks import Array, number


def lowess(
    x: Array,
    y: Array,
    at: Array,
    *,
    span: float = 2 / 3,
    count: Array | None = None,
    weights: Array | None = None,
) -> Array:
    """The smoothed `y` at each of `at`, by local linear regression with tricube weights.

    Each line uses the nearest share `span` of the people. `count` says how many people a row stands
    for, and `weights` then weight them in the fit. Outside the range of `x` the result is NaN.
    """
    number("span", span, above=0, at_most=1)
    count = np.ones(len(x)) if count is None else count
    values, row = np.unique(x[count > 0], return_inverse=True)
    mass = (count if weights is None else count * weights)[count > 0]
    mass, total = np.bincount(row, mass), np.bincount(row, mass * y[count > 0])
    people = np.bincount(row, count[count > 0]).cumsum()
    nearest = min(max(np.floor(span * people[-1] + 1e-7), 2), people[-1])
    # Each window of `nearest` people starts at some value; the best has the nearest far end.
    ends = np.searchsorted(people, np.append(0, people[:-1]) + nearest)
    starts, ends = values[ends < len(values)], values[ends[ends < len(values)]]
    smooth = np.full(len(at), np.nan)
    for i in np.flatnonzero((at >= values[0]) & (at <= values[-1])):
        reach = np.maximum(at[i] - starts, ends - at[i]).min()
        near = slice(*np.searchsorted(values, [at[i] - reach, np.nextafter(at[i] + reach, np.inf)]))
        offset = (values[near] - at[i]) / (reach or 1)
        kernel = 1 - np.abs(offset * offset * offset)
        kernel = kernel * kernel * kernel
        kernel = kernel if kernel @ mass[near] > 0 else np.ones_like(kernel)
        size = kernel @ mass[near]
        if size > 0:
            centre = (kernel * offset) @ mass[near] / size
            lever = kernel * (offset - centre)
            spread = (lever * (offset - centre)) @ mass[near]
            slope = lever @ total[near] / spread if spread > 1e-10 * size else 0
            smooth[i] = kernel @ total[near] / size - slope * centre
    return smooth
