"""Applying a stated change of exposure to a table of people."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from epikit.core.columns import all_rows, complete_rows
from epikit.core.levels import positions
from epikit.core.rounding import snap
from epikit.errors import DataError, listing, suggestion, warn
from epikit.incidence.hazards import CohortHazards

Change = Mapping[str, Any] | Callable[[pd.DataFrame], pd.DataFrame | None]


def apply_change(people: pd.DataFrame, change: Change, hazards: CohortHazards) -> pd.DataFrame:
    """The same people after the change. The function or dict sees only a copy of them."""
    predictors, changed = hazards.event.coding.columns, people.copy()
    if isinstance(change, Mapping):
        for name, target in change.items():
            if name not in predictors:
                raise DataError(
                    f"Changing {name!r} can have no effect, because it is not in the formula. "
                    + suggestion(name, predictors)
                )
            changed[name] = _new_values(people, name, target, hazards)
    elif callable(change):
        returned = change(changed)
        changed = changed if returned is None else returned
    else:
        raise DataError("The change must be a dict, such as {'smoker': 0}, or a function.")
    if not isinstance(changed, pd.DataFrame) or not changed.index.equals(people.index):
        raise DataError("The change must return a DataFrame of the same people in the same order.")
    strata = complete_rows(changed, may_be_missing=hazards.strata).frame
    if (strata.to_numpy(dtype=object) != people[hazards.strata].to_numpy(dtype=object)).any():
        raise DataError("The change moves people between strata. Put that column in the formula.")
    return changed


def _new_values(people: pd.DataFrame, name: str, target: Any, hazards: CohortHazards) -> Any:
    if not isinstance(target, Mapping):
        values = target(people.copy()) if callable(target) else target
        if isinstance(values, pd.Series) and not values.index.equals(people.index):
            if not values.index.is_unique or not people.index.isin(values.index).all():
                raise DataError(f"The change to {name!r} must have each person's row label, once.")
            values = values.reindex(people.index)
        if np.ndim(values) and np.shape(values) != (len(people),):
            raise DataError(f"The change to {name!r} must be one value, or one for each person.")
        return values
    codes, found = all_rows(people).levels(name)
    known = list(dict.fromkeys([*found, *hazards.event.coding.levels.get(name, [])]))
    moves = dict(zip(positions(target, known).tolist(), target.items(), strict=True))
    if -1 in moves:
        raise DataError(
            f"The change moves people from {moves[-1][0]!r}, which is not a level of {name!r}. "
            + suggestion(moves[-1][0], known)
        )
    after = [moves[i][1] if i in moves else level for i, level in enumerate(found)]
    return pd.Series(after).to_numpy()[codes]


def check_support(people: pd.DataFrame, hazards: CohortHazards) -> None:
    """Refuse a new value of a two-valued predictor, and warn of one outside the fitted range."""
    rows = complete_rows(people, may_be_missing=list(hazards.seen))
    for name, (low, high, two_valued) in hazards.seen.items():
        values = rows.binary(name) * 1.0 if rows.is_worded(name) else rows.numbers(name)
        values = snap(values, [low, high])
        if two_valued:
            rows.refuse(
                (values != low) & (values != high),
                f"Column {name!r} has a level that the model never saw",
                f"Its levels are {listing([low, high])}.",
                show=name,
            )
        elif ((values < low) | (values > high)).any():
            warn(
                f"Some values of {name!r} lie outside the range that was fitted, {low:g} to "
                f"{high:g}, so their risks are extrapolated."
            )
