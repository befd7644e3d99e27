"""A learner works on a chapter, saves it, and comes back the next day to a new server."""

import base64
import json
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from tests.browser import driver
from tests.browser.test_classroom import write_notebook
from tests.notebooks.running import read_chapter

pytestmark = pytest.mark.browser

NAME = "02-framingham-incidence"
PICTURES = sum(
    "image/png" in output.get("data", {})
    for cell in read_chapter(NAME).cells
    for output in cell.get("outputs", [])
)
MY_CODE = "((entry_age <= age) & (age <= exit_age)).sum()"
SHOWN = ".jp-RenderedImage img:visible, .jp-RenderedVegaLite svg.marks:visible"
SECRET = b"entry_age,exit_age,status,Zebulon\n61,70,1,1\n62,75,0,2\n60,80,2,1\n"


def start(page):
    page.get_by_role("button", name="Start this chapter").click()
    expect(page.locator(".epikit-tally")).to_be_visible(timeout=driver.PATIENCE)
    expect(page.locator(driver.FIGURES)).to_have_count(PICTURES)


def save_when(page, condition):
    """Save once the notebook's JSON, as `text`, meets a JavaScript condition."""
    page.wait_for_function(
        f"() => {{ const text = JSON.stringify(notebook.model.toJSON()); return {condition} }}",
        polling=300,
    )
    page.evaluate("notebook.context.save()")


def exercise(page, name):
    return page.locator(".epikit-exercise", has_text=f"Exercise {name}").first


def work_through_the_chapter(page):
    lab = page.locator(".epikit-lab").first
    lab.get_by_role("button", name="rise").click()
    expect(lab).to_contain_text("Noted.")
    lab.get_by_label("Count the years before entry").click()
    expect(lab).to_contain_text("It did not hold: the answer is “fall”")

    repair = exercise(page, "02-repair")
    repair.get_by_label("Standard error").fill("0.963")
    repair.get_by_label("Lower limit").fill("6.338")
    repair.get_by_role("button", name="Check").click()
    expect(repair).to_contain_text("That is the printed one.")
    exercise(page, "02-adjust").get_by_role("button", name="Another like it").click()
    expect(exercise(page, "02-adjust")).not_to_contain_text("has 12 cases")
    exercise(page, "02-paquid").get_by_label("Ignoring death").press_sequentially("41.5")

    page.evaluate(
        """code => {
          const cells = notebook.content.widgets.map((cell) => cell.model.sharedModel);
          const at = cells.findIndex((cell) => cell.source.includes("def people_at_risk"));
          cells[at].source = cells[at].source.replace("...", code);
          notebook.content.activeCellIndex = at;
        }""",
        MY_CODE,
    )
    driver.command(page, "notebook:run-cell")
    expect(exercise(page, "02-write-risk-set")).to_contain_text("Right on all 6 inputs")

    panel = page.locator(".epikit-your-data")
    file = {"name": "mine.csv", "mimeType": "text/csv", "buffer": SECRET}
    panel.locator("input[type=file]").set_input_files(file)
    expect(panel.locator(".epikit-preview")).to_contain_text("Zebulon")


def finds_the_saved_work(page):
    expect(page.locator(SHOWN)).to_have_count(PICTURES)
    for words in ("6.338 ✗ That is the printed one.", "41.5", "Right on all 6", "did not hold"):
        expect(page.locator(".epikit-stand-in:visible", has_text=words).first).to_be_visible()
    page.wait_for_timeout(3000)  # JupyterLab looks for a widget's model for two seconds
    expect(page.locator(".jp-OutputArea-child:visible", has_text="widget")).to_have_count(0)
    expect(page.get_by_role("button", name="Start this chapter")).to_be_visible()


