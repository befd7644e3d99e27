import ast
import json
import shutil

import pytest

from epikit import cli
from epikit._bundled import DATASETS
from epikit.data import datasets
from epikit.ledger import checker, verify
from tests.support import ROOT


@pytest.mark.parametrize("chapter", checker.ledger_chapters())
def test_no_published_number_fails(chapter):
    ledger = verify(chapter)
    assert ledger.ok, ledger.report()


def test_changing_a_dataset_fails_the_ledger(tmp_path, monkeypatch, capsys):
    copy = shutil.copytree(DATASETS, tmp_path / "datasets")
    counts = copy / "pie_grouped_counts.csv"
    counts.write_text(counts.read_text().replace("male,70,74,5,", "male,70,74,6,"))
    monkeypatch.setattr(datasets, "DATASETS", copy)
    assert cli.main(["verify", "framingham", "--json"]) == 1
    failed = {row["id"] for row in json.loads(capsys.readouterr().out) if row["status"] == "failed"}
    assert "t1.men.crude.rate" in failed
    assert "t1.women.crude.rate" not in failed


@pytest.mark.parametrize(
    ("printed", "status", "computed", "verdict"),
    [
        ("1.2", "match", 1.24, "match"),
        ("1.2", "match", 1.26, "failed"),  # within tolerance, but no longer rounds to print
        ("<1.25", "match", 1.24, "match"),
        ("9.9", "differs", 1.26, "differs"),
        ("9.9", "differs", 9.9, "failed"),
        ("1.2", "close", float("nan"), "failed"),
    ],
)
def test_a_row_keeps_its_verdict_only_while_it_earns_it(printed, status, computed, verdict):
    row = {"printed": printed, "recomputed": "1.24", "tolerance": "0.05", "status": status}
    assert checker.judge(row, computed) == verdict


def test_chapter_modules_cannot_see_the_answers():
    for path in (ROOT / "epikit" / "ledger").glob("ch[0-9]*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        names = {getattr(node, key, None) for node in nodes for key in ("id", "attr", "module")}
        assert not names & {"DATASETS", "open", "read_csv", "epikit.ledger.checker"}, path.name
