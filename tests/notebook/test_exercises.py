import io

import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import epikit as ek

RATE = ek.Answer("Rate", 1273.05, "per 100,000", mistakes={1124.6: "Normal limits."})
RISK = ek.Answer("Risk", 22.31, "%", mistakes={28.5: "Deaths censored."})
SHARE = ek.Answer("Share", 0.2231)
COUNT = ek.Answer("Cases", 271)


@pytest.mark.parametrize(
    ("answer", "spellings"),
    [
        (RATE, ["1273", "1,273", "1 273,05", "1.273,1", "1300", "1.27e3", "1273 per 100,000"]),
        (RISK, ["22", "22.3", "22,3", " 22.3 % ", "0.223", ".22"]),
        (SHARE, ["0.22", "0,223", "22.3%", "2231/10000"]),
        (COUNT, ["271", "271.0"]),
        (ek.Answer("Slope", -1.5), ["−1,5", "-1.50"]),
    ],
)
def test_right_answers(answer, spellings):
    assert [typed for typed in spellings if not answer.check(typed).right] == []


@pytest.mark.parametrize(
    ("answer", "typed", "says"),
    [
        (RATE, "1125", "Normal limits"),
        (RATE, "12.73", "100 times too small"),
        (RATE, "1000", "another digit"),
        (RISK, "28,5%", "Deaths censored"),
        (RISK, "0.223%", "100 times too small"),
        (RISK, "23", "Not yet"),
        (RISK, "-22.3", "sign"),
        (RISK, "nan", "Type a single number"),
        (RISK, "", "Not answered"),
        (COUNT, "270", "Not yet"),
        (ek.Answer("Ratio", 1.355, mistakes={1.425: "Other method."}), "1.4", "another digit"),
    ],
)
def test_wrong_answers_are_explained(answer, typed, says):
    verdict = answer.check(typed)
    assert not verdict.right
    assert says in verdict.message


@given(st.text() | st.text("0123456789.,-+e/% "))
@example("1/0")
@example("1e99/1e-99")
@example("²")
def test_anything_typed_gets_a_verdict(typed):
    assert all(answer.check(typed).message for answer in (RATE, RISK, SHARE, COUNT))


def test_the_tally_follows_and_downloads_safely():
    @ek.define_exercise("tallied", hint="Add.")
    def tallied():
        """What is <i>two</i> and two?"""
        total = 2 + 2
        return ek.Solution("Count.", ek.Answer("Total", total))

    form, tally, sent = ek.exercise("tallied"), ek.tally(), []
    assert "<i>" not in form.state["task"]
    assert "solution" not in form.state
    form.answer({"typed": ["=1+1"]}, [])
    form.answer({"want": "solution"}, [])
    assert "total = 2 + 2" in form.state["solution"]
    tally.send = sent.append
    tally.answer({"name": "@me"}, [])
    row = pd.read_csv(io.StringIO(sent[0]["text"]), index_col=0).loc["tallied"]
    shown = row[["right", "tries", "help seen", "last answers", "name"]].tolist()
    assert shown == [0, 1, "solution", "'=1+1", "'@me"]
    ek.exercise("tallied").check(4)
    assert tally.table.loc["tallied", ["right", "tries"]].tolist() == [1, 2]


def test_unknown_exercise():
    with pytest.raises(ek.DataError, match="Did you mean '01-rate'"):
        ek.exercise("01-rat")
