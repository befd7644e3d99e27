"""The basic marks. Each takes a table, and columns named as strings or as `Axis` objects.

`series` names a column whose values get a colour each, and a dash or shape as well, so that
colour is never the only cue. Its `domain` fixes their order and colours. `name` puts a whole
table in the legend as one series. Without either, `muted=True` draws in grey.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from epikit._tables import takes_tables
from epikit.charts.axes import Axis, Spec, as_axis, column_values
from epikit.charts.figure import Figure, Layer
from epikit.charts.theme import GREY, INK
from epikit.errors import DataError

Column = Axis | str


def layer(
    table: pd.DataFrame,
    mark: Spec,
    x: Column,
    y: Column,
    *,
    x2: str | None = None,
    y2: str | None = None,
    series: Column | None = None,
    name: str | None = None,
    cues: tuple[str, ...] = ("color",),
    muted: bool = False,
) -> Layer:
    """Copy the columns that a mark uses under fixed names, and encode them."""
    columns, encoding, tooltips = {}, {}, []
    for channel, axis, end in (("x", as_axis(x), x2), ("y", as_axis(y), y2)):
        columns[channel] = values = column_values(table, axis.column, log=axis.log)
        encoding[channel] = axis.encode(channel, values)
        tooltips.append(axis.tooltip(channel, values, None if axis.label else channel))
        if end is not None:
            columns[f"{channel}2"] = values = column_values(table, end, log=axis.log)
            encoding[f"{channel}2"] = {"field": f"{channel}2"}
            tooltips.append(axis.tooltip(f"{channel}2", values, f"{axis.label}, up to"))
    order: tuple[str, ...] = ()
    if series is not None:
        axis = as_axis(series)
        columns["series"] = values = column_values(table, axis.column, text=True)
        order = tuple(map(str, pd.unique(values) if axis.domain is None else axis.domain))
        tooltips.insert(0, axis.tooltip("series", values))
    elif name is not None:
        columns["series"], order = np.full(len(table), name, dtype=object), (name,)
    mark = {"clip": True, "aria": False, **mark, **({"color": GREY} if muted else {})}
    return Layer(pd.DataFrame(columns), mark, {**encoding, "tooltip": tooltips}, order, cues)


def describe(kind: str, x: Column, y: Column, series: Column | None = None) -> str:
    """Default alt text."""
    grouped = "" if series is None else f", by {as_axis(series).label}"
    return f"{kind} of {as_axis(y).label or 'rows'} against {as_axis(x).label or 'rows'}{grouped}."


@takes_tables
def lines(
    table: pd.DataFrame,
    x: Column,
    y: Column,
    *,
    series: Column | None = None,
    name: str | None = None,
    band: tuple[str, str] | None = None,
    step: bool = False,
    each: str | None = None,
    muted: bool = False,
) -> Figure:
    """Lines, or steps that hold each value until the next x.

    `band` names the lower and upper columns of a shaded interval. `each` names a column, such
    as a patient's id, whose values get a thin line each.

    Examples
    --------
    >>> import pandas as pd, epikit as ek
    >>> curve = pd.DataFrame({"age": [70, 80, 90], "risk": [0.0, 0.02, 0.06]})
    >>> ek.charts.lines(curve, "age", ek.charts.Axis("risk", "Risk of dementia", format="%"))
    Figure: Line chart of Risk of dementia against age.
    """
    shape = {"interpolate": "step-after" if step else "linear"}
    mark = {"type": "line", "strokeWidth": 2.2, **shape}
    if each is not None:
        mark |= {"strokeWidth": 1, "opacity": 0.45}
    style: dict[str, Any] = {"series": series, "name": name, "muted": muted}
    line = layer(table, mark, x, y, cues=("color", "strokeDash"), **style)
    if each is not None:
        line.table["each"] = pd.factorize(column_values(table, each))[0]
        line.encoding["detail"] = {"field": "each", "type": "nominal"}
    layers = [line]
    if band is not None:
        lower = replace(as_axis(y), column=band[0], title=as_axis(y).label)
        area = {"type": "area", "opacity": 0.16, **shape}
        layers.insert(0, layer(table, area, x, lower, y2=band[1], **style))
    return Figure(describe("Line chart", x, y, series), table, tuple(layers))


@takes_tables
def points(
    table: pd.DataFrame,
    x: Column,
    y: Column,
    *,
    series: Column | None = None,
    name: str | None = None,
    size: float = 60,
    opacity: float = 0.9,
    muted: bool = False,
) -> Figure:
    """A point per row; `size` is its area in pixels."""
    mark = {"type": "point", "filled": True, "size": size, "opacity": opacity, "clip": False}
    drawn = layer(table, mark, x, y, series=series, name=name, muted=muted, cues=("color", "shape"))
    # Clipping would cut points on the edge in half, so those outside are left out instead.
    for channel, axis in (("x", as_axis(x)), ("y", as_axis(y))):
        values = drawn.table[channel]
        if axis.domain is not None and values.dtype.kind == "f":
            drawn.table[channel] = values.where(values.between(*sorted(axis.domain)))
    return Figure(describe("Scatter plot", x, y, series), table, (drawn,))


@takes_tables
def bars(
    table: pd.DataFrame,
    x: Column,
    y: Column,
    *,
    series: Column | None = None,
    name: str | None = None,
    stack: bool = False,
    muted: bool = False,
) -> Figure:
    """Bars from zero: horizontal if `y` holds text, otherwise upright over the values of `x`.

    Series stand side by side in the legend's order, or on top of each other with `stack`.
    """
    across = column_values(table, as_axis(y).column).dtype.kind == "O"
    category, length = ("y", "x") if across else ("x", "y")
    source = table
    if not across:
        column = as_axis(x).column
        table = table.assign(**{column: column_values(table, column, text=True)})
        table = table.reset_index(drop=True)
    drawn = layer(table, {"type": "bar"}, x, y, series=series, name=name, muted=muted)
    drawn.encoding[length]["scale"]["zero"] = True
    drawn.encoding[length]["stack"] = "zero" if stack else None
    drawn.encoding[category]["axis"]["labelOverlap"] = not across
    if series is not None and not stack and drawn.table[category].duplicated().any():
        drawn.encoding[f"{category}Offset"] = offset(drawn)
    height = max(80, min(600, 26 * len(table))) if across and not stack else None
    alt = describe("Bar chart", *((y, x) if across else (x, y)), series)
    return Figure(alt, source, (drawn,), height=height)


def offset(drawn: Layer) -> Spec:
    """The encoding that sets a layer's series side by side within a category."""
    return {"field": "series", "type": "nominal", "scale": {"domain": list(drawn.series)}}


