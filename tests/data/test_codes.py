"""Value labels, missing-value codes, and codes that look like numbers."""

import pickle

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import epikit as ek
from tests.data.reading import read, read_warned
from tests.support import assert_close

CODES = pd.DataFrame({"t": range(1, 11), "out": [1, 2, 2, 1, 2, 2, 2, 1, 2, 2], "x": [0, 1] * 5})


@pytest.fixture(params=[pyreadstat.write_sav, pyreadstat.write_dta])
def labelled(request, tmp_path):
    def content(data, labels, **options):
        request.param(data, str(tmp_path / "file"), variable_value_labels=labels, **options)
        return (tmp_path / "file").read_bytes()

    return content


def events(data, column="out", **options):
    return ek.survival.kaplan_meier(data, time="t", event=column, **options).table["events"].sum()


@pytest.mark.parametrize(
    "change",
    [
        lambda d: d,
        lambda d: d.merge(pd.DataFrame({"x": [0, 1], "z": [5, 6]})),
        lambda d: pd.concat([d[:4], d[4:]]),
        lambda d: pickle.loads(pickle.dumps(d)),
        lambda d: d.rename(columns={"out": "o"}).assign(out=lambda e: e.o),
    ],
)
def test_a_number_means_the_code_and_a_word_the_label(labelled, change):
    data = change(read(labelled(CODES, {"out": {1: "No", 2: "Yes"}})))
    assert [events(data, event_value=value) for value in (1, 2, "No", "Yes", True)] == [
        3,
        7,
        3,
        7,
        7,
    ]
    risk = ek.survival.cumulative_incidence(data, time="t", event="out", cause=1, censored_value=2)
    assert risk.table["events"].sum() == 3
    with pytest.raises(ek.DataError, match="Their codes are"):
        events(data, event_value=0)


def test_where_the_codes_are_lost_a_number_is_not_guessed(labelled):
    data = read(labelled(CODES, {"out": {1: "No", 2: "Yes"}}))
    with pytest.raises(ek.DataError, match="codes are not known"):
        events(read(data.to_parquet()), event_value=1)
    with pytest.warns(ek.EpikitWarning, match="is taken as 'Yes'"):
        assert events(read(data.to_csv(index=False)), event_value=1) == 7


def test_a_labelled_zero_one_event_needs_no_help(labelled):
    plain = CODES.assign(out=2 - CODES["out"])
    data = read(labelled(plain, {"out": {0: "Alive", 1: "Dead"}, "x": {0: "Sham", 1: "Active"}}))
    assert events(data) == events(data, event_value=1) == events(data, event_value="Dead") == 3
    for family in ("binomial", "poisson", "gaussian"):
        one, other = (ek.regression.glm(d, "out ~ x", family=family) for d in (data, plain))
        assert_close(one.coef, other.coef)
        assert_close(one.predict(plain), other.predict(data))
    assert ek.rates.rate_table(data, events="out", person_time="t").estimate == pytest.approx(
        3 / 55
    )


def test_labels_that_contradict_zero_and_one_are_announced(labelled):
    data = read(labelled(CODES.assign(out=CODES["out"] - 1), {"out": {0: "Yes", 1: "No"}}))
    with pytest.warns(ek.EpikitWarning, match="code 1 is labelled no"):
        assert events(data) == 3


@pytest.mark.parametrize("code", [999, 999.0, "999", "999,00"])
@pytest.mark.parametrize("text", ["b,a\n999.0,1\n23.5,2\n999.00,3", "b;a\n999,00;1\n23,5;2\n999;3"])
def test_missing_codes_match_by_value(text, code):
    for missing in ([code], {"b": code}):
        assert read(text, missing=missing)["b"].isna().tolist() == [True, False, True]


def test_a_mapping_touches_its_own_columns_and_keeps_the_usual_spellings():
    text = "age,bmi,ward\n99,99,099\nNA,NA,012\n40,22,013"
    data = read(text, missing={"bmi": [99], "ward": [99]})
    assert data.isna().sum().tolist() == [1, 2, 1] and data["age"].max() == 99
    assert "missing: '99'" in ek.inferred(data).table["notes"]["bmi"]
    assert "missing={'age': ['99']}" in read_warned(text, missing=[99])[1]
    assert "has no '98'" in read_warned(text, missing={"bmi": [98]})[1]
    with pytest.raises(ek.DataError, match="Did you mean 'bmi'"):
        read(text, missing={"BMI": [99]})


def test_missing_by_label_or_code_in_a_labelled_file(labelled):
    table = pd.DataFrame({"smoker": [0, 1, 9], "age": [9, 50, 99]})
    content = labelled(table, {"smoker": {0: "No", 1: "Yes", 9: "Unknown"}, "age": {99: "Refused"}})
    for missing in ({"smoker": 9, "age": 99}, ["Unknown", "Refused"]):
        data = read(content, missing=missing)
        assert data["smoker"].cat.categories.tolist() == ["No", "Yes"]
        assert_close(data["age"], [9, 50, np.nan])
    assert "missing={'age': [99]}" in read_warned(content)[1]


def test_the_missing_codes_that_spss_declares_are_reported(tmp_path):
    table, ranges = pd.DataFrame({"a": [1.0, 97, 99]}), {"a": [{"lo": 97, "hi": 99}]}
    pyreadstat.write_sav(table, str(tmp_path / "a"), missing_ranges=ranges)
    data = ek.read_table(tmp_path / "a")
    assert data["a"].count() == 1 and "'97', '99'" in ek.inferred(data).table["notes"]["a"]


def test_padded_numbers_become_categories_only_with_a_warning():
    data = read("age,y\n" + "".join(f"{40 + i % 4 * 5:03},{i * 7 % 11}\n" for i in range(30)))
    with pytest.warns(ek.EpikitWarning, match=r"I\(age\) for a number"):
        assert len(ek.regression.glm(data, "y ~ age").coef) == 4
    slope = ek.regression.glm(data.astype({"age": int}), "y ~ age").coef
    assert_close(ek.regression.glm(data, "y ~ I(age)").coef, slope)
    assert len(ek.regression.glm(data, "y ~ C(age)").coef) == 4


@pytest.mark.parametrize("rows", [3, 150_000])
def test_codes_that_differ_by_a_trailing_zero_are_announced(rows):
    text = "n,icd\n" + "1,410.1\n" * rows + "2,410.10\n"
    assert "410.1 and 410.10 were read as one number" in read_warned(text)[1]
    assert read(text, text=["icd"])["icd"].nunique() == 2


def test_labels_that_are_numbers_are_taken_as_shown(labelled):
    assert events(read(labelled(CODES, {"out": {1: "0", 2: "1"}})), event_value=1) == 7


def test_a_stata_integer_with_a_gap_is_a_number(tmp_path):
    pd.DataFrame({"k": [1, None, 3]}, dtype="Int16").to_stata(tmp_path / "a", write_index=False)
    assert ek.read_table(tmp_path / "a")["k"].dtype == float
