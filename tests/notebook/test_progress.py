"""The progress file, the guesses and answers that go into it, and the reports made from it."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import nbformat
import pandas as pd
import pytest
from nbclient import NotebookClient

import epikit as ek
from epikit.cli import main
from epikit.notebook import files, progress_file, tallies
from epikit.notebook.progress_file import FILE_NAME, Record, learners_record
from epikit.notebook.workspace import MANIFEST

RIGHT, WRONG = (10.6, 1.29, 38.4), (10.6, 0, 38.4)


@pytest.fixture
def new_kernel(monkeypatch):
    """Call it with a folder, to forget everything that is not in that folder's file."""

    def start(folder):
        folder.mkdir(exist_ok=True, parents=True)
        monkeypatch.setattr(progress_file, "_folder_to_keep", lambda: folder)
        monkeypatch.setattr(tallies, "_parts", {})
        learners_record.cache_clear()
        return folder / FILE_NAME

    yield start
    learners_record.cache_clear()


def one_more_try(record, name):
    record.change("exercises", name, lambda entry: {"tries": entry["tries"] + 1})


def test_answers_verdicts_and_tries_come_back(new_kernel, tmp_path):
    new_kernel(tmp_path)
    form = ek.exercise("01-rate")
    assert list(tmp_path.iterdir()) == []
    for answers in (WRONG, WRONG, RIGHT):
        form.check(*answers)
    form.answer({"want": "hint"}, [])
    new_kernel(tmp_path)
    again = ek.exercise("01-rate")
    assert again.state["typed"] == ["10.6", "1.29", "38.4"]
    assert [verdict["right"] for verdict in again.state["verdicts"]] == [True] * 3
    row = ek.progress().table.iloc[0]
    assert row[["solved", "right first time", "tries", "help seen"]].tolist() == [
        True,
        False,
        2,
        "hint",
    ]
    assert [path.name for path in tmp_path.iterdir()] == [FILE_NAME]


def test_an_answer_in_words_is_kept_as_text_and_never_marked(new_kernel, tmp_path):
    new_kernel(tmp_path)
    ek.exercise("01-report").answer({"written": "Too <b>few</b> events."}, [])
    new_kernel(tmp_path)
    again = ek.exercise("01-report")
    assert again.state["written"] == "Too <b>few</b> events."
    assert "Too &lt;b&gt;few" in again._still() and "<blockquote><p>We saw" in again._still()
    assert ek.progress().table.iloc[0][["solved", "tries"]].tolist() == [False, 0]
    assert "A model answer" in again.exercise.worked()


def test_an_unchecked_answer_is_kept_but_is_no_try_and_gets_no_verdict(new_kernel, tmp_path):
    new_kernel(tmp_path)
    ek.exercise("01-risk").answer({"draft": ["13.7"]}, [])
    new_kernel(tmp_path)
    form = ek.exercise("01-risk")
    assert (form.state["typed"], form.state["verdicts"]) == (["13.7"], [])
    assert ek.tally().table["tries"].tolist() == [0]


def test_other_numbers_are_seeded_kept_and_leave_it_solved(new_kernel, tmp_path):
    new_kernel(tmp_path)
    form = ek.exercise("01-risk")
    first = form.state["task"]
    assert "186 coronary deaths in 12,663" in first and form.check(13.7)[0].right
    form.another()
    assert form.state["task"] != first and not form.check(13.7)[0].right
    new_kernel(tmp_path)
    assert ek.exercise("01-risk").state["task"] == form.state["task"]
    assert "solved 1 of 1" in ek.tally().state["summary"]
    with pytest.raises(ek.DataError, match="only one set"):
        ek.exercise("01-rate").another()


def test_a_blank_stub_erases_nothing_and_shows_the_earlier_code(new_kernel, tmp_path):
    def mine(cases, years):
        return cases / years * 1000

    for _ in range(2):
        new_kernel(tmp_path)
        assert ek.check("00-write-rate", mine).right
    blank = ek.check("00-write-rate", lambda cases, years: ...)
    assert "cases / years * 1000" in blank.state["report"]
    assert ek.progress().table[["solved", "tries"]].to_numpy().tolist() == [[True, 1]]


