import base64
import gzip
import json

import ipywidgets
import pytest

import epikit as ek
from epikit.notebook.labs import Lab
from epikit.notebook.replay import recording
from epikit.notebook.replay.frames import _rounded


def recorded(monkeypatch, most, mentions=(), **controls):
    def told(**settings):
        "What is set?"
        return repr(settings)

    monkeypatch.setattr(recording, "MOST_SETTINGS", most)
    lab = Lab(told, controls)
    lab.mention(*mentions)
    piece = recording.record_lab(lab)
    packed = json.loads(gzip.decompress(base64.b64decode(piece["frames"])))
    words = [json.loads(packed["texts"][frame[2]]) for frame in packed["frames"].values()]
    return piece, [eval(one["reading"]) for one in words]


def test_coarse_sliders_keep_their_ends_and_each_mentioned_setting(monkeypatch):
    sliders = {"a": ek.slider("A", 0, 1, value=0.33, step=0.01), "b": ek.slider("B", 1, 500)}
    piece, settings = recorded(monkeypatch, 200, [{"a": 0.07, "b": 123}], **sliders)
    assert 100 < len(settings) <= 200 and "“A” and “B”" in piece["limits"]
    assert all({"a": a, "b": b} in settings for a, b in [(0.33, 1), (0.07, 123), (0, 1), (1, 500)])


def test_too_many_choices_keep_those_near_the_text(monkeypatch):
    toggles = dict.fromkeys("abcdefghij", False)
    far = dict.fromkeys(toggles, True)
    piece, settings = recorded(monkeypatch, 60, [far], **toggles)
    assert len(settings) == 60 and far in settings and "within a few moves" in piece["limits"]
    assert all(toggles | {name: True} in settings for name in toggles)


def test_other_widgets_are_offered_or_held(monkeypatch):
    piece, settings = recorded(
        monkeypatch,
        500,
        some=ipywidgets.SelectMultiple(options=["x", "y"], value=["y"]),
        span=ipywidgets.IntRangeSlider(value=(1, 2), min=0, max=2),
        name=ipywidgets.Text("Ayr"),
    )
    assert len(settings) == 4 * 6 and {"some": (), "span": (0, 2), "name": "Ayr"} in settings
    assert piece["limits"] == "To change “Name”, use the notebook."


@pytest.mark.parametrize("setting", [{"a": 0.125}, {"a": 2}, {"b": 0}])
def test_only_a_setting_that_a_lab_has_can_be_mentioned(monkeypatch, setting):
    with pytest.raises(ek.DataError, match="control"):
        recorded(monkeypatch, 10, [setting], a=(0.0, 1.0, 0.25))


def test_a_setting_that_crashes_is_reported():
    piece = recording.record_lab(Lab(lambda a: str(1 / a), {"a": [1, 0]}))
    assert "1 fail" in piece["trouble"] and "a=0" in piece["trouble"]


def test_rounding_keeps_whole_units_and_close_values_apart():
    assert _rounded([1 / 3, 12_345_678.9, None, "007"]) == [0.333333, 12_345_679, None, "007"]
    assert _rounded([2020.0001, 2020.0002]) == [2020.0001, 2020.0002]
