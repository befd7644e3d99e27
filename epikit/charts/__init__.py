"""Figures: tables in, Vega-Lite out, in one theme.

Each function takes a DataFrame and returns a `Figure`. Combine them with ``+`` (overlaid),
``|`` (side by side) and ``&`` (stacked); ``.chart()`` gives the Altair chart.
"""

from epikit.charts.axes import Axis
from epikit.charts.diagrams import diagram
from epikit.charts.figure import Figure
from epikit.charts.marks import band, bars, boxes, labels, lines, points, rule, segments
from epikit.charts.plots import forest, heatmap, histogram

__all__ = [
    "Axis",
    "Figure",
    "band",
    "bars",
    "boxes",
    "diagram",
    "forest",
    "heatmap",
    "histogram",
    "labels",
    "lines",
    "points",
    "rule",
    "segments",
]
