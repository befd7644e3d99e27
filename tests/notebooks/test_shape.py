"""The shape that docs/adding-a-chapter.md asks of every lesson."""

import re
from itertools import pairwise

import nbformat
import pytest

from epikit.notebook.exercise import Exercise, find_exercise
from tests.notebooks import prose
from tests.notebooks.running import LESSONS, read_chapter

TWO_SITTINGS = ("06", "08", "13", "18")


@pytest.mark.parametrize("name", LESSONS)
def test_a_sitting_is_about_three_thousand_words_at_most(name):
    words = prose.sittings(read_chapter(name))
    assert len(words) == (2 if name.startswith(TWO_SITTINGS) else 1)
    assert max(words) <= 3300


@pytest.mark.parametrize("name", LESSONS)
def test_the_ledger_is_off_the_main_path(name):
    sources = [cell.source for cell in read_chapter(name).cells]
    [more] = [i for i, source in enumerate(sources) if prose.MORE in source]
    assert not any("ek.ledger.verify" in source for source in sources[:more])
    assert any("ek.tally()" in source for source in sources[:more])


@pytest.mark.parametrize("name", LESSONS)
def test_each_lab_takes_a_guess_and_folds_its_code_and_its_explanation(name):
    for cell, following in pairwise(read_chapter(name).cells):
        if cell.cell_type == "code" and "@ek.lab(" in cell.source:
            assert "ek.guess(" in cell.source
            assert cell.metadata.jupyter.source_hidden and cell.source.startswith("# ")
            assert following.source.startswith("<details>"), cell.source


@pytest.mark.parametrize("name", LESSONS)
def test_exercises_are_of_every_kind_and_spread_through_the_chapter(name):
    sources = [cell.source for cell in read_chapter(name).cells]
    calls = [re.findall(r'ek\.(?:exercise|check)\("([^"]+)"', source) for source in sources]
    shown = [find_exercise(one) for cell in calls for one in cell]
    typed = [one for one in shown if isinstance(one, Exercise)]
    written = [one for one in typed if one.solution.model_answer]
    assert len(shown) >= 6 and len(shown) - len(typed) >= 2
    assert any(one.draw for one in typed), "none offers new numbers"
    assert any("\n> " in one.task for one in written), "no report to criticise"
    assert any("\n> " not in one.task for one in written), "no analysis of other data"
    closing = max(i for i, source in enumerate(sources) if "## Exercises" in source)
    assert sum(map(len, calls[:closing])) >= 3
    for one in shown:
        assert not re.search(r"ek\.\w+\.\w+", one.hint), f"{one.name}'s hint gives the call away"


def test_a_number_that_nothing_shows_is_noticed():
    output = nbformat.v4.new_output("stream", text="risk 0.2231, n = 1,794")
    cells = [
        nbformat.v4.new_code_cell("risk", outputs=[output]),
        nbformat.v4.new_markdown_cell("22.3% of 1,794, not 22.4%; 0.9 <!-- by hand: 0.9 --> 0.8"),
    ]
    found = prose.unsupported(nbformat.v4.new_notebook(cells=cells), [])
    assert [place.split()[-1] for place in found] == ["22.4%", "0.8"]
