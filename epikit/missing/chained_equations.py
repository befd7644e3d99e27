"""Multiple imputation by chained equations."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from epikit.core.checks import Array, number
from epikit.core.columns import Names, as_list, complete_rows, require_frame
from epikit.core.estimator import estimator
from epikit.core.resample import replicate
from epikit.core.result import Result, result_class
from epikit.errors import DataError, listing, warn
from epikit.missing.draws import logistic_donors, matched_donors
from epikit.missing.variables import Variable, collinear, variable, why_unused


@result_class
class MultipleImputation(Result):
    """`datasets` lists the completed tables. `table` says what was done with each column."""

    datasets: list[pd.DataFrame]

    @property
    def m(self) -> int:
        """The number of completed tables."""
        return len(self.datasets)

    def reading(self) -> str:
        filled = self.table["imputed"]
        return f"Filled {filled.sum():,} cells in {(filled > 0).sum()} columns, {self.m} times."

    def _notes(self) -> list[str]:
        return ["Fit your model to each of .datasets, and give the fits to ek.missing.pool."]


@estimator
def impute(
    data: pd.DataFrame,
    *,
    columns: Names = None,
    m: int = 20,
    iterations: int = 10,
    seed: int | None = 0,
    n_jobs: int = 1,
) -> MultipleImputation:
    """Make `m` copies of a table, each with its gaps filled by random draws given the other values.

    Each column with gaps is regressed in turn on all the others, and the regression's coefficients
    are drawn afresh each time. A number takes the value of one of the five rows whose predicted
    mean is nearest. A category, or any column with two values, is drawn from a logistic model. So
    a gap gets a value that occurs in its column, and dtypes and observed cells do not change.

    Keep the outcome in the table. The draws assume that values are missing at random: that the
    other columns explain any difference between the missing values and the observed ones.

    Parameters
    ----------
    data : DataFrame
        A row for each person. Numbers enter as straight lines, so give codes that have no order
        the dtype "category". Dates and identifiers are neither used nor filled. An identifier is
        text with over 50 labels, or with over 10 that are mostly different, or a column with over
        10 values and a name such as "id" or "patient_id".
    columns : list of str, optional
        Use and fill only these, and copy the rest as they are.
    m : int
        The number of tables. Take at least the percentage of rows that have a gap.
    iterations : int
        The rounds through the columns, for each table. Closely related columns that are often
        missing together need more.
    seed, n_jobs : int
        The tables are the same for any number of workers.

    Returns
    -------
    MultipleImputation
        `datasets` is the list of completed tables. `table` has a row for each column: how many
        values were `missing` and `imputed`, the `method`, and what it is `collinear_with`.

    See Also
    --------
    pool : next, to combine the fits of a model to each table.
    ek.prognosis.impute : for one best guess, where gaps are few.

    Notes
    -----
    Chapter 22-file-to-paper teaches it.

    References
    ----------
    White IR, Royston P, Wood AM. Statistics in Medicine 2011;30:377-399.

    Examples
    --------
    >>> import epikit as ek
    >>> men = ek.datasets.load("byar_prostate")[["sz", "sg", "ap", "bm"]]
    >>> ek.missing.impute(men, m=5).reading()
    'Filled 16 cells in 2 columns, 5 times.'
    """
    require_frame(data)
    m = int(number("m", m, at_least=2, whole=True))
    rounds = int(number("iterations", iterations, at_least=1, whole=True))
    names = list(dict.fromkeys(data.columns if columns is None else as_list(columns)))
    if not names:
        raise DataError("There are no columns to impute.")
    frame = complete_rows(data, may_be_missing=names).frame
    unused = {name: why for name in names if (why := why_unused(frame[name]))}
    variables = [variable(frame[name]) for name in names if name not in unused]
    _require_enough_values(variables)
    tied = collinear(variables) if variables else np.zeros((0, 0), dtype=bool)
    table = _report(frame, unused, variables, tied)

    constants = {
        name: np.full(table.loc[name, "missing"], frame[name].notna().to_numpy().argmax())
        for name, why in unused.items()
        if why == "constant" and table.loc[name, "missing"]
    }
    chains = replicate(partial(_chain, variables, tied, rounds), m, seed=seed, n_jobs=n_jobs)
    return MultipleImputation(
        table=table,
        method="Multiple imputation by chained equations",
        datasets=[_completed(data, donors | constants) for donors in chains.values],
        n=len(data),
    )


def _chain(
    variables: list[Variable], tied: Array, rounds: int, rng: np.random.Generator
) -> dict[Any, Array]:
    """For each column with gaps, the rows whose values fill them."""
    incomplete = [j for j, one in enumerate(variables) if one.gaps.size]
    if not incomplete:
        return {}
    x = np.hstack([one.terms for one in variables])
    owner = np.repeat(np.arange(len(variables)), [one.terms.shape[1] for one in variables])
    steps = [(j, *step) for j in incomplete for step in _equations(variables, tied, j)]
    source = {j: np.arange(len(x)) for j in incomplete}

    def fill(j: int, rows: Array, donors: Array) -> None:
        source[j][rows] = variables[j].seen[donors]
        x[np.ix_(rows, owner == j)] = variables[j].terms[source[j][rows]]

    for j in incomplete:
        one = variables[j]
        fill(j, one.gaps, rng.integers(len(one.seen), size=len(one.gaps)))
    # With one incomplete column, no round depends on the last.
    for j, rows, left_out in steps * (rounds if incomplete[1:] else 1):
        one, used = variables[j], ~np.isin(owner, left_out)
        seen, new = x[one.seen][:, used], x[rows][:, used]
        if one.codes is None:
            fill(j, rows, matched_donors(seen, one.terms[one.seen, 0], new, rng))
        else:
            fill(j, rows, logistic_donors(seen, one.codes, new, rng))
    return {variables[j].name: source[j][variables[j].gaps] for j in incomplete}


def _equations(variables: list[Variable], tied: Array, j: int) -> list[tuple[Array, list[int]]]:
    """A variable's gaps, in sets, each with the variables that may not predict it.

    A weight in kilograms and in pounds, both missing, would copy their first guesses to each
    other for ever. So the earlier of two collinear columns ignores the later where both are gaps.
    """
    gaps = variables[j].gaps
    later = [int(k) for k in np.flatnonzero(tied[j]) if k > j]
    if not later:
        return [(gaps, [j])]
    absent = np.column_stack([np.isin(gaps, variables[k].gaps) for k in later])
    patterns, which = np.unique(absent, axis=0, return_inverse=True)
    return [
        (gaps[which.ravel() == i], [j, *np.array(later)[pattern]])
        for i, pattern in enumerate(patterns)
    ]


def _completed(data: pd.DataFrame, donors: dict[Any, Array]) -> pd.DataFrame:
    """Copying the donors' own cells keeps every dtype."""
    completed = data.copy()
    for name, rows in donors.items():
        source = np.arange(len(data))
        source[data[name].isna().to_numpy()] = rows
        completed[name] = data[name].take(source).set_axis(completed.index)
    return completed


