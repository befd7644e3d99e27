import math
import sys

import numpy as np
import pandas as pd
import pytest

import epikit as ek
from epikit.notebook.returned_values import agree, as_code

TABLE = pd.DataFrame({"ill": [3, 1], "well": [2, 4]}, index=["pos", "neg"])


def risk_of(function):
    return ek.check("01-write-risk", function)


def unwritten(rate, years):
    raise NotImplementedError


def fails_at_zero(rate, years):
    mean_time = 1 / rate
    return 1 - math.exp(-years / mean_time)


@pytest.mark.parametrize("stub", [lambda rate, years: ..., lambda a, b: None, unwritten, 0.3, ...])
def test_a_stub_is_no_attempt(stub):
    assert not risk_of(stub).finding.attempted and not risk_of(stub).right


@pytest.mark.parametrize(
    ("function", "said"),
    [
        (lambda r, t: -math.expm1(-r * t), "Right on all 4 inputs."),
        (lambda r, t: np.float32(1 - np.exp(-r * t)), "Right on all 4 inputs."),
        (lambda r, t: t * r, "keeps the dead at risk"),
        (lambda r, t: min(t * r, 1), "Close, but not close enough"),
        (lambda r, t: 100 - 100 * np.exp(-r * t), "100 times too large"),
        (lambda r, t: np.exp(-r * t) - 1, "not the sign"),
        (lambda r, t: f"{1 - np.exp(-r * t)}", "returned text, where a number is wanted"),
        (lambda r, t: [r, t], "a list of 2, where a number"),
        (lambda r, t: print(1 - np.exp(-r * t)), "printing is not enough"),
        (lambda r, t: np.nan, "Yours gave: nan"),
        (lambda r, t: 10**400, "Not yet"),
        (lambda r, t: ek.rates.rate(1, 10), "where a number is wanted"),
        (lambda r, t: sys.exit(), "SystemExit"),
        (lambda rate: rate, "risk_within(rate, years)"),
        (
            fails_at_zero,
            "Input 4 of 4: fails_at_zero(rate=0, years=5)\nOn the line: mean_time = 1 / r",
        ),
    ],
)
def test_what_the_learner_is_told(function, said):
    assert said in risk_of(function).message


def test_the_first_failing_input_is_shown_with_both_values():
    form = risk_of(lambda rate, years: 1 - np.exp(-rate * min(years, 10)))
    assert form.finding.details == {
        "Input 3 of 4": "risk_within(rate=0.2, years=30)",
        "Yours gave": f"{1 - math.exp(-2):.6g}",
        "Expected": f"{1 - math.exp(-6):.6g}",
    }


def test_inputs_are_copied_and_text_stays_text():
    table = pd.DataFrame({"age": [1, 2]})
    ek.define_check("mine", inputs=[table])(mean_age)

    def spoiling(data):
        data["age"] = 0
        return "<img src=x>"

    assert "<img" not in ek.check("mine", spoiling).state["report"]
    assert ek.check("mine", lambda data: data.age.sum() / 2).right and table.age.sum() == 3


def mean_age(data):
    """Find the mean age."""
    return data["age"].mean()


@pytest.mark.parametrize(
    ("got", "expected", "same"),
    [
        (np.array([1.0, 2.0]), (1.0, 2.0), True),
        (pd.Series({"b": 2.0, "a": 1.0}), pd.Series({"a": 1.0, "b": 2.0}), True),
        (pd.Series({"b": 1.0, "a": 2.0}), pd.Series({"a": 1.0, "b": 2.0}), False),
        (pd.Series({"a": 1.0}), {"a": 1.0}, True),
        (pd.DataFrame({"b": [2], "a": [1]}), pd.DataFrame({"a": [1], "b": [2]}), True),
        (TABLE.iloc[::-1], TABLE, True),
        (TABLE.set_axis(["neg", "pos"]), TABLE, False),
        (TABLE.set_axis(["yes", "no"]), TABLE, False),
        (TABLE.set_axis([4, 9]), TABLE.reset_index(drop=True), True),
        (10_001, 10_000, False),
        (10_001, 10_000.0, True),
        (2e-15, 1e-15, False),
        (1e-17, 0.0, True),
        (np.nan, np.nan, True),
        (pd.NA, "a", False),
        (np.True_, True, True),
    ],
)
def test_values_that_agree(got, expected, same):
    assert agree(got, expected, 0.001) is same


def test_slips_in_defining_or_naming_one():
    with pytest.raises(ek.DataError, match="inputs="):
        ek.define_check("mine", inputs=[(1, 2)])(mean_age)
    with pytest.raises(ek.DataError, match="mistakes="):
        ek.define_check("mine", inputs=[1], mistakes={"Too old.": max})(mean_age)
    with pytest.raises(ek.DataError, match=r"ek\.exercise"):
        ek.check("01-rate", max)
    with pytest.raises(ek.DataError, match=r"ek\.check"):
        ek.exercise("01-write-risk")


def test_an_input_is_shown_as_code_that_makes_it_again():
    given = {"a": [np.array([1.0, np.inf]), (2,)], "b": pd.Series([np.nan, -np.inf])}
    made = eval(as_code(given))
    assert repr(made) == repr(given)
