"""The chapters as pages: each is recorded once, and again only when its code has changed."""

import functools
import hashlib
import re
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import nbformat
from joblib import Parallel, delayed

from epikit._bundled import DATASETS, TUTORIALS, chapter_number
from epikit.notebook.export import output_html
from epikit.notebook.replay import live_page
from epikit.notebook.replay.recording import RECORDING
from website import ROOT
from website.folders import Files

# These only lay out what was recorded.
_LAYOUT = {"live_page.py", "export.py", "cli.py"}


def fingerprint(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:16]


@functools.cache
def library_fingerprint() -> str:
    code = [p for p in (ROOT / "epikit").rglob("*.py") if p.parent.name != "exercises"]
    files = [*(path for path in code if path.name not in _LAYOUT), *DATASETS.rglob("*.*")]
    return fingerprint(path.read_bytes() for path in sorted(files))


def _read(name: str) -> Any:
    return nbformat.read(TUTORIALS / f"{name}.ipynb", as_version=4)


def _code_cells(notebook: Any) -> list[Any]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def _cached(name: str, folder: Path) -> Path:
    exercises = (ROOT / "epikit/notebook/exercises").glob(f"ch{chapter_number(name)}_*.py")
    texts = [library_fingerprint(), *(cell.source for cell in _code_cells(_read(name)))]
    key = fingerprint([*map(str.encode, texts), *map(Path.read_bytes, sorted(exercises))])
    return folder / f"{name}.{key}.json"


def _record(name: str, path: Path) -> str:
    start, labs = time.monotonic(), list[str]()
    notebook = live_page.recorded(TUTORIALS / f"{name}.ipynb", solutions=True, progress=labs.append)
    for stale in path.parent.glob(f"{name}.*"):
        stale.unlink()
    partial = path.with_suffix(".partial")
    nbformat.write(notebook, partial)
    partial.replace(path)
    return f"{name}, {time.monotonic() - start:.0f} s. {'; '.join(labs)}"


def record_all(names: list[str], folder: Path) -> dict[str, Any]:
    """Each chapter's present text, with its recorded outputs."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = {name: _cached(name, folder) for name in names}
    changed = [name for name in names if not paths[name].exists()]
    print(f"Recording {len(changed)} of {len(names)} chapters.", flush=True)
    workers = Parallel(n_jobs=-1, batch_size=1, return_as="generator_unordered")
    for done, words in enumerate(workers(delayed(_record)(n, paths[n]) for n in changed), start=1):
        print(f"[{done}/{len(changed)}] {words}", flush=True)
    notebooks = {name: _read(name) for name in names}
    for name, notebook in notebooks.items():
        ran = nbformat.read(paths[name], as_version=4)
        for cell, recorded in zip(_code_cells(notebook), _code_cells(ran), strict=True):
            cell.outputs = recorded.outputs
    return notebooks


def sources(recordings: dict[str, Any], names: list[str]) -> Files:
    """The chapters and the front page, with the files that they load."""
    files = {
        "_files/_static/epikit-replay.js": live_page.replay_script().encode(),
        "_files/_static/epikit-drawing.js": live_page.drawing_script().encode(),
        "_files/_static/epikit.css": live_page.replay_styles().encode(),
    }

    def outputs(name: str, top: str) -> live_page.LiveOutputs:
        def store(frames: str) -> str:
            address = f"labs/{fingerprint([frames.encode()])}.js"
            files[f"_files/{address}"] = f'document.currentScript.frames = "{frames}";'.encode()
            return top + address

        return live_page.LiveOutputs(output_html, f"{top}notebooks/{name}.ipynb", store)

    for name in names:
        files[f"_files/notebooks/{name}.ipynb"] = (TUTORIALS / f"{name}.ipynb").read_bytes()
        files[f"tutorials/{name}.ipynb"] = _page(recordings[name], outputs(name, "../"))
    start, notebook = next(iter(recordings.items()))
    front = (ROOT / "website" / "index.md").read_text(encoding="utf-8")
    return files | {
        "index.md": front.replace("{lab}", _first_lab(notebook, outputs(start, ""))).encode()
    }


def _page(notebook: Any, outputs: live_page.LiveOutputs) -> bytes:
    """A notebook for MyST-NB, in which each cell has one output, of HTML."""
    cells = []
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cells.append(nbformat.v4.new_markdown_cell(live_page.for_the_web(cell.source)))
            continue
        html = outputs(cell.outputs)
        tags = {"shown": [], "folded": ["hide-input"], "hidden": ["remove-input"]}
        shown = [nbformat.v4.new_output("display_data", {"text/html": html})] if html else []
        metadata = {"tags": tags[live_page.code_display(cell)]}
        cells.append(nbformat.v4.new_code_cell(cell.source, outputs=shown, metadata=metadata))
    link = f'<a href="{outputs.notebook}" download>Download this chapter as a notebook</a>'
    cells[0].source = re.sub(
        r"\n", f'\n\n<p class="epikit-small">{link}</p>\n', cells[0].source, count=1
    )
    for position, cell in enumerate(cells):
        cell.id = str(position)  # a random one would make every page look changed
    metadata = {**notebook.metadata, "language_info": {"name": "python"}}
    return nbformat.writes(nbformat.v4.new_notebook(cells=cells, metadata=metadata)).encode()


def _first_lab(notebook: Any, outputs: live_page.LiveOutputs) -> str:
    """Without its guess, so that the figure fits on the first screen."""
    for cell in _code_cells(notebook):
        for output in cell.outputs:
            if (piece := output.get("data", {}).get(RECORDING, {})).get("kind") == "lab":
                piece["guesses"] = []
                return outputs(cell.outputs).replace("\n", " ")
    raise ValueError("The start page has no lab.")
