import pandas as pd
import pytest
from numpy.testing import assert_allclose

import epikit as ek
from tests.support import reference

R = reference("cox")
DATA = pd.DataFrame(R["data"])
TIMES = {"time": "time", "event": "status"}


def test_logrank_agrees_with_r():
    test = ek.survival.logrank(DATA, **TIMES, by="cell", strata="prior")
    assert_allclose([test.statistic, test.df], [R["logrank"]["chisq"], 3])
    assert_allclose(test.groups["expected"], R["logrank"]["expected"])
    late = ek.survival.logrank(DATA, **TIMES, by="cell", entry="entry")
    assert_allclose(late.statistic, R["logrank"]["late"])


def test_logrank_refuses_groups_that_never_meet():
    with pytest.raises(ek.DataError, match="two groups are at risk"):
        ek.survival.logrank(DATA, **TIMES, by="cell", strata="cell")
    with pytest.raises(ek.DataError, match="no events"):
        ek.survival.logrank(DATA.assign(status=0), **TIMES, by="cell")
