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


def test_an_edited_copy_is_kept_and_a_newer_one_announced(shipped, tmp_path):
    mine = tmp_path / "mine" / shipped.name
    workspace.copy_chapters(mine.parent)
    mine.write_text("my notes")
    assert len(workspace.copy_chapters(mine.parent)) == 1
    shipped.write_text("second edition")
    for _ in range(2):
        assert "newer copy" in workspace.copy_chapters(mine.parent)[1]
    kept = mine.rename(mine.with_name("notes.ipynb"))
    workspace.copy_chapters(mine.parent)
    assert (kept.read_text(), mine.read_text()) == ("my notes", "second edition")


@pytest.mark.parametrize("manifest", ["", "[]", '{"copied": 3}'])
def test_without_a_manifest_every_file_counts_as_edited(shipped, tmp_path, manifest):
    (tmp_path / shipped.name).write_text("my notes")
    (tmp_path / workspace.MANIFEST).write_text(manifest)
    workspace.copy_chapters(tmp_path)
    assert (tmp_path / shipped.name).read_text() == "my notes"
