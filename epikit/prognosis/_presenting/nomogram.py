"""A nomogram: a model as rulers, so that a prediction needs only addition."""

from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from epikit import charts
from epikit.core.checks import Array
from epikit.core.display import format_number
from epikit.core.estimator import estimator
from epikit.core.formula import Coding
from epikit.core.model import Model
from epikit.core.result import Result, result_class
from epikit.errors import DataError, listing
from epikit.prognosis._presenting.approximate import Approximation
from epikit.prognosis._presenting.linear_predictor import Predictors, linear_form
from epikit.prognosis._validation.sample_of import cox_risk

RISKS = np.array([1, 2, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 98, 99]) / 100
MOST_RULERS = 12


@result_class
class Nomogram(Result):
    """`table` has the points at each tick of each ruler, and `totals` the prediction by total.

    The linear predictor is ``origin + total / points_per_unit``.
    """

    totals: pd.DataFrame
    origin: float
    points_per_unit: float
    coding: Coding
    weights: pd.DataFrame
    floors: pd.Series

    @estimator
    def points(self, new: pd.DataFrame) -> pd.DataFrame:
        """The points that each new row gets from each predictor, and their total."""
        parts = pd.DataFrame(self.coding.matrix(new), new.index, self.coding.names) @ self.weights
        parts = (parts - self.floors) * self.points_per_unit
        return parts.assign(**{"total points": parts.to_numpy().sum(axis=1)})

    def _shown(self) -> pd.DataFrame:
        return self.table.drop(columns="ordered").round({"points": 1})

    def reading(self) -> str:
        longest = self.table.loc[self.table["points"].idxmax(), "ruler"]
        return (
            f"The longest ruler is {longest}; {self.points_per_unit:.1f} points add 1 to the "
            "linear predictor."
        )

    def figure(self) -> charts.Figure:
        rulers = pd.concat([_unfold(part) for _, part in self.table.groupby("ruler", sort=False)])
        meaning = self.totals.columns[1]
        shown = [
            f"{value:.0%}" if meaning.startswith("Risk") else format_number(value, 3)
            for value in self.totals[meaning]
        ]
        totals = self.totals.assign(ruler=meaning, label=shown, ordered=True)
        top = _draw(rulers, charts.Axis("points", "Points", (-7, 104), ticks=range(0, 101, 10)))
        if totals.empty:
            return top
        most = 10 * np.ceil(totals["points"].max() / 10 + 0.01)
        return top & _draw(
            totals, charts.Axis("points", "Total points", (-0.07 * most, 1.04 * most))
        )


def _unfold(ticks: pd.DataFrame) -> pd.DataFrame:
    """A ruler that doubles back on itself, as one ruler for each direction."""
    ticks = ticks.assign(label=[format_number(value) for value in ticks["value"]])
    steps = np.sign(np.diff(ticks["points"]))
    turns = np.flatnonzero(steps[1:] * steps[:-1] < 0) + 1
    if not ticks["ordered"].iloc[0] or not turns.size:
        return ticks
    runs = [ticks.iloc[a : b + 1] for a, b in zip([0, *turns], [*turns, len(ticks)], strict=True)]
    return pd.concat(
        [
            r.assign(ruler=f"{r['ruler'].iloc[0]}, {' to '.join(r['label'].iloc[[0, -1]])}")
            for r in runs
        ]
    )


def _draw(ticks: pd.DataFrame, x: charts.Axis) -> charts.Figure:
    assert x.domain is not None
    y = charts.Axis("ruler", "")
    ticks = ticks.reset_index(drop=True)
    by_ruler = ticks.groupby("ruler", sort=False)
    spans = by_ruler["points"].agg(points="min", end="max").reset_index()
    sides = np.concatenate([_sides(part, x.domain[1]) for _, part in by_ruler])
    figure = charts.segments(spans, x, y, x2="end", thickness=1.5)
    figure += charts.points(ticks[sides > 0], x, y, size=22)
    for side, shift in ((1, -9), (2, 10)):
        figure += charts.labels(ticks[sides == side], x, y, "label", dy=shift)
    return figure.options(height=34 * len(spans), alt=f"Rulers against {x.label.lower()}.")


def _sides(ticks: pd.DataFrame, length: float) -> Array:
    """Where each label goes: 1 above the ruler, 2 below it, or 0 where there is no room."""
    points, sides = ticks["points"].to_numpy(), np.zeros(len(ticks), dtype=int)
    half = np.array([len(label) + 0.7 for label in ticks["label"]]) * length / 160
    ends = [points.argmin(), points.argmax()]
    for i in dict.fromkeys([*ends, *range(len(points))]):
        taken = sides[np.abs(points - points[i]) < half + half[i]]
        needed = i in ends or not ticks["ordered"].iloc[0]
        sides[i] = next((side for side in ((1, 2) if needed else (1,)) if side not in taken), 0)
    return sides


def _round_ticks(low: float, high: float, most: int) -> list[float]:
    sizes = 10 ** np.floor(np.log10((high - low) / most)) * np.array([1, 2, 5, 10, 20])
    step = sizes[(high - low) / sizes <= most][0]
    ticks = np.arange(np.round(low / step), np.round(high / step) + 1) * step
    ticks = ticks[ticks > 0] if low > 0 else ticks  # a positive predictor may be logged
    return [float(f"{tick:.10g}") for tick in ticks]


def _linked(coding: Coding) -> list[list[Any]]:
    """The predictors, in sets that share no term."""
    sets: list[set[Any]] = []
    for variables in filter(None, coding.variables.values()):
        joined = set(variables).union(*(s for s in sets if s & set(variables)))
        sets = [s for s in sets if not s & joined] + [joined]
    ordered = [[name for name in coding.columns if name in s] for s in sets]
    return sorted(ordered, key=lambda names: coding.columns.index(names[0]))


