"""Example arguments for each public method of a result."""

import inspect
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

import epikit as ek
from tests.robustness import roles
from tests.robustness.case import Case

# For a result that was made from no table.
STRANGERS = pd.DataFrame({"age": [50, 61, 72, 45, 66, 58], "drug": [0, 1, 1, 0, 1, 0]})


@dataclass(frozen=True, eq=False)
class Setting:
    """A call, with the new rows and the reporting times that its result's methods are given."""

    case: Case
    new: pd.DataFrame
    times: list

    @classmethod
    def of(cls, case):
        new = case.frames[0].iloc[:6] if case.frames else STRANGERS
        times = [1, 2]
        if names := roles.columns(case, "time") or roles.columns(case, "right"):
            # Exactly on the data, where a rounding error shows.
            values = roles.column(case, names[0]).dropna()
            times = np.unique(np.quantile(values, [0.3, 0.4, 0.5, 0.6], method="lower")).tolist()
        return cls(case, new, times)

    @property
    def result(self):
        return self.case.result

    def but(self, **changes):
        return replace(self, **changes)


def smaller_fit(setting):
    """The same model without its last term."""
    left, right = roles.formula_sides(setting.case)
    if not right:
        return (setting.case,)
    fewer = right.rpartition(" + ")[0] or "1"
    return (setting.case.replace(formula=f"{left} ~ {fewer}" if left else fewer),)


def exponential_fit(setting):
    given = {name: value for name, value in setting.case.given.items() if name != "knots"}
    return (Case(ek.survival.parametric, **given, family="exponential"),)


def two_groups(setting):
    names = roles.columns(setting.case, "by") or roles.columns(setting.case, "treatment")
    if not names:
        return "all", "all"
    labels = sorted(setting.case.frames[-1][names[0]].dropna().unique().tolist())
    return labels[1], labels[0]


def times_and_new(setting):
    return (setting.times, setting.new) if roles.predictors(setting.case) else (setting.times,)


def new_rows(setting):
    return (setting.new,)


def at_two_values(setting):
    """The last predictor, at the values of two new rows if it has many."""
    name = (setting.result.coding.columns or ["none"])[-1]
    values = setting.new[name].dropna().unique().tolist()[:2] if name in setting.new else []
    return {"by": name, "at": {name: values} if len(set(setting.new.get(name, []))) > 3 else None}


def other_column(setting):
    return ("y",) if "y" in setting.case.frames[0] else ("pain",)


# By the method's name, or by "Class.name" where one class differs: the arguments, or a function
# of the setting that returns them. A method that needs none has no entry.
EXAMPLES = {
    "at": times_and_new,
    "EffectOverTime.at": ([600, 1500],),
    "hazard": times_and_new,
    "survival": times_and_new,
    "predict": new_rows,
    "CohortHazards.predict": lambda s: (s.new, s.case.given["breaks"][0]),
    "contributions": new_rows,
    "linear_predictor": new_rows,
    "linear_predictors": new_rows,
    "points": new_rows,
    "probabilities": new_rows,
    "design_of": new_rows,
    "quantile": (0.25,),
    "ParametricFit.quantile": lambda s: (0.4, s.new),
    "restricted_mean": lambda s: (s.times[-1],),
    "steps": lambda s: two_groups(s)[:1],
    "difference": lambda s: (s.times[-1], *two_groups(s)),
    "LifeExpectancy.difference": two_groups,
    "break_even": two_groups,
    "ratio_of": two_groups,
    "WindowHazards.compare": two_groups,
    "contrast": lambda s: ({s.result.coef.index[-1]: 2},),
    "profile": lambda s: (s.result.coef.index[-1],),
    "wald_test": lambda s: (list(s.result.coding.terms)[-1],),
    "likelihood_ratio_test": smaller_fit,
    "LogsplineFit.likelihood_ratio_test": exponential_fit,
    "PooledEffect.likelihood_ratio_test": (),
    "effect": other_column,
    "sensitivity": other_column,
    "compare": other_column,
    "clusters": (0.01,),
    "consensus": (3,),
    "distribution": (3,),
    "rates": ([0, 40, 55],),
    "variance": ([0.5, 1],),
    "whole_numbers": (20,),
    "target": (0.05,),
    "prior": ("sceptical",),
    "with_prior": {"name": "earlier trials", "mean": 0.1, "events": 50},
    "update": (0.2, 0.1),
    "predictive": (300,),
    "conditional_power": (300,),
    "performance": (0.3,),
    "marginal_means": at_two_values,
    "adjusted_survival": at_two_values,
}
FEW_REPLICATES = {"replicates": 4}

LEFT_OUT = {
    "chart": "it is figure(), handed to Altair",
    "reading": "it is the table in words, with its labels and its rounding",
    "checked_horizons": "a step of CohortHazards.predict",
    "stratum_codes": "a step of CohortHazards.predict",
    "log_hazards": "a step of CohortHazards.predict, on its own arrays",
    "risk": "a step of CohortHazards.predict, on its own arrays",
    "strata_of": "a step of CoxFit.at",
    "save": "it writes a file, which tests/report reads back",
    "check_horizon": "it returns nothing",
}


def public_methods(result):
    kind = type(result)
    if not kind.__module__.startswith("epikit"):
        return {}
    found = inspect.getmembers(kind, inspect.isfunction)
    return {name: method for name, method in found if name[0] != "_" and name not in LEFT_OUT}


def method_call(setting, method):
    """The call of one method of the setting's result."""
    example = EXAMPLES.get(method.__qualname__, EXAMPLES.get(method.__name__, ()))
    example = example(setting) if callable(example) else example
    arguments, options = ((), example) if isinstance(example, dict) else (example, {})
    call = Case(method, setting.case, *arguments, **options)
    return call.replace(**FEW_REPLICATES) if "replicates" in call.parameters else call
