"""Each predictor's effect with the others held fixed: curves, and ratios over a range."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from epikit import charts
from epikit.core.display import format_number
from epikit.core.estimator import estimator
from epikit.core.intervals import exponentiate, wald_table
from epikit.core.model import Model
from epikit.core.result import Estimates, Result, result_class
from epikit.errors import DataError, warn
from epikit.prognosis._presenting.linear_predictor import Predictors, linear_form
from epikit.regression import OrdinalFit

GRID, RUG = 60, 200


@result_class
class EffectCurve(Result):
    """The linear predictor along one predictor, minus its value at the `reference`.

    `rug` holds quantiles of the predictor, to show where the data lie; None for a category.
    """

    predictor: str
    reference: Any
    scale: str
    rug: pd.Series | None

    def reading(self) -> str:
        low, high = (self.table.loc[at] for at in self.table["estimate"].agg(["idxmin", "idxmax"]))
        return (
            f"Against {self.predictor} = {format_number(self.reference, 3)}, the {self.scale} runs "
            f"from {low['estimate']:z.2f} at {format_number(low['value'], 3)} to "
            f"{high['estimate']:z.2f} at {format_number(high['value'], 3)}."
        )

    def _shown(self) -> pd.DataFrame:
        return (
            self.table if self.rug is None else self.table.groupby("group").nth(slice(0, None, 10))
        )

    def figure(self, x: charts.Axis | None = None, y: charts.Axis | None = None) -> charts.Figure:
        """The curve with its band and a rug. `x` is for column "value" and `y` for "estimate"."""
        if x is not None and self.rug is None:
            warn("x= has no effect on a predictor of a few levels, which are rows.")
        x = x or charts.Axis("value", str(self.predictor))
        y = y or charts.Axis("estimate", self.scale.capitalize())
        series = "group" if self.table["group"].nunique() > 1 else None
        if self.rug is None:
            table = self.table.assign(value=self.table["value"].map(format_number))
            return charts.forest(table, y, label="value", series=series, reference=0)
        low, high = y.domain or (self.table["lower"].min(), self.table["upper"].max())
        rug = pd.DataFrame({"value": self.rug, "from": low, "to": low + 0.04 * (high - low)})
        ticks = charts.segments(
            rug, x, replace(y, column="from"), y2="to", thickness=0.6, muted=True
        )
        curve = charts.lines(self.table, x, y, series=series, band=("lower", "upper"))
        return curve + ticks + charts.rule(y=0)


@estimator
def effect_curve(
    fit: Model,
    data: pd.DataFrame,
    predictor: str,
    *,
    by: str | None = None,
    values: Sequence[Any] | None = None,
    reference: Mapping[str, Any] | None = None,
) -> EffectCurve:
    """How the linear predictor changes along one predictor, with pointwise Wald limits.

    Each curve and its limits are zero at the predictor's reference value. An ordinal model with
    unequal slopes gets a curve for each cut between adjacent outcome levels.

    Parameters
    ----------
    fit : Model
    data : DataFrame
        Gives the predictor's range and the reference values.
    predictor : str
        A column of the data, however the formula transforms it.
    by : str, optional
        A predictor that it interacts with: a curve for each level, or at each of its quartiles.
    values : list, optional
        Where to evaluate it; by default from the 10th smallest value to the 10th largest.
    reference : dict, optional
        Values in place of the default reference: medians, and each category's first level.

    Returns
    -------
    EffectCurve
        `.table` has a row per `value` of the predictor and `group` (curve). `estimate`, `se`,
        `lower` and `upper` are differences from `.reference` on the scale that `.scale` names, such
        as the log hazard ratio. `.chart()` draws them.

    See Also
    --------
    effect_ratios : for one ratio per predictor.
    residual_curve : to check the fitted shape against the data.

    Notes
    -----
    Chapter 13-prognostic-models teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> men = ek.datasets.load("byar_prostate")
    >>> fit = ek.regression.glm(men, "died ~ rcs(hg, 3) + hx", family="binomial")
    >>> ek.prognosis.effect_curve(fit, men, "hg", values=[10, 14], reference={"hg": 14}).reading()
    'Against hg = 14, the log odds ratio runs from 0.00 at 14 to 1.22 at 10.'
    """
    forms = {"": linear_form(fit)}
    if isinstance(fit, OrdinalFit) and fit.varying:
        forms = {cut: linear_form(fit, v) for cut, v in zip(fit.cuts, fit.levels[1:], strict=True)}
    known = Predictors.of(fit.coding, data, reference)
    grid: Any = known.few(predictor, 2)
    rug = None
    if grid is None:
        grid = np.linspace(*known.span(predictor), GRID)
        rug = pd.Series(known.quantiles(predictor, np.linspace(0, 1, RUG), occurring=True))
    if values is not None:
        grid = list(values) if np.ndim(values) == 1 else []
    if not len(grid):
        raise DataError("values= must be a list of at least one value.")
    if rug is not None:
        # The reference is where the band pinches to nothing, which a grid would miss.
        middle = known.reference[predictor]
        grid = np.union1d(grid, [middle] if values is None and grid[0] < middle < grid[-1] else [])
        rug = rug[rug.between(grid[0], grid[-1])].drop_duplicates().reset_index(drop=True)
    settings: dict[str, dict[str, Any]] = {"": {}}
    if by is not None:
        levels = known.few(by, 5) or known.quantiles(by, [0.25, 0.5, 0.75]).tolist()
        settings = {f"{by} {format_number(level, 3)}": {by: level} for level in levels}
    parts = []
    for cut, form in forms.items():
        for label, held in settings.items():
            change = form.contrast(known.people(held | {predictor: grid}), known.people(held))
            part = wald_table(*change, range(len(grid)), fit.level, df=fit.t_df).drop(columns="p")
            part.insert(0, "value", grid)
            parts.append(part.assign(group=", ".join(filter(None, [label, cut])) or "all"))
    return EffectCurve(
        table=pd.concat(parts, ignore_index=True),
        method=f"Effect of {predictor}, other predictors held still",
        predictor=predictor,
        reference=known.reference[predictor],
        scale=form.scale,
        rug=rug,
        n=fit.n,
        level=fit.level,
    )


@estimator
def effect_ratios(
    fit: Model,
    data: pd.DataFrame,
    ranges: Mapping[str, Sequence[Any]] | None = None,
    *,
    reference: Mapping[str, Any] | None = None,
    at_least: object = None,
) -> Estimates:
    """One hazard or odds ratio for each predictor, however many coefficients it has.

    A numeric predictor is compared at its upper and lower quartiles (or its extremes, if those are
    equal), and each level of a category with the reference level. The other predictors are held at
    their reference values. Where coefficients are not log ratios, the result is a difference.

    Parameters
    ----------
    fit : Model
    data : DataFrame
    ranges : dict, optional
        Only these comparisons, each as ``predictor: (from, to)``.
    reference : dict, optional
        As in `effect_curve`.
    at_least : optional
        For an ordinal fit, which has an equation for each cut between adjacent outcome levels: use
        the cut just below this level. By default the lowest cut.

    Returns
    -------
    Estimates
        `.table` has a row per comparison, such as "hg: 10 against 14", with the ratio itself (not
        its log) or the difference as `estimate`, and `lower`, `upper` and `p`. `.chart()` is a
        forest plot.

    See Also
    --------
    effect_curve : for the whole shape of one effect.
    treatment_ratios : for a treatment whose effect depends on other predictors.

    Notes
    -----
    Chapter 13-prognostic-models teaches it. Chapter 14-ordinal-prediction uses it too.

    Examples
    --------
    >>> import epikit as ek
    >>> men = ek.datasets.load("byar_prostate")
    >>> fit = ek.regression.glm(men, "died ~ rcs(hg, 3) + hx", family="binomial")
    >>> ek.prognosis.effect_ratios(fit, men, {"hg": (14, 10)}).reading()
    'Odds ratio: 3.40 (1.64 to 7.06).'
    """
    form = linear_form(fit, at_least)
    known = Predictors.of(fit.coding, data, reference)
    rows: list[tuple[Any, Any, Any]] = []
    for name, ends in (ranges or {}).items():
        known.require(name)
        if np.shape(ends) != (2,):
            raise DataError(f"The range of {name!r} must be a pair: (from, to).")
        rows.append((name, ends[0], ends[1]))
    for name, column in known.values.items() if not ranges else ():
        if name in fit.coding.levels:
            base = known.reference[name]
            rows += [(name, base, level) for level in fit.coding.levels[name] if level != base]
        else:
            low, high = known.quantiles(name, [0.25, 0.75])
            rows.append((name, low, high) if low < high else (name, column.min(), column.max()))
    before, after = (pd.DataFrame([known.reference | {r[0]: r[i]} for r in rows]) for i in (1, 2))
    labels = [f"{name}: {format_number(b, 3)} against {format_number(a, 3)}" for name, a, b in rows]
    table = wald_table(*form.contrast(after, before), labels, fit.level, df=fit.t_df)
    return Estimates(
        table=exponentiate(table) if fit.ratio_name else table,
        method=f"{fit.method}: effects over a range",
        quantity=(fit.ratio_name or "difference").capitalize(),
        ratio=fit.ratio_name is not None,
        n=fit.n,
        n_dropped=fit.n_dropped,
        level=fit.level,
    )
