"""`epikit export --live`, on a teacher's own notebook, opened from disk."""

import itertools
from base64 import b64encode

import nbformat
import pytest
from PIL import Image
from playwright.sync_api import expect

import epikit as ek
from epikit.cli import main
from epikit.notebook.page import STATIC
from epikit.notebook.replay.recording import record_answer
from tests.browser.replay import agrees_with_the_engine, loaded
from tests.notebooks.running import run_cells

pytestmark = [pytest.mark.browser, pytest.mark.xdist_group("live export")]

NOTES = r"""## My notes

![coin](a%20coin.png) ![pasted](attachment:p.png)

\begin{align} a &= b \\ c &= d \end{align}
"""
CELLS = {
    "setup": """
import altair as alt, pandas as pd, epikit as ek
from epikit.notebook.replay import recording
recording.MOST_SETTINGS = 120
HOSTILE = "</script><img src=x>"
""",
    "fine": """
@ek.lab(
    guess=ek.guess("t-guess", "Do 13 cases do?", ["yes", "no"], answer="yes", when={"cases": 13}),
    cases=ek.slider("Cases", 0, 400, value=20),
    town=ek.choice("Town", ["Ayr", HOSTILE]),
    wide=ek.toggle("Wide"),
)
def excess(cases, town, wide):
    "How many cases rule out chance?"
    if not cases:
        raise ek.DataError("Nobody fell ill.")
    ratio = ek.rates.smr(cases, 5.5, level=0.99 if wide else 0.95)
    return ratio, ek.charts.forest(ratio.table.set_axis([town])), f"{town}: {ratio.reading()}"
""",
    "altair": """
@ek.lab(power=(0.5, 2.0, 0.25))
def curve(power):
    "How does it bend?"
    table = pd.DataFrame({"x": range(9), "=y": [x**power for x in range(9)]})
    return alt.Chart(table).mark_line().encode(x="x", y="=y"), f"Power {power}."
""",
    "exercise": """
@ek.define_exercise("t-odds", numbers=lambda rng: {"ill": rng.integers(60, 90)})
def odds(ill=40):
    "{ill} of 200 fell ill. What were the odds?"
    answer = ek.Answer("Odds", ill / (200 - ill), mistakes={ill / 200: "That is the risk."})
    return ek.Solution("A private explanation.", answer, model_answer="A private model.")
ek.exercise("t-odds")
""",
    "check": 'ek.check("01-write-risk", lambda rate, years: ...)',
    "upload": """
ek.your_data(ek.rates.rate_table, "nurses_oc_breast_cancer",
    events=ek.pick.column("Events", "cases"), person_time=ek.pick.column("Years", "person_years"))
""",
}


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("live")
    cells = [nbformat.v4.new_code_cell(source.strip()) for source in CELLS.values()]
    cells.insert(2, nbformat.v4.new_markdown_cell("Try 137 cases."))
    Image.new("RGB", (7, 7)).save(folder / "a coin.png")
    pasted = {"p.png": {"image/png": b64encode((folder / "a coin.png").read_bytes()).decode()}}
    cells.append(nbformat.v4.new_markdown_cell(NOTES, attachments=pasted))
    nbformat.write(nbformat.v4.new_notebook(cells=cells), folder / "mine.ipynb")
    assert main(["export", str(folder / "mine.ipynb"), "--live", "-o", str(folder / "a.html")]) == 0
    return folder / "a.html"


@pytest.fixture
def opened(page, exported):
    errors = []
    page.on("pageerror", lambda error: errors.append(error))
    page.goto(exported.as_uri())
    yield page
    assert errors == [] and page.locator("img[src=x]").count() == 0


def test_sampled_settings_are_the_engines(opened, monkeypatch):
    monkeypatch.setattr("epikit.notebook.replay.recording.MOST_SETTINGS", 120)
    labs = run_cells({name: CELLS[name] for name in ("setup", "fine", "altair")}, "mine")
    for shown, lab in zip(opened.locator(".epikit-lab").all(), labs, strict=True):
        agrees_with_the_engine(shown, lab)


