"""One linear predictor of any fit, and the predictors' ranges and typical values in a table."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from epikit.core.checks import Array
from epikit.core.columns import all_rows, complete_rows
from epikit.core.formula import INTERCEPT, Coding
from epikit.core.model import Model
from epikit.core.rounding import tied
from epikit.errors import DataError, suggestion
from epikit.prognosis._reduction.principal_components import item_column
from epikit.regression import GlmFit, OrdinalFit
from epikit.regression.terms import Slope, slopes


def require_model(fit: object) -> None:
    """Refuse anything but a fitted regression with predictors."""
    if not isinstance(fit, Model):
        raise DataError(
            "Pass a fitted model, such as that of ek.survival.cox, ek.regression.glm or "
            f"ek.regression.ordinal, not a {type(fit).__name__}."
        )
    if not fit.coding.columns:
        raise DataError("The model has no predictors.")


def slopes_of(fit: Model) -> list[Slope]:
    """A description of each of a fit's coefficients, apart from the intercepts."""
    return fit.slopes if isinstance(fit, OrdinalFit) else slopes(fit.coding)


@dataclass(frozen=True)
class LinearForm:
    """A linear predictor, ``constant + coding.matrix(new) @ slope_values``.

    `scale` is its name, such as "log odds ratio". The function `mean`, if there is one, turns it
    into a probability or a mean, and `meaning` is the name of that.
    """

    coding: Coding
    constant: float
    slope_values: Array
    cov: Array
    scale: str
    mean: Callable[[Array], Array] | None = None
    meaning: str = ""

    @property
    def slopes(self) -> list[Slope]:
        return slopes(self.coding)

    @property
    def intercept(self) -> float:
        """The intercept, whether it is in `constant` or among the coefficients."""
        own = np.array(self.coding.names) == INTERCEPT
        return self.constant + float(self.slope_values[own].sum())

    def at(self, new: pd.DataFrame) -> Array:
        return self.constant + self.coding.matrix(new) @ self.slope_values

    def contrast(self, new: pd.DataFrame, reference: pd.DataFrame) -> tuple[Array, Array]:
        """The difference between two sets of rows, and its standard error."""
        x = self.coding.matrix(new, gaps=False) - self.coding.matrix(reference, gaps=False)
        return x @ self.slope_values, np.sqrt(np.abs(np.einsum("ij,ij->i", x @ self.cov, x)))


def linear_form(fit: Model, at_least: object = None) -> LinearForm:
    """A fit's linear predictor; for an ordinal fit, that of the cut below level `at_least`."""
    require_model(fit)
    if np.isinf(fit.table["estimate"]).any():
        raise DataError("The model has an infinite coefficient. Merge levels or drop that term.")
    names = fit.coding.names
    scale = f"log {fit.ratio_name}" if fit.ratio_name else "linear predictor"
    if isinstance(fit, OrdinalFit):
        return _at_cut(fit, fit.cut_of(at_least), scale)
    if at_least is not None:
        raise DataError("at_least= is for ordinal models.")
    values, cov = fit.coef[names].to_numpy(), fit.cov.loc[names, names].to_numpy()
    if not isinstance(fit, GlmFit) or fit.offset is not None:
        return LinearForm(fit.coding, 0, values, cov, scale)
    family = fit.problem.family
    meaning = {"binomial": "Risk", "gaussian": "Mean"}.get(family.name, "Rate")
    return LinearForm(fit.coding, 0, values, cov, scale, family.link.mean, meaning)


def _at_cut(fit: OrdinalFit, cut: int, scale: str) -> LinearForm:
    size, width, cuts = fit.problem.size, len(fit.coding.names), fit.problem.cuts
    pick = np.eye(width, len(fit.coef), size)
    if cut:
        first = size + width + (cut - 1) * len(fit.varying)
        pick[fit.varying, first + np.arange(len(fit.varying))] = 1
    below, above = fit.levels[cut : cut + 2]
    meaning = f"Risk of {fit.cuts[cut]}"
    if cuts.method == "adjacent-category" and size > 1:
        meaning = f"Risk of {above}, if {below} or {above}"
    elif cuts.method == "continuation-ratio" and cuts.direction == "forward" and cut:
        meaning += f", if {fit.cuts[cut - 1]}"
    elif cuts.direction == "backward" and cut < size - 1:
        meaning += f", if at most {above}"
    values, cov = pick @ fit.coef.to_numpy(), pick @ fit.cov.to_numpy() @ pick.T
    return LinearForm(
        fit.coding, fit.coef.iloc[cut], values, cov, scale, lambda e: cuts.sides(e)[0], meaning
    )


