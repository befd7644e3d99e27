"""How a column is placed along an axis."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from epikit.errors import DataError, suggestion

Spec = dict[str, Any]


@dataclass(frozen=True)
class Axis:
    """A column with the way to show it. A bare column name will do wherever an Axis is taken.

    Parameters
    ----------
    column : str
    title : str, optional
        Worded, with units. The column's name by default.
    domain : sequence, optional
        Fixed ends, or the categories in order. Give it in a lab, so that the axis holds still.
    log : bool
    format : str, optional
        A d3 format for ticks and tooltips, such as ``"%"`` or ``".2f"``.
    ticks : sequence of float, optional
    """

    column: str
    title: str | None = None
    domain: Sequence[Any] | None = None
    log: bool = False
    format: str | None = None
    ticks: Sequence[float] | None = None

    @property
    def label(self) -> str:
        text = str(self.column).replace("_", " ") if self.title is None else self.title
        # Vega-Lite pastes titles into expressions, where these would end the string.
        return " ".join(text.replace("\\", "∖").replace('"', "”").split())

    def encode(self, field: str, values: Any) -> Spec:
        """The Vega-Lite encoding of `values`, stored under `field`."""
        encoding: Spec = {"field": field, "title": self.label or None}
        if values.dtype.kind == "O":
            order = [str(v) for v in self.domain or pd.unique(values)]
            axis: Spec = {"labelAngle": 0, "ticks": False, "labelPadding": 6}
            return {**encoding, "type": "nominal", "scale": {"domain": order}, "axis": axis}
        scale: Spec = {"type": "log"} if self.log else {"zero": False}
        axis = {"format": self.format or ",~r"} if self.format or self.log else {}
        if self.domain is not None:
            scale |= {"domain": [float(end) for end in self.domain], "nice": False}
        if self.ticks is not None:
            axis["values"] = [float(tick) for tick in self.ticks]
        elif self.log and self.domain is not None:
            axis["values"] = log_ticks(*self.domain)
        else:
            axis["tickCount"] = 5 if self.log else 7
        return {**encoding, "type": "quantitative", "scale": scale, "axis": axis}

    def tooltip(self, field: str, values: Any, title: str | None = None) -> Spec:
        """The line that shows `field` in a tooltip."""
        # The space stops a column called "image" or "title" from getting special treatment.
        line: Spec = {"field": field, "title": f"{title or self.label} ", "type": "nominal"}
        if values.dtype.kind != "O":
            percent = (self.format or "").endswith("%")
            line |= {"type": "quantitative", "format": ".1%" if percent else ",.4~r"}
        return line


def as_axis(axis: Axis | str) -> Axis:
    return axis if isinstance(axis, Axis) else Axis(axis)


def column_values(
    table: pd.DataFrame, column: str, *, text: bool = False, log: bool = False
) -> Any:
    """A column or index level as floats (NaN where it cannot be drawn), or as strings."""
    if column in table.columns:
        values = table[column]
    elif column in table.index.names:
        values = table.index.get_level_values(column)
    else:
        raise DataError(
            f"There is no column {column!r} to draw. {suggestion(column, table.columns)}"
        )
    if text or values.dtype.kind not in "iuf":
        return np.array([str(value) for value in values.tolist()], dtype=object)
    numbers = values.to_numpy(dtype=float, na_value=np.nan)
    return np.where(np.isfinite(numbers) & ((numbers > 0) | (not log)), numbers, np.nan)


def log_ticks(low: float, high: float) -> list[float]:
    """Round ticks for a log axis: the densest set that leaves room for the labels."""
    decades = 10.0 ** np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
    for steps in ([1, 1.2, 1.5, 2, 3, 4, 5, 6, 8], [1, 1.5, 2, 3, 5, 7], [1, 2, 5], [1, 3], [1]):
        ticks = np.outer(decades, steps).ravel()
        ticks = ticks[(ticks >= low * 0.999) & (ticks <= high * 1.001)]
        if len(ticks) <= 9:
            break
    return [float(f"{tick:.3g}") for tick in ticks[:: len(ticks) // 10 + 1]]
