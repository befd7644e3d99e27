"""A prediction depends on its own row alone, and for a fitted row it is the fitted value."""

import numpy as np
import pytest

from tests.robustness import roles
from tests.robustness.answers import Refusal, as_table, cells, close, difference, outcome_of
from tests.robustness.catalogue import ALL_CASES
from tests.robustness.methods import STRANGERS, Setting, method_call, public_methods

GAP = 1
NOT_AS_FITTED = {
    "linear_mixed": "fitted values include each person's random effects",
    "generalised_mixed": "fitted values include each person's random effects",
    "discrete_hazard": "fitted values are for each period's own length",
}


def predictions(case):
    """Each call that gives a row, or several, for each new row."""
    for method in public_methods(outcome_of(case)[0]).values():
        if "new" in (call := method_call(Setting.of(case), method)).given:
            yield call


def numbers(call, rows):
    value, _ = outcome_of(call.replace(new=rows))
    assert not isinstance(value, Refusal), value.message
    table = as_table(getattr(value, "table", value))
    return cells(table.drop(columns=["group", "time"], errors="ignore"))[0]


def same(first, second):
    return first.shape == second.shape and close(first, second, 1e-8).all()


def check_rows_stand_alone(call, rows):
    """A few rows have neither the fitted data's mean nor all of its levels."""
    together = numbers(call, rows)
    each = len(together) // len(rows)
    for some in (1, 3):
        alone = numbers(call, rows.iloc[:some])
        assert same(alone, together[: some * each]), f"the first {some} rows differ on their own"


def check_gap(call, rows, name):
    whole = numbers(call, rows)
    own = np.arange(len(whole)) // (len(whole) // len(rows)) == GAP
    gapped = rows.assign(**{name: rows[name].mask(np.arange(len(rows)) == GAP)})
    found = numbers(call, gapped)
    assert found.shape == whole.shape, f"a gap in {name} loses its row"
    assert same(found[~own], whole[~own]), f"a gap in {name} changes other rows"
    assert np.isnan(found[own]).sum() > np.isnan(whole[own]).sum(), f"a gap in {name} gets a value"


@pytest.mark.parametrize("case", ALL_CASES, ids=repr)
def test_each_new_row_is_predicted_by_itself(case):
    problems = []
    rows = case.frames[0].iloc[:12] if case.frames else STRANGERS
    used = roles.predictors(case) if case.frames else roles.words(case.given.get("coefficients"))
    if case.function.__name__ == "approximate":
        used = [name for name in used if name in roles.words(case.result.kept)]
    if case.function.__name__ == "transition":
        rows = case.result.records.iloc[:12]
    for call in predictions(case) if used else []:
        for check, extra in [(check_rows_stand_alone, ()), *((check_gap, (n,)) for n in used)]:
            try:
                check(call, rows, *extra)
            except AssertionError as error:
                problems.append(f"{call.function.__name__}: {str(error).splitlines()[0]}"[:250])
    if problems:
        pytest.fail("\n".join(dict.fromkeys(problems)), pytrace=False)


@pytest.mark.parametrize("case", ALL_CASES, ids=repr)
def test_the_fitted_rows_as_new_ones_get_their_fitted_values(case):
    fit = case.result
    if not case.frames or case.function.__name__ in NOT_AS_FITTED:
        return
    rows = getattr(fit, "records", case.frames[0])
    if hasattr(fit, "fitted") and hasattr(fit, "probabilities"):
        found, fitted = fit.probabilities(rows), fit.fitted
    elif hasattr(fit, "fitted") and hasattr(fit, "predict"):
        # A rate is predicted for one unit of person-time.
        rows, exposure = rows.loc[fit.fitted.index], case.given.get("person_time")
        found = fit.predict(rows)["estimate"] * (rows[exposure] if exposure else 1)
        fitted = fit.fitted
    elif hasattr(fit, "scores") and hasattr(fit, "predict"):
        found, fitted = fit.predict(rows), fit.scores
    else:
        return
    assert difference(fitted, found) is None
