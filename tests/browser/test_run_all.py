import pytest
from playwright.sync_api import expect

from epikit._bundled import chapter_names
from tests.browser.driver import FIGURES, drawn_labs, nudge, open_chapter, press_run, run_all
from tests.notebooks.running import read_chapter

pytestmark = pytest.mark.browser


@pytest.mark.parametrize("name", chapter_names())
def test_chapter_runs_offline_and_each_lab_answers(page, jupyterlab, name):
    cells = [cell for cell in read_chapter(name).cells if cell.cell_type == "code"]
    pictures = sum("image/png" in output.get("data", {}) for c in cells for output in c.outputs)
    with open_chapter(page, *jupyterlab, name):
        expect(page.locator(".jp-RenderedImage img")).to_have_count(pictures)
        run_all(page)
        expect(page.locator(FIGURES)).to_have_count(pictures)
        expect(page.locator(".epikit-lab:not(.epikit-your-data)")).to_have_count(
            sum(cell.source.count("@ek.lab(") for cell in cells)
        )
        for lab in drawn_labs(page):
            before = lab.locator(".epikit-figure").inner_html()
            nudge(lab)
            press_run(lab)
            assert lab.locator(".epikit-figure").inner_html() != before, lab.inner_text()
        clips = page.locator(".epikit-figure clipPath").evaluate_all("all => all.map((c) => c.id)")
        assert all(page.locator(f"#{one}").count() == 1 for one in clips[:3])
        trouble = ".epikit-error, [data-mime-type$='stderr'], .jupyter-widgets-error-widget"
        assert page.locator(trouble).all_inner_texts() == []
        assert page.locator("mjx-merror").count() == 0