@dataclass(frozen=True)
class Predictors:
    """The values that a model's predictors take in some data, and one reference person."""

    coding: Coding
    values: dict[Any, pd.Series]
    reference: dict[Any, Any]
    counts: Array

    @classmethod
    def of(
        cls, coding: Coding, data: pd.DataFrame, reference: Mapping[str, Any] | None = None
    ) -> "Predictors":
        """By default the reference has each number's median and each category's first level."""
        rows = complete_rows(data, coding.columns, coding.counts_in(data))
        counts = people_in(coding, rows.frame)
        rows, counts = all_rows(rows.frame[counts > 0]), counts[counts > 0]
        values, typical = {}, {}
        for name in coding.columns:
            if name in coding.levels:
                values[name], typical[name] = rows.frame[name], coding.levels[name][0]
                continue
            values[name] = pd.Series(tied(item_column(rows, name)))
            # The median is a value that occurs, so that a 0/1 predictor is never a half.
            typical[name] = float(ranked_value(values[name], counts, (counts.sum() - 1) // 2))
        given = dict(reference or {})
        for name in given.keys() & coding.levels.keys():
            [code] = all_rows(pd.DataFrame({name: [given[name]]})).among(name, coding.levels[name])
            given[name] = coding.levels[name][code]
        found = cls(coding, values, typical | given, counts)
        for name in reference or ():
            found.require(name)
        return found

    def require(self, name: Any) -> None:
        if name not in self.values:
            raise DataError(f"The model has no predictor {name!r}. {suggestion(name, self.values)}")

    def few(self, name: Any, most: int) -> list[Any] | None:
        """A predictor's levels, or its distinct numbers if there are at most `most`."""
        self.require(name)
        if name in self.coding.levels:
            return self.coding.levels[name]
        distinct = np.unique(self.values[name])
        return distinct.tolist() if len(distinct) <= most else None

    def quantiles(self, name: Any, shares: Any, *, occurring: bool = False) -> Array:
        """A predictor's quantiles: interpolated or, with `occurring`, the nearest actual values."""
        place = np.asarray(shares) * (self.counts.sum() - 1)
        place = place.round() if occurring else place
        below, above = (
            ranked_value(self.values[name], self.counts, f(place)) for f in (np.floor, np.ceil)
        )
        return below + (above - below) * (place - np.floor(place))

    def span(self, name: Any) -> tuple[float, float]:
        """From the 10th smallest value to the 10th largest; in a small sample, the middle 90%."""
        values = self.values[name].to_numpy()
        tail = min(9 / max(self.counts.sum() - 1, 1), 0.05)
        low, high = self.quantiles(name, [tail, 1 - tail])
        return (low, high) if low < high else (values.min(), values.max())

    def people(self, changes: Mapping[Any, Any]) -> pd.DataFrame:
        """Copies of the reference person, who differ from it in `changes` alone."""
        size = max((len(value) for value in changes.values() if np.ndim(value)), default=1)
        return pd.DataFrame(self.reference | dict(changes), index=pd.RangeIndex(size))


def ranked_value(values: pd.Series, counts: Array, rank: Any) -> Array:
    """The value of the person who has `rank` people below them."""
    order = np.argsort(values.to_numpy())
    at = np.searchsorted(counts[order].cumsum(), rank, "right")
    return values.to_numpy()[order[np.minimum(at, len(order) - 1)]]


def people_in(coding: Coding, data: pd.DataFrame) -> Array:
    """How many people each row stands for: by the fit's `count`, where the table has it too."""
    rows, counts = all_rows(data), np.ones(len(data))
    for name in coding.counts_in(data):
        counts *= np.nan_to_num(rows.numbers(name, missing=True, at_least=0))
    if not counts.any():
        raise DataError("Every row has a count of zero.")
    return counts
