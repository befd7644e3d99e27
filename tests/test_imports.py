import ast
import subprocess
import sys
from graphlib import TopologicalSorter

from epikit._moved import MOVED
from tests.support import ROOT

# A package may import from its own rank and below. The method packages are all the others.
FOUNDATIONS = ("errors", "_bundled", "_console", "_front_end", "_moved", "_tables")
RANKS = dict.fromkeys(FOUNDATIONS, 0) | {"charts": 1, "core": 2, "data": 3}
RANKS |= {"ledger": 5, "notebook": 5, "cli": 6, "__main__": 6}
METHODS = 4
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path
    for path in (ROOT / "epikit").rglob("*.py")
}


def imported_names(path):
    """Wherever in the file they are: an import inside a function can close a cycle too."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_run_one_way():
    wrong = []
    for module, path in MODULES.items():
        rank = RANKS.get(module.split(".")[1], METHODS)
        for name in imported_names(path):
            top, package, *_ = [*name.split("."), "cli"]  # all of epikit ranks highest
            widgets = top in ("ipywidgets", "anywidget", "altair") and 2 < rank <= METHODS
            upward = top == "epikit" and RANKS.get(package, METHODS) > rank
            chapters = rank in (2, METHODS) and name.startswith(("epikit.data", "epikit._bundled"))
            moved = name.removeprefix("epikit.").rpartition(".")[0] in MOVED
            exempt = "exercises" in path.parts or module == "epikit.__init__"
            if widgets or chapters or moved or (upward and not exempt):
                wrong.append(f"{module} imports {name}")
    assert wrong == []


def test_no_modules_import_each_other():
    def modules_in(path):
        names = set(imported_names(path))
        return (names | {name.rpartition(".")[0] for name in names}) & MODULES.keys()

    graph = {module: modules_in(path) for module, path in MODULES.items()}
    assert len(list(TopologicalSorter(graph).static_order())) == len(MODULES)


def test_the_engine_loads_nothing_heavy():
    code = (
        "import sys, epikit as ek; assert 'numpy' not in sys.modules; ek.ledger.verify('01', '02');"
        "print(sorted({'altair', 'ipywidgets', 'statsmodels'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
