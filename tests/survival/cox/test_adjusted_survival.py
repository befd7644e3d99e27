import pickle

import pandas as pd
import pytest

import epikit as ek
from tests.support import assert_close, frame, reference, repeated, shuffled

R = reference("standardising")
DATA, TIMES = frame(R["data"]), R["times"]


def cox(data, terms, **options):
    return ek.survival.cox(data, terms, time="time", event="died", **options)


def test_a_stratified_model_with_ties_agrees_with_survfit():
    curves = cox(shuffled(DATA), "arm * age", strata="sex").adjusted_survival("arm")
    table = pickle.loads(pickle.dumps(curves)).at(TIMES)
    assert table["group"].tolist() == list("aaabbbccc") and table["time"].tolist() == TIMES * 3
    assert_close(table["estimate"], R["efron"], 1e-6)


def test_weighted_errors_agree_with_a_numerical_jackknife_in_r():
    curves = cox(DATA, "arm + age", weights="w", ties="breslow").adjusted_survival("arm")
    assert_close(curves.at(TIMES)["estimate"], R["weighted"]["estimate"], 1e-6)
    assert_close(curves.at(TIMES)["se"], R["weighted"]["se"], 1e-5)
    assert_close(curves.difference(6, "b", "a").se, R["weighted"]["difference_se"], 1e-5)


@pytest.mark.parametrize(
    ("terms", "options"), [("arm", {}), ("arm", {"cluster": "clinic"}), ("1", {"strata": "arm"})]
)
def test_with_nothing_to_average_over_they_are_the_predicted_curves(terms, options):
    fit, values = cox(DATA, terms, **options), ["estimate", "se", "lower", "upper"]
    predicted = fit.at(TIMES, pd.DataFrame({"arm": list("abc")}))
    assert_close(fit.adjusted_survival("arm").at(TIMES)[values], predicted[values])


def test_counts_are_repeated_rows_and_late_times_warn():
    counted = DATA.assign(n=DATA.index % 3)
    curves = cox(counted, "age", strata="arm", count="n").adjusted_survival("arm")
    rows = cox(repeated(counted, "n"), "age", strata="arm").adjusted_survival("arm")
    assert_close(curves.table.iloc[:, 1:], rows.table.iloc[:, 1:])
    with pytest.warns(ek.EpikitWarning, match="Follow-up ends"):
        curves.at(50)
    with pytest.raises(ek.DataError, match="no group 'z'"):
        curves.difference(2, "z", "a")
