"""Users' tables as they come: other codings, other types and awkward names."""

import json

import numpy as np
import pandas as pd
import pytest

import epikit as ek
from tests.support import assert_close

DATA = pd.DataFrame({"y": [1, 0, 1, 0, 1, 1], "x": [1.0, 2, 3, 4, 5, 2], "t": [1, 2, 3, 4, 5, 6]})


def logistic(data, formula="y ~ x", **options):
    return ek.regression.glm(data, formula, family="binomial", **options)


@pytest.mark.parametrize(
    "column",
    [
        ["Yes", "no", "YES", "No", "yes ", "yes"],
        ["Y", "N", "y", "n", "Y", "Y"],
        ["TRUE", "FALSE", "True", "false", "true", "TRUE"],
        pd.Categorical(["yes", "no", "yes", "no", "yes", "yes"], ["no", "yes", "unused"]),
        DATA.y.astype("boolean"),
        DATA.y.astype("Int8"),
    ],
)
def test_yes_and_no(column):
    data = DATA.assign(y=column)
    assert_close(logistic(data).table, logistic(DATA).table)
    assert_close(*(ek.regression.glm(d, "t ~ y").table for d in (data, DATA)))
    curves = (ek.survival.kaplan_meier(d, time="t", event="y").table for d in (data, DATA))
    assert_close(*curves)


def test_one_and_two_are_never_guessed():
    data = DATA.assign(y=DATA.y + 1)
    with pytest.raises(ek.DataError, match="event_value="):
        logistic(data)
    assert_close(logistic(data, event_value=2).table, logistic(DATA).table)


@pytest.mark.parametrize(
    "name", ["body mass", "a.b", "dose [mg]", "âge", "a`b", "x~y", "class", "C"]
)
def test_awkward_names_in_formulas(name):
    fit = logistic(DATA.rename(columns={"x": name}), f"y ~ {ek.quote(name)}")
    assert_close(fit.table.loc[name], logistic(DATA).table.loc["x"])
    assert name in json.dumps(fit.chart().to_dict(), ensure_ascii=False)


def test_misspelt_columns():
    data = DATA.rename(columns={"x": "weight"})
    with pytest.raises(ek.DataError, match="Did you mean 'weight'"):
        logistic(data, "y ~ wieght")
    with pytest.raises(ek.DataError, match="Did you mean 'weight'"):
        ek.survival.kaplan_meier(data, time="Weight", event="y")


def test_missing_rows_are_counted_and_labels_stay_text():
    data = DATA.assign(g=["<script>", "b"] * 3, t=DATA.t.astype("Int64").mask(DATA.t == 1))
    rates = ek.rates.rate_table(data, events="y", person_time="t", by="g")
    assert "1 dropped" in repr(rates)
    assert "<script>" not in rates._repr_html_()


def test_an_identifier_is_refused_as_a_term():
    data = pd.DataFrame({"y": np.arange(3000) % 2, "id": np.arange(3000)})
    with pytest.raises(ek.DataError, match="the limit is 2,000"):
        logistic(data, "y ~ C(id)")


def test_three_letters_that_look_like_yes_and_no_stay_three_groups():
    data = DATA.assign(g=["T", "F", "N"] * 2)
    assert len(ek.rates.rate_table(data, events="y", person_time="t", by="g").table) == 3


def test_a_term_that_uses_other_rows_is_not_recomputed_on_new_ones():
    with pytest.raises(ek.DataError, match="depends on the other rows"):
        logistic(DATA, "y ~ x.rank()").predict(DATA[:2])
    for formula in ("y ~ I(x - np.mean(x))", "y ~ center(x)", "y ~ np.log(x)"):
        fit = logistic(DATA, formula)
        assert_close(fit.predict(DATA[:2]).estimate, fit.fitted[:2])