def _totals(
    mean: Callable[[Array], Array], meaning: str, origin: float, scale: float, most: float
) -> pd.DataFrame:
    points = np.linspace(0, most, 4001)
    values = mean(origin + points / scale)
    wanted = RISKS
    if not meaning.startswith("Risk"):
        wanted = np.array(_round_ticks(values[0], values[-1], 10))
    wanted = wanted[(wanted >= values[0]) & (wanted <= values[-1])]
    return pd.DataFrame({"points": np.interp(wanted, values, points), meaning: wanted})


@estimator
def nomogram(
    fit: Model | Approximation,
    data: pd.DataFrame,
    ticks: Mapping[str, Sequence[Any]] | None = None,
    *,
    at_least: object = None,
    horizon: float | None = None,
) -> Nomogram:
    """Lay a model out as rulers of points, which add up to a prediction.

    Each predictor has a ruler. Its points are 100 x (its term - the term's least value on the
    ruler) / (the largest range of any term). Predictors that interact are scored together: the one
    with most ticks gets a ruler for each value of the others, and you read only the ruler that fits
    the person.

    Parameters
    ----------
    fit : Model or Approximation
    data : DataFrame
        Gives the rulers' ranges.
    ticks : dict, optional
        The values to mark, by predictor. Give them for a skewed one.
    at_least : optional
        For an ordinal fit, which has an equation for each cut between adjacent outcome levels: draw
        the cut just below this level. By default the lowest cut.
    horizon : float, optional
        For a Cox fit: turn the total into the risk by this time.

    Returns
    -------
    Nomogram
        `.chart()` draws it. `.table` has a row per tick: its `ruler`, `value` and `points`.
        `.totals` turns total points into a prediction (the linear predictor, for a Cox fit without
        `horizon`), and `.points(new)` scores new people.

    See Also
    --------
    approximate : first, if the model has too many terms to draw.
    equation : for the same model as a formula.

    Notes
    -----
    Chapter 13-prognostic-models teaches it. Chapter 14-ordinal-prediction uses it too.

    References
    ----------
    Harrell FE. Regression Modeling Strategies, 2nd edition, section 5.1.

    Examples
    --------
    >>> import epikit as ek
    >>> men = ek.datasets.load("byar_prostate")
    >>> fit = ek.regression.glm(men, "died ~ hg + hx", family="binomial")
    >>> ek.prognosis.nomogram(fit, men, {"hg": [8, 12, 16]}).table.points.round().tolist()
    [100.0, 50.0, 0.0, 0.0, 75.0]
    """
    if isinstance(fit, Approximation) and at_least is not None:
        raise DataError("Give at_least= to approximate, which has already chosen the cut.")
    form = fit.form if isinstance(fit, Approximation) else linear_form(fit, at_least)
    coding, given = form.coding, dict(ticks or {})
    known = Predictors.of(coding, data)
    for name, values in given.items():
        known.require(name)
        if np.ndim(values) != 1 or len(values) < 2:
            raise DataError(f"The ticks of {name!r} must be a list of at least two values.")

    def marks(name: Any, most: int) -> list[Any]:
        few = given.get(name, known.few(name, min(most + 1, 8)))
        return _round_ticks(*known.span(name), most) if few is None else list(few)

    weights, rows = pd.DataFrame(index=coding.names), []
    for names in _linked(coding):
        label = " × ".join(map(str, names))
        own = [
            i for t, at in coding.terms.items() if set(coding.variables[t]) & set(names) for i in at
        ]
        weights[label] = np.where(np.isin(range(len(weights)), own), form.slope_values, 0)
        main = max(names, key=lambda name: len(marks(name, 10)))
        others = {name: marks(name, 3) for name in names if name != main}
        if np.prod([len(values) for values in others.values()]) > MOST_RULERS:
            raise DataError(
                f"{listing(names)} interact in too many ways to draw. Simplify the model."
            )
        for setting in product(*others.values()):
            held = dict(zip(others, setting, strict=True))
            where = ", ".join(f"{name} {format_number(value)}" for name, value in held.items())
            ruler = f"{main} ({where})" if where else str(main)
            rows += [
                (label, ruler, v, main not in coding.levels, held | {main: v})
                for v in marks(main, 10)
            ]
    table = pd.DataFrame([row[:4] for row in rows], columns=["set", "ruler", "value", "ordered"])
    x = coding.matrix(pd.DataFrame([known.reference | row[4] for row in rows]), gaps=False)
    terms = pd.Series(np.einsum("ij,ji->i", x, weights[table["set"]].to_numpy()))
    floors, ceilings = (terms.groupby(table["set"], sort=False).agg(end) for end in ("min", "max"))
    if not (ceilings > floors).any():
        raise DataError("No predictor changes the prediction along its ruler.")
    scale, origin = 100 / (ceilings - floors).max(), form.intercept + floors.sum()
    table["points"] = (terms - table["set"].map(floors)) * scale

    mean, meaning = form.mean or (lambda eta: eta), form.meaning or "Linear predictor"
    if horizon is not None:
        mean = cox_risk(fit.fit if isinstance(fit, Approximation) else fit, horizon)
        meaning = f"Risk by {horizon:g}"
    totals = _totals(mean, meaning, origin, scale, (ceilings - floors).sum() * scale)
    return Nomogram(
        table=table[["ruler", "value", "points", "ordered"]],
        method="Nomogram",
        totals=totals,
        origin=origin,
        points_per_unit=scale,
        coding=coding,
        weights=weights,
        floors=floors,
        n=fit.n,
    )