def _require_enough_values(variables: list[Variable]) -> None:
    width = sum(one.terms.shape[1] for one in variables)
    for one in variables:
        coefficients = width - one.terms.shape[1] + 1
        if one.gaps.size and len(one.seen) <= coefficients:
            raise DataError(
                f"Column {one.name!r} has {len(one.seen):,} values, too few for the "
                f"{coefficients:,} coefficients that would predict it. Drop it, or name fewer "
                "columns in columns=."
            )


def _report(
    frame: pd.DataFrame, unused: dict[Any, str], variables: list[Variable], tied: Array
) -> pd.DataFrame:
    """What is done with each column, with a warning where that may not be what was wanted."""
    missing = {name: int(frame[name].isna().sum()) for name in frame.columns}
    rows: dict[Any, tuple[int, str, str]] = {}
    for one, partners in zip(variables, tied, strict=True):
        method = "predictive mean matching" if one.codes is None else "logistic regression"
        others = ", ".join(str(variables[k].name) for k in np.flatnonzero(partners))
        rows[one.name] = one.gaps.size, method if one.gaps.size else "predictor only", others
    for name, why in unused.items():
        filled = missing[name] if why == "constant" else 0
        rows[name] = filled, "its only value" if filled else f"not used: {why}", ""
        if filled:
            warn(
                f"Column {name!r} has only one value, which now fills its gaps. If a gap meant "
                "'no', fill it in yourself first."
            )
        elif missing[name]:
            mend = "Turn it into a number" if why == "date" else "Merge its labels into a few"
            warn(f"Column {name!r} keeps its gaps, as any {why} does. {mend} to have it imputed.")
        if why == "identifier" and frame[name].dropna().duplicated().any():
            warn(
                f"Column {name!r} is not used, though rows share its values. The draws take the "
                "rows as independent; for repeated visits, impute a table with a row per person."
            )
    if related := [name for name, (filled, _, others) in rows.items() if filled and others]:
        warn(
            f"Some columns with gaps are collinear with others ({listing(related)}), and their "
            "draws keep that relation only roughly. Compute derived columns after imputing."
        )
    if not any(missing.values()):
        warn("No value is missing, so every table is a copy of the data.")
    return pd.DataFrame(
        [(missing[name], *rows[name]) for name in frame.columns],
        pd.Index(list(frame.columns), name="column", tupleize_cols=False),
        ["missing", "imputed", "method", "collinear_with"],
    )
