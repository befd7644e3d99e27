import pandas as pd
import pytest

import epikit as ek
from tests.support import assert_close

DATES = {"birth": "born", "entry": "in", "exit": "out"}
DATA = pd.DataFrame(
    {
        "born": ["29/02/1960", "01/03/1960"],
        "in": pd.to_datetime(["2020-02-29", "2020-02-29"]),
        "out": ["01/03/2020", None],
    },
    index=[7, 7],
)


def test_ages_and_times_by_hand():
    times = ek.follow_up_times(DATA, **DATES, unit="days", whole_years=True)
    assert_close(times[["follow_up", "entry_age", "exit_age"]], [[1, 60, 60], [None, 59, None]])
    assert_close(ek.follow_up_times(DATA, **DATES).entry_age, [60, 60 - 1 / 365.25])
    assert list(DATA) == ["born", "in", "out"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"out": "2019-01-01"}, "'out' comes before the one in 'in'"),
        ({"out": ["2021-01-01", "soon"]}, "'soon'"),
        ({"out": 44000}, "must hold dates"),
        ({"born": "01/02/1960"}, "dayfirst="),
        ({"follow_up": 1}, "already have a column"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(ek.DataError, match=message):
        ek.follow_up_times(DATA.assign(**change), **DATES)
