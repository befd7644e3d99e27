"""Summary measures in a trial whose patients drop out completely at random."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import epikit as ek
from benchmarks.coverage import Scenario


def trial(rng: np.random.Generator, patients: int, *, variance: str) -> Any:
    """Treatment adds 0.2 to the slope, and two in five patients leave early."""
    patient, time = np.divmod(np.arange(5 * patients), 5)
    slope = rng.normal(0, 0.2, patients)[patient] + 0.2 * (patient % 2)
    y = rng.normal(size=patients)[patient] + slope * time + rng.normal(0, 0.7, len(time))
    last = rng.choice([1, 2, 3, 4], patients, p=[0.1, 0.15, 0.15, 0.6])
    data = pd.DataFrame({"id": patient, "t": time, "y": y, "arm": patient % 2})
    return ek.longitudinal.compare_summaries(
        data[time <= last[patient]],
        outcome="y",
        time="t",
        cluster="id",
        treatment="arm",
        summary="rto",
        variance=variance,
    )


SCENARIOS = [
    Scenario(f"Summary slopes, {name} variance", 0.2, partial(trial, variance=name), (20, 200))
    for name in ("model", "robust")
]
