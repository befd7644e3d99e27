"""Boxes joined by arrows: causal diagrams, states of health, and the flow of patients."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from epikit.charts.axes import Axis
from epikit.charts.figure import Figure
from epikit.charts.marks import boxes, labels, layer, segments
from epikit.charts.theme import INK, WIDTH
from epikit.errors import DataError, suggestion

# In pixels.
_LETTER, _LINE, _PADDING, _GAP = 6.6, 15, 9, 9


def diagram(
    places: Mapping[str, tuple[float, float]],
    arrows: Sequence[Sequence[str]],
    *,
    marked: Sequence[str] = (),
    width: int = WIDTH,
    height: int = 170,
) -> Figure:
    """Labelled boxes with straight arrows between them.

    Parameters
    ----------
    places : dict
        Each box's words, which may hold line breaks, and its (x, y) on any scale. y runs upwards.
    arrows : list
        Each as (from, to), or (from, to, words).
    marked : list of str
        Boxes to draw with a frame, such as those that an analysis adjusts for.
    width, height : int
        In pixels. Give them here: the boxes are sized for their words.

    Examples
    --------
    >>> import epikit as ek
    >>> places = {"Age": (1, 1), "Smoking": (0, 0), "Death": (2, 0)}
    >>> ek.charts.diagram(places, [("Age", "Smoking"), ("Age", "Death")])
    Figure: Diagram with arrows from Age to Smoking, from Age to Death.
    """
    for name in [*(end for arrow in arrows for end in arrow[:2]), *marked]:
        if name not in places:
            raise DataError(f"The diagram has no box {name!r}. {suggestion(name, places)}")
    nodes = _place(places, width, height)
    x, y = Axis("x", "", (0, width)), Axis("y", "", (0, height))
    corners = nodes.assign(
        x=nodes.x - nodes.across, x2=nodes.x + nodes.across, y=nodes.y - nodes.up
    ).assign(y2=nodes.y + nodes.up)
    figure = boxes(corners, x, y, x2="x2", y2="y2", opacity=0.2)
    frame = {"type": "rect", "fillOpacity": 0, "stroke": INK, "strokeWidth": 2, "clip": False}
    framed = layer(corners.loc[list(marked)], frame, x, y, x2="x2", y2="y2")
    shafts = pd.DataFrame(
        [_shaft(nodes, *arrow) for arrow in arrows],
        columns=["x", "y", "x2", "y2", "angle", "middle_x", "middle_y", "words"],
    ).astype({"x": float, "y": float, "x2": float, "y2": float, "middle_x": float})
    tip = {"type": "point", "shape": "triangle-up", "filled": True, "size": 110, "opacity": 1}
    heads = layer(shafts, tip, "x2", "y2", muted=True)
    heads.table["angle"] = shafts.angle
    heads.encoding["angle"] = {"field": "angle", "type": "quantitative", "scale": None}
    figure += segments(shafts, x, y, x2="x2", y2="y2", muted=True)
    figure += Figure("", shafts, (framed, heads))
    figure += labels(shafts.astype({"middle_y": float}), "middle_x", "middle_y", "words")
    figure += labels(nodes, x, y, "words")
    for drawn in figure.layers:
        del drawn.encoding["tooltip"]  # they would show pixels
        if "text" in drawn.encoding:
            drawn.mark["lineBreak"] = "\n"
            drawn.table["y"] += [_LINE * words.count("\n") / 2 for words in drawn.table["text"]]
    told = ", ".join(f"from {arrow[0]} to {arrow[1]}" for arrow in arrows) or "nowhere"
    alt = " ".join(f"Diagram with arrows {told}.".split())
    return figure.options(alt=alt, width=width, height=height, axes=False)


def _half_size(words: str) -> tuple[float, float]:
    lines = words.split("\n")
    return _LETTER * max(map(len, lines)) / 2, _LINE * len(lines) / 2


def _place(places: Mapping[str, tuple[float, float]], width: int, height: int) -> pd.DataFrame:
    """Each box's centre, and half its width and height, in pixels."""
    nodes = pd.DataFrame(list(places.values()), list(places), ["x", "y"], dtype=float)
    nodes[["across", "up"]] = np.array([_half_size(name) for name in places]) + _PADDING
    for centre, half, size in (("x", "across", width), ("y", "up", height)):
        margin, given = nodes[half].max() + 2, nodes[centre]
        share = (given - given.min()) / np.ptp(given) if np.ptp(given) else 0.5
        nodes[centre] = margin + share * (size - 2 * margin)
    return nodes.assign(words=nodes.index)


def _shaft(nodes: pd.DataFrame, start: str, end: str, words: str = "") -> list[float | str]:
    """An arrow's two ends, just outside the boxes; its heading; and where its words go."""
    centres = nodes.loc[[start, end], ["x", "y"]].to_numpy()
    halves = nodes.loc[[start, end], ["across", "up"]].to_numpy()
    step = centres[1] - centres[0]
    if not step.any():
        raise DataError(f"The boxes {start!r} and {end!r} are in the same place.")
    step /= np.hypot(*step)
    to_edge = (halves / np.maximum(abs(step), 1e-9)).min(axis=1)
    tail, head = centres[0] + step * (to_edge[0] + 2), centres[1] - step * (to_edge[1] + _GAP)
    aside = np.array([-step[1], step[0]]) * (1 if step[0] >= 0 else -1)
    middle = (tail + head) / 2 + aside * (abs(aside) @ _half_size(words) + 3)
    return [*tail, *head, float(np.degrees(np.arctan2(*step)) % 360), *middle, words]
