import ast
import subprocess
import sys

from tests.support import ROOT

# A package may import from its own rank and below. The method packages are all the others.
RANKS = {"charts": 0, "core": 0, "data": 1, "ledger": 3, "notebook": 3, "cli": 4, "__main__": 4}
METHODS = 2


def imported_packages(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_run_one_way():
    wrong = []
    for path in (ROOT / "epikit").rglob("*.py"):
        home = path.relative_to(ROOT / "epikit").parts[0].removesuffix(".py")
        rank = RANKS.get(home, METHODS)
        for name in imported_packages(path):
            top, package, *_ = [*name.split("."), "cli"]  # all of epikit ranks highest
            widgets = top in ("ipywidgets", "anywidget", "altair") and rank in (1, METHODS)
            upward = top == "epikit" and RANKS.get(package, METHODS) > rank
            chapters = rank == METHODS and name.startswith(("epikit.data", "epikit.core.chapters"))
            estimators = home == "charts" and top == "epikit" and package == "core"
            if widgets or chapters or (upward and "exercises" not in path.parts):
                wrong.append(f"{path.name} imports {name}")
            assert not estimators or name.startswith("epikit.core.errors"), (path.name, name)
    assert wrong == []


def test_the_engine_loads_nothing_heavy():
    code = (
        "import sys, epikit as ek; assert 'numpy' not in sys.modules; ek.ledger.verify('01', '02');"
        "print(sorted({'altair', 'ipywidgets', 'statsmodels'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