def test_a_guess_is_judged_once_the_lab_moves_and_then_stands(new_kernel, tmp_path):
    def make_lab():
        guess = ek.guess("mine", "Which <b>way</b>?", ["up", "down"], answer="up")
        return guess, ek.lab(size=(1, 5, 1), anything=guess)(lambda size: f"Size {size}.")

    new_kernel(tmp_path)
    guess, lab = make_lab()
    assert lab.set(size=2).view.reading == "Size 2." and not (tmp_path / FILE_NAME).exists()
    guess.choose("up")
    guess.choose("down")
    assert guess.verdict == "" and ek.progress().table.empty and "<b>" not in guess.still()
    lab.set(size=3)
    guess.choose("up")
    new_kernel(tmp_path)
    assert make_lab()[0].verdict == "You guessed “down”. It did not hold: the answer is “up”."
    with pytest.raises(ek.DataError, match="not among"):
        ek.guess("bad", "Which?", ["up", "down"], answer="left")


def test_a_guess_can_wait_for_the_settings_that_answer_it():
    guess = ek.guess("waits", "Up?", ["yes", "no"], answer="yes", when={"size": 0.3})
    lab = ek.lab(size=(0.0, 1.0, 0.1), guess=guess)(lambda size: f"Size {size}.")
    guess.choose("yes")
    lab.set(size=0.2)
    assert guess.verdict == ""
    lab.set(size=0.1 + 0.2)
    assert "it held" in guess.verdict


def test_a_downloaded_file_can_be_handed_in(new_kernel, tmp_path):
    new_kernel(tmp_path / "binder")
    ek.exercise("01-rate").check(*RIGHT)
    tally, sent = ek.tally(), []
    tally.send = sent.append
    tally.answer({"want": "progress", "name": "../Ann Lee"}, [])
    (tmp_path / sent[0]["download"]).write_text(sent[0]["text"], encoding="utf-8-sig")
    table = ek.progress(tmp_path).table
    assert table[["learner", "solved"]].to_numpy().tolist() == [["Ann-Lee", True], ["binder", True]]


def test_a_control_may_still_be_called_guess():
    assert ek.lab(guess=["a", "b"])(lambda guess: guess).set(guess="b").view.reading == "b"


def test_writers_at_the_same_moment_lose_nothing(tmp_path):
    code = f"""
import sys, pathlib
from epikit.notebook.progress_file import Record
record = Record(pathlib.Path({str(tmp_path)!r}))
for number in range(25):
    for name in ("shared", sys.argv[1] + str(number)):
        record.change("exercises", name, lambda entry: {{"tries": entry["tries"] + 1}})
"""
    with ThreadPoolExecutor() as pool:
        list(pool.map(subprocess.check_call, [[sys.executable, "-c", code, k] for k in "abc"]))
    entries = Record(tmp_path).entries("exercises")
    assert (len(entries), entries["shared"]["tries"]) == (76, 75)


