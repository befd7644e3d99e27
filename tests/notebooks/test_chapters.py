"""What every chapter must satisfy. nbval, which pytest also runs, compares their outputs."""

import json
import re
import shutil
import subprocess
import sys

import pytest

from epikit._bundled import TUTORIALS, chapter_names
from epikit.notebook.exercise import find_exercise
from epikit.notebook.labs import Lab
from epikit.notebook.returned_values import agree
from tests.notebooks import prose
from tests.notebooks.running import LESSONS, corner, extremes, read_chapter, run_chapter

CHAPTERS = chapter_names()


def problem_with(outcome):
    """What is wrong with what a lab shows, if anything."""
    if outcome.error or outcome.notice:
        return outcome.error
    if foreign := [c for c in outcome.cautions if re.match(r"\w+Warning: ", c)]:
        return foreign[0]
    if not outcome.view.reading or re.search(r"\bnan\b", outcome.view.reading):
        return f"the reading is {outcome.view.reading!r}"
    if outcome.drawing is not None and outcome.drawing.tables:
        rows = [row for table in outcome.drawing.tables.values() for row in json.loads(table)]
        if not any(row.get("x") is not None and row.get("y") is not None for row in rows):
            return "" if outcome.cautions else "the figure is empty"
    return ""


def sweep(lab):
    """Yield each setting tried and its outcome: each control alone, then a lab's two corners."""
    moves = [{name: value} for name, control in lab.controls.items() for value in extremes(control)]
    moves += [corner(lab, 0), corner(lab, -1)] if isinstance(lab, Lab) else []
    opening = {name: control.value for name, control in lab.controls.items()}
    # With a button, the reset between two settings computes nothing.
    button, lab.button = lab.button, "Run"
    for move in moves:
        if all(opening[name] == value for name, value in move.items()):
            continue
        lab.reset()
        lab.set(**move)
        lab.run()
        yield move, lab.outcome
    lab.button = button


@pytest.mark.parametrize("name", CHAPTERS)
@pytest.mark.filterwarnings("ignore::epikit.errors.EpikitWarning")
def test_each_number_in_the_prose_is_shown_somewhere(name):
    assert list(prose.unsupported(read_chapter(name), run_chapter(name))) == []


@pytest.mark.parametrize("name", CHAPTERS)
def test_every_control_at_every_extreme(name):
    panels = run_chapter(name)
    labs = [panel for panel in panels if isinstance(panel, Lab)]
    assert len(labs) >= 3 or name not in LESSONS
    problems = []
    for panel in panels:
        opening = panel.outcome
        assert not (opening.notice or problem_with(opening)), (panel.question, opening)
        assert opening.drawing or panel not in labs, panel.question
        changed = False
        for move, outcome in sweep(panel):
            changed |= outcome.drawing != opening.drawing or outcome.notice != ""
            if problem := problem_with(outcome):
                problems.append(f"{panel.question} {move}: {problem}")
            elif panel in labs and not (outcome.drawing or outcome.notice):
                problems.append(f"{panel.question} {move}: no figure and no reason")
        assert changed or panel not in labs, f"no control changes the figure: {panel.question}"
        for guess in getattr(panel, "guesses", []):
            panel.reset()
            guess.choose(guess.options[0])
            assert not guess.is_answered_by(panel.settings), f"{guess.name} opens on its answer"
            panel.set(**guess.when)
            panel._pressed()  # where there is a button, the verdict waits for it
            assert guess.verdict, guess.name
    assert not problems, "\n".join(problems)


def shown_by(call, chapter):
    code = "\n".join(cell.source for cell in read_chapter(chapter).cells)
    return [find_exercise(name) for name in re.findall(rf'ek\.{call}\("([^"]+)"', code)]


def versions(chapter, variants):
    """Each typed exercise, and so many others like it where it has them."""
    for exercise in shown_by("exercise", chapter):
        yield from map(exercise.another, range(variants + 1 if exercise.draw else 1))


