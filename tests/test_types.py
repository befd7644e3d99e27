"""What a user's type checker sees after `import epikit as ek`."""

import ast
import re
import subprocess
import sys

import epikit as ek
from tests.support import ROOT

PROGRAM = """
import epikit as ek
data = ek.datasets.load("channing_house")
fit = ek.survival.cox(data, "male", time="age_exit", event="dead", ties="breslow")
ek.survival.kaplan_meier(data, time="age_exit", event="dead").restricted_mean(900)
ek.survival.coxx(data)  # attr-defined
ek.survivl.cox(data)  # attr-defined
ek.survival.cox(data, "male", time="age_exit", event="dead", tie="efron")  # call-arg
ek.survival.cox(data, "male", time="age_exit", event="dead", ties="efrom")  # arg-type
ek.read_table("mine.csv", sheeet=2)  # call-arg
fit.ratio  # attr-defined
fit.residuals("martingal")  # arg-type
"""


def test_the_stub_lists_every_public_name():
    stub = ast.parse((ROOT / "epikit" / "__init__.pyi").read_text(encoding="utf-8"))
    imports = [node for node in stub.body if isinstance(node, ast.ImportFrom)]
    homes = {alias.asname: node.module for node in imports for alias in node.names}
    assert sorted(homes) == ek.__all__
    for name, home in homes.items():
        assert getattr(__import__(home, fromlist=[name]), name) is getattr(ek, name)


def test_mypy_flags_each_slip_and_nothing_else(tmp_path):
    (tmp_path / "mine.py").write_text(PROGRAM)
    command = [sys.executable, "-m", "mypy", tmp_path / "mine.py", "--follow-imports=silent"]
    said = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    flagged = re.findall(r"mine.py:(\d+): error: .*\[([\w-]+)\]$", said, re.MULTILINE)
    lines = enumerate(PROGRAM.splitlines(), 1)
    assert flagged == [(str(n), line.split("# ")[1]) for n, line in lines if "# " in line], said
