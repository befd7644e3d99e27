"""A chart saved as a PNG looks as it does on white paper."""

import io

import numpy as np
import pytest
from PIL import Image

import epikit as ek
from tests.support import clinic_patients


def pixels(chart):
    saved = io.BytesIO()
    chart.save(saved, format="png")
    return np.array(Image.open(saved).convert("RGBA"))


@pytest.mark.parametrize("function", [ek.survival.kaplan_meier, ek.survival.nelson_aalen])
def test_a_png_is_opaque_and_its_bands_keep_their_colour(function):
    chart = function(clinic_patients(), time="years", event="died", by="sex").chart()
    found = pixels(chart)
    assert (found[..., 3] == 255).all()
    assert np.array_equal(found, pixels(chart.properties(background="white")))
