"""The risk ratio at a cut that was fixed beforehand, and at one that was searched for."""

from typing import Any

import numpy as np
import pandas as pd

import epikit as ek
from benchmarks.coverage import Scenario


def fixed_cut(rng: np.random.Generator, people: int) -> Any:
    marker = rng.random(people)
    data = pd.DataFrame({"marker": marker, "y": rng.random(people) < 0.2 + 0.2 * (marker > 0.5)})
    return ek.prognosis.find_cutpoint(
        data, "marker", outcome="y", candidates=[0.5], replicates=0
    ).effect


def searched_cut(rng: np.random.Generator, people: int) -> Any:
    """The marker is noise. These limits are known to fail, as the result's summary says."""
    data = pd.DataFrame({"marker": rng.random(people), "y": rng.random(people) < 0.3})
    return ek.prognosis.find_cutpoint(data, "marker", outcome="y", replicates=0).effect


SCENARIOS = [
    Scenario("Risk ratio at a fixed cut", 2, fixed_cut, (60, 400)),
    Scenario("Risk ratio at the best cut of noise (no valid limits)", 1, searched_cut, (60, 400)),
]
