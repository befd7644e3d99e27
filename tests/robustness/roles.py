"""Which columns a call uses, and as what. An argument's name means the same everywhere."""

import re
from functools import lru_cache

import pandas as pd

TIMES = ("time", "entry", "left", "right", "switch", "procedure", "competing_time")
GROUPS = ("by", "strata", "cluster", "exact", "rater")
AMOUNTS = ("count", "trials", "weights", "person_time", "tallies")
PREDICTORS = ("items", "clusters", "coefficients")


def words(value):
    if isinstance(value, pd.Series):
        return words(list(value.index))
    if isinstance(value, dict):
        return words([*value, *value.values()])
    if isinstance(value, list | tuple):
        return [word for item in value for word in words(item)]
    return re.findall(r"\w+", value) if isinstance(value, str) else []


@lru_cache(maxsize=64)
def named_by(case):
    """Each column that the call or its fits name, with the argument that names it."""
    known = {name for frame in case.frames for name in frame.columns.tolist()}
    given = [pair for call in case.calls for pair in call.given.items()]
    return [(argument, word) for argument, value in given for word in words(value) if word in known]


def column(case, name):
    return next(frame[name] for frame in case.frames if name in frame)


def columns(case, *arguments):
    """The columns that these arguments name, or that any does, in the call or its fits."""
    found = [name for argument, name in named_by(case) if argument in arguments or not arguments]
    return list(dict.fromkeys(found))


def formula_sides(call):
    left, _, right = (call.given.get("formula") or "").rpartition("~")
    return left.strip(), right.strip()


def predictors(case):
    named = [word for call in case.calls for word in words(formula_sides(call)[1])]
    return [name for name in columns(case) if name in named or name in columns(case, *PREDICTORS)]


def wrapped_in_c(case):
    formulas = " ".join(formula_sides(call)[1] for call in case.calls)
    return list(dict.fromkeys(re.findall(r"\bC\((\w+)\)", formulas)))


def is_number(values):
    return values.dtype.kind in "iuf"


def is_yes_no(values):
    return values.dtype.kind in "iufb" and set(values.dropna()) == {0, 1}


@lru_cache(maxsize=64)
def coded_columns(case):
    """The columns whose numbers are only labels."""
    labels = [*columns(case, *GROUPS), *wrapped_in_c(case)]
    labels = [n for n in labels if n in wrapped_in_c(case) or n not in predictors(case)]
    amounts = columns(case, *TIMES, *AMOUNTS, "score")
    return [
        name
        for name in columns(case)
        if column(case, name).dtype.kind in "iub"
        and (name in labels or is_yes_no(column(case, name)))
        and name not in amounts
    ]


def measured_columns(case):
    """The columns that might have been made by arithmetic."""
    tallies = ("count", "trials", "events", "tallies", "event", "cases", "disease_deaths")
    others = [*coded_columns(case), *columns(case, *tallies, "other_deaths")]
    for call in case.calls:
        if call.given.get("family") in ("binomial", "poisson") or "person_time" in call.given:
            others.append(formula_sides(call)[0])
    return [n for n in columns(case) if is_number(column(case, n)) and n not in others]


def yes_no_columns(call):
    """For each `..._value` argument of this call, the yes/no column that it speaks of."""
    given, left = call.given, formula_sides(call)[0]
    has_treatment_value = "treatment_value" in call.parameters
    candidates = {
        "event_value": [
            *(given.get(name) for name in ("event", "outcome", "ratings")),
            None if "trials" in given else given.get("events"),
            None if has_treatment_value else left,
        ],
        "treatment_value": [given.get("treatment"), left],
        **{f"{n}_value": [given.get(n)] for n in ("exposure", "outcome", "test", "competing")},
    }
    found = {}
    for argument, names in candidates.items():
        names = [name for name in words(names) if name in columns(call)]
        names = [name for name in names if is_yes_no(column(call, name))]
        if names and argument in call.parameters:
            found[argument] = names
    return found
