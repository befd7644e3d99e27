import json
import urllib.error
import urllib.request

import pytest
from playwright.sync_api import expect

from tests.browser import driver
from tests.data.reading import wonder

pytestmark = pytest.mark.browser

WINDOWS_FILE = (
    "Kohorte München\r\n\r\nFälle;Jahre (gesamt);<img src=x> raucht\r\n"
    "30;1.000,5;Yes\r\n10;2.001,0;NO\r\n"
).encode("cp1252")


def write_notebook(path, source):
    cell = {
        "cell_type": "code",
        "source": source,
        "metadata": {},
        "outputs": [],
        "execution_count": None,
    }
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    notebook = {"cells": [cell], "metadata": kernel, "nbformat": 4, "nbformat_minor": 4}
    path.write_text(json.dumps(notebook))


def download(page, button):
    with page.expect_download() as started:
        button.click()
    return started.value.path().read_bytes()


def upload_and_read_the_ratio(page, content):
    panel = page.locator(".epikit-your-data")
    file = {"name": "kohorte.csv", "mimeType": "text/csv", "buffer": content}
    panel.locator("input[type=file]").set_input_files(file)
    expect(panel.locator(".epikit-notice")).to_contain_text("Choose a column")
    for position, label in enumerate(["Events", "Person-time", "Exposure"], start=1):
        panel.get_by_label(label, exact=True).select_option(index=position)
    expect(panel.locator(".epikit-reading")).to_contain_text("crude 6.0")
    return panel


def test_a_presented_chapter(page, tmp_path):
    with driver.epikit_server(tmp_path, "present", "01") as (address, _, _):
        page.goto(address)
        lab = page.locator(".epikit-lab").first
        expect(lab.locator(".epikit-figure svg")).to_be_visible(timeout=driver.PATIENCE)
        expect(page.locator("mjx-container").first).to_be_visible()
        assert "import numpy" not in page.inner_text("body")
        driver.nudge(lab)
        expect(lab.locator(".epikit-reading")).to_contain_text("count of 5.5,")

        exercise = page.locator(".epikit-exercise", has_text="01-risk")
        exercise.get_by_label("Risk").press_sequentially("14.7")
        exercise.get_by_role("button", name="Check").click()
        expect(exercise).to_contain_text("lets the dead stay at risk")
        exercise.get_by_label("Risk").fill("13,7 %")
        exercise.get_by_label("Risk").press("Enter")
        expect(exercise).to_contain_text("✓ Right.")
        expect(page.locator(".epikit-tally")).to_contain_text("solved 1 of 9")
        assert b"01-risk,1,1,2" in download(page, page.get_by_role("button", name="Download tally"))

        # Padded past the 10 MB at which one message would break the connection.
        upload_and_read_the_ratio(page, WINDOWS_FILE + (b"0;0;no" + b" " * 999 + b"\n") * 11_000)


def test_own_data_keyboard_and_saving_in_a_narrow_window(page, jupyterlab):
    page.set_viewport_size({"width": 800, "height": 900})
    with driver.open_chapter(page, *jupyterlab, "01-person-time"):
        driver.run_all(page)
        panel = upload_and_read_the_ratio(page, WINDOWS_FILE)
        expect(panel.locator(".epikit-preview")).to_contain_text("<img src=x> raucht")
        assert panel.locator("img").count() == 0
        assert "cp1252" in panel.locator(".epikit-inferred").text_content()
        assert b"pooled,6." in download(page, panel.get_by_role("button", name="Save table"))

        lab = next(driver.drawn_labs(page))
        assert lab.evaluate("el => el.scrollWidth <= el.clientWidth")
        assert lab.evaluate("el => el.getBoundingClientRect().right < 800")
        for _ in range(30):
            lab.get_by_role("slider", name="Events expected").press("ArrowRight")
        lab.get_by_label("Limits").press("End")
        expect(lab.locator(".epikit-call")).to_contain_text("coverage(mean=20.0, method='exact'")
        assert b"Coverage" in download(page, lab.get_by_role("button", name="Save SVG"))
        assert download(page, lab.get_by_role("button", name="Save PNG")).startswith(b"\x89PNG")
        lab.get_by_role("button", name="Reset").press("Enter")
        expect(lab.locator(".epikit-reading")).to_contain_text("count of 5,")


def test_a_wonder_export_gives_its_rate_without_its_total(page, jupyterlab, lab_folder):
    source = """import epikit as ek
ek.your_data(ek.rates.rate_table, "nurses_oc_breast_cancer", per=100_000,
    events=ek.pick.column("Events", "cases"),
    person_time=ek.pick.column("Years", "person_years"))"""
    write_notebook(lab_folder / "epikit-chapters" / "wonder.ipynb", source)
    export = wonder({"North": (12, 30_000), "South": (45, 50_000), "West": (23, 20_000)})
    with driver.open_chapter(page, *jupyterlab, "wonder"):
        driver.run_all(page)
        panel = page.locator(".epikit-your-data")
        file = {"name": "deaths.txt", "mimeType": "text/plain", "buffer": export.encode()}
        panel.locator("input[type=file]").set_input_files(file)
        expect(panel.locator(".epikit-preview")).to_contain_text("3 rows and 6 columns")
        panel.get_by_label("Events", exact=True).select_option(label="Deaths")
        panel.get_by_label("Years", exact=True).select_option(label="Population")
        # Counting the total too would leave the rate alone, but narrow its limits.
        expect(panel.locator(".epikit-reading")).to_contain_text("80.0 (63.4 to 99.6)")


def test_a_bare_chart_draws_offline_and_keeps_text_as_text(page, jupyterlab, lab_folder):
    source = """import pandas as pd, epikit as ek
data = pd.DataFrame({"t [d].x": [1, 2, 3, 4], "e": [1, 1, 1, 0], "g": ["<b>é'</b>", 'a"\\\\'] * 2})
curve = ek.survival.kaplan_meier(data, time="t [d].x", event="e", by="g")
curve.chart().properties(title="Mine")"""
    write_notebook(lab_folder / "epikit-chapters" / "mine.ipynb", source)
    with driver.open_chapter(page, *jupyterlab, "mine"):
        driver.run_all(page)
        for text in ("Mine", "t [d].x", "<b>é'</b>"):
            expect(page.locator(driver.FIGURES)).to_contain_text(text)


def test_jupyterlab_wants_its_token(jupyterlab):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with pytest.raises(urllib.error.HTTPError, match="403"):
        direct.open(f"{jupyterlab[0]}/api/contents")
