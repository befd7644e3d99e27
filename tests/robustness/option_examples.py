"""A value other than the default for every option."""

import re

import numpy as np
import pandas as pd

from epikit.charts import Axis
from tests.robustness import roles
from tests.robustness.answers import Refusal, outcome_of


class AnyOf(tuple):
    """Several values, for an option that no one value suits in every call."""


class Extra:
    """A column to add to the data, made by `make(data, case, random)`."""

    def __init__(self, make):
        self.make = make

    def changes(self, case, option):
        def added(data):
            return data.assign(extra=self.make(data, case, np.random.default_rng(2)))

        # A method's columns are in the data of the call that it rests on.
        owner = next((call for call in case.calls if "data" in call.given), None)
        if owner is None or not isinstance(owner.given["data"], pd.DataFrame):
            return case.replace(**{option: "extra"})
        data = added(owner.given["data"])
        changed = case.rewritten(lambda call: {"data": data} if call is owner else {})
        return changed.replace(**{option: "extra"})


def drawn(*values):
    """Values at random, the same throughout a cluster."""

    def make(data, case, random):
        cluster = case.given.get("cluster")
        people = pd.factorize(data[cluster])[0] if cluster else np.arange(len(data))
        return random.choice(values, len(data))[people]

    return Extra(make)


def share_of_time(share):
    def make(data, case, _):
        time = case.given.get("time") or case.given.get("left")
        return np.floor(data[time] * share) if time else 1

    return Extra(make)


def time_on_data(case):
    names = roles.columns(case, "time")
    return roles.column(case, names[0]).quantile(0.5, interpolation="lower") if names else 12


def first_predictor(case):
    return roles.predictors(case)[0]


def to_keep(case):
    return AnyOf([name] for name in roles.predictors(case) or case.given["levels"])


def own_quartiles(case):
    name = roles.columns(case, "marker", "predictor")[0]
    return roles.column(case, name).quantile([0.25, 0.5], interpolation="lower").tolist()


def two_values(case):
    """Of the first predictor."""
    return sorted(set(roles.column(case, first_predictor(case))))[:2]


def treatments(case):
    return sorted(set(roles.column(case, case.given["treatment"])))


def levels_backwards(argument):
    def of(case):
        name = case.given.get(argument) or roles.formula_sides(case)[0]
        return sorted(set(roles.column(case, name)))[::-1]

    return of


def uneven_scores(argument):
    def of(case):
        planned = np.shape(case.given.get("shares", [[]]))[argument == "outcome"]
        levels = roles.column(case, case.given[argument]).nunique() if case.frames else planned
        return [level**3 for level in range(levels)]

    return of


def axes(*columns):
    return AnyOf(Axis(column, "Another title") for column in columns)


def references(case):
    names = roles.predictors(case)
    return AnyOf({name: max(roles.column(case, name))} for name in names)