def test_work_is_there_the_next_day(page, tmp_path):
    folder = tmp_path / "epikit-chapters"
    with driver.jupyterlab(tmp_path) as (*server, _), driver.open_chapter(page, *server, NAME):
        start(page)
        expect(page.locator("h1", has_text="Lifetime risk")).to_be_in_viewport()
        assert "Jupyter news" not in page.inner_text("body")
        expect(page.locator(".cm-line:visible", has_text="ek.slider")).to_have_count(0)
        expect(page.locator(".cm-line:visible", has_text="def risks_by_age")).to_have_count(1)
        expect(page.locator("p", has_text="The cases stay the same")).to_be_hidden()
        expect(page.locator(".epikit-stand-in:visible, .jp-RenderedImage:visible")).to_have_count(0)
        work_through_the_chapter(page)
        pictures = f'text.split(\'"image/png":"\').length > {PICTURES}'
        save_when(page, f"{pictures} && text.includes('41.5<') && text.includes('Backdated: 1')")

        page.reload()
        page.wait_for_function("window.notebook = window.jupyterapp?.shell.currentWidget")
        lab = page.locator(".epikit-lab").nth(2)
        expect(lab.locator(".epikit-figure svg")).to_be_visible()
        driver.nudge(lab)
        expect(lab).to_contain_text("Lifetime risk from 75")
        expect(page.get_by_role("button", name="Start this chapter")).to_be_hidden()
        task = exercise(page, "02-adjust").locator("p").nth(1).inner_text()

    kept = [(folder / name).read_text() for name in (f"{NAME}.ipynb", "epikit-progress.json")]
    assert not any("Zebulon" in text or "mine.csv" in text for text in kept)
    cells = json.loads(kept[0])["cells"]
    outputs = [output.get("data", {}) for cell in cells for output in cell.get("outputs", [])]
    images = [base64.b64decode(data["image/png"]) for data in outputs if "image/png" in data]
    assert len(images) == PICTURES and all(i[1:4] == b"PNG" and len(i) > 2000 for i in images)
    command = [sys.executable, "-m", "nbconvert", "--to=html", "--stdout", f"{NAME}.ipynb"]
    html = subprocess.check_output(command, cwd=folder, text=True, stderr=subprocess.DEVNULL)
    assert html.count('src="data:image/png') == PICTURES and "That is the printed one" in html

    # A copy that has changed on the way, as one that is handed in may, is not trusted.
    (folder / "handed-in.ipynb").write_text(kept[0].replace("A healthy man", "A fit man"))
    with driver.jupyterlab(tmp_path) as (*server, _):
        with driver.open_chapter(page, *server, "handed-in"):
            finds_the_saved_work(page)
        with driver.open_chapter(page, *server, NAME):
            finds_the_saved_work(page)
            start(page)
            repair = exercise(page, "02-repair")
            expect(repair.get_by_label("Lower limit")).to_have_value("6.338")
            expect(repair).to_contain_text("✓ Right.")
            expect(exercise(page, "02-paquid").get_by_label("Ignoring death")).to_have_value("41.5")
            expect(exercise(page, "02-adjust")).to_contain_text(task)
            expect(page.locator(".epikit-lab").first).to_contain_text("You guessed “rise”")
            expect(page.locator(".epikit-tally")).to_contain_text("solved 1 of 8")
    assert (folder / f"{NAME}.ipynb").read_text().count(MY_CODE) >= 1
    tries = json.loads((folder / "epikit-progress.json").read_text())["exercises"]
    assert (tries["02-repair"]["tries"], tries["02-write-risk-set"]["tries"]) == (1, 1)


def test_a_lab_fetches_vega_when_its_page_lacks_it(page, jupyterlab, lab_folder):
    source = """import epikit as ek
@ek.lab(cases=(1, 9, 1))
def rate(cases):
    return ek.charts.forest(ek.rates.rate(cases, 10).table, "estimate")"""
    write_notebook(lab_folder / "epikit-chapters" / "frames.ipynb", source)
    with driver.open_chapter(page, *jupyterlab, "frames"):
        for _ in range(2):
            page.evaluate("delete globalThis.epikitLibrary; notebook.content.activeCellIndex = 0")
            driver.command(page, "notebook:clear-all-cell-outputs")
            driver.command(page, "notebook:run-cell")
            expect(page.locator(".epikit-figure svg")).to_be_visible()


def test_a_progress_bar_leaves_nothing_and_a_newer_edition_is_offered(page, jupyterlab, lab_folder):
    source = """import os, time, epikit as ek
from epikit.core import progress_bar
del os.environ["TQDM_DISABLE"]
progress_bar.DELAY_SECONDS = 0
for _ in progress_bar.with_bar(range(8), 8):
    time.sleep(0.3)
ek.exercise("01-rate")"""
    write_notebook(lab_folder / "epikit-chapters" / "slow.ipynb", source)
    write_notebook(lab_folder / "epikit-chapters" / "slow-new.ipynb", "'the next edition'")
    with driver.open_chapter(page, *jupyterlab, "slow"):
        page.get_by_role("button", name="Start this chapter").click()
        expect(page.locator(".jp-OutputArea progress")).to_be_visible()
        expect(page.locator(".epikit-exercise")).to_be_visible()
        expect(page.locator(".jp-OutputArea progress, [data-mime-type$='stderr']")).to_have_count(0)
        page.get_by_role("button", name="Open the newer edition").click()
        expect(page.get_by_text("the next edition")).to_be_visible()


def test_an_early_save_is_finished_and_a_restart_leaves_nothing_that_looks_live(
    page, jupyterlab, lab_folder
):
    source = """import time, epikit as ek
time.sleep(2)
@ek.lab(cases=(1, 9, 1))
def rate(cases):
    return ek.charts.forest(ek.rates.rate(cases, 10).table, "estimate")
ek.exercise("01-rate")"""
    write_notebook(path := lab_folder / "epikit-chapters" / "early.ipynb", source)
    with driver.open_chapter(page, *jupyterlab, "early"):
        page.get_by_role("button", name="Start this chapter").click()
        page.wait_for_function("notebook.sessionContext.session.kernel.status === 'busy'")
        page.evaluate("notebook.context.save()")
        expect(page.locator(".jp-RenderedImage img")).to_have_count(1)
        page.wait_for_function("!notebook.model.dirty", polling=300)
        assert '"image/png"' in path.read_text()
        page.evaluate("notebook.sessionContext.restartKernel()")
        expect(page.locator(".epikit-stand-in:visible")).to_have_count(2)
        expect(page.locator(".epikit-exercise:visible, .epikit-lab:visible")).to_have_count(0)
        expect(page.get_by_role("button", name="Start this chapter")).to_be_visible()
