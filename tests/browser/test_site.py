"""The web site, built for two chapters and served under a sub-path."""

import re
import subprocess
import sys
from urllib.parse import unquote, urlsplit

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from epikit.notebook.labs import Lab
from tests.browser.replay import agrees_with_the_engine, loaded, serving
from tests.notebooks.running import START, run_chapter
from tests.support import ROOT

pytestmark = [pytest.mark.browser, pytest.mark.xdist_group("site")]
CHAPTER = "00a-two-by-two"
PAGE = f"tutorials/{CHAPTER}.html"


def build(site):
    command = [sys.executable, "-m", "website", START, CHAPTER, "--site", site]
    run = subprocess.run(
        [*command, "--work", site.parent / "work"], cwd=ROOT, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    return run.stdout


@pytest.fixture(scope="module")
def site(browser, tmp_path_factory):
    build(folder := tmp_path_factory.mktemp("host") / "book")
    return folder


@pytest.fixture(scope="module")
def address(site):
    with serving(site) as served:
        yield served


def test_no_link_is_broken_and_nothing_comes_from_another_host(site):
    pages = {path: path.read_text(encoding="utf-8") for path in site.rglob("*.html")}
    pages = {path: text for path, text in pages.items() if "_static" not in path.parts}
    ids = {path: set(re.findall(r' id="([^"]+)"', text)) for path, text in pages.items()}
    broken = []
    for path, text in pages.items():
        for tag, target in re.findall(r'<(\w+) [^<>]*?\b(?:href|src)="([^"]*)"', text):
            link = urlsplit(target)
            there = (path.parent / unquote(link.path)).resolve() if link.path else path
            if link.scheme:
                works = tag == "a" or link.scheme == "data"
            else:
                works = there.is_file() and unquote(link.fragment) in {"", *ids.get(there, ())}
            broken += [] if works else [f"{path.name}: {target}"]
    assert len(pages) > 30 and broken == []


def test_a_chapters_labs_load_as_they_come_into_view_and_agree_with_the_engine(page, address):
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    page.goto(address + PAGE, wait_until="networkidle")
    assert not [url for url in asked if "/labs/" in url]
    labs = [panel for panel in run_chapter(CHAPTER) if isinstance(panel, Lab)]
    for shown, lab in zip(page.locator(".epikit-lab").all(), labs, strict=True):
        agrees_with_the_engine(shown, lab, moves=2)
    assert len([url for url in asked if "/labs/" in url]) == len(labs)


@pytest.mark.parametrize("path", ["index.html", PAGE])
@pytest.mark.parametrize(("theme", "width"), [("light", 1280), ("dark", 375)])
def test_a_page_fits_and_has_no_serious_fault_of_access(page, address, path, theme, width):
    page.emulate_media(color_scheme=theme)
    page.set_viewport_size({"width": width, "height": 800})
    page.goto(address + path)
    if path == "index.html":
        expect(page.locator(".epikit-lab .epikit-figure svg")).to_be_in_viewport()
    for lab in page.locator(".epikit-lab").all():
        loaded(lab)
    expect(page.locator("html")).to_have_attribute("data-theme", theme)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    faults = Axe().run(page).response["violations"]
    serious = [one for one in faults if one["impact"] in ("serious", "critical")]
    assert {one["id"]: [node["html"][:200] for node in one["nodes"][:3]] for one in serious} == {}


def test_the_ledger_can_be_filtered_and_the_site_searched(page, address):
    page.goto(address + "docs/ledger-table.html")
    page.get_by_label("Chapter", exact=True).select_option("01-person-time")
    page.get_by_label("Status", exact=True).select_option("differs")
    expect(page.locator(".epikit-ledger tbody tr:not([hidden])")).to_contain_text(["constant e"])
    expect(page.locator(".epikit-ledger [role=status]")).to_contain_text(re.compile("^1 of "))
    page.goto(address + "search.html?q=collider")
    expect(page.locator("#search-results")).to_contain_text("Two-by-two tables")


def test_a_rebuild_redoes_nothing_and_spares_other_files(site):
    (mine := site / "CNAME").write_text("mine")
    before = (site / PAGE).stat().st_mtime_ns
    assert "Recording 0 of 2" in build(site)
    assert (site / PAGE).stat().st_mtime_ns == before and mine.exists()
