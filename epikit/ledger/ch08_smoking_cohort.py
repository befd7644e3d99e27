"""Chapter 08: the rates of Table III, from counts rebuilt to match them, and some arithmetic."""

import numpy as np
import pandas as pd

from epikit import longitudinal, rates
from epikit.data.datasets import load
from epikit.ledger.inputs import Values, family, printed_inputs

ENDS = {"": "estimate", ".low": "lower", ".high": "upper"}


def compute() -> Values:
    given = printed_inputs("08-smoking-cohort")
    odds_ratio = np.exp(given["slope"])
    yield "text.odds_per_year", odds_ratio
    for name, risk in family(given, "baseline").items():
        yield f"text.risk_ratio.{name}", longitudinal.risk_ratio_from_odds(odds_ratio, risk)
    for factor, levels in load("smoking_uptake_events").groupby("factor"):
        levels = levels.set_index("level")
        for name, value in (*_crude(levels), *_modelled(levels, given["years_between_waves"])):
            yield f"t3.{factor}.{name}", value
    for _, row in load("smoking_uptake_adjusted_limits").iterrows():
        middle = np.sqrt(row["model_low"] * row["model_high"])
        yield f"t3.{row['factor']}.{row['level']}.adjusted", middle


def _crude(levels: pd.DataFrame) -> Values:
    reference = levels.index[0]
    for level, row in levels.iterrows():
        found = {"rate": rates.rate(row["events"], row["person_years"], per=1000, method="log")}
        if level != reference:
            pair = levels.loc[[level, reference]]
            found["rr"] = rates.rate_ratio(pair["events"], pair["person_years"], method="log")
        for name, result in found.items():
            yield from ((f"{level}.{name}{end}", getattr(result, at)) for end, at in ENDS.items())


def _modelled(levels: pd.DataFrame, interval: float) -> Values:
    """The paper's offset appears to be the crude person-time: half an interval for an event."""
    quiet = levels["person_years"] / interval - levels["events"] / 2  # not whole, so a weight
    cells = pd.DataFrame(
        {
            "level": pd.Categorical([*levels.index] * 2, levels.index),
            "event": np.repeat([1, 0], len(levels)),
            "length": np.repeat([interval / 2, interval], len(levels)),
            "n": [*levels["events"], *quiet],
        }
    )
    ratios = longitudinal.discrete_hazard(cells, "level", weights="n").ratios["estimate"]
    yield from zip(levels.index[1:] + ".cloglog", ratios.iloc[1:], strict=True)
