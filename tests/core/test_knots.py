"""Where `rcs()` puts its knots when it is given only their number."""

import numpy as np
import pandas as pd
import pytest

import epikit as ek
from tests.support import assert_close, reference

R = reference("knots")


def knots_of(n, count):
    data = pd.DataFrame({"x": R["x"][:n], "y": np.sin(np.arange(n))})
    [knots] = ek.regression.glm(data, f"y ~ rcs(x, {count})").coding.knots.values()
    return knots


@pytest.mark.parametrize("case", R["cases"], ids=lambda case: f"{case['count']} of {case['n']}")
def test_default_knots_match_hmisc(case):
    assert_close(knots_of(case["n"], case["count"]), case["knots"])


@pytest.mark.parametrize("n", [10, 15, 30, 99])
def test_below_100_values_the_outer_knots_are_the_fifth_from_each_end(n):
    ordered = sorted(R["x"][:n])
    assert_close(knots_of(n, 3), [ordered[4], np.median(ordered), ordered[-5]])


@pytest.mark.parametrize("n", [9, 100])
def test_otherwise_all_the_knots_are_quantiles(n):
    assert_close(knots_of(n, 3), np.quantile(R["x"][:n], [0.1, 0.5, 0.9]))
