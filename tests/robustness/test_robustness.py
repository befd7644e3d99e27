"""Every public estimator, fed spoilt input, gives a sound result or one of epikit's errors."""

import copy
import inspect
import pickle
import re
from numbers import Real

import numpy as np
import pandas as pd
import pytest

import epikit as ek
from epikit.core.result import Result
from epikit.errors import collect_warnings
from tests.robustness.case import resolved
from tests.robustness.catalogue import CASES, MODULES
from tests.support import ROOT

NOT_METHODS = ("core", "charts", "data", "ledger", "notebook")


def spoilt_frames(data, mentioned):
    yield "empty", data[:0]
    yield "one row", data[:1]
    yield "not a table", "text"
    named = [name for name in data.columns if re.search(rf"\b{re.escape(str(name))}\b", mentioned)]
    for name in named or data.columns[:4]:
        column, first = data[name], np.arange(len(data)) == 0
        changes = {
            "all missing": np.nan,
            "one missing": column.astype(object).mask(first).infer_objects(),
            "constant": column.iloc[0],
            "text": column.astype(object).mask(first, "<5"),
        }
        if column.dtype.kind in "iuf":
            changes["infinite"] = column.astype(float).mask(first, np.inf)
            changes["negative"], changes["zero"] = -column - 1, 0
        for kind, values in changes.items():
            spoilt = data.copy()
            spoilt[name] = values
            yield f"{name} {kind}", spoilt


def spoilt_numbers(given):
    shape = np.shape(given)
    yield from [("empty", []), ("text", "many")]
    for value in (np.nan, np.inf, -1, 0):
        yield f"all {value}", np.full(shape, value).tolist()
    if shape:
        yield "one element", np.asarray(given)[:1].tolist()


def spoilt(given, mentioned):
    if isinstance(given, pd.DataFrame):
        return spoilt_frames(given, mentioned)
    listed = isinstance(given, list | tuple | np.ndarray | pd.Series)
    if (isinstance(given, Real) or listed) and np.asarray(given).dtype.kind in "iuf":
        return spoilt_numbers(given)
    return []


def call(case, inputs):
    positional = [value for key, value in inputs.items() if isinstance(key, int)]
    named = {key: value for key, value in inputs.items() if isinstance(key, str)}
    with collect_warnings() as cautions:
        return case.function(*positional, **named), cautions


def inputs_of(case):
    inputs = dict(enumerate(case.arguments)) | case.options
    return {key: resolved(value) for key, value in inputs.items()}


def check_sound(result, cautions):
    """It can be shown, and a missing estimate comes with a warning."""
    if isinstance(result, Result):
        assert repr(result) and result._repr_html_() and result.reading()
        if (figure := result.figure()) is not None:
            figure.compile()
    table = getattr(result, "table", result)
    if isinstance(table, pd.DataFrame):
        table = table.get("estimate", 0)
    if isinstance(table, Real | np.ndarray | pd.Series):
        assert cautions or not np.any(pd.isna(table)), "an unexplained NaN"


@pytest.mark.parametrize("case", CASES, ids=repr)
def test_spoilt_input(case):
    inputs, problems = inputs_of(case), []
    mentioned = repr([value for value in inputs.values() if not isinstance(value, pd.DataFrame)])
    for key, given in inputs.items():
        for kind, value in spoilt(given, mentioned):
            before = copy.deepcopy(value)
            try:
                try:
                    outcome = call(case, inputs | {key: value})
                except (ek.DataError, ek.ConvergenceError):
                    outcome = None
                if outcome is not None:
                    check_sound(*outcome)
                assert not isinstance(value, pd.DataFrame) or value.equals(before), "input changed"
            except Exception as error:
                problems.append(f"argument {key}, {kind}: {type(error).__name__}: {error}"[:250])
    assert not problems, "\n".join(problems)


@pytest.mark.parametrize("case", CASES, ids=repr)
def test_odd_index_and_nullable_types_change_nothing(case):
    def awkward(value):
        if not isinstance(value, pd.DataFrame) or not isinstance(value.index, pd.RangeIndex):
            return value
        return value.convert_dtypes().set_axis((["b", "a", "a"] * len(value))[: len(value)])

    def numbers(result):
        table = getattr(result, "table", result)
        table = table.select_dtypes("number") if isinstance(table, pd.DataFrame) else table
        return np.asarray(table, dtype=float)

    plain, cautions = call(case, inputs_of(case))
    check_sound(pickle.loads(pickle.dumps(plain)), cautions)
    odd, _ = call(case, {key: awkward(value) for key, value in inputs_of(case).items()})
    np.testing.assert_allclose(numbers(odd), numbers(plain), rtol=1e-9, atol=1e-12)


def test_every_public_function_has_a_case_and_an_example():
    covered = {case.function for case in CASES}
    covered |= {one for module in MODULES for one in getattr(module, "NOT_ESTIMATORS", [])}
    packages = [path.parent.name for path in (ROOT / "epikit").glob("*/__init__.py")]
    modules = [getattr(ek, name) for name in packages if name not in NOT_METHODS]
    public = [getattr(module, name) for module in modules for name in module.__all__]
    functions = list(filter(inspect.isfunction, public))
    assert [function.__name__ for function in functions if function not in covered] == []
    assert [function.__name__ for function in functions if ">>>" not in function.__doc__] == []
