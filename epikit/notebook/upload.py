"""Receiving a learner's file, in memory, and showing how it was read."""

import io
from collections.abc import Callable
from html import escape
from typing import Any

import pandas as pd

from epikit.core.display import summary_html
from epikit.data import datasets
from epikit.data.limits import MAX_UPLOAD_BYTES
from epikit.data.reader import read_table
from epikit.data.report import inferred
from epikit.errors import DataError, collect_warnings
from epikit.notebook.page import Piece, script

_PREVIEW_ROWS, _PREVIEW_COLUMNS = 5, 30
_OPTIONS = ("sheet", "decimal", "dayfirst", "encoding")


class Upload(Piece):
    """Holds the current table: `data`, or else the `problem` that stopped it being read."""

    _esm = script("upload.js")

    def __init__(self, example: str | pd.DataFrame, changed: Callable[[], None]) -> None:
        super().__init__()
        self._example, self._changed = example, changed
        self._chunks: list[bytes] = []
        self.show_example()

    def show_example(self) -> None:
        self._file: tuple[str, bytes] | None = None
        self.is_example = True
        if isinstance(self._example, str):
            about = datasets.about(self._example)
            title = f"Example: {about.title} ({datasets.KINDS[about.kind]})"
            self._present(datasets.load(about.name), title, f'ek.datasets.load("{about.name}")')
        else:
            self._present(self._example, "Example", "example")

    def receive(self, name: str, content: bytes, **options: Any) -> None:
        """Read a file as `ek.read_table` would, with its `options`."""
        self._file, self.is_example = (name, content), False
        stream = io.BytesIO(content)
        stream.name = name
        call = ", ".join([repr(name), *(f"{key}={value!r}" for key, value in options.items())])
        try:
            with collect_warnings() as cautions:
                data = read_table(stream, **options)
        except DataError as problem:
            self._refuse(name, str(problem), options)
        else:
            self._present(data, name, f"ek.read_table({call})", cautions, options)
        self._changed()

    def answer(self, request: dict[str, Any], buffers: list[Any]) -> None:
        if "options" in request:
            options = {key: value for key, value in request["options"].items() if key in _OPTIONS}
            if self._file is not None:
                self.receive(*self._file, **options)
            return
        # A file comes in pieces because Jupyter drops a connection on a message over 10 MB.
        self._chunks = [*self._chunks[: request["piece"]], *map(bytes, buffers)]
        if max(request["size"], sum(map(len, self._chunks))) > MAX_UPLOAD_BYTES:
            self._chunks, self._file, self.is_example = [], None, False
            limit = f"{MAX_UPLOAD_BYTES // 10**6} MB"
            self._refuse(request["name"], f"The upload limit is {limit}. Use ek.read_table.", {})
            self._changed()
        elif request["last"]:
            content, self._chunks = b"".join(self._chunks), []
            self.receive(request["name"], content)

    def _present(
        self,
        data: pd.DataFrame,
        title: str,
        code: str,
        cautions: list[str] | None = None,
        options: dict[str, Any] | None = None,
    ) -> None:
        self.data, self.problem, self.code, self.title = data, "", code, title
        size = f"{len(data):,} rows and {data.shape[1]:,} columns."
        notes = [size, *(f"Warning: {caution}" for caution in cautions or [])]
        corner = data.iloc[:_PREVIEW_ROWS, :_PREVIEW_COLUMNS]
        preview = summary_html(title, corner.astype(str).where(corner.notna(), ""), notes)
        report = inferred(data) if self._file else None
        self._show(preview, report, options or {})

    def _refuse(self, name: str, problem: str, options: dict[str, Any]) -> None:
        self.data, self.problem, self.code, self.title = pd.DataFrame(), problem, "", name
        self._show(f"<p><strong>{escape(name)}</strong> could not be read.</p>", None, options)

    def _show(self, preview: str, report: Any, options: dict[str, Any]) -> None:
        self.state = {
            "limit": MAX_UPLOAD_BYTES,
            "preview": preview,
            "inferred": report._repr_html_() if report else "",
            "sheets": list(report.sheets) if report else [],
            "own": self._file is not None,
            "failed": bool(self.problem),
            "options": options,
        }