def test_a_coarse_slider_says_so_and_keeps_what_the_text_mentions(opened):
    lab = loaded(opened.locator(".epikit-lab").first)
    expect(lab).to_contain_text("coarser steps than the notebook for “Cases”")
    lab.get_by_role("button", name="no", exact=True).click()
    slider = lab.get_by_role("slider", name="Cases")
    slider.press("Home")
    expect(lab.locator(".epikit-notice")).to_have_text("Nobody fell ill.")
    expect(lab.locator(".epikit-figure")).to_be_hidden()
    expect(lab).not_to_contain_text("did not hold")
    stops = []
    for _ in range(int(slider.get_attribute("max"))):
        slider.press("ArrowRight")
        stops.append(int(slider.get_attribute("aria-valuetext")))
    assert {13, 20, 137, 400} <= set(stops) and len(stops) < 30
    expect(lab).to_contain_text("It did not hold: the answer is “yes”")


def test_a_typed_exercise_is_checked_and_remembered(opened, exported):
    exercise = opened.locator(".epikit-exercise", has_text="t-odds")
    exercise.get_by_label("Odds").press_sequentially("0,20")
    exercise.get_by_role("button", name="Check").click()
    expect(exercise).to_contain_text("That is the risk.")
    exercise.get_by_label("In your own words").fill("One against four.")
    exercise.get_by_label("Odds").fill("1/4")
    exercise.get_by_label("Odds").press("Enter")
    opened.reload()
    expect(exercise).to_contain_text("✓ Right.")
    expect(exercise.get_by_label("In your own words")).to_have_value("One against four.")
    exercise.get_by_role("button", name="Another like it").click()
    expect(exercise).not_to_contain_text("40 of 200")
    expect(exercise.get_by_role("button", name="Show solution")).to_be_hidden()
    assert "A private" not in exported.read_text(encoding="utf-8")


def test_markdown_keeps_its_pictures_formulas_and_anchors(opened):
    for name in ("coin", "pasted"):
        expect(opened.get_by_alt_text(name)).to_have_js_property("naturalWidth", 7)
    expect(opened.locator("h2#My-notes")).to_be_visible()
    expect(opened.locator("math mtr")).to_have_count(2)


def test_what_needs_python_links_to_the_notebook(opened, exported):
    links = opened.get_by_role("link", name="the notebook")
    expect(links).to_have_count(2)
    with opened.expect_download() as started:
        links.first.click()
    assert started.value.path().read_bytes() == exported.with_name("mine.ipynb").read_bytes()


def test_the_page_judges_answers_as_python_does(page):
    answers = [
        ek.Answer("Rate", 1273.05, "per 100,000", mistakes={1124.6: "Normal limits."}),
        ek.Answer("Risk", 22.31, "%", mistakes={28.5: "Deaths censored.", 22.0: "Nearly."}),
        ek.Answer("Share", -0.2231, tolerance=0.002),
        ek.Answer("Cases", 270, mistakes={271: "One too many."}),
        ek.Answer("Zero", 0.0),
        ek.Answer(
            "Kind", "Cohort", options=["Cohort", "Trial", "Survey"], mistakes={"Trial": "No."}
        ),
    ]
    bodies = (
        "1273 1,273 1.273,1 1300 1000 1.27e3 127.3 1125 22 22,3 .22 0.223 0.2 20 28.5 270 271 300"
    )
    bodies += " 2.7E2 270.0 0 0.00 00 2/9 1/0 4,5/20 1/2/3 1.2.3 cohort Trial survey 1e9 22. ½"
    parts = ["", "-", "−", "+ "], [*bodies.split(), "", "1 273"], ["", " %", " per 100,000"]
    texts = ["".join(one) for one in itertools.product(*parts)]
    page.add_script_tag(path=STATIC / "replay-answers.js")
    for answer in answers:
        found = page.evaluate(
            "([a, all]) => all.map((t) => judge(a, t))", [record_answer(answer), texts]
        )
        expected = [vars(answer.check(text)) for text in texts]
        assert dict(zip(texts, found, strict=True)) == dict(zip(texts, expected, strict=True))
