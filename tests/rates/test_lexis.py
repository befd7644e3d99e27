import numpy as np
import pandas as pd
import pytest

import epikit as ek
from epikit.errors import collect_warnings
from tests.support import assert_close, frame, reference, repeated, shuffled

R = reference("lexis")
YEARS, DATES, NATION = frame(R["years"]["data"]), frame(R["dates"]["data"]), frame(R["nation"])
COLUMNS = {"birth": "born", "entry": "start", "exit": "stop", "event": "died"}
BREAKS = {"age": R["age"], "period": R["period"]}
CELL = ["age", "period", "events", "person_time"]


def split(data=YEARS, **options):
    with collect_warnings():
        return ek.rates.lexis(data, **COLUMNS | BREAKS | options)


def person(born, start, stop):
    return pd.DataFrame({"born": [born], "start": start, "stop": stop, "died": 1})


@pytest.mark.parametrize("kind", ["years", "dates"])
def test_cells_and_smr_against_r(kind):
    expected = R[kind]
    with pytest.warns(ek.EpikitWarning, match=f"outside the breaks.* {expected['outside'][0]} of"):
        cells = ek.rates.lexis(frame(expected["data"]), **COLUMNS, **BREAKS, by="sex")
    assert list(cells) == ["sex", *CELL] and cells.sex.tolist() == expected["cells"]["sex"]
    assert_close(cells[CELL], frame(expected["cells"])[CELL])
    assert_close(list(cells.attrs["outside"].values()), expected["outside"])
    smr = ek.rates.smr_table(cells, shuffled(NATION), by="sex", per=100_000)
    assert_close(smr.table[["observed", "expected", "lower", "upper"]], expected["smr"])


@pytest.mark.parametrize(
    "convert",
    [
        lambda dates: dates,
        lambda dates: dates.dt.date,
        lambda dates: dates.astype("datetime64[s]"),
        lambda dates: dates.dt.tz_localize("Asia/Tokyo"),
    ],
)
def test_every_kind_of_date(convert):
    dates = {name: convert(pd.to_datetime(DATES[name])) for name in ("born", "start", "stop")}
    assert_close(split(DATES.assign(**dates)), split(DATES))


def test_dates_as_breaks_are_exact():
    breaks = pd.to_datetime(["1980-01-01", "1981-01-01", "1982-01-01"])
    cells = split(person("1938-05-01", "1980-01-01", "1981-01-01"), period=breaks)
    assert cells.period.tolist() == [breaks[0]] and cells.events.tolist() == [1]
    assert_close(cells.person_time, 366 / 365.25)


def test_an_age_made_by_subtraction_falls_on_its_break():
    cells = split(person(2003.3, 2043.3, 2048.3), period=[2000, 2100])
    assert_close(cells, [[40, 2000, 1, 5]])
    assert cells.attrs["outside"] == {"events": 0, "person_time": 0}


def test_open_bands_keep_everything():
    cells = ek.rates.lexis(YEARS, **COLUMNS, age=[0, 50, np.inf], period=[-np.inf, 1990, np.inf])
    assert_close(cells[CELL[2:]].sum(), [YEARS.died.sum(), (YEARS.stop - YEARS.start).sum()])


def test_count_and_row_order():
    data = YEARS.assign(n=np.arange(len(YEARS)) % 3)
    assert_close(split(data, count="n"), split(shuffled(repeated(data, "n"))))


def test_rows_that_are_left_out_are_reported():
    data = pd.concat([person(1940, 1982, stop) for stop in (1984, 1982, np.nan)])
    with collect_warnings() as said:
        cells = ek.rates.lexis(data, **COLUMNS, **BREAKS)
    assert_close(cells, [[40, 1980, 1, 2]])
    assert "missing value: 1" in said[0] and "exit when they enter: 1" in said[1]


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (person(1990, 1982, 1995), {}, "Entry comes before birth"),
        (person(1940, 1982, 1981), {}, "Exit comes before entry"),
        (person(-7000, 8000, 9000), {}, "not ages or counts of days"),
        (person(1940, 42, 50), {}, "Entry comes before birth"),
        (person("03/04/1940", 1982, 1990), {}, "must hold dates or calendar years"),
        (YEARS, {"age": [50, 40]}, "must rise"),
        (YEARS, {"age": 5}, "at least two breaks"),
        (YEARS, {"period": [80, 90]}, "No follow-up lies within"),
        (YEARS.assign(age=1), {"by": "age"}, "its own column 'age'"),
    ],
)
def test_refusals(data, options, message):
    with pytest.raises(ek.DataError, match=message):
        split(data, **options)


def test_a_cohort_against_its_own_rates_has_a_ratio_of_one():
    cells = split()
    own = cells.assign(rate=cells.events / cells.person_time)
    assert_close(ek.rates.smr_table(cells, own).estimate, 1)


def test_rates_that_do_not_fit_the_cells():
    with pytest.raises(ek.DataError, match="several rates"):
        ek.rates.smr_table(split(), NATION, per=1e5)
    with pytest.raises(ek.DataError, match="no rate for"):
        ek.rates.smr_table(split(by="sex"), NATION[1:], per=1e5)
    with pytest.warns(ek.EpikitWarning, match="say so with per="):
        ek.rates.smr_table(split(by="sex"), NATION)
    for wider in ([40, 50, 60, 70], [40, 45, 50, 70]):
        with pytest.warns(ek.EpikitWarning, match="bands are wider"):
            ek.rates.smr_table(split(by="sex", age=wider), NATION, per=1e5)
