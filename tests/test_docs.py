import re

import pandas as pd
import pytest

import epikit as ek
from epikit._bundled import DATASETS, chapter_names
from epikit.errors import collect_warnings
from epikit.ledger.checker import count_rows
from epikit.notebook.labs import Workbench
from tests.notebooks.running import read_chapter
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def run_page(path):
    """Run a page's Python blocks in order, and return their variables."""
    names = {}
    exec("import numpy as np, pandas as pd, epikit as ek", names)
    with collect_warnings():
        for block in re.findall(
            r"```python\n(.*?)```", path.read_text(encoding="utf-8"), re.DOTALL
        ):
            exec(block, names)
    return names


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_examples_run_and_links_and_names_exist(path):
    text = path.read_text(encoding="utf-8")
    panels = [one for one in run_page(path).values() if isinstance(one, Workbench)]
    assert not [panel.outcome for panel in panels if panel.outcome.drawing is None]
    links = re.findall(r"\]\((?!http|#)([\w./-]+)[)#]", text)
    assert [link for link in links if not (path.parent / link).exists()] == []
    for package, name in re.findall(r"\bek\.(\w+)\.(\w+)", text):
        assert hasattr(getattr(ek, package), name), f"ek.{package}.{name}"


def test_the_page_for_teachers_gives_a_working_lab_and_exercise():
    names = run_page(ROOT / "docs" / "own-labs.md")
    assert names["excess"].set(cases=11).view.result.estimate == 2
    assert names["town_rate"].check("25")[0].right
    assert "per 1,000" in names["town_rate"].check("0,25")[0].message


@pytest.mark.parametrize("name", chapter_names()[1:])
def test_each_chapter_is_on_the_start_page_and_in_the_teaching_guide(name):
    assert f"({name}.ipynb)" in "".join(cell.source for cell in read_chapter("00-start-here").cells)
    assert f"{name}.ipynb" in (ROOT / "docs" / "teaching.md").read_text(encoding="utf-8")


def test_the_readme_has_the_ledgers_counts():
    files = (DATASETS / "published").glob("*.csv")
    rows = pd.concat([pd.read_csv(f, keep_default_na=False) for f in files], ignore_index=True)
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    for row in count_rows(rows).itertuples():
        assert f"| {' | '.join(map(str, row))} |" in readme
