"""Figures that a widget draws, as SVG with no network, and the life of widgets."""

from pathlib import Path
from typing import Any

import anywidget
import traitlets
from IPython import get_ipython

from epikit.charts.bundle import javascript_bundle

HERE = Path(__file__).parent
WIDGET_MIME = "application/vnd.jupyter.widget-view+json"
LIBRARY_LOADER = (HERE / "library.js").read_text(encoding="utf-8")


def lend_library(widget: Any, request: dict[str, Any], buffers: list[Any]) -> None:
    """Send Vega to a widget whose page, or whose own frame, does not have it yet."""
    if request.get("want") == "library":
        widget.send({"library": True}, [javascript_bundle().encode()])


class FigureWidget(anywidget.AnyWidget):
    """One figure on its own, for Voilà."""

    _esm = LIBRARY_LOADER + (HERE / "figure.js").read_text(encoding="utf-8")
    drawing = traitlets.Dict().tag(sync=True)

    def __init__(self, **traits: Any) -> None:
        super().__init__(**traits)
        self.on_msg(lend_library)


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
