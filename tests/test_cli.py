import json
import os
import re
import subprocess
import sys
import zipfile
from unittest.mock import Mock

import pytest

from epikit import cli
from epikit._bundled import chapter_names
from epikit.notebook import servers
from tests.support import ROOT


@pytest.mark.parametrize("name", ["02", "2", "framingham", "02-framingham-incidence"])
def test_verify_json(name, capsys):
    assert cli.main(["verify", name, "--json"]) == 0
    rows = json.loads(capsys.readouterr().out)
    assert {row["chapter"] for row in rows} == {"02-framingham-incidence"}
    keys = ["chapter", "id", "where", "quantity", "printed", "computed", "status", "basis", "note"]
    assert list(rows[0]) == keys


@pytest.mark.parametrize("command", ["verify", "lab", "present", "export"])
def test_unknown_chapter(command, capsys):
    assert cli.main([command, "astrology"]) == 2
    assert "No chapter matches 'astrology'" in capsys.readouterr().err


def test_help_imports_no_library():
    code = "import sys, epikit.cli; epikit.cli.main([]); print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).endswith("False\n")


def test_ctrl_c_waits_for_the_server_to_stop_itself():
    server = Mock(**{"wait.side_effect": [KeyboardInterrupt, KeyboardInterrupt, 0]})
    assert servers._wait_for(server) == 0 and not server.kill.called


def test_export_is_self_contained_with_or_without_solutions(tmp_path):
    target = tmp_path / "out.html"
    for options in ([], ["--solutions"]):
        assert cli.main(["export", "01", "-o", str(target), *options]) == 0
        html = target.read_text(encoding="utf-8")
        assert html.count('class="epikit-solution"') == 9 * len(options)
    assert html.count("data:image/png") == 11
    assert "<mfrac>" in html
    assert "limits cover in 87.0%" in html
    assert not re.search(r'<script|<link|(src|href)="(http|//)|Run all cells|\$', html)


def test_export_overwrites_nothing_else(tmp_path, capsys):
    (tmp_path / "notes.html").write_text("mine")
    assert cli.main(["export", "01", "-o", str(tmp_path / "notes.html")]) == 2
    assert "not an earlier export" in capsys.readouterr().err
    assert (tmp_path / "notes.html").read_text() == "mine"


def test_the_wheel_works_from_any_folder(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")

    def python(*words):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        return subprocess.check_output(
            [sys.executable, *words], cwd=tmp_path, env=environment, text=True
        )

    where = python("-c", "import epikit.notebook.panel, epikit._bundled as c; print(c.DATASETS)")
    assert where.startswith(str(tmp_path / "site"))
    assert "summary" in python("-m", "epikit", "verify", "01")
    python("-m", "epikit", "lab", "--copy-only")
    copied = sorted(path.stem for path in (tmp_path / "epikit-chapters").glob("*.ipynb"))
    assert copied == chapter_names()
    [about] = (tmp_path / "site").glob("*.dist-info")
    assert "GPL-3.0-or-later" in (about / "METADATA").read_text(encoding="utf-8")
    assert (about / "licenses" / "licences" / "GPL-3.0.txt").is_file()
