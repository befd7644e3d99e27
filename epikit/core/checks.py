"""Checks on options, and on numbers that are passed directly rather than as columns."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from epikit.core.rounding import as_typed
from epikit.errors import DataError, listing, suggestion, warn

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
    single = getattr(values, "dtype", None) == np.float32
    array = as_typed(array.astype(np.float32) if single else array)
    for wrong, rule in broken_rules(array, at_least, above, at_most, below, whole, infinite):
        raise DataError(f"{name} must be {rule}, not {listing(array[wrong])}.")
    return array


def number(name: str, value: ArrayLike, **rules: Any) -> float:
    """As `numbers`, for exactly one value."""
    array = numbers(name, value, **rules)
    if array.size != 1:
        raise DataError(f"{name} must be a single number, not {array.size} of them.")
    return float(array.item())


def by_label(**given: Any) -> list[Any]:
    """The arguments, with every labelled one put in the order of the first that has labels.

    A Series or a DataFrame has labels. Lists and arrays go by position.
    """
    labelled = {k: v for k, v in given.items() if isinstance(v, pd.Series | pd.DataFrame)}
    first = next(iter(labelled), "")
    for name, value in list(labelled.items())[1:]:
        order, own = labelled[first].index, value.index
        if own.equals(order):
            continue
        unpaired = order.symmetric_difference(own, sort=False)
        numbered = isinstance(order, pd.RangeIndex) or isinstance(own, pd.RangeIndex)
        if unpaired.empty and own.is_unique and order.is_unique:
            given[name] = value.reindex(order)
        elif numbered or not own.isin(order).any():
            warn(f"{first} and {name} have different labels, so they are paired by position.")
        elif unpaired.empty:
            raise DataError(f"{first} and {name} repeat a label, so they cannot be paired by it.")
        else:
            raise DataError(
                f"{first} and {name} are paired by label, but only one has {listing(unpaired)}. "
                "If that group has no events, fill it in: .reindex(other.index, fill_value=0)."
            )
    return list(given.values())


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