def test_a_killed_writers_lock_is_taken_over(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_STALE_SECONDS", 0.02)
    (tmp_path / f".{FILE_NAME}.lock").touch()
    one_more_try(Record(tmp_path), "a")
    assert [path.name for path in tmp_path.iterdir()] == [FILE_NAME]


@pytest.mark.parametrize(
    "content",
    [
        *(b"", b"[]", b'{"format": 1, "exer', b"\xff\xfe\x00", b'{"format": "one"}'),
        b'{"format": 1, "exercises": {"a": {"tries": "many"}}}',
        b'{"format": 1, "exercises": {"a": {"answers": [1]}}}',
        b'{"format": 1, "exercises": {"a": {"variant": -1}}}',
    ],
)
def test_each_damaged_file_is_set_aside_whole(tmp_path, content):
    for number in (1, 2):
        (tmp_path / FILE_NAME).write_bytes(content)
        record = Record(tmp_path)
        assert record.entries("exercises") == {} and "damaged" in record.trouble
        one_more_try(record, "a")
        aside = tmp_path / f"epikit-progress-damaged-{number}.json"
        assert aside.read_bytes() == content and aside.name in record.trouble
        assert Record(tmp_path).entry("exercises", "a")["tries"] == 1


def test_a_newer_format_is_left_alone_and_unknown_fields_are_kept(tmp_path):
    path, record = tmp_path / FILE_NAME, Record(tmp_path)
    path.write_text('{"format": 2}')
    one_more_try(record, "a")
    assert path.read_text() == '{"format": 2}' and "newer epikit" in record.trouble
    path.write_text('{"format": 1, "note": "mine", "exercises": {"b": {"stars": 3}}}')
    one_more_try(record, "b")
    content = json.loads(path.read_text())
    assert (content["note"], content["exercises"]["b"]["stars"]) == ("mine", 3)
    assert content["exercises"]["a"]["tries"] == 1 and record.trouble == ""


def test_a_folder_that_cannot_be_written_keeps_nothing_and_says_so(
    new_kernel, tmp_path, monkeypatch
):
    def refuse(*arguments, **options):
        raise PermissionError(13, "Permission denied")

    new_kernel(tmp_path)
    monkeypatch.setattr(type(tmp_path), "touch", refuse)  # file modes would not stop root
    form = ek.exercise("01-rate")
    form.check(*WRONG)
    assert form.check(*RIGHT)[1].right and "Permission denied" in form.state["trouble"]
    assert ek.tally().table["tries"].tolist() == [2] and list(tmp_path.iterdir()) == []


def test_an_export_and_a_notebook_test_keep_nothing(tmp_path):
    (tmp_path / MANIFEST).write_text("{}")
    cell = nbformat.v4.new_code_cell("import epikit as ek\nek.exercise('01-risk').check(1)")
    nbformat.write(notebook := nbformat.v4.new_notebook(cells=[cell]), tmp_path / "mine.ipynb")
    assert main(["export", str(tmp_path / "mine.ipynb"), "-o", str(tmp_path / "mine.html")]) == 0
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    assert "Verdict" in notebook.cells[0].outputs[0].data["text/plain"]
    assert not (tmp_path / FILE_NAME).exists()


def test_a_class(new_kernel, tmp_path, capsys):
    for name, tries in {"ann": [RIGHT], "bo": [WRONG, RIGHT], "=cy": [("=1+1", 0, 0)]}.items():
        new_kernel(tmp_path / name / "epikit-chapters")
        for answers in tries:
            ek.exercise("01-rate").check(*answers)
    new_kernel(tmp_path / "di").write_text("{")
    new_kernel(tmp_path / "ed").with_name(MANIFEST).write_text("{}")
    folders, target = [str(path) for path in sorted(tmp_path.iterdir())], tmp_path / "class.csv"
    assert main(["progress", *folders, "--csv", str(target)]) == 0
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["bo", "1", "1"] in lines and ["ed", "0", "0"] in lines
    assert ["01-rate", "3", "2", "1"] in lines and any(line[:1] == ["Left"] for line in lines)
    assert (tmp_path / "di" / FILE_NAME).read_text() == "{"
    written = pd.read_csv(target).set_index("learner")
    assert written["tries"].to_dict() == {"'=cy": 1, "ann": 1, "bo": 2}
    assert written.loc["'=cy", "last answers"].startswith("'=1+1")

    assert main(["progress", folders[2], "--csv", str(target)]) == 0
    assert "01-person-time 1 of 9 2" in " ".join(capsys.readouterr().out.split())
    target.write_text("marks")
    assert main(["progress", folders[2], "--csv", str(target)]) == 2
    assert target.read_text() == "marks" and main(["progress", str(tmp_path / "nobody")]) == 2
