"""What each column of a table is to an imputation: a number, a category, or of no use."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from epikit.core.checks import Array
from epikit.core.columns import all_rows, is_text
from epikit.errors import DataError

FEW_LEVELS, MOST_LEVELS = 10, 50
# The share of a column's variance that others may leave over, and still be said to determine it.
COLLINEAR = 2e-3
_IDENTIFIER = re.compile(r"(^|[^A-Za-z])(id|Id|ID)$|[a-z]I[dD]$")
_DATES = ("datetime64", "datetime", "date", "time", "period")


@dataclass(frozen=True)
class Variable:
    """A column that the equations use.

    Attributes
    ----------
    terms : array
        The standardised number, or an indicator for each level but the first; 0 at a gap.
    codes : array or None
        For a category, the level of each row in `seen`.
    seen, gaps : array
        The positions of the rows with a value, and without.
    """

    name: Any
    terms: Array
    codes: Array | None
    seen: Array
    gaps: Array


def why_unused(column: pd.Series) -> str | None:
    """Whether a column is a "date", an "identifier" or "constant", and so predicts nothing."""
    values = column.dropna()
    if values.empty:
        raise DataError(
            f"Column {column.name!r} has no values at all, so none can be imputed. Drop it."
        )
    if pd.api.types.infer_dtype(values) in _DATES:
        return "date"
    try:
        distinct = values.nunique()
    except TypeError:
        raise DataError(f"Column {column.name!r} holds lists or the like. Drop it.") from None
    if distinct == 1:
        return "constant"
    if distinct > FEW_LEVELS and _IDENTIFIER.search(str(column.name)):
        return "identifier"
    many = distinct > min(MOST_LEVELS, max(FEW_LEVELS, len(values) / 2))
    return "identifier" if many and _is_labels(values) else None


def variable(column: pd.Series) -> Variable:
    """Code a column. One with two values is a category, however they are stored."""
    known = column.notna().to_numpy()
    values, name = column[known], str(column.name)
    if values.dtype.kind == "m":
        values = values / pd.Timedelta(days=1)
    rows = all_rows(values.to_frame(name))
    labelled = _is_labels(values)
    numbers = np.zeros(0) if labelled else rows.numbers(name)
    codes = None
    if labelled or values.nunique() == 2:
        codes = rows.groups(name).codes
        observed = 1.0 * (codes[:, None] == np.arange(1, max(codes.max(), 1) + 1))
    else:
        observed = ((numbers - numbers.mean()) / numbers.std())[:, None]
    terms = np.zeros((len(column), observed.shape[1]))
    terms[known] = observed - observed.mean(axis=0)
    return Variable(column.name, terms, codes, np.flatnonzero(known), np.flatnonzero(~known))


def _is_labels(values: pd.Series) -> bool:
    """Text that is mostly numbers, and many of them, is a measurement."""
    if not is_text(values):
        return False
    distinct = pd.Series(values.unique()).astype(object)
    if values.dtype == "category" or len(distinct) <= FEW_LEVELS:
        return True
    return bool(pd.to_numeric(distinct, errors="coerce").notna().mean() < 0.5)


def collinear(variables: list[Variable]) -> Array:
    """A matrix that says which variables share a linear relation that is exact, or nearly."""
    x = np.hstack([one.terms for one in variables])
    owner = np.repeat(np.arange(len(variables)), [one.terms.shape[1] for one in variables])
    known = np.ones((len(x), len(variables)), dtype=bool)
    for j, one in enumerate(variables):
        known[one.gaps, j] = False
    # Pairs are judged on all the rows that have both, since complete rows may be few.
    pairs = pd.DataFrame(np.where(known[:, owner], x, np.nan)).corr(min_periods=FEW_LEVELS)
    tied = pairs.to_numpy() ** 2 > 1 - COLLINEAR
    complete = x[known.all(axis=1)]
    if len(complete) > 2 * x.shape[1]:
        varies = np.flatnonzero(np.ptp(complete, axis=0) > 1e-9)
        z = complete[:, varies] - complete[:, varies].mean(axis=0)
        z /= np.linalg.norm(z, axis=0)
        sizes, axes = np.linalg.eigh(z.T @ z)
        null = axes[:, sizes < COLLINEAR / 2]
        tied[np.ix_(varies, varies)] |= np.abs(null @ null.T) > 0.02
    found = np.zeros((len(variables), len(variables)), dtype=bool)
    found[tuple(owner[at] for at in np.nonzero(tied))] = True
    np.fill_diagonal(found, False)
    return found