YES_NO = drawn(0, 1)
NUMBER = drawn(0.5, 1.0, 1.5, 2.5, 4.0)
# By the option's name, or by "function.name" where one differs: a value, an Extra column, or a
# function of the call. A yes/no option is turned over, a choice among words is read from the
# error that a wrong word gets, and an option that a case sets is put back to its default.
EXAMPLES = {
    **dict.fromkeys(["count", "tallies", "events"], drawn(1, 2, 3)),
    **dict.fromkeys(["weights", "person_time", "offset", "baseline", "key"], NUMBER),
    **dict.fromkeys(["by", "strata", "exact", "subgroup", "competing", "rater"], YES_NO),
    **dict.fromkeys(["outcome", "event", "test"], YES_NO),
    **dict.fromkeys(["time", "left", "right", "competing_time", "all_deaths"], drawn(2, 3, 5)),
    **dict.fromkeys(["event_value", "treatment_value", "exposure_value", "outcome_value"], 0),
    **dict.fromkeys(["test_value", "competing_value"], 0),
    **dict.fromkeys(["horizon", "start", "from_age", "to_age"], time_on_data),
    **dict.fromkeys(["treated", "control", "delta", "early_period", "rounding"], 1),
    **dict.fromkeys(["candidates", "Cutpoint.effects.cuts", "values"], own_quartiles),
    "order": levels_backwards("outcome"),
    "cluster": Extra(lambda data, *_: np.arange(len(data)) // 2),
    "trials": drawn(40, 50),
    "score": Extra(lambda data, _, random: random.uniform(0.2, 0.8, len(data))),
    "entry": share_of_time(0.4),
    "switch": share_of_time(0.5),
    "dose_order": levels_backwards("dose"),
    "scores": uneven_scores("outcome"),
    "dose_scores": uneven_scores("dose"),
    "x": axes("time", "value", "start", "nodes"),
    "y": axes("estimate", "mean"),
    "domain": (0.01, 77),
    "level": 0.3,
    "seed": AnyOf([5, 6, 7]),
    "replicates": 7,
    "alpha": AnyOf([0.1, 0.4, 1e-6]),
    "power": 0.7,
    "per": 100,
    "r": 0.9,
    "add": 0.5,
    "top_order": 3,
    "span": 0.35,
    "groups": 5,
    "nodes": 2,
    "points": 1,
    "bands": 2,
    "panel": AnyOf([1, 3]),
    "cause": 2,
    "censored_value": 2,
    "trim": 0.3,
    "name": "renamed",
    "n_strata": 4,
    "caliper": 0.01,
    "match.ratio": 2,
    "exponent": 2,
    "threshold": 0.7,
    "width": 7,
    "degree": 2,
    "folds": 4,
    "training": 0.8,
    "at_least": lambda case: max(getattr(case.calls[-1].result, "levels", [2])),
    "penalty": 3,
    "glm.penalty": "firth",
    "gains": [0.02],
    "target": 0.15,
    "adjust": "b",
    "covariates": NUMBER,
    "keep": to_keep,
    "reference": references,
    "CoxFit.predict.reference": lambda call: call.given["new"][:1],
    "FineGrayFit.predict.reference": lambda call: call.given["new"][:1],
    "ranges": lambda case: {first_predictor(case): tuple(two_values(case))},
    "ticks": lambda case: {first_predictor(case): two_values(case)},
    "grid": lambda case: {first_predictor(case): two_values(case)},
    "pairs": lambda case: [tuple(treatments(case)[:2])],
    "early_risk": lambda case: dict.fromkeys(treatments(case), 0.1),
    "new": lambda call: call.frames[0][:2],
    "group": lambda call: call.given["self"].result.table["max_gap"].idxmin(),
    "cut": lambda call: AnyOf(call.given["self"].result.table.index[:2]),
    "ratings": lambda case: list(case.frames[0])[:2] if case.frames else ["a", "b"],
    "categories": ["doubtful", "possible", "probable", "certain"],
    "loss": lambda case: np.tri(len(getattr(case.result, "confusion", range(4))), k=-1),
    "balance_from_summaries.after": lambda case: case.frames[0].assign(mean_treated=0.4),
    "after": [3],
    "at": [7],
    "tolerance": 0.1,
    "stepwise": 0.05,
    "standard": "equal",
    "change": AnyOf([True, False]),
    "lists": lambda case: case.given["lists"][:2],
    "knots": 4,
    "survival": 0.3,
    "hoped": 0.4,
    "futility": 0.2,
    "other_deaths": drawn(200, 300),
    "effect_curve.by": lambda case: AnyOf(roles.predictors(case)),
    "position": 1,
    "dose_range": (0, 2),
    "futility_target": 0.2,
    "share": 0.5,
    "medians": "age",
    "means": "grade",
    "categorical": "age",
    "labels": {"age": "Age, years"},
    "digits": 4,
    "model_table.names": ["Adjusted"],
    "gamma": [4],
    "step": 5,
    "most": 2,
    "steps": 1,
    "min_visits": 4,
    "correlation": 0.5,
    "effect": 0.6,
    "formula": NUMBER,
    "random": lambda case: f"1 + {'x' if 'x' in case.frames[0] else 'age'}",
}


def choices(case, option):
    """The words that an option takes, or None if it lets a wrong word pass."""
    refusal, _ = outcome_of(case.replace(**{option: "zzzz"}))
    if not isinstance(refusal, Refusal):
        return None
    offered = re.split(r"Choose from|must be", refusal.message)[1:]
    return [word for word in re.findall(r"'([\w-]+)'", "".join(offered)) if word != "zzzz"]
