"""Ratios between treatments, over a grid of the covariates that modify them."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from epikit import charts
from epikit.core.columns import as_list, complete_rows
from epikit.core.display import format_interval
from epikit.core.estimator import estimator
from epikit.core.intervals import exponentiate, wald_table
from epikit.core.model import Model
from epikit.core.result import Result, result_class
from epikit.errors import DataError, listing, suggestion, warn


@result_class
class TreatmentRatios(Result):
    """`table` has a row per `comparison` and combination of the columns that `grid` names."""

    quantity: str
    grid: list[str]

    def reading(self) -> str:
        parts = []
        for _, row in self.table.iloc[sorted({0, len(self.table) - 1})].iterrows():
            where = "".join(f", {name} {row[name]}" for name in self.grid)
            limits = format_interval(row["estimate"], row["lower"], row["upper"])
            parts.append(f"{row['comparison']}{where}: {limits}")
        return f"{self.quantity}, {'; '.join(parts)}."

    def figure(self, x: charts.Axis | None = None, y: charts.Axis | None = None) -> charts.Figure:
        """The ratios against the grid's first column. `x` and `y` replace the axes."""
        y = y or charts.Axis("estimate", self.quantity, log=True)
        along = bool(self.grid) and self.table[self.grid[0]].dtype.kind in "iuf"
        label = self.table["comparison"]
        for name in self.grid[along:]:
            label = label + f", {name} " + self.table[name].astype(str)
        table = self.table.assign(comparison=label)
        if not along:
            if x is not None:
                warn("x= has no effect without a grid of numbers.")
            return charts.forest(table, y, label="comparison", reference=1)
        band = ("lower", "upper") if label.nunique() <= 3 else None
        lines = charts.lines(table, x or self.grid[0], y, series="comparison", band=band)
        return lines + charts.rule(y=1)


@estimator
def treatment_ratios(
    data: pd.DataFrame,
    fit: Model,
    *,
    treatment: str,
    grid: Mapping[str, Sequence[Any]] | None = None,
    pairs: Sequence[tuple[Any, Any]] | None = None,
) -> TreatmentRatios:
    """Hazard or odds ratios between treatments, at chosen values of what they interact with.

    The ratio is exp(c'b), with limits exp(c'b ± z sqrt(c'Vc)). Here b holds the coefficients, V is
    their covariance, and c is the difference in one patient's terms under the two treatments.

    Parameters
    ----------
    data : DataFrame
        Patients like those fitted. They supply values for the predictors that do not interact with
        treatment, which cancel from the ratio.
    fit : Model
        A Cox, logistic or other model whose coefficients are log ratios.
    treatment : str
    grid : dict, optional
        The values of each column that interacts with treatment. Every combination is used.
    pairs : list of (treatment, reference), optional
        By default each treatment against each earlier one.

    Returns
    -------
    TreatmentRatios
        `.table` has a row per `comparison` ("treatment / reference") and point of the grid, with
        the ratio itself as `estimate`, and `lower`, `upper` and `p`. `.chart()` draws them.

    See Also
    --------
    life_expectancy : for the same comparison in time alive.
    effect_ratios : for a ratio for every predictor.

    Notes
    -----
    Chapter 15-registry-prognosis teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> women = ek.datasets.load("rotterdam_node_positive")
    >>> fit = ek.survival.cox(women, "treatment * log(nodes)", time="days", event="death")
    >>> grid = {"nodes": [1, 10]}
    >>> len(ek.prognosis.treatment_ratios(women, fit, treatment="treatment", grid=grid).table)
    6
    """
    if not isinstance(fit, Model) or fit.ratio_name is None:
        raise DataError("After the data, pass a fitted model whose coefficients are log ratios.")
    coding, grid = fit.coding, dict(grid or {})
    for name in (treatment, *grid):
        if name not in coding.columns:
            raise DataError(
                f"The model has no predictor {name!r}. {suggestion(name, coding.columns)}"
            )
    if treatment in [*grid, *as_list(getattr(fit, "strata", None))]:
        raise DataError(f"{treatment!r} is compared, so it cannot be a stratum or in the grid.")
    partners = [c for used in coding.variables.values() if treatment in used for c in used]
    if needed := [c for c in dict.fromkeys(partners) if c != treatment and c not in grid]:
        raise DataError(f"The ratio depends on {listing(needed)}. Give values in grid=.")
    rows = complete_rows(data, coding.columns)
    if pairs is None:
        levels = coding.levels.get(treatment) or rows.groups(treatment, most=20).labels
        pairs = [(later, earlier) for earlier, later in combinations(levels, 2)]
    if not pairs or any(np.size(values) == 0 for values in grid.values()):
        raise DataError("Nothing to compare: give two treatments, and values for each grid column.")
    points = pd.DataFrame(index=[0])
    for name, values in grid.items():
        points = points.merge(pd.DataFrame({name: np.atleast_1d(values)}), how="cross")
        if name not in coding.levels:
            seen, asked = rows.numbers(name), complete_rows(points, name).numbers(name)
            if asked.min() < seen.min() or asked.max() > seen.max():
                warn(f"The grid goes beyond the data's {name!r}, {seen.min():g} to {seen.max():g}.")
    patients = rows.frame.iloc[[0] * len(points)].reset_index(drop=True).assign(**points)
    names, tables = coding.names, []
    for pair in pairs:
        first, second = (
            coding.matrix(patients.assign(**{treatment: arm}), gaps=False) for arm in pair
        )
        c = first - second
        if np.isinf(fit.table.loc[names, "estimate"].to_numpy()[c.any(axis=0)]).any():
            raise DataError(f"{pair[0]!r} against {pair[1]!r} has no finite estimate.")
        se = np.sqrt(np.einsum("ij,ij->i", c @ fit.cov.loc[names, names].to_numpy(), c))
        df = fit._df_of([names[i] for i in np.flatnonzero(c.any(axis=0))] or names)
        logs = wald_table(c @ fit.coef[names].to_numpy(), se, points.index, fit.level, df=df)
        tables.append(points.join(exponentiate(logs)))
        tables[-1].insert(0, "comparison", f"{pair[0]} / {pair[1]}")
    return TreatmentRatios(
        table=pd.concat(tables, ignore_index=True),
        method=f"{fit.ratio_name.capitalize()}s between treatments",
        quantity=fit.ratio_name.capitalize(),
        grid=list(grid),
        n=fit.n,
        n_dropped=fit.n_dropped,
        level=fit.level,
    )
