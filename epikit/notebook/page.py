"""Putting a widget on the page, with a still version for saved and exported chapters."""

import base64
import re
from html import escape, unescape
from pathlib import Path
from typing import Any

import anywidget
import ipywidgets
import traitlets
from IPython.display import display

from epikit._front_end import front_end, recording, shell
from epikit.charts.drawing import Drawing, Output
from epikit.charts.widget import keep_for_cell, view_of

STATIC = Path(__file__).parent / "static"
_STAND_IN = f"<style>{(STATIC / 'stand-in.css').read_text(encoding='utf-8')}</style>"
_BLANK = {"text/html": "<span></span>"}
_PENDING = {"text/html": '<em class="epikit-pending">Saved before its picture was drawn.</em>'}


# While a notebook is being recorded: each piece that it has shown. Outputs carry their place here.
shown_pieces: list[Any] = []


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
    """Plain paragraphs as HTML. Only `backticks` have a meaning, and "> " to start a quotation."""

    def paragraph(part: str) -> str:
        words = re.sub(r"`([^`]+)`", r"<code>\1</code>", escape(part.removeprefix("> ")))
        return f"<blockquote><p>{words}</p></blockquote>" if part[:2] == "> " else f"<p>{words}</p>"

    parts = [" ".join(part.split()) for part in text.strip().split("\n\n")]
    return "".join(map(paragraph, filter(None, parts)))


class StandIn:
    """What a saved notebook shows in a widget's place. It follows the widget as that changes."""

    def __init__(self, still: str, *, pictured: bool) -> None:
        self._classes = "epikit-stand-in" + (" epikit-pictured" if pictured else "")
        self._still = still
        self._words = display(self._framed(), raw=True, display_id=True)
        self._picture = display(_PENDING, raw=True, display_id=True) if pictured else None

    def say(self, still: str) -> None:
        if still != self._still:
            self._still = still
            self._words.update(self._framed(), raw=True)

    def picture(self, output: Output | None) -> None:
        data, metadata = output or (_BLANK, {})
        if self._picture is not None:
            self._picture.update(data, metadata=metadata, raw=True)

    def _framed(self) -> dict[str, str]:
        html = f'{_STAND_IN}<div class="{self._classes}">{self._still}</div>'
        return {**_as_output(self._still), "text/html": html}


def show(
    widget: Any, still: str, drawing: Drawing | None = None, *, piece: Any = None
) -> StandIn | None:
    """Display `widget`, with `still` (HTML) and a picture for wherever it cannot run.

    JupyterLab shows an error for a widget whose kernel has gone, whatever else its output holds.
    So there the still version is an output of its own, and stand-in.css shows one or the other.
    `piece` is the lab or panel that `widget` belongs to.
    """
    page, mark = front_end(), {}
    if recording():
        mark = {"epikit": {"piece": len(shown_pieces)}}
        shown_pieces.append(piece or widget)
    pictured = "epikit-lab" in widget._dom_classes
    # Only a plain box is marked as disconnected when its kernel restarts.
    widget = keep_for_cell(widget if pictured else ipywidgets.VBox([widget]))
    if page == "nobody":
        display(_as_output(still), metadata=mark, raw=True)
        if drawing is not None and shell() is not None:
            data, metadata = drawing.png_bundle()
            display(data, metadata=metadata | mark, raw=True)
        return None
    live = view_of(widget.add_class("epikit-live"))
    if page == "jupyterlab":
        display({**live, **_BLANK}, raw=True)
        return StandIn(still, pictured=pictured)
    if page == "other" and drawing is not None:
        still += _image_tag(drawing)
    display({**live, **_as_output(still)}, raw=True)
    return None


def _as_output(still: str) -> dict[str, str]:
    spaced = re.sub(r"</t[hd]>(?=<t)", "  ", re.sub(r"</p>|</tr>|<br>", "\n", still))
    plain = unescape(re.sub(r"<[^>]+>", "", spaced)).strip()
    return {"text/html": still, "text/plain": plain}


def _image_tag(drawing: Drawing) -> str:
    data, metadata = drawing.png_bundle()
    if not data:
        return ""
    source = f"data:image/png;base64,{base64.b64encode(data['image/png']).decode()}"
    width = metadata["image/png"]["width"]
    return f'<img alt="{escape(drawing.alt)}" width="{width}" src="{source}">'


def still_box(kind: str, body: str, invitation: str) -> str:
    """The frame of a still version, ending in what running the notebook would bring."""
    return (
        f'<div class="epikit-still epikit-still-{kind} mathjax_ignore tex2jax_ignore">{body}'
        f'<p class="epikit-invitation"><em>Run all cells {invitation}.</em></p></div>'
    )
