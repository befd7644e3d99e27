import numpy as np
import pandas as pd
import pytest

import epikit as ek
from tests.support import assert_close, frame, reference, shuffled

R = reference("standard_populations")
COLUMNS = {"events": "events", "person_time": "person_time", "strata": "age"}


def fit(ages, standard="european-2013", **options):
    cells = pd.DataFrame({"age": ages, "events": 5, "person_time": 1000})
    return ek.rates.standardise(cells, **COLUMNS, standard=standard, **options)


@pytest.mark.parametrize(
    ("name", "total"), [("who", 100_035), ("european-2013", 100_000), ("us-2000", 1_000_000)]
)
def test_totals_and_credit(name, total):
    sizes = ek.rates.standard_population(name)
    assert sizes.sum() == total and sizes.attrs["credit"]
    assert_close(fit(sizes.index, name).standard, sizes / total)


@pytest.mark.parametrize("name", ["who", "european-2013", "us-2000"])
def test_wider_groups_against_r(name):
    found = ek.rates.standardise(shuffled(frame(R["cells"])), **COLUMNS, standard=name)
    assert_close(found.table[["crude", "estimate", "lower", "upper"]].iloc[0], R[name])


@pytest.mark.parametrize(
    ("ages", "options"),
    [
        ([5, 40, 60], {"to_age": 75}),
        (["5", "40", "60"], {"to_age": 75}),
        (["5-39", "40 to 59", "60\u201374 years"], {}),
        (["5-40", "40-60", "60-75"], {}),
        (pd.cut([20, 50, 70], [5, 40, 60, 75], include_lowest=True), {}),
    ],
)
def test_part_of_the_age_range_however_labelled(ages, options):
    found = fit(ages, **options)
    assert_close(found.standard[list(ages)], np.array([42_000, 27_500, 16_500]) / 86_000)
    assert "2013 European standard, ages 5 to 74" in repr(found)


def test_open_groups():
    assert_close(fit(["<1", "1-64", "65+"]).standard[["<1", "65+"]], [0.01, 0.195])
    assert_close(fit([0, 65], to_age=np.inf).standard, [0.805, 0.195])
    with pytest.warns(ek.EpikitWarning, match="taken as 65 and over"):
        assert_close(fit([0, 65]).standard, [0.805, 0.195])
    with pytest.warns(ek.EpikitWarning, match="All of its weight"):
        fit([0, 85], "us-2000", to_age=90)
    with pytest.warns(ek.EpikitWarning, match="gap"):
        fit(["0-4", "10-14"])


def test_lexis_and_cohort_rates_say_where_the_last_group_ends():
    one = pd.DataFrame({"b": [1940], "in": 1980, "out": 2000, "died": 1, "from": 40, "to": 60})
    columns = {"birth": "b", "entry": "in", "exit": "out", "event": "died"}
    cells = ek.rates.lexis(one, **columns, age=[40, 50, 60, 70], period=[1980, 2000])
    shares = np.array([6590 + 6040, 5370 + 4550]) / 22_550
    assert_close(ek.rates.standardise(cells, **COLUMNS, standard="who").standard, shares)
    cohort = ek.incidence.cohort_rates(
        one, entry="from", time="to", event="died", censored_value=None, width=10, standard="who"
    )
    assert_close(cohort.adjusted.standard, shares)


def test_a_group_called_who_is_still_that_group():
    cells = pd.DataFrame({"age": [0, 5], "events": 1, "person_time": [1, 3], "source": "who"})
    found = ek.rates.standardise(cells, **COLUMNS, by="source", standard="who")
    assert_close(found.standard, [0.25, 0.75])


@pytest.mark.parametrize(
    ("ages", "standard", "message"),
    [
        ([18, 45, 85], "who", "divided at age 18"),
        ([0, 1, 85], "who", "divided at age 1"),
        ([0, 85, 90], "us-2000", "divided at age 90"),
        (["0-49", "40-59"], "who", "overlap"),
        (["young", "old"], "who", "age groups"),
        ([0, 85], "european", "Did you mean 'european-2013'"),
    ],
)
def test_refusals(ages, standard, message):
    with pytest.raises(ek.DataError, match=message):
        fit(ages, standard)
