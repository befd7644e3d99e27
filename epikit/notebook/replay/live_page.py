"""A notebook's recorded pieces as HTML, with the script and styles that replay them."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any, Literal

from epikit.charts.bundle import javascript_bundle
from epikit.charts.drawing import DRAWING
from epikit.notebook.page import STATIC
from epikit.notebook.replay.recording import RECORDING
from epikit.notebook.snapshots import executed

_IMPORT = "from epikit.notebook.replay.recording import send as _epikit_send"
_WIDGETS = ["panel", "guess", "exercise"]
_REPLAY = ["answers", "forms", "lab", "page"]


def recorded(
    path: Path, *, solutions: bool = False, progress: Callable[[str], None] = lambda words: None
) -> Any:
    """The notebook, run, with each piece's recording in the output that stands for it.

    Labs are recorded after the last cell, when they behave as they do for a learner.
    """

    def record(notebook: Any, run: Callable[[str], Any]) -> None:
        cells = list(notebook.cells)
        for position, cell in enumerate(cells):
            around = cells[max(position - 1, 0) : position + 2]
            text = " ".join(one.source for one in around if one.cell_type == "markdown")
            for output in cell.get("outputs", []):
                place = piece_of(output)
                if place is not None and "text/html" in output.data:
                    results = run(f"{_IMPORT}; _epikit_send({place}, {text!r}, {solutions})")
                    output.data[RECORDING] = piece = results[-1].data[RECORDING]
                    if piece["kind"] == "lab":
                        count = f"{piece['settings']:,} settings{piece['trouble']}"
                        progress(f"{piece['panel']['name']}: {count}")

    return executed(path, record=record)


def piece_of(output: Any) -> int | None:
    place: int | None = output.get("metadata", {}).get("epikit", {}).get("piece")
    return place


def code_display(cell: Any) -> Literal["shown", "folded", "hidden"]:
    """A piece's own cell is left out, as it may hold an answer. A stub to fill in stays."""
    kinds = {o["data"][RECORDING]["kind"] for o in cell.outputs if RECORDING in o.get("data", {})}
    private = re.search(r"(?:define_exercise|define_check|ek\.progress)\(", cell.source)
    if private or kinds - {"function"}:
        return "hidden"
    return "folded" if cell.metadata.get("jupyter", {}).get("source_hidden") else "shown"


def for_the_web(markdown: str) -> str:
    """Without the book's instructions for JupyterLab."""
    markdown = markdown.replace("Add a cell to work in, then type", "Type")
    return re.sub(r"(?m)^.*▶ Start this chapter.*$", "", markdown)


@dataclass(frozen=True)
class LiveOutputs:
    """Turns a recorded cell's outputs into HTML.

    `still` gives an output's plain HTML, which shows until the script has run. `notebook` is the
    address of the notebook to download. `store` may put a lab's frames in a script of their own,
    and returns its address.
    """

    still: Callable[[Any], str]
    notebook: str
    store: Callable[[str], str] | None = None

    def __call__(self, outputs: list[Any]) -> str:
        parts = []
        for output in outputs:
            data, place = output.get("data", {}), piece_of(output)
            if RECORDING in data:
                own = "".join(self.still(one) for one in outputs if piece_of(one) == place)
                parts.append(self._piece(data[RECORDING], own))
            elif DRAWING in data:
                parts.append(_replayed({"kind": "figure", **data[DRAWING]}, self.still(output)))
            elif place is None and "epikit-progress" not in data.get("text/html", ""):
                parts.append(self.still(output))
        return "".join(parts)

    def _piece(self, piece: dict[str, Any], still: str) -> str:
        link = (
            f'<a class="epikit-notebook" href="{escape(self.notebook)}" download>the notebook</a>'
        )
        if piece["kind"] == "other":
            return ""
        if piece["kind"] == "upload":
            note = f"<p><em>To use a file of your own, open {link} with epikit.</em></p>"
            return f'<div class="epikit-upload-note epikit-piece">{still}{note}</div>'
        if piece["kind"] == "function":
            helps = [("Hint", piece["hint"]), ("Solution", piece["solution"])]
            folded = [
                f"<details><summary>{h}</summary>{html}</details>" for h, html in helps if html
            ]
            return (
                '<div class="epikit-exercise epikit-piece">'
                f'<p class="epikit-question">Exercise {escape(piece["name"])}</p>{piece["task"]}'
                f"<p><em>Checking your code needs Python: open {link} with epikit.</em></p>"
                f"{''.join(folded)}</div>"
            )
        if piece["kind"] == "lab" and self.store is not None:
            piece = {**piece, "frames": None, "address": self.store(piece["frames"])}
        return _replayed(piece, still)


def _replayed(piece: dict[str, Any], still: str) -> str:
    data = json.dumps(piece, separators=(",", ":")).replace("<", "\\u003c")
    return (
        f'<div class="epikit-replay">{still}<script type="application/json">{data}</script></div>'
    )


def replay_script() -> str:
    """The notebook's own widget scripts, with a stand-in for the kernel that they talk to."""

    def read(name: str) -> str:
        return (STATIC / f"{name}.js").read_text(encoding="utf-8")

    widgets = [
        f"const {name}Widget = (() => {{{read(name).replace('export default', 'return')}}})();"
        for name in _WIDGETS
    ]
    parts = [read("dom"), *widgets, *(read(f"replay-{name}") for name in _REPLAY)]
    return "(() => {\n" + "\n".join(parts) + "})();\n"


def drawing_script() -> str:
    """Vega and draw.js, for a plain script tag: a page opened from disk may load no module."""
    source = json.dumps(javascript_bundle()).replace("<", "\\u003c")
    return f'import(URL.createObjectURL(new Blob([{source}], {{ type: "text/javascript" }})));\n'


def replay_styles() -> str:
    names = ["epikit.css", "replay.css"]
    return "\n".join((STATIC / name).read_text(encoding="utf-8") for name in names)
