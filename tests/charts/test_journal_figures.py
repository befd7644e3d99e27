import altair as alt
import pandas as pd
import pytest
from PIL import Image

import epikit as ek
from tests.charts.drawn import panels

DATA = pd.DataFrame({"t": [1, 2, 2, 5, 3, 4], "died": [1, 0, 1, 0, 0, 1], "arm": list("aaaabb")})
CURVES = ek.survival.kaplan_meier(DATA, time="t", event="died", by="arm")


def test_numbers_at_risk_and_censoring_marks_by_hand():
    spec, tables = CURVES.figure(at_risk=[0, 2, 4], censor_marks=True).compile()
    curves, numbers = panels(spec, tables)
    numbers.has("text", x=[0, 2, 4] * 2, y=list("aaabbb"), text=list("431221"))
    numbers.finish()
    curves.has("tick", x=[2, 5, 3], y=[0.5, 0.5, 1], series=list("aab"))
    assert curves.left["tick"].empty and curves.scale("y")["domain"] == [0, 1]
    assert curves.scale("x")["domain"] == numbers.scale("x")["domain"]
    assert spec["vconcat"][0]["layer"][0]["encoding"]["color"]["legend"]["title"] == "arm"


def test_those_who_enter_at_the_start_are_at_risk_there():
    late = ek.survival.kaplan_meier(
        DATA.assign(entry=[0, 0, 1, 0, 2, 0]), time="t", event="died", entry="entry"
    )
    panels(*late.figure(at_risk=[0, 2]).compile())[1].has(
        "text", x=[0, 2], y="all", text=["4", "4"]
    )


def test_a_chart_combines_with_any_other_and_keeps_its_theme_alone():
    mine, theirs = CURVES.chart(), alt.Chart(DATA).mark_point().encode(x="t")
    for combined in (
        mine & theirs,
        theirs | mine,
        mine + theirs,
        CURVES.chart(at_risk=True) | mine,
    ):
        assert "config" not in str([v for k, v in combined.to_dict().items() if k != "config"])
    config = mine.properties(title="Mine").configure_axis(grid=False).to_dict()["config"]
    assert config["axis"]["grid"] is False and config["axis"]["labelFontSize"] == 12


def test_a_figure_is_saved_in_each_format(tmp_path):
    for kind in ("png", "svg", "pdf"):
        CURVES.figure(at_risk=True).save(tmp_path / f"curves.{kind}", dpi=144)
    svg = (tmp_path / "curves.svg").read_text(encoding="utf-8")
    assert "Number at risk" in svg and "currentColor" not in svg
    assert (tmp_path / "curves.pdf").read_bytes().startswith(b"%PDF")
    image = Image.open(tmp_path / "curves.png").convert("RGBA")
    assert image.width > 1120 and image.getpixel((0, 0)) == (255, 255, 255, 255)
    with pytest.raises(ek.DataError, match="ends in"):
        CURVES.figure().save(tmp_path / "curves.gif")