@pytest.mark.parametrize("name", CHAPTERS)
def test_exercises_accept_their_answers_and_explain_each_mistake(name):
    for exercise in versions(name, 30):
        assert exercise.hint and "{" not in exercise.task, exercise.name
        assert any(answer.mistakes for answer in exercise.solution.answers), exercise.name
        for answer in exercise.solution.answers:
            assert answer.check(answer.text).right, (exercise.name, answer.label)
            for wrong, why in answer.mistakes.items():
                verdict = answer.check(wrong if answer.options else f"{wrong:.6g}")
                assert (verdict.right, verdict.message) == (False, why), (exercise, wrong)
    for check in shown_by("check", name):
        assert check.hint and check.mistakes and check.judge(check.function).right
        for wrong, why in check.mistakes.items():
            assert check.judge(wrong).message == why, check.name


@pytest.mark.parametrize("name", CHAPTERS)
@pytest.mark.filterwarnings("ignore::epikit.errors.EpikitWarning")
def test_each_worked_solution_runs_in_its_chapter_and_ends_with_the_answer(name, capsys):
    chapter = {"__name__": "__main__"}
    run_chapter(name, chapter)
    before = dict(chapter)
    for exercise in versions(name, 1):
        answers = exercise.solution.answers
        exec(exercise.code, chapter)
        printed = capsys.readouterr().out.splitlines()[-len(answers) :]
        for answer, line in zip(answers, printed, strict=True):
            label, value = line.split(": ", 1) if answer.options else line.rsplit(": ", 1)
            assert label.startswith(answer.label.split(": ")[0]), exercise.name
            assert answer.check(value).right, (exercise.name, line)
    assert [name for name, value in before.items() if chapter[name] is not value] == []
    for check in shown_by("check", name):
        code, call = check.code.rsplit("\n", 1)
        exec(code, chapter)
        assert agree(eval(call, chapter), check.expected[0], 1e-12)
        assert check.judge(chapter[check.function.__name__]).right


@pytest.mark.parametrize("name", CHAPTERS)
def test_saved_chapter_shows_its_figures_and_nothing_stale(name):
    notebook = read_chapter(name)
    assert "widgets" not in notebook.metadata
    for cell in notebook.cells:
        outputs = cell.get("outputs", [])
        kinds = {kind for output in outputs for kind in output.get("data", {})}
        assert kinds <= {"text/plain", "text/html", "image/png"}, cell.source
        assert not [o for o in outputs if o.output_type == "error" or o.get("name") == "stderr"]
        assert cell.cell_type != "code" or cell.execution_count, "run make notebooks"
        assert "NBVAL" not in cell.source and not cell.metadata.get("tags"), "no cell is exempt"
        if cell.cell_type == "code" and "@ek.lab(" in cell.source:
            assert "image/png" in kinds, cell.source


@pytest.mark.parametrize("name", CHAPTERS)
def test_links_lead_somewhere(name):
    text = "\n".join(prose.markdown(read_chapter(name)))
    targets = re.findall(r"\]\(([\w./-]+\.(?:ipynb|md))", text)
    assert targets
    assert not [target for target in targets if not (TUTORIALS / target).exists()]


@pytest.mark.parametrize(
    ("printed", "tampered"),
    [("exact p = 0.0116", "exact p = 0.0117"), ("Risk ratio 1.3", "Risk ratio 1.4")],
    ids=["printed number", "lab reading"],
)
def test_nbval_fails_on_a_changed_number(tmp_path, printed, tampered):
    copy = tmp_path / "01-person-time.ipynb"
    shutil.copy(TUTORIALS / copy.name, copy)
    text = copy.read_text(encoding="utf-8")
    assert printed in text
    copy.write_text(text.replace(printed, tampered), encoding="utf-8")
    command = [sys.executable, "-m", "pytest", "-q", "--nbval", "--nbval-current-env", copy.name]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert re.search(r"\b1 failed, \d+ passed", run.stdout), run.stdout[-2000:]
