"""Single imputation of missing predictors, from the other predictors alone."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from epikit.core.checks import Array
from epikit.core.columns import Names, Rows, as_list, complete_rows, is_text
from epikit.core.estimator import estimator
from epikit.core.result import Result, result_class
from epikit.core.splines import default_knots, spline_basis
from epikit.errors import DataError, listing, warn

FEW_VALUES, MOST_LEVELS, CYCLES = 5, 50, 5
MANY_INCOMPLETE = 0.1


@result_class
class Imputation(Result):
    """`data` is the completed table; `table` has a row for each column that had gaps."""

    data: pd.DataFrame

    def reading(self) -> str:
        return f"Filled {self.table['missing'].sum():,} cells in {len(self.table)} columns."


@dataclass
class _Column:
    """A column's current values: numbers, or for a category their positions in `levels`."""

    values: Array
    missing: Array
    levels: Array | None
    knots: Array | None = None

    def target(self) -> Array:
        if self.levels is None:
            return self.values[:, None]
        return np.eye(len(self.levels))[self.values.astype(int)]

    def basis(self) -> Array:
        return self.target() if self.knots is None else spline_basis(self.values, self.knots)


@estimator
def impute(
    data: pd.DataFrame, columns: Names, *, method: Literal["regression", "median"] = "regression"
) -> Imputation:
    """Fill each gap in `columns` with one best guess. Leave the outcome out of `columns`.

    Analyses of the completed table treat the guesses as measurements, so their limits are too
    narrow. That matters little when few rows have gaps; otherwise use multiple imputation.

    Parameters
    ----------
    data : DataFrame
    columns : list of str
        The predictors: those with gaps, and complete ones that may help to guess them. Text,
        and numbers with at most five distinct values, are categories.
    method : {"regression", "median"}
        "median" uses the median, or the commonest category. "regression" starts from those values
        and regresses each incomplete column on the others (3-knot splines for numbers, indicators
        for categories), in five rounds. Each prediction is shrunk towards the mean by the factor
        adjusted R2 / R2, and kept within the observed range. A category gets its likeliest level.

    Returns
    -------
    Imputation
        `.data` is a copy of the data with the gaps filled. `.table` has a row per column that had
        gaps: how many were `missing`, and the `adjusted R2` of the regression that filled them (0
        for "median").

    See Also
    --------
    ek.survival.cox, ek.regression.glm : next, to fit a model to `.data`.
    ek.missing.impute : for multiple imputation, whose limits allow for the gaps.

    Notes
    -----
    Chapter 13-prognostic-models teaches it.

    References
    ----------
    Harrell FE. Regression Modeling Strategies, 2nd edition, sections 3.6 and 4.7.4.

    Examples
    --------
    >>> import epikit as ek
    >>> men = ek.datasets.load("byar_prostate")
    >>> ek.prognosis.impute(men, ["sz", "sg", "ap", "bm"]).reading()
    'Filled 16 cells in 2 columns.'
    """
    names = list(dict.fromkeys(as_list(columns)))
    if not names:
        raise DataError("Name the columns to complete.")
    rows = complete_rows(data, may_be_missing=names)
    state = {name: _start(rows, name) for name in names}
    gaps = [name for name in names if state[name].missing.any()]
    explained = dict.fromkeys(gaps, 0.0)
    for _ in range(CYCLES if method == "regression" and len(names) > 1 else 0):
        for name in gaps:
            others = np.column_stack([state[other].basis() for other in names if other != name])
            explained[name] = _regress(state[name], others)

    completed = data.copy()
    for name in gaps:
        column = state[name]
        if column.levels is None:
            completed[name] = column.values
        else:
            guesses = column.levels[column.values[column.missing].astype(int)]
            completed.iloc[column.missing, completed.columns.get_loc(name)] = guesses.tolist()
    incomplete = np.any([state[name].missing for name in names], axis=0).mean()
    if incomplete > MANY_INCOMPLETE:
        warn(
            f"{incomplete:.0%} of the rows have a gap (in {listing(gaps)}). Single imputation will "
            "make the limits too narrow: use multiple imputation, ek.missing.impute."
        )
    table = pd.DataFrame(
        {"missing": [int(state[n].missing.sum()) for n in gaps], "adjusted R2": explained.values()},
        index=pd.Index(gaps, name="column"),
    )
    return Imputation(
        table=table, method=f"Single imputation by {method}", data=completed, n=rows.n
    )


def _start(rows: Rows, name: str) -> _Column:
    """A column with its gaps at the median or the commonest level."""
    series = rows.frame[name]
    missing = series.isna().to_numpy()
    if missing.all():
        raise DataError(f"Column {name!r} has no values at all, so none can be guessed.")
    mostly_numbers = pd.to_numeric(series.dropna().astype(object), errors="coerce").notna().mean()
    labelled = is_text(series) and (mostly_numbers < 0.5 or series.dtype == "category")
    if labelled or series.nunique() <= FEW_VALUES:
        codes, levels = pd.factorize(series, sort=not is_text(series) or mostly_numbers == 0)
        if len(levels) > MOST_LEVELS:
            raise DataError(f"Column {name!r} has {len(levels):,} labels. Is it an identifier?")
        codes[missing] = np.bincount(codes[~missing]).argmax()
        return _Column(codes.astype(float), missing, np.asarray(levels, dtype=object))
    values = rows.numbers(name, missing=True)
    values[missing] = np.median(values[~missing])
    try:
        return _Column(values, missing, None, default_knots(values[~missing], 3))
    except DataError:  # too many ties for a curve, so it enters as a straight line
        return _Column(values, missing, None)


def _regress(column: _Column, others: Array) -> float:
    """Update a column's gaps by shrunken least squares, and return the adjusted R2."""
    seen = ~column.missing
    spread = others[seen].std(axis=0)
    varies = spread > 1e-12 * np.abs(others[seen]).max(axis=0)
    x = (others - others[seen].mean(axis=0))[:, varies] / spread[varies]
    mean = column.target()[seen].mean(axis=0)
    y = column.target()[seen] - mean
    slopes, _, rank, _ = np.linalg.lstsq(x[seen], y, rcond=1e-10)
    spare, total = seen.sum() - 1 - rank, (y**2).sum()
    r2 = ((x[seen] @ slopes) ** 2).sum() / total if total > 0 else 0
    adjusted = max(1 - (1 - r2) * (seen.sum() - 1) / spare, 0) if spare > 0 else 0
    guess = mean + x[column.missing] @ slopes * (adjusted / r2 if adjusted else 0)
    if column.levels is None:
        observed = column.values[seen]
        column.values[column.missing] = guess[:, 0].clip(observed.min(), observed.max())
    else:
        column.values[column.missing] = guess.argmax(axis=1)
    return float(adjusted)
