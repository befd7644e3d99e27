"""The lower half of a lab: the figure, its reading, and ways to keep them."""

from collections.abc import Callable
from html import escape
from time import monotonic
from typing import Any

import traitlets

from epikit.charts.drawing import PICTURE_SCALE, Output, picture_output
from epikit.charts.widget import LIBRARY_LOADER, lend_library
from epikit.core.display import table_html
from epikit.core.resample import report_progress
from epikit.data.writer import csv_text
from epikit.notebook.outcome import Outcome, attempt
from epikit.notebook.page import Piece, script


class Panel(Piece):
    """Shows the latest outcome. `name` starts the names of the files that it saves."""

    _esm = LIBRARY_LOADER + script("panel.js")
    # Above 0, the page sends back a picture of this scale whenever its figure has come to rest.
    picture_scale = traitlets.Float(0).tag(sync=True)
    progress = traitlets.Float(None, allow_none=True).tag(sync=True)

    def __init__(self, name: str, *, source: str = "", whole_result: bool = False) -> None:
        super().__init__()
        self.on_msg(lend_library)
        self._keep: Callable[[Output | None], None] = lambda picture: None
        self._name, self._source, self._whole_result = name, source, whole_result
        self._reported = 0.0
        self.outcome = Outcome()

    def run(self, analysis: Callable[[], Any], call: str, *, slow: bool = False) -> None:
        """Show what `analysis` gives, with the Python `call` that does the same."""
        self.progress = 0.0 if slow else None
        self._reported = monotonic()
        with report_progress(self._report):
            outcome = attempt(analysis)
        with self.hold_sync():
            self.progress = None
            self.present(outcome, call)

    def present(self, outcome: Outcome, call: str = "") -> None:
        self.outcome = outcome
        self.state = {"turn": self.state.get("turn", 0) + 1, **self.state_of(outcome, call)}

    def state_of(self, outcome: Outcome, call: str) -> dict[str, Any]:
        """What panel.js needs in order to show `outcome`."""
        view, table = outcome.view, ""
        if self._whole_result and view.result is not None:
            table = view.result._repr_html_()
        elif view.table is not None and (self._whole_result or outcome.drawing is None):
            table = table_html(view.table)
        return {
            "name": self._name,
            "drawing": outcome.drawing and outcome.drawing.payload(),
            "reading": view.reading,
            "cautions": [] if "epikit-result" in table else list(outcome.cautions),
            "notice": outcome.notice,
            "error": outcome.error,
            "table": table,
            "has_table": view.table is not None,
            "call": call,
            "source": self._source,
            "show_call": self._whole_result,
        }

    def still(self) -> str:
        """The outcome's words, as HTML."""
        outcome = self.outcome
        cautions = [f"Warning: {caution}" for caution in outcome.cautions]
        lines = [outcome.view.reading, *cautions, outcome.notice, outcome.error]
        table = "" if outcome.drawing else self.state["table"]
        return "".join(f"<p>{escape(line)}</p>" for line in lines if line) + table

    def send_pictures_to(self, keep: Callable[[Output | None], None]) -> None:
        self._keep, self.picture_scale = keep, PICTURE_SCALE

    def answer(self, request: dict[str, Any], buffers: list[Any]) -> None:
        # A picture that was overtaken by a later move is followed by another.
        if request.get("picture") == self.state["turn"]:
            drawing = self.outcome.drawing
            self._keep(
                picture_output(bytes(buffers[0]), drawing.alt) if drawing and buffers else None
            )
        if request.get("want") == "table" and self.outcome.view.table is not None:
            self.offer_file(f"{self._name}.csv", csv_text(self.outcome.view.table))

    def _report(self, done: int, total: int) -> None:
        if monotonic() - self._reported > 0.25:
            self.progress, self._reported = done / total, monotonic()
