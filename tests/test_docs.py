import inspect
import re

import pytest

import epikit as ek
from epikit.errors import collect_warnings
from epikit.notebook.labs import Workbench
from tests.derived_tables import renewed
from tests.notebooks.running import LESSONS, read_chapter
from tests.support import METHOD_PACKAGES, PAGES, ROOT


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
    assert names["town_odds"].another(1).task != names["town_odds"].task
    assert ek.check("town-risk", lambda r, t: r * t).message.startswith("That keeps the dead")
    assert "per 1,000" in names["town_rate"].check("0,25")[0].message


@pytest.mark.parametrize("name", LESSONS)
def test_each_chapter_is_on_the_start_page_and_in_the_teaching_guide(name):
    assert f"({name}.ipynb)" in "".join(cell.source for cell in read_chapter("00-start-here").cells)
    assert f"{name}.ipynb" in (ROOT / "docs" / "teaching.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_derived_tables_are_current(path):
    text = path.read_text(encoding="utf-8")
    assert renewed(text) == text, "run `make records`"


def public_callables():
    """The functions, classes and methods that a page may mean, by each way of naming them."""
    found = {}
    for package in [*METHOD_PACKAGES, "charts", "datasets", "ledger", "pick", ""]:
        module = getattr(ek, package, ek)
        for name in module.__all__:
            if callable(thing := getattr(module, name)):
                for spelling in (name, f"{package}.{name}"):
                    found.setdefault(spelling, []).append(thing)
            for method, function in inspect.getmembers(thing, inspect.isfunction):
                if inspect.isclass(thing):
                    found.setdefault(method, []).append(function)
    return found


def stale_keywords(text):
    """The calls in backticks whose keywords no function of that name takes."""
    known, stale = public_callables(), []
    for snippet in re.findall(r"`([^`\n]+)`", text):
        # Innermost calls first, so that a keyword is never given to the call around it.
        snippet = re.sub(r"\"[^\"]*\"", "", snippet)
        while call := re.search(r"([\w.]*)\(([^()]*)\)", snippet):
            snippet = snippet[: call.start()] + snippet[call.end() :]
            dotted = call[1].removeprefix("ek.")
            meant = known.get(dotted) or known.get(dotted.split(".")[-1], [])
            keywords = dict.fromkeys(re.findall(r"(\w+)=(?!=)", call[2]))
            if meant and keywords and not any(takes(one, keywords) for one in meant):
                stale.append(call[0])
    return stale


def takes(function, keywords):
    try:
        return bool(inspect.signature(function).bind_partial(**keywords))
    except TypeError:
        return False


def test_a_stale_keyword_is_noticed():
    text = "`cohort_hazards(cuts=)`, `ek.survival.cox(d, f(x=1), ties=)` and `fit.at(5, neww=)`"
    assert stale_keywords(text) == ["cohort_hazards(cuts=)", "fit.at(5, neww=)"]


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_the_keywords_of_each_call_exist(path):
    text = path.read_text(encoding="utf-8")
    if path.name == "from-sas-stata-r.md":  # only the last column is ours
        text = "\n".join(line.split(" | ")[-1] for line in text.splitlines())
    assert stale_keywords(text) == []
