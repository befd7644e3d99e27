"""Setting some columns to chosen values in every fitted row, to average what a model predicts."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from epikit.core.checks import Array
from epikit.core.columns import Names, all_rows, as_list
from epikit.core.intervals import exponentiate, wald_table
from epikit.core.levels import positions
from epikit.errors import DataError, listing, suggestion

_MOST_LEVELS, _MOST_SETTINGS = 20, 500

Settings = dict[str, list[Any]]


def settings_for(
    frame: pd.DataFrame, used: Sequence[str], by: Names, at: Mapping[str, Any] | None
) -> Settings:
    """The values to give each column: all the levels of those in `by`, unless `at` names some."""
    if not as_list(by):
        raise DataError("Name the column whose levels are to be compared.")
    if at is not None and not isinstance(at, Mapping):
        raise DataError("at= maps columns to values, as in at={'age': 60}.")
    settings = {}
    for name in [*as_list(by), *(at or {})]:
        if not isinstance(name, str) or name not in used:
            raise DataError(f"The model does not use {name!r}. {suggestion(name, used)}")
        if at is not None and name in at:
            settings[name] = list(at[name]) if np.ndim(at[name]) else [at[name]]
            if not settings[name] or pd.isna(settings[name]).any():
                raise DataError(f"at= needs a value for {name!r}.")
            continue
        settings[name] = all_rows(frame).groups(name, most=None).labels
        if len(settings[name]) > _MOST_LEVELS and frame[name].dtype.kind in "iuf":
            raise DataError(
                f"Column {name!r} has {len(settings[name]):,} values. Choose some, as in "
                f"at={{{name!r}: [{frame[name].median():g}]}}."
            )
    if np.prod([len(values) for values in settings.values()]) > _MOST_SETTINGS:
        raise DataError(f"That makes more than {_MOST_SETTINGS} combinations. Choose fewer.")
    return settings


def labels_of(settings: Settings, by: Names) -> pd.Index:
    """A label for each combination. A column that is only held at one value is no part of it."""
    shown = {k: v for k, v in settings.items() if k in as_list(by) or len(v) > 1}
    index = pd.MultiIndex.from_product(list(shown.values()), names=list(shown))
    return index if len(shown) > 1 else index.get_level_values(0)


def counterfactuals(frame: pd.DataFrame, settings: Settings) -> Iterator[pd.DataFrame]:
    """The table under each combination, in the order of `labels_of`."""
    for values in product(*settings.values()):
        changed = frame.copy(deep=False)
        for name, value in zip(settings, values, strict=True):
            changed[name] = pd.Series([value]).repeat(len(frame)).array
        yield changed


def place_of(group: Any, labels: pd.Index) -> int:
    found = int(positions([group], labels.tolist())[0])
    if found < 0:
        raise DataError(f"There is no group {group!r}. Choose from {listing(labels.tolist())}.")
    return found


def compared(
    values: Array,
    cov: Array,
    pair: tuple[int, int],
    labels: pd.Index,
    measure: str,
    level: float,
    df: float | None = None,
) -> pd.DataFrame:
    """One average against another, by the delta method. A ratio's limits are found on its log."""
    if pair[0] == pair[1]:
        raise DataError("Name two different groups.")
    two, names = values[list(pair)], [_words(labels[k]) for k in pair]
    scaled, slope = two, np.ones(2)
    if measure != "difference":
        if two.min() <= 0:
            raise DataError("A ratio needs two averages above 0. Use their difference.")
        scaled, slope = np.log(two), 1 / two
    gradient = slope * [1, -1]
    se = np.sqrt(abs(gradient @ cov[np.ix_(pair, pair)] @ gradient))
    name = (" - " if measure == "difference" else " / ").join(names)
    table = wald_table(scaled[0] - scaled[1], se, [name], level, df=df)
    return table if measure == "difference" else exponentiate(table)


def _words(label: Any) -> str:
    return ", ".join(map(str, label)) if isinstance(label, tuple) else str(label)
