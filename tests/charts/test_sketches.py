"""Diagrams, bands and legends."""

import numpy as np
import pandas as pd
import pytest

import epikit as ek
from epikit.charts import Axis

TABLE = pd.DataFrame({"x": [1.0, 2.0], "y": [3.0, 5.0]})


def test_an_arrow_runs_from_one_box_to_just_short_of_the_other():
    spec, tables = ek.charts.diagram({"A": (0, 0), "B": (1, 0)}, [("B", "A")]).compile()
    boxes, shafts, _, heads, *_ = tables.values()
    assert boxes["x2"][0] < shafts["x2"][0] < shafts["x"][0] < boxes["x"][1]
    assert np.allclose(heads[["x", "angle"]], [shafts["x2"][0], 270])
    assert spec["layer"][0]["encoding"]["x"]["axis"] is None
    with pytest.raises(ek.DataError, match="no box 'C'"):
        ek.charts.diagram({"A": (0, 0)}, [("A", "C")])


def test_a_band_drawn_first_leaves_the_axis_to_the_data():
    figure = ek.charts.band(x=(1.2, 1.5)) + ek.charts.lines(TABLE, Axis("x", "Age", (0, 9)), "y")
    spec, tables = figure.compile()
    assert spec["layer"][-1]["encoding"]["x"]["title"] == "Age"
    assert tables["table0"].to_numpy().tolist() == [[1.2, 1.5]]


def test_a_shared_legend_shows_a_line_as_a_line():
    figure = ek.charts.lines(TABLE, "x", "y", name="fit") + ek.charts.points(
        TABLE, "x", "y", name="seen"
    )
    shapes = figure.compile()[0]["layer"][1]["encoding"]["shape"]["scale"]["range"]
    assert shapes[0].startswith("M") and shapes[1] == "square"


def test_a_height_reaches_each_panel():
    panel = ek.charts.lines(TABLE, "x", "y")
    spec, _ = (panel | panel).options(height=90).compile()
    assert [one["height"] for one in spec["hconcat"]] == [90, 90]
