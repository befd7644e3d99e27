"""A figure is a Vega-Lite spec plus named tables, so a lab redraws by sending tables alone."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import cycle, islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from epikit.charts.axes import Axis, Spec
from epikit.charts.theme import (
    CONFIG,
    DASHES,
    HALF_WIDTH,
    HEIGHT,
    PALETTE,
    SHAPES,
    WIDTH,
    light_to_dark,
)

if TYPE_CHECKING:
    import altair

_CUES: dict[str, list[Any]] = {"color": PALETTE, "strokeDash": DASHES, "shape": SHAPES}
_DASH_SYMBOL = "M-2.8,0H2.8"


@dataclass(frozen=True, eq=False)
class Layer:
    """One mark drawn from one table, whose columns have fixed names and never a user's."""

    table: pd.DataFrame
    mark: Spec
    encoding: Spec
    series: tuple[str, ...] = ()
    cues: tuple[str, ...] = ("color",)


@dataclass(frozen=True, eq=False, repr=False)
class Figure:
    """Overlaid layers, or several figures arranged as panels.

    Attributes
    ----------
    alt : str
        What the figure shows, for a reader who cannot see it.
    source : DataFrame
        The table behind the first layer, under its own column names.
    """

    alt: str
    source: pd.DataFrame
    layers: tuple[Layer, ...] = ()
    panels: tuple["Figure", ...] = ()
    direction: str = "hconcat"
    title: str | None = None
    width: int | None = None
    height: int | None = None
    legend: str | None = None
    axes: bool = True
    ordered: bool = False

    def __add__(self, other: "Figure") -> "Figure":
        if self.panels or other.panels:
            raise TypeError("Overlay figures with + before arranging them with | or &.")
        return replace(self, layers=self.layers + other.layers, height=self.height or other.height)

    def __or__(self, other: "Figure") -> "Figure":
        return self._arrange(other, "hconcat")

    def __and__(self, other: "Figure") -> "Figure":
        return self._arrange(other, "vconcat")

    def _arrange(self, other: "Figure", direction: str) -> "Figure":
        panels = self.panels if self.panels and self.direction == direction else (self,)
        alt = f"{self.alt} {other.alt}"
        return Figure(alt, self.source, panels=(*panels, other), direction=direction)

    def options(
        self,
        *,
        title: str | None = None,
        alt: str | None = None,
        width: int | None = None,
        height: int | None = None,
        legend: str | None = None,
        axes: bool | None = None,
        ordered: bool | None = None,
    ) -> "Figure":
        """A copy with a title, words for screen readers, a size in pixels, or a legend's title.

        ``axes=False`` is for a sketch. ``ordered=True`` colours the series from light to dark.
        """
        if self.panels and (height, axes, ordered) != (None, None, None):
            each = [p.options(height=height, axes=axes, ordered=ordered) for p in self.panels]
            self = replace(self, panels=tuple(each))
        given: Spec = {"title": title, "alt": alt, "width": width, "height": height}
        given |= {"legend": legend and Axis("", legend).label, "axes": axes, "ordered": ordered}
        return replace(self, **{key: value for key, value in given.items() if value is not None})

    def compile(self) -> tuple[Spec, dict[str, pd.DataFrame]]:
        """The spec, which names its tables but holds no data, and those tables."""
        tables: dict[str, pd.DataFrame] = {}
        return {**self._spec(tables, WIDTH), "config": CONFIG}, tables

    def chart(self) -> "altair.TopLevelMixin":
        """The same figure as an Altair chart."""
        from epikit.charts.altair_bridge import to_altair

        return to_altair(*self.compile(), self.alt)

    def save(self, path: str | Path, *, dpi: int = 300) -> None:
        """Write a .png, .svg or .pdf file, in black on white. `dpi` is for a PNG."""
        from epikit.charts.drawing import Drawing

        Drawing.of(self).save(Path(path), dpi)

    def _spec(self, tables: dict[str, pd.DataFrame], width: int) -> Spec:
        spec: Spec = {"title": self.title} if self.title else {}
        if self.panels:
            if self.direction == "hconcat":
                width = 2 * HALF_WIDTH * width // (WIDTH * len(self.panels))
            spec[self.direction] = [panel._spec(tables, width) for panel in self.panels]
            return {**spec, "resolve": {"scale": dict.fromkeys(_CUES, "independent")}}
        width = self.width or width
        layers = []
        for layer, encoding in zip(self.layers, self._encodings(width), strict=True):
            name = f"table{len(tables)}"
            tables[name] = layer.table
            layers.append({"data": {"name": name}, "mark": layer.mark, "encoding": encoding})
        return {**spec, "layer": layers, "width": width, "height": self.height or HEIGHT}

    def _encodings(self, width: int) -> Iterator[Spec]:
        """Give all layers the first one's axes, and one legend for all their series."""
        series = list(dict.fromkeys(name for layer in self.layers for name in layer.series))
        longest = max(map(len, series), default=0)
        columns = max(1, (width + 40) // (45 + 5 * longest))
        legend: Spec = {
            "title": self.legend or None,
            "columns": min(columns, max(len(series), 1)),
            "symbolOpacity": 1,
        }
        styles, symbols = self._styles(series)
        legend |= symbols
        placed: set[str] = set()
        for layer in self.layers:
            encoding = dict(layer.encoding)
            for channel in ("x", "y"):
                if channel in placed and "field" in encoding.get(channel, {}):
                    encoding[channel] = {
                        key: value
                        for key, value in encoding[channel].items()
                        if key in ("field", "type", "stack")
                    }
                elif "scale" in encoding.get(channel, {}):  # a rule or a band brings no axis
                    placed.add(channel)
                    axis = encoding[channel].get("axis", {})
                    if channel == "x" and width < WIDTH and "tickCount" in axis:
                        encoding["x"] = {**encoding["x"], "axis": {**axis, "tickCount": 4}}
                if not self.axes and "scale" in encoding.get(channel, {}):
                    encoding[channel] = {**encoding[channel], "axis": None}
            for cue in layer.cues if layer.series else ():
                encoding[cue] = {
                    "field": "series",
                    "type": "nominal",
                    "scale": {"domain": series, "range": styles[cue]},
                    "legend": legend if len(series) <= 24 else None,
                }
            yield encoding

    def _styles(self, series: list[str]) -> tuple[dict[str, list[Any]], Spec]:
        """Each series' colour, dash and shape, and how the legend draws its symbols."""

        def has(name: str, cue: str) -> bool:
            return any(name in layer.series and cue in layer.cues for layer in self.layers)

        styles = {cue: list(islice(cycle(values), len(series))) for cue, values in _CUES.items()}
        if self.ordered:
            styles["color"] = light_to_dark(len(series))
        marked = [has(name, "shape") for name in series]
        lines = [has(name, "strokeDash") and not has(name, "shape") for name in series]
        if not any(lines):
            return styles, {"symbolStrokeWidth": 0} if any(marked) else {}
        if not any(marked):
            return styles, {"symbolType": "stroke", "symbolSize": 500, "symbolStrokeWidth": 2.2}
        # Where lines and points share a legend, each series shows what it is drawn with.
        for i, name in enumerate(series):
            if lines[i]:
                styles["shape"][i] = _DASH_SYMBOL
            elif not has(name, "strokeDash"):
                styles["strokeDash"][i] = DASHES[0]
        spacing = {"labelOffset": 12, "columnPadding": 20}
        return styles, {"symbolSize": 70, "symbolStrokeWidth": 2, **spacing}

    def __repr__(self) -> str:
        return f"Figure: {self.alt}"

    def _repr_mimebundle_(self, **_: Any) -> Any:
        from epikit.charts.drawing import Drawing

        return Drawing.of(self).mimebundle()
