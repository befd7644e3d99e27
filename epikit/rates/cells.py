"""Reading events and person-time, from columns or from numbers given directly."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epikit.core.checks import Array
from epikit.core.columns import Rows
from epikit.core.display import format_number
from epikit.errors import DataError


def events_and_time(rows: Rows, events: str, person_time: str) -> tuple[Array, Array]:
    """Each row's events (a count, or yes/no for one person) and person-time."""
    worded = rows.is_worded(events) or rows.is_labelled(events)
    counts = rows.binary(events) * 1.0 if worded else rows.numbers(events, at_least=0, whole=True)
    return counts, rows.weights(person_time)


def require_time(counts: Array, time: Array, where: str) -> None:
    """Refuse events in a cell that has no person-time."""
    if ((time == 0) & (counts > 0)).any():
        raise DataError(f"{where} has events but no person-time. Check its follow-up times.")


def aligned(given: ArrayLike, **arrays: Array) -> tuple[list[Array], Sequence[Any]]:
    """Bring the inputs to one length, with row labels from `given` if it is a Series."""
    try:
        shaped = list(np.broadcast_arrays(*arrays.values()))
    except ValueError:
        shaped = []
    if not shaped or shaped[0].ndim > 1:
        raise DataError(f"{' and '.join(arrays)} must be single numbers or lists of one length.")
    index = getattr(given, "index", None)
    labelled = isinstance(index, pd.Index) and len(index) == len(shaped[0])
    return shaped, pd.Index(index) if labelled else pd.RangeIndex(len(shaped[0]))


def per_phrase(per: float) -> str:
    """The unit of a rate, in words."""
    amount = (
        "unit" if per == 1 else f"{per:,.0f} units" if per > 1 else f"{format_number(per)} units"
    )
    return f"per {amount} of person-time"


def pair_phrase(word: str, *given: object) -> str:
    """Say which group came first, as in ", b over a", where a pair has labels of its own."""
    for pair in given:
        if isinstance(pair, pd.Series):
            numbered = isinstance(pair.index, pd.RangeIndex)
            return "" if numbered else f", {pair.index[0]} {word} {pair.index[1]}"
    return ""
