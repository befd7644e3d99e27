import numpy as np
import pandas as pd
import pytest

import epikit as ek
from tests.support import assert_close, frame, reference, repeated, shuffled

R = reference("competing_risks")
TIED = frame(R["tied"]["data"])


def gray(data, cause=1, by="arm", **options):
    return ek.survival.gray_test(data, time="time", event="status", cause=cause, by=by, **options)


@pytest.mark.parametrize("strata", [None, "site"])
@pytest.mark.parametrize("cause", [1, 2])
@pytest.mark.parametrize("name", ["untied", "tied", "uncensored", "short"])
def test_matches_cuminc(name, cause, strata):
    censored = None if name == "uncensored" else 0
    test = gray(frame(R[name]["data"]), cause, strata=strata, censored_value=censored)
    expected = R[name]["causes"][cause - 1]["stratified" if strata else "gray"]
    assert_close([test.statistic, test.p, test.df], expected)


def test_without_competing_events_it_expects_what_the_logrank_test_does():
    data = TIED.assign(status=(TIED["status"] == 1) * 1)
    logrank = ek.survival.logrank(data, time="time", event="status", by="arm")
    counts = ["observed", "expected"]
    assert_close(gray(data).groups[counts], logrank.groups[counts])


def test_counts_order_units_and_labels_change_nothing():
    data = TIED.assign(n=np.random.default_rng(0).integers(0, 4, len(TIED)))
    other = shuffled(repeated(data, "n"))
    other = other.assign(time=other["time"] / 12, arm=other["arm"].map({"a": 3, "b": 2, "c": 1}))
    counted, plain = gray(data, count="n"), gray(other)
    assert_close(counted.table, plain.table)
    assert_close(counted.groups, plain.groups[::-1])


def test_a_group_that_is_never_at_risk_costs_no_degree_of_freedom():
    early = pd.DataFrame({"time": [0, 0], "status": 0, "arm": "d"})
    data = pd.concat([TIED.assign(time=TIED["time"] + 1), early])
    with pytest.warns(ek.EpikitWarning, match="Never at risk"):
        assert_close(gray(data).table, gray(TIED).table)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cause": 0}, "means censored"),
        ({"by": "same"}, "only one group"),
        ({"strata": "arm"}, "while two groups are at risk"),
        ({"count": "others"}, "Nobody has cause"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ek.DataError, match=message):
        gray(TIED.assign(same=1, others=(TIED["status"] != 1) * 1), **options)
