"""Whole plots that many methods share, built from the basic marks."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from epikit._tables import takes_tables
from epikit.charts.axes import Axis, as_axis, column_values
from epikit.charts.figure import Figure, Layer
from epikit.charts.marks import Column, boxes, describe, labels, layer, lines, offset, points, rule


@takes_tables
def forest(
    table: pd.DataFrame,
    x: Column = "estimate",
    *,
    label: Column | None = None,
    series: Column | None = None,
    reference: float | None = None,
    text: str | None = None,
) -> Figure:
    """A row per estimate, with a line from its `lower` to its `upper` column.

    Rows are named by column `label`, or by the index. An interval that leaves the axis runs to
    its edge. Series that share a label are set side by side. `text` names a column of words,
    such as the numbers themselves, to print at the right.

    Examples
    --------
    >>> import pandas as pd, epikit as ek
    >>> ratios = pd.DataFrame({"estimate": [1.7], "lower": [1.4], "upper": [2.1]}, index=["crude"])
    >>> ek.charts.forest(ratios, ek.charts.Axis("estimate", "Rate ratio", log=True), reference=1)
    Figure: Forest plot of Rate ratio, with a row for each estimate.
    """
    x = as_axis(x)
    rows = Axis("row", "", None if label is None else as_axis(label).domain)
    if label is None:
        names = [", ".join(map(str, i)) if isinstance(i, tuple) else str(i) for i in table.index]
    else:
        names = column_values(table, as_axis(label).column, text=True)
    if x.domain is None:
        x = replace(x, domain=_span(table, x, reference))
    assert x.domain is not None
    ends = {end: table[end].clip(*x.domain).to_numpy() for end in ("lower", "upper")}
    shown = table.assign(row=np.array(names, dtype=object))
    whiskers = layer(
        shown.assign(**ends),
        {"type": "rule", "strokeWidth": 2},
        replace(x, column="lower", title=x.label),
        rows,
        x2="upper",
        series=series,
    )
    del whiskers.encoding["tooltip"]
    [dots] = points(shown, x, rows, series=series, size=80, opacity=1).layers
    for end in ends:
        dots.table[end] = column_values(table, end)
        dots.encoding["tooltip"].append(x.tooltip(end, dots.table[end], f"{end} limit"))
    dodge = series is not None and len(set(names)) < len(names)
    layers: tuple[Layer, ...] = (whiskers, dots)
    if text is not None:
        edge = shown.assign(**{x.column: x.domain[1]})
        layers += labels(edge, x, rows, text, align="left", dx=12).layers
    for drawn in layers if dodge else ():
        drawn.table["series"], drawn.encoding["yOffset"] = dots.table["series"], offset(dots)
    figure = Figure(
        f"Forest plot of {x.label}, with a row for each estimate.",
        table,
        layers,
        height=max(60, (16 if dodge or len(table) > 16 else 26) * len(rows.domain or table)),
    )
    return figure if reference is None else figure + rule(x=reference)


def _span(table: pd.DataFrame, x: Axis, reference: float | None) -> tuple[float, float]:
    """An axis a little wider than all that can be drawn."""
    parts = [column_values(table, column, log=x.log) for column in (x.column, "lower", "upper")]
    values = np.concatenate([*parts, [np.nan if reference is None else reference]])
    values = values[np.isfinite(values)] if np.isfinite(values).any() else np.ones(1)
    values = np.log(values).clip(-25, 25) if x.log else values
    margin = 0.06 * np.ptp(values) or 0.5
    ends = np.array([values.min() - margin, values.max() + margin])
    low, high = np.exp(ends) if x.log else ends
    return low, high


@takes_tables
def histogram(
    table: pd.DataFrame,
    x: Column,
    *,
    series: Column | None = None,
    bins: int = 30,
    share: bool = False,
    top: float | None = None,
) -> Figure:
    """Counts, or each series' `share`, in equal bins.

    Values beyond a fixed domain go in the end bins. `top` fixes the height of the vertical axis.
    """
    x = as_axis(x)
    values = column_values(table, x.column, log=x.log)
    drawable = np.isfinite(values)
    low, high = x.domain or (
        (values[drawable].min(), values[drawable].max()) if drawable.any() else (1, 2)
    )
    if low == high:
        low, high = (low / 2, high * 2) if x.log else (low - 0.5, high + 0.5)
    edges = (np.geomspace if x.log else np.linspace)(low, high, bins + 1)
    groups = np.full(len(table), "all")
    if series is not None:
        groups = column_values(table, as_axis(series).column, text=True)
        series = replace(as_axis(series), column="group", title=as_axis(series).label)
    parts = []
    for group in pd.unique(groups):
        counts = np.histogram(values[drawable & (groups == group)].clip(low, high), edges)[0]
        height = counts / max(counts.sum(), 1) if share else counts
        parts.append(pd.DataFrame({"from": edges[:-1], "to": edges[1:], "height": height}))
        parts[-1] = parts[-1].assign(group=group, floor=0)
    y = Axis(
        "height",
        "Share" if share else "Count",
        (0, top) if top else None,
        format="%" if share else None,
    )
    cells = pd.concat(parts, ignore_index=True)
    across = replace(x, column="from", title=x.label, domain=(low, high))
    figure = boxes(
        cells,
        across,
        y,
        x2="to",
        y2="floor",
        series=series,
        opacity=0.8 if series is None else 0.3,
    )
    if series is not None:  # dashed outlines, so that colour is not the only cue
        ends = cells[cells["to"] == edges[-1]].assign(**{"from": edges[-1]})
        figure += lines(pd.concat([cells, ends]), across, y, series=series, step=True)
    return figure.options(alt=f"Histogram of {x.label}.")


@takes_tables
def heatmap(
    table: pd.DataFrame,
    x: Column,
    y: Column,
    value: Column,
    *,
    text: str | None = None,
    diverging: bool = False,
) -> Figure:
    """A cell per row, shaded by `value` and labelled with it, or with column `text`."""
    x, y, value = as_axis(x), as_axis(y), as_axis(value)
    numbers = column_values(table, value.column)
    words: Sequence[str] = [
        "" if np.isnan(v) else format(v, value.format or ".3g") for v in numbers
    ]
    cells = pd.DataFrame(
        {
            "x": column_values(table, x.column, text=True),
            "y": column_values(table, y.column, text=True),
            "text": words if text is None else column_values(table, text, text=True),
        }
    )
    across, down = replace(x, column="x", title=x.label), replace(y, column="y", title=y.label)
    # Half-transparent cells keep the page's own text colour readable on top of them.
    tiles = layer(cells, {"type": "rect", "opacity": 0.6}, across, down)
    tiles.table["value"] = numbers
    scale = {"range": ["#d55e00", "#d9d9d9", "#2a7fc1"], "domainMid": 0}
    if not diverging:
        scale = {"range": ["#d9d9d9", "#2a7fc1"]}
    if value.domain is not None:
        scale |= {"domain": list(value.domain), "clamp": True}
    tiles.encoding["color"] = {
        "field": "value",
        "type": "quantitative",
        "scale": {**scale, "interpolate": "rgb"},
        "legend": None,
    }
    tiles.encoding["tooltip"].append(value.tooltip("value", numbers))
    alt = describe(f"Heat map of {value.label} over a grid", x, y)
    figure = Figure(alt, table, (tiles,), title=value.label or None)
    return figure + labels(cells, across, down, "text")
