import json

import pytest

from epikit.notebook import workspace


@pytest.fixture
def shipped(tmp_path, monkeypatch):
    folder = tmp_path / "shipped"
    folder.mkdir()
    (folder / "01-a.ipynb").write_text("first edition")
    monkeypatch.setattr(workspace, "TUTORIALS", folder)
    monkeypatch.setattr(workspace, "chapter_names", lambda: ["01-a"])
    return folder / "01-a.ipynb"


def test_an_untouched_copy_is_updated(shipped, tmp_path):
    workspace.copy_chapters(tmp_path / "mine")
    shipped.write_text("second edition")
    assert "Updated" in workspace.copy_chapters(tmp_path / "mine")[1]
    assert (tmp_path / "mine" / shipped.name).read_text() == "second edition"


def test_an_edited_copy_is_kept_and_each_newer_one_goes_beside_it(shipped, tmp_path):
    def copies():
        messages = workspace.copy_chapters(mine.parent)[1:]
        return messages, {path.stem: path.read_text() for path in mine.parent.glob("*.ipynb")}

    mine = tmp_path / "mine" / shipped.name
    copies()
    mine.write_text("my notes")
    assert copies() == ([], {"01-a": "my notes"})
    for edition in ("second", "second", "third"):
        shipped.write_text(edition)
        (message,), found = copies()
        assert "01-a-new.ipynb" in message and found == {"01-a": "my notes", "01-a-new": edition}
    mine.with_name("01-a-new.ipynb").write_text("more notes")
    assert len(copies()[1]) == 2
    shipped.write_text("fourth")
    assert copies()[1] == {"01-a": "my notes", "01-a-new": "more notes", "01-a-new-2": "fourth"}


def test_other_outputs_are_not_another_edition(shipped, tmp_path):
    def notebook(output):
        return json.dumps({"cells": [{"source": ["1 + ", "1"], "outputs": [output]}]})

    shipped.write_text(notebook("first"))
    workspace.copy_chapters(tmp_path / "mine")
    (tmp_path / "mine" / shipped.name).write_text(notebook("my run"))
    shipped.write_text(notebook("second"))
    for _ in range(2):
        assert len(workspace.copy_chapters(tmp_path / "mine")) == 1
    assert [path.read_text() for path in tmp_path.glob("mine/*.ipynb")] == [notebook("my run")]


@pytest.mark.parametrize("manifest", ["", "[]", '{"copied": 3}'])
def test_without_a_manifest_every_file_counts_as_edited(shipped, tmp_path, manifest):
    (tmp_path / shipped.name).write_text("my notes")
    (tmp_path / workspace.MANIFEST).write_text(manifest)
    workspace.copy_chapters(tmp_path)
    assert (tmp_path / shipped.name).read_text() == "my notes"
