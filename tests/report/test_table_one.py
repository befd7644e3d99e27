import numpy as np
import pandas as pd
import pytest

import epikit as ek
from tests.support import frame, reference, repeated, shuffled

R = reference("standardising")
DATA = frame(R["data"])
FIVE = pd.DataFrame(
    {
        "arm": ["drug", "drug", "drug", "placebo", "placebo", None],
        "age": [50, 60, np.nan, 41.5, np.nan, 99],
        "smoker": ["Yes", "no", "no", None, None, "yes"],
        "stage": pd.Categorical(["II", "I", "II", "II", None, "I"], ["II", "I", "III"]),
    }
)


def cells(*arguments, **options):
    return ek.report.table_one(*arguments, **options).table.to_numpy().tolist()


def test_a_table_by_hand():
    report = ek.report.table_one(FIVE, ["age", "smoker", "stage"], by="arm", labels={"age": "Age"})
    assert list(report.table) == ["Characteristic", "Overall", "drug", "placebo"]
    assert report.table.to_numpy().tolist() == [
        ["n", "5", "3", "2"],
        ["Age, mean (SD)", "50.5 (9.3)", "55.0 (7.1)", "41.5 (–)"],
        ["Missing", "2", "1", "1"],
        ["smoker, n (%)", "1 (33.3%)", "1 (33.3%)", "–"],
        ["Missing", "2", "0", "2"],
        ["stage, n (%)", "", "", ""],
        ["II", "3 (75.0%)", "2 (66.7%)", "1 (100.0%)"],
        ["I", "1 (25.0%)", "1 (33.3%)", "0 (0.0%)"],
        ["Missing", "1", "0", "1"],
    ]
    assert report.n_dropped == 1 and "1 rows with no value for arm" in repr(report)


def test_means_and_quartiles_agree_with_r():
    means = cells(DATA, "age", by="arm", digits=4)[1][2:]
    medians = cells(DATA, "age", by="arm", medians="age", digits=4)[1][2:]
    assert means == ["{:.4f} ({:.4f})".format(*arm[:2]) for arm in R["age"].values()]
    assert medians == ["{:.4f} ({:.4f} to {:.4f})".format(*arm[2:]) for arm in R["age"].values()]


def test_counts_are_repeated_rows_in_any_order():
    counted = DATA.head(31).assign(n=lambda d: d.index % 4)
    columns, options = (
        ["age", "score", "sex", "died"],
        {"by": "arm", "medians": "score", "digits": 5},
    )
    assert cells(shuffled(counted), columns, count="n", **options) == cells(
        repeated(counted, "n"), columns, **options
    )


def test_codes_and_small_units():
    data = pd.DataFrame({"grade": [1, 2, 2, 3], "dose": [0.0011, 0.0012, 0.0014, 0.0019]})
    found = cells(data, ["grade", "dose"])
    assert found[3] == ["2", "2 (50.0%)"] and found[-1][1] == "0.00140 (0.00036)"
    assert cells(data, "grade", means="grade")[1][1] == "2.00 (0.82)"


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ("agee", {}, "Did you mean 'age'"),
        ("name", {}, "identifier"),
        ("seen", {}, "holds dates"),
        ("sex", {"medians": "sex"}, "must hold numbers"),
        ("age", {"medians": "score"}, "not among"),
        ("age", {"by": "score"}, "makes .* groups"),
    ],
)
def test_refusals(columns, options, message):
    data = DATA.assign(name="p" + DATA.index.astype(str), seen=pd.Timestamp("2020-01-01"))
    with pytest.raises(ek.DataError, match=message):
        ek.report.table_one(data, columns, **options)
