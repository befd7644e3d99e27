"""Running chapters and saving them with their outputs: ``python -m epikit.notebook.snapshots``."""

import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

from epikit._bundled import TUTORIALS, chapter_names, chapter_number, find_chapter
from epikit.errors import DataError
from epikit.notebook.servers import kernel_environment

Recorder = Callable[[Any, Callable[[str], Any]], None]
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "file_extension": ".py"},
}


def executed(path: Path, *, solutions: bool = False, record: Recorder | None = None) -> Any:
    """The notebook with fresh outputs: PNG figures, each lab's opening state, and no widgets.

    `record` is called after the last cell, with the notebook and a way to run more code.
    """
    try:
        notebook = nbformat.read(path, as_version=4)
    except (ValueError, AttributeError, nbformat.ValidationError):
        raise DataError(f"{path} is not a Jupyter notebook.") from None
    os.environ.update(kernel_environment(), TQDM_DISABLE="1")  # no progress bar is saved
    client = NotebookClient(
        notebook,
        kernel_name="python3",
        timeout=900,
        extra_arguments=["--IPKernelApp.log_level=ERROR", "--InteractiveShell.xmode=Plain"],
        record_timing=False,
        store_widget_state=False,
        coalesce_streams=True,
        resources={"metadata": {"path": str(path.parent)}},
    )
    flags = {"SNAPSHOT": True, "PICTURES": True, "SOLUTIONS": solutions, "RECORDING": record}
    environment = {f"EPIKIT_{name}": "1" if on else "" for name, on in flags.items()}

    def run(code: str) -> Any:
        notebook.cells.append(cell := nbformat.v4.new_code_cell(code))
        client.execute_cell(cell, len(notebook.cells) - 1)
        return notebook.cells.pop().outputs

    try:
        with client.setup_kernel(env={**os.environ, **environment}):
            for position, cell in enumerate(notebook.cells):
                client.execute_cell(cell, position, client.code_cells_executed + 1)
            if record is not None:
                record(notebook, run)
    except CellExecutionError as error:
        raise DataError(f"A cell of {path.name} failed. {error}") from None
    notebook.metadata = nbformat.from_dict(METADATA)
    for position, cell in enumerate(notebook.cells):
        # Stable ids keep diffs small.
        cell.id = f"{chapter_number(path.stem)}-{position:03d}"
        cell.metadata.pop("lines_to_next_cell", None)
    return notebook


def main(wanted: list[str]) -> None:
    for name in [find_chapter(one) for one in wanted] or chapter_names():
        path = TUTORIALS / f"{name}.ipynb"
        nbformat.write(executed(path), path)
        print(f"{path.name}: {path.stat().st_size // 1024} kB", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
