import math
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import epikit as ek
from epikit.ledger import compare


def status(text, value, **options):
    return compare({"a": text}, {"a": value}, **options).rows["status"].item()


@pytest.mark.parametrize(
    ("texts", "inside", "outside"),
    [
        (
            ["1.50", "1·50", " +1.50** ", "1.50ᵃ", "HR = 1.50"],
            [1.495, 1.5049, 1.505],
            [1.4949, 1.51, -1.5],
        ),
        (["1.5"], [1.45, 1.54], [1.56]),
        (["12.5%", "12.5 %"], [0.1248, 0.1255], [0.1256, 12.5]),
        (["<0.001", "p < .001", "P<0·001", "<0.1%"], [0, 0.00099], [0.001, 0.0011]),
        (["≤0.3", "<=0.3"], [0.1 + 0.2], [0.3001]),
        ([">0.99"], [0.991], [0.99]),
        (["−1,794", "–1 794", "-1\u202f794", "- 1'794", "-$1,794"], [-1794.4], [1794, -1.794]),
        (["1,234,567.8"], [1234567.75, 1234567.85], [1234567.9]),
        (["1.2e-5", "1.2 × 10⁻⁵", "1.2x10^-5", "1.2E−05"], [1.16e-5], [1.3e-5, 0]),
        (["0.00", "-0.00"], [-0.004, 0.004], [0.006]),
        (["∞", "inf"], [math.inf], [1e300, -math.inf]),
        ([1200, "1,200"], [1200.4], [1201, math.inf]),
    ],
)
def test_what_a_printed_number_promises(texts, inside, outside):
    for text in texts:
        assert {status(text, value) for value in inside} == {"match"}, text
        assert {status(text, value) for value in outside} == {"differs"}, text


@given(st.floats(-1e7, 1e7), st.sampled_from([",.0f", ".2f", ",.3f", ".1%", ".2e", ".3g"]))
def test_a_number_matches_however_python_prints_it(value, spec):
    assert status(format(value, spec), value) == "match"


def test_a_decimal_comma_is_never_guessed():
    assert status("1.234,5", 1234.52, decimal=",") == status("0,125", 0.125, decimal=",") == "match"
    for text in ("1,5", "0,125"):
        with pytest.raises(ek.DataError, match="Should it be ','"):
            status(text, 1.5)


def test_only_a_note_excuses_a_row():
    printed, computed = (
        {"a": "1.0", "b": "2.0", "c": "3", "d": "4"},
        {"a": 1, "b": 2.2, "d": np.nan},
    )
    ledger = compare(printed, computed | {"C": 3})
    assert ledger.rows["status"].tolist() == ["match", "differs", "missing", "missing"]
    with pytest.raises(AssertionError, match=r"(?s)b is printed as 2.0, but .* 2.200.*ids are 'C'"):
        ledger.assert_ok()
    notes = {"b": "a misprint", "c": "private data"}
    assert not compare(printed, computed, notes=notes | {"d": " "}).ok
    excused = pickle.loads(pickle.dumps(compare(printed, computed, notes=notes | {"d": "no fit"})))
    excused.assert_ok()
    assert excused.rows["status"].equals(ledger.rows["status"]) and "a misprint" in repr(excused)


def test_a_table_and_a_file_keep_the_printed_digits(tmp_path):
    table = pd.DataFrame({"id": [1, 2, 3], "printed": ["1.50", "1,794", "−2"]})
    table["note"] = [None, None, "<b>sign</b>"]
    sources = [table]
    for encoding, separator in [("utf-8-sig", ","), ("utf-16", "\t"), ("utf-8", ";")]:
        sources.append(tmp_path / f"{encoding}.csv")
        table.to_csv(sources[-1], index=False, encoding=encoding, sep=separator)
    for source in sources:
        ledger = compare(source, pd.Series({1: 1.52, 2: 1794, 3: 2}))
        assert ledger.rows["status"].tolist() == ["differs", "match", "differs"]
        assert ledger.reading().endswith("1 explained by a note; 1 not explained.")
        assert "<b>" not in ledger._repr_html_()


@pytest.mark.parametrize("header", ["id,printed", "id,printed,note"])
def test_an_unquoted_thousand_is_refused(tmp_path, header):
    (path := tmp_path / "paper.csv").write_text(f"{header}\nn,1,794\n")
    with pytest.raises(ek.DataError, match="put quotes"):
        compare(path, {"n": 5})


@pytest.mark.parametrize(
    ("printed", "computed", "cause"),
    [
        ({}, {}, "no printed numbers"),
        ({"a": 1.50}, {"a": 1}, "as text"),
        ({"a": "1.5 (1.0 to 2.2)"}, {"a": 1}, "Row 'a'.*own id"),
        ({"a": "1 2"}, {"a": 12}, "not one number"),
        ({"a": "1"}, {"a": [1, 2]}, "is a list"),
        ({"a": "1"}, [1], "takes a dict"),
        (pd.DataFrame({"id": ["a", "a"], "printed": ["1", "2"]}), {}, "more than one row"),
        (pd.DataFrame({"name": ["a"]}), {}, "needs the columns"),
        ("no-such-file.csv", {}, "no file"),
    ],
)
def test_bad_input_is_named(printed, computed, cause):
    with pytest.raises(ek.DataError, match=cause):
        compare(printed, computed)
