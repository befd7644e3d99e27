"""Windows sends redirected output through cp1252, which has no ≤."""

import os
import subprocess
import sys

import pytest

PRINTING = """
import pandas as pd, epikit as ek
from epikit.cli import main
data = pd.DataFrame({"dawka μg": range(40), "ill": [0, 0, 1, 0] * 5 + [1, 1, 1, 0] * 5})
found = ek.prognosis.find_cutpoint(data, "dawka μg", outcome="ill", closed="left", candidates=[20])
print(found, found.reading(), found.figure())
for command in ("lab", "present", "export", "verify"):
    try:
        main([command, "--help"])
    except SystemExit as stop:
        assert not stop.code
"""


@pytest.mark.parametrize(("encoding", "sign"), [("cp1252", ">="), ("ascii", ">="), ("utf-8", "≥")])
def test_results_and_help_print_in_any_encoding(encoding, sign):
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    run = subprocess.run([sys.executable, "-c", PRINTING], capture_output=True, env=environment)
    assert run.returncode == 0, run.stderr.decode(errors="replace")
    assert f"g {sign} 20" in run.stdout.decode(encoding)
