"""Showing a figure in a notebook: live as SVG with no network, or as a PNG in a saved chapter."""

import functools
import io
import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import anywidget
import traitlets
from IPython import get_ipython

from epikit.charts.axes import Spec
from epikit.charts.bundle import javascript_bundle
from epikit.charts.theme import CONFIG, PAPER

HERE = Path(__file__).parent
WIDGET_MIME = "application/vnd.jupyter.widget-view+json"


def saving_snapshots() -> bool:
    """Whether this kernel runs for `make notebooks`, which stores PNGs in place of widgets."""
    return os.environ.get("EPIKIT_SNAPSHOT") == "1"


@dataclass(frozen=True)
class Drawing:
    """A figure ready to send: its spec and each of its tables as JSON."""

    spec: str
    tables: dict[str, str]
    alt: str

    @classmethod
    def of(cls, figure: Any) -> "Drawing":
        """From a Figure or from any Altair chart."""
        if hasattr(figure, "to_dict"):
            return cls.of_spec(figure.to_dict(validate=False))
        spec, tables = figure.compile()
        rows = {
            name: t.to_json(orient="records", double_precision=12) for name, t in tables.items()
        }
        return cls(json.dumps(spec), rows, figure.alt)

    @classmethod
    def of_spec(cls, spec: Spec) -> "Drawing":
        """From a whole Vega-Lite spec, which gets the theme where it sets nothing itself."""
        config = dict(CONFIG)
        for key, value in spec.get("config", {}).items():
            if key in PAPER and value == PAPER[key]:
                continue
            config[key] = {**config.get(key, {}), **value} if isinstance(value, dict) else value
        return cls(json.dumps({**spec, "config": config}), {}, spec.get("description", "A chart."))

    def payload(self) -> dict[str, Any]:
        return {"spec": self.spec, "tables": self.tables, "alt": self.alt}

    def whole_spec(self) -> Spec:
        """The spec with its tables inside it."""
        spec = json.loads(self.spec)
        datasets = {name: json.loads(rows) for name, rows in self.tables.items()}
        return {**spec, "datasets": {**spec.get("datasets", {}), **datasets}}

    def png_bundle(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """Output and metadata for a compact PNG, which even an untrusted notebook shows."""
        import vl_convert
        from PIL import Image

        scale = 1.5
        png = vl_convert.vegalite_to_png({**self.whole_spec(), "background": "white"}, scale=scale)
        image = Image.open(io.BytesIO(png)).convert("RGB")
        compact = io.BytesIO()
        image.quantize(128, Image.Quantize.FASTOCTREE).save(compact, "png", optimize=True)
        metadata = {"width": round(image.width / scale), "alt": self.alt}
        return {"image/png": compact.getvalue()}, {"image/png": metadata}

    def mimebundle(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The output of a cell that ends in a figure."""
        text = {"text/plain": f"Figure: {self.alt}"}
        if saving_snapshots():
            data, metadata = self.png_bundle()
            return {**data, **text}, metadata
        return {**view_of(keep_for_cell(FigureWidget(drawing=self.payload()))), **text}, {}


class FigureWidget(anywidget.AnyWidget):
    """One figure on its own."""

    _esm = (HERE / "figure.js").read_text(encoding="utf-8")
    drawing = traitlets.Dict().tag(sync=True)

    def __init__(self, **traits: Any) -> None:
        send_library()
        super().__init__(**traits)


@functools.cache
def send_library() -> anywidget.AnyWidget:
    """Send Vega to the page once, as a widget with no view, instead of 0.9 MB with each figure."""
    source = javascript_bundle()
    library = type("Library", (anywidget.AnyWidget,), {"_esm": source + "\nexport default {};"})
    return library()


def view_of(widget: Any) -> dict[str, Any]:
    """The notebook output that shows a widget."""
    return {WIDGET_MIME: {"version_major": 2, "version_minor": 0, "model_id": widget.model_id}}


_by_cell: dict[str, tuple[str, list[Any]]] = {}


def keep_for_cell(widget: Any) -> Any:
    """Tie a widget to the running cell, and close those that the cell's last run left behind."""
    request = getattr(get_ipython(), "parent_header", None) or {}
    cell = request.get("metadata", {}).get("cellId")
    if cell is not None:
        run = request["header"]["msg_id"]
        earlier_run, widgets = _by_cell.get(cell, (run, []))
        while earlier_run != run and widgets:
            close_widget(widgets.pop(), spare=widget)
        _by_cell[cell] = (run, [*widgets, widget])
    return widget


def close_widget(widget: Any, *, spare: Any = None) -> None:
    """Close a widget with its children, layouts and styles, except those that `spare` shares."""
    shared = set(map(id, _parts(spare)))
    for part in _parts(widget):
        if id(part) not in shared:
            part.close()


def _parts(widget: Any) -> list[Any]:
    if widget is None:
        return []
    held = [
        *getattr(widget, "children", ()),
        *(getattr(widget, k, None) for k in ("layout", "style")),
    ]
    return [widget, *(part for child in held for part in _parts(child))]
