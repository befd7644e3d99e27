"""Checks on options, and on numbers that are passed directly rather than as columns."""

from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from epikit.core.errors import DataError, listing, suggestion

Array = NDArray[Any]


def one_of(name: str, value: object, options: Collection[object]) -> None:
    """Refuse an option that is not on the list."""
    if not any(value == option for option in options):
        raise DataError(f"{name}={value!r} is not known. {suggestion(value, options)}")


def numbers(
    name: str,
    values: ArrayLike,
    *,
    at_least: float | None = None,
    above: float | None = None,
    at_most: float | None = None,
    below: float | None = None,
    whole: bool = False,
    infinite: bool = False,
) -> Array:
    """Return `values` as floats with at least one dimension, or say what is wrong with them."""
    try:
        array = np.atleast_1d(np.array(values, dtype=float))
    except (TypeError, ValueError, OverflowError):
        raise DataError(f"{name} must be numeric, not {repr(values)[:80]}.") from None
    if array.size == 0:
        raise DataError(f"{name} is empty.")
    for wrong, rule in broken_rules(array, at_least, above, at_most, below, whole, infinite):
        raise DataError(f"{name} must be {rule}, not {listing(array[wrong])}.")
    return array


def number(name: str, value: ArrayLike, **rules: Any) -> float:
    """As `numbers`, for exactly one value."""
    array = numbers(name, value, **rules)
    if array.size != 1:
        raise DataError(f"{name} must be a single number, not {array.size} of them.")
    return float(array.item())


def broken_rules(
    values: Array,
    at_least: float | None = None,
    above: float | None = None,
    at_most: float | None = None,
    below: float | None = None,
    whole: bool = False,
    infinite: bool = False,
) -> list[tuple[Array, str]]:
    """Each rule that some value breaks, with a mask of those values."""
    rules = [(np.isnan(values), "a number")]
    if not infinite:
        rules.append((np.isinf(values), "finite"))
    if at_least is not None:
        rules.append((values < at_least, f"at least {at_least:g}"))
    if above is not None:
        rules.append((values <= above, f"above {above:g}"))
    if at_most is not None:
        rules.append((values > at_most, f"at most {at_most:g}"))
    if below is not None:
        rules.append((values >= below, f"below {below:g}"))
    if whole:
        rules.append((values != np.round(values), "a whole number"))
    return [(wrong, rule) for wrong, rule in rules if wrong.any()]