@takes_tables
def segments(
    table: pd.DataFrame,
    x: Column,
    y: Column,
    *,
    x2: str | None = None,
    y2: str | None = None,
    series: Column | None = None,
    name: str | None = None,
    thickness: float = 2,
    muted: bool = False,
) -> Figure:
    """A straight segment per row from (x, y) to (x2, y2): follow-up lines, error bars, ticks."""
    mark = {"type": "rule", "strokeWidth": thickness}
    style: dict[str, Any] = {"series": series, "name": name, "muted": muted}
    drawn = layer(table, mark, x, y, x2=x2, y2=y2, cues=("color", "strokeDash"), **style)
    return Figure(describe("Segments", x, y, series), table, (drawn,))


@takes_tables
def boxes(
    table: pd.DataFrame,
    x: Column,
    y: Column,
    *,
    x2: str,
    y2: str,
    series: Column | None = None,
    name: str | None = None,
    opacity: float = 0.35,
    muted: bool = False,
) -> Figure:
    """A shaded rectangle per row, with corners (x, y) and (x2, y2)."""
    mark = {"type": "rect", "opacity": opacity}
    drawn = layer(table, mark, x, y, x2=x2, y2=y2, series=series, name=name, muted=muted)
    return Figure(describe("Boxes", x, y, series), table, (drawn,))


@takes_tables
def labels(
    table: pd.DataFrame,
    x: Column,
    y: Column,
    text: str,
    *,
    align: str = "center",
    dx: float = 0,
    dy: float = 0,
) -> Figure:
    """The words in column `text` at each (x, y), moved by `dx` and `dy` pixels."""
    mark = {"type": "text", "align": align, "dx": dx, "dy": dy, "clip": False, "color": INK}
    drawn = layer(table, mark, x, y)
    drawn.table["text"] = column_values(table, text, text=True)
    drawn.encoding["text"] = {"field": "text", "type": "nominal"}
    return Figure(describe("Labels", x, y), table, (drawn,))


def rule(*, x: float | None = None, y: float | None = None, label: str = "") -> Figure:
    """A dashed reference line at `x` or at `y`, to add to another figure with ``+``."""
    channel, value = ("x", x) if y is None else ("y", y)
    table = pd.DataFrame({channel: np.array([value], dtype=float), "text": [label]})
    at = {channel: {"field": channel, "type": "quantitative"}}
    quiet = {"color": INK, "aria": False}
    line = {"type": "rule", "strokeDash": [4, 3], "opacity": 0.7, "clip": True, **quiet}
    words: Spec = {"type": "text", "align": "left", "dx": 4, "fontSize": 11, "clip": True, **quiet}
    words |= {"y": 2, "baseline": "top"} if y is None else {"x": 2, "dy": -3, "baseline": "bottom"}
    text = Layer(table, words, {**at, "text": {"field": "text", "type": "nominal"}})
    return Figure("A reference line.", table, (Layer(table, line, at), text))


def band(
    *, x: tuple[float, float] | None = None, y: tuple[float, float] | None = None, label: str = ""
) -> Figure:
    """A grey band between two values of `x` or of `y`, to add to another figure with ``+``."""
    if (x is None) == (y is None):
        raise DataError("Give a band its two ends, as x= or as y=.")
    channel, (low, high) = ("x", x) if x is not None else ("y", y or (0, 0))
    table = pd.DataFrame({channel: [float(low)], f"{channel}2": [float(high)]})
    ends: Spec = {channel: {"field": channel, "type": "quantitative"}}
    ends[f"{channel}2"] = {"field": f"{channel}2"}
    shade = {"type": "rect", "color": GREY, "opacity": 0.2, "clip": True, "aria": False}
    words = rule(x=low, label=label) if channel == "x" else rule(y=high, label=label)
    return Figure("A reference band.", table, (Layer(table, shade, ends), words.layers[1]))
