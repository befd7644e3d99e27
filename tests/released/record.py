"""Freeze what a release promised: python -m tests.released.record COMMIT

The release's own code makes the record, in a process that imports nothing of today's epikit.
"""

import importlib
import io
import json
import lzma
import pickle
import pkgutil
import subprocess
import sys
import tarfile
import tempfile
import warnings
from importlib.metadata import version
from pathlib import Path

HERE = Path(__file__).resolve().parent


def names_in(blob):
    """The classes and functions of epikit that a pickle asks for."""
    asked = set()

    class Listener(pickle.Unpickler):
        def find_class(self, module, name):
            asked.add(f"{module}:{name}")
            return super().find_class(module, name)

    Listener(io.BytesIO(blob)).load()
    return {name for name in asked if name.startswith("epikit.")}


def code_cells(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    return ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]


def made(case):
    """A case's function, arguments, options and result, with any inner case made first."""

    def value_of(given):
        return made(given)[3] if isinstance(given, type(case)) else given

    arguments = [value_of(given) for given in case.arguments]
    options = {name: value_of(given) for name, given in case.options.items()}
    return case.function, arguments, options, case.function(*arguments, **options)


def storable(function, arguments, options, result):
    """A call that holds a function of the user's own cannot be pickled, and keeps its result."""
    try:
        return pickle.dumps((function, arguments, options, result))
    except (AttributeError, pickle.PicklingError):
        return pickle.dumps((None, [], {}, result))


def example_calls():
    for path in sorted(Path("tests/robustness/cases").glob("*.py")):
        cases = importlib.import_module(f"tests.robustness.cases.{path.stem}").CASES
        for number, case in enumerate(cases):
            yield f"{path.stem}-{number}-{case.function.__name__}", made(case)


def freeze(target):
    """Run with the release's tree as the working directory."""
    import epikit
    from epikit.notebook.workspace import MANIFEST, copy_chapters
    from tests.test_public_surface import describe, surface

    assert Path(epikit.__file__).is_relative_to(Path.cwd())
    calls = dict(example_calls())
    lines = list(surface())
    listed = {line.split(":")[0] for line in lines}
    for kind in sorted({type(call[3]) for call in calls.values()}, key=repr):
        top, *inner = kind.__module__.split(".")
        if top == "epikit" and inner[0] != "core":
            name = f"ek.{inner[0]}.{kind.__name__}"
            lines += [] if name in listed else describe(name, kind)
    pickles = {name: storable(*call) for name, call in calls.items()}
    copy_chapters(Path("working"))
    record = {
        "made with": {name: version(name) for name in ("numpy", "pandas", "formulaic")},
        "surface": lines,
        "modules": [found.name for found in pkgutil.walk_packages(epikit.__path__, "epikit.")],
        "pickled names": sorted(set().union(*map(names_in, pickles.values()))),
        "manifest": json.loads(Path("working", MANIFEST).read_bytes()),
    }
    chapters = {path.stem: code_cells(path) for path in sorted(Path("tutorials").glob("*.ipynb"))}
    target.mkdir(exist_ok=True)
    (target / "promises.json").write_text(json.dumps(record, indent=1) + "\n", encoding="utf-8")
    (target / "chapters.json.xz").write_bytes(lzma.compress(json.dumps(chapters).encode()))
    (target / "calls.pickle.xz").write_bytes(lzma.compress(pickle.dumps(pickles)))
    notebook = Path("working/01-person-time.ipynb").read_bytes()
    (target / "01-person-time.ipynb.xz").write_bytes(lzma.compress(notebook))


def record_release(commit):
    archive = subprocess.check_output(["git", "archive", commit], cwd=HERE.parents[1])
    with tempfile.TemporaryDirectory() as tree, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(tree, filter="data")
        subprocess.run([sys.executable, __file__, "--freeze", HERE / commit], cwd=tree, check=True)


if __name__ == "__main__":
    if sys.argv[1] == "--freeze":
        warnings.simplefilter("ignore")
        sys.path.insert(0, str(Path.cwd()))
        freeze(Path(sys.argv[2]))
    else:
        record_release(sys.argv[1])
