"""Putting a widget on the page, with a still version for saved and exported chapters."""

import re
from html import escape, unescape
from pathlib import Path
from typing import Any

import anywidget
import traitlets
from IPython.display import display

from epikit.charts.widget import Drawing, keep_for_cell, saving_snapshots, view_of

STATIC = Path(__file__).parent / "static"


def script(name: str) -> str:
    """A widget's JavaScript, after the helpers that all of them share."""
    return "\n".join((STATIC / file).read_text(encoding="utf-8") for file in ("dom.js", name))


class Piece(anywidget.AnyWidget):
    """A widget that draws its `state`, and hands each request from the page to `answer`."""

    _css = (STATIC / "epikit.css").read_text(encoding="utf-8")
    state = traitlets.Dict().tag(sync=True)

    def __init__(self, **traits: Any) -> None:
        super().__init__(**traits)
        self.on_msg(lambda _, request, buffers: self.answer(request, buffers))

    def answer(self, request: dict[str, Any], buffers: list[Any]) -> None:
        """Act on a click or an entry. A piece that only shows things ignores them."""

    def offer_file(self, name: str, text: str) -> None:
        """Have the browser save `text` as a file."""
        self.send({"download": name, "text": text})


def prose(text: str) -> str:
    """Plain paragraphs as HTML, where only `backticks` have a meaning."""
    paragraphs = [" ".join(part.split()) for part in text.strip().split("\n\n")]
    marked = [re.sub(r"`([^`]+)`", r"<code>\1</code>", escape(part)) for part in paragraphs]
    return "".join(f"<p>{part}</p>" for part in marked if part)


def show(widget: Any, still: str, drawing: Drawing | None = None) -> None:
    """Display `widget`, with `still` (HTML) for wherever it cannot run.

    A saved chapter holds only the still version and a PNG. Both forms carry the same text, so
    the notebook tests compare a lab's numbers.
    """
    plain = unescape(re.sub(r"<[^>]+>", "", still.replace("</p>", "\n"))).strip()
    data = {"text/html": still, "text/plain": plain}
    if not saving_snapshots():
        display({**view_of(keep_for_cell(widget)), **data}, raw=True)
        return
    display(data, raw=True)
    if drawing is not None:
        png, metadata = drawing.png_bundle()
        display(png, metadata=metadata, raw=True)


def still_box(kind: str, body: str, invitation: str) -> str:
    """The frame of a still version, ending in what running the cell would bring."""
    return (
        f'<div class="epikit-still epikit-still-{kind} mathjax_ignore tex2jax_ignore">{body}'
        f'<p class="epikit-invitation"><em>Run this cell {invitation}.</em></p></div>'
    )
