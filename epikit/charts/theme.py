"""The one theme. Text and axes take the page's own colour, so they suit light and dark pages."""

from typing import Any

# Okabe and Ito's colour-blind-safe hues, with a lighter blue that shows on a dark page.
PALETTE = ["#2a7fc1", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#8c8c8c", "#9a8700"]
DASHES = [[1, 0], [7, 4], [2, 3], [9, 3, 2, 3], [13, 4], [4, 2], [1, 5], [6, 2, 1, 2, 1, 2]]
SHAPES = ["circle", "square", "triangle-up", "diamond", "cross", "triangle-down", "triangle-left"]
INK = "currentColor"
GREY = "#8c8c8c"
WIDTH, HALF_WIDTH, HEIGHT = 560, 290, 260

_TEXT = {"labelColor": INK, "titleColor": INK, "labelFontSize": 12, "titleFontSize": 13}
CONFIG: dict[str, Any] = {
    "background": "transparent",
    "font": "Helvetica, Arial, Liberation Sans, sans-serif",
    "view": {"stroke": None},
    "title": {"color": INK, "fontSize": 13, "anchor": "start", "frame": "group"},
    "axis": {
        **_TEXT,
        "titleFontWeight": "normal",
        "domainColor": GREY,
        "tickColor": GREY,
        "gridColor": GREY,
        "gridOpacity": 0.2,
        "labelLimit": 260,
        "labelSeparation": 4,
    },
    "header": _TEXT,
    "legend": {**_TEXT, "orient": "top", "labelLimit": 320, "titleFontWeight": "normal"},
    "mark": {"color": PALETTE[0]},
    "rule": {"color": PALETTE[0]},  # Vega-Lite's own black is lost on a dark page
    "text": {"color": INK, "fontSize": 12},
    "range": {"category": PALETTE},
    "concat": {"spacing": 28},
}
# A saved PNG greys its half-transparent bands unless it has a background. Notebooks drop it.
PAPER = {"background": "rgb(255, 255, 255)"}


def themed(config: dict[str, Any], theme: dict[str, Any]) -> dict[str, Any]:
    """A chart's own settings, with the theme's where it has none."""
    merged = dict(theme)
    for key, value in config.items():
        merged[key] = {**theme.get(key, {}), **value} if isinstance(value, dict) else value
    return merged


def light_to_dark(count: int) -> list[str]:
    """Blues for ordered series. Neither end is lost on a white page or a dark one."""
    light, dark = (0xBF, 0xDD, 0xF2), (0x17, 0x4E, 0x9B)
    shares = [step / max(count - 1, 1) for step in range(count)]
    mixed = [[round(a + s * (b - a)) for a, b in zip(light, dark, strict=True)] for s in shares]
    return [f"#{bytes(colour).hex()}" for colour in mixed]
