import altair as alt
import ipywidgets
import pandas as pd
import pytest

import epikit as ek
from epikit.charts import widget
from epikit.core.resample import replicate


def precision_lab(**options):
    @ek.lab(cases=ek.slider("Cases", 0, 50, value=13), per=[1, 1000], **options)
    def precision(cases, per):
        """How <b>sure</b> is it?"""
        if cases == 50:
            raise KeyError("a bug")
        return ek.rates.rate(cases, 49 - cases, per=per, method="normal")

    return precision


def test_a_move_recomputes_and_reset_goes_back():
    lab = precision_lab()
    opening = lab.outcome.view.reading
    lab.controls["cases"].value = 14
    assert lab.outcome.view.table.estimate.item() == pytest.approx(14 / 35)
    assert eval(lab.call, {"precision": lab}).estimate == pytest.approx(14 / 35)
    lab.reset()
    assert lab.outcome.view.reading == opening


def test_trouble_replaces_the_figure():
    lab = precision_lab()
    assert "unreliable" in lab.set(cases=3).cautions[0]
    assert "above 0" in lab.set(cases=49).notice
    assert lab.panel.state["drawing"] is None
    assert "KeyError" in lab.set(cases=50).error
    assert lab.set(cases=20).drawing is not None


def test_a_button_holds_the_work_and_leaves_no_stale_figure():
    lab = precision_lab(button="Run")
    assert "Press" in lab.set(cases=20).notice
    assert lab.outcome.drawing is None
    lab.widget.children[1].children[-1].children[0].click()
    assert lab.outcome.view.table.events.item() == 20


def test_resampling_reports_progress(monkeypatch):
    clock = iter(range(1000))
    monkeypatch.setattr("epikit.notebook.panel.monotonic", lambda: next(clock))
    lab = ek.lab(n=[4], button="Run")(lambda n: str(replicate(lambda rng: 0, n, seed=0)))
    seen = []
    lab.panel.observe(lambda change: seen.append(change.new), "progress")
    lab.run()
    assert seen == [0, 0.25, 0.5, 0.75, 1, None]


def test_labs_share_nothing_and_the_question_is_text():
    first, second = precision_lab(), precision_lab()
    first.set(cases=20)
    assert second.settings["cases"] == 13
    assert "<b>" not in second.widget.children[0].value


def test_a_fixed_axis_keeps_the_spec():
    axis = ek.charts.Axis("y", domain=(0, 9))
    lab = ek.lab(y=(0, 9))(lambda y: ek.charts.points(pd.DataFrame({"y": [y]}), axis, axis))
    before, after = lab.outcome.drawing, lab.set(y=5).drawing
    assert before.spec == after.spec
    assert before.tables != after.tables


def test_any_altair_chart_and_any_ipywidget():
    @ek.lab(top=ipywidgets.FloatSlider(0.1, step=0.1))
    def bar(top):
        return alt.Chart(pd.DataFrame({"top": [top]})).mark_bar().encode(y="top"), "A bar."

    assert '"top": 0.3}' in bar.set(top=0.1 + 0.2).drawing.spec
    assert bar.controls["top"].description == "Top"


def test_controls_must_fit_the_function():
    with pytest.raises(ek.DataError, match="do not fit"):
        ek.lab(size=[1])(lambda n: "")


def test_running_a_cell_again_leaks_no_widgets(monkeypatch):
    class Shell:
        parent_header = None

    monkeypatch.setattr(widget, "get_ipython", lambda: Shell)
    alive = []
    for run in range(3):
        Shell.parent_header = {"metadata": {"cellId": "a"}, "header": {"msg_id": run}}
        precision_lab()
        ek.exercise("01-rate")._ipython_display_()
        alive.append(len(ipywidgets.widgets.widget._instances))
    assert alive[0] == alive[1] == alive[2]


@pytest.mark.parametrize("kind", [ek.choice, ek.slider])
def test_none_is_an_option_like_any_other(kind):
    lab = ek.lab(limit=kind("Limit", {"none": None, "one": 1}))(lambda limit: repr(limit))
    control = lab.controls["limit"]
    for index in (1, 0):
        control.index = index
    assert (control.index, control.label, lab.outcome.view.reading) == (0, "none", "None")
    lab.set(limit=1)
    lab.reset()
    assert control.index == 0
