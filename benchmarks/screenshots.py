"""Photograph every lab and figure of some chapters in JupyterLab, into screenshots/."""

import argparse
import io
import tempfile
from pathlib import Path
from typing import Any

from PIL import Image

from epikit._bundled import chapter_names, find_chapter
from tests.browser import driver

FOLDER = Path("screenshots")


def photograph(element: Any) -> Image.Image:
    element.evaluate("el => el.scrollIntoView({block: 'center'})")
    element.page.wait_for_timeout(250)
    return Image.open(io.BytesIO(element.screenshot()))


def save_sheet(pictures: list[Image.Image], name: str) -> None:
    """Two pictures to a row, and three rows to a file."""
    for start in range(0, len(pictures), 6):
        part = pictures[start : start + 6]
        width = max(picture.width for picture in part) + 10
        heights = [max(p.height for p in part[i : i + 2]) + 10 for i in range(0, len(part), 2)]
        sheet = Image.new("RGB", (2 * width, sum(heights)), "grey")
        for i, picture in enumerate(part):
            sheet.paste(picture, (i % 2 * width, sum(heights[: i // 2])))
        path = FOLDER / f"{name}-{start // 6 + 1}.png"
        sheet.save(path)
        print(path, flush=True)


def move_to_other_end(lab: Any) -> None:
    for handle in lab.locator(".noUi-handle").all():
        at_top = handle.get_attribute("aria-valuenow") == handle.get_attribute("aria-valuemax")
        handle.press("Home" if at_top else "End")
    for select in lab.locator(".epikit-controls select").all():
        select.select_option(index=select.locator("option").count() - 1)
    for box in lab.locator(".epikit-controls input[type=checkbox]").all():
        box.click()
    driver.press_run(lab)
    # The kernel answers in order, so this reply comes after the lab's.
    idle = "notebook.sessionContext.session.kernel.requestExecute({code: '', silent: true}).done"
    for _ in range(3):
        lab.page.evaluate(f"{idle}.then(() => new Promise((done) => setTimeout(done, 300)))")


def photograph_chapter(page: Any, name: str) -> None:
    driver.run_all(page)
    figures = "[...document.querySelectorAll('.epikit-figure')]"
    page.wait_for_function(f"{figures}.every((figure) => figure.innerHTML || figure.hidden)")
    labs = []
    for lab in driver.drawn_labs(page):
        labs.append(photograph(lab))
        move_to_other_end(lab)
        labs.append(photograph(lab))
    save_sheet(labs, f"{name}-labs")
    others = page.locator(".jp-RenderedVegaLite svg.marks, .epikit-your-data").all()
    save_sheet([photograph(element) for element in others], f"{name}-figures")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("chapters", nargs="*")
    parser.add_argument("--dark", action="store_true")
    parser.add_argument("--width", type=int, default=1280)
    options = parser.parse_args()
    FOLDER.mkdir(exist_ok=True)
    with (
        tempfile.TemporaryDirectory() as folder,
        driver.jupyterlab(Path(folder)) as (address, token, _),
        driver.chromium() as browser,
    ):
        for name in [find_chapter(one) for one in options.chapters] or chapter_names():
            with (
                driver.offline_page(browser, options.width, 1500) as page,
                driver.open_chapter(page, address, token, name),
            ):
                if options.dark:
                    driver.command(page, "apputils:change-theme", {"theme": "JupyterLab Dark"})
                    page.wait_for_selector("#jupyterlab-splash", state="detached")
                photograph_chapter(page, name)


if __name__ == "__main__":
    main()
