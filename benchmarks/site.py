"""A built site in Chromium: what each chapter loads at first, and how fast its sliders redraw.

With --pictures, each chapter is also photographed at desktop and phone widths, into screenshots/.
"""

import argparse
import io
import statistics
from pathlib import Path
from typing import Any

from PIL import Image

from tests.browser import driver, replay

REDRAW = """async (lab) => {
  const [slider, figure] = ["input[type=range]", ".epikit-figure"].map((s) => lab.querySelector(s));
  const times = [];
  for (let move = 0; slider && move < 9; move++) {
    const before = slider.value;
    slider.value = +slider.min + ((move + 0.5) / 9) * (slider.max - slider.min);
    if (slider.value === before) continue;
    const drawn = new Promise((done) => {
      new MutationObserver(done).observe(figure, { attributeFilter: ["data-drawn"] });
      setTimeout(done, 1000);
    });
    const start = performance.now();
    slider.dispatchEvent(new Event("input"));
    if (figure.hidden) continue;
    await drawn;
    figure.getBoundingClientRect();
    times.push(performance.now() - start);
    await new Promise(requestAnimationFrame);
  }
  return times;
}"""
NO_HEADER = ".bd-header-article, #pst-skip-link {visibility: hidden}"
LOADED = """performance.getEntries().reduce((sum, one) => sum + (one.decodedBodySize ?? 0), 0)"""


def photograph(page: Any, name: str, width: int) -> None:
    """The whole page, cut into columns side by side."""
    page.set_viewport_size({"width": width, "height": 900})
    page.reload()
    for piece in page.locator(".epikit-replay").all():
        piece.scroll_into_view_if_needed()
        page.wait_for_timeout(40)
    page.wait_for_function("!document.querySelector('.epikit-replay img')")
    whole = Image.open(io.BytesIO(page.locator("article").screenshot(style=NO_HEADER)))
    tall = int((whole.width * whole.height / 1.6) ** 0.5)
    tops = range(0, whole.height, tall)
    sheet = Image.new("RGB", (len(tops) * (whole.width + 20), tall), "grey")
    for column, top in enumerate(tops):
        sheet.paste(whole.crop((0, top, whole.width, top + tall)), (column * (whole.width + 20), 0))
    Path("screenshots").mkdir(exist_ok=True)
    sheet.save(f"screenshots/site-{name}-{width}.png")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("chapters", nargs="*", default=[""], help="what their names start with")
    parser.add_argument("--site", type=Path, default=Path("_site"))
    parser.add_argument("--pictures", action="store_true")
    options = parser.parse_args()
    site, medians, loads = options.site.resolve(), [], []
    pages = sorted(p for start in options.chapters for p in site.glob(f"tutorials/{start}*.html"))
    print("| Chapter | First load, MB | Each lab, ms |\n| --- | ---: | --- |")
    with replay.serving(site) as address, driver.chromium() as browser:
        for path in pages:
            with driver.offline_page(browser) as page:
                page.goto(f"{address}tutorials/{path.name}", wait_until="networkidle")
                loads.append(page.evaluate(LOADED) / 1e6)
                times = [
                    replay.loaded(lab).evaluate(REDRAW) for lab in page.locator(".epikit-lab").all()
                ]
                medians += (own := [statistics.median(one) for one in times if one])
                each = ", ".join(f"{one:.0f}" for one in own)
                print(f"| {path.stem} | {loads[-1]:.2f} | {each} |", flush=True)
                for width in (1280, 375) if options.pictures else ():
                    photograph(page, path.stem, width)
                    assert page.evaluate("document.documentElement.scrollWidth") <= width, path
                assert not page.blocked and not page.locator(".epikit-error").count(), path
    size = sum(path.stat().st_size for path in site.rglob("*") if path.is_file()) / 1e6
    print(f"\nMedian of {len(medians)} labs: {statistics.median(medians):.0f} ms (target 30).")
    print(f"Largest first load: {max(loads):.2f} MB (target 2). Site: {size:.0f} MB (target 150).")


if __name__ == "__main__":
    main()
