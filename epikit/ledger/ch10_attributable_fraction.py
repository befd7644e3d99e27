"""Chapter 10: the four people's split follow-up, and arithmetic on the printed tables."""

import numpy as np

from epikit import survival
from epikit.core.intervals import critical_value
from epikit.data.datasets import load
from epikit.ledger.inputs import Values, family, printed_inputs


def compute() -> Values:
    yield from _four_people()
    yield from _arithmetic()


def _four_people() -> Values:
    four = load("minifinland_four_people")
    four["death_first"] = four["death"] * (1 - four["diab"])
    tables = {
        "t3": ("death_ft", "death"),
        "t4": ("diab_ft", "death_first"),
        "t5": ("diab_ft", "diab"),
    }
    for table, (time, event) in tables.items():
        for _, row in survival.split(four, time=time, event=event, at=[5, 10, 15]).iterrows():
            cell = f"{table}.id{row['id']:g}.period{row['start']:g}"
            yield f"{cell}.event", row[event]
            yield f"{cell}.time", row["stop"] - row["start"]


def _arithmetic() -> Values:
    counts = load("minifinland_table8_counts")
    shares = 100 * counts["people"] / counts.groupby("factor")["people"].transform("sum")
    for factor, code, share in zip(counts["factor"], counts["code"], shares, strict=True):
        yield f"t8.prevalence.{factor.replace('_', '-')}.{code}", share
    printed = printed_inputs("10-attributable-fraction")
    for name, fraction in family(printed, "paf").items():
        margin = critical_value(0.95) * printed[f"se.{name}"]
        yield f"{name}.from-printed.lower", 1 - (1 - fraction) * np.exp(margin)
        yield f"{name}.from-printed.upper", 1 - (1 - fraction) * np.exp(-margin)
