"""A hazard ratio that changes with time, and a predictor that changes at a visit."""

from typing import Any

import numpy as np
import pandas as pd

import epikit as ek
from benchmarks.coverage import Scenario


def followed(rng: np.random.Generator, life: Any, **columns: Any) -> pd.DataFrame:
    watched = rng.uniform(1, 4, len(life))
    return pd.DataFrame({"exit": np.minimum(life, watched), "died": life < watched, **columns})


def ratio_at_one(rng: np.random.Generator, people: int) -> Any:
    """Weibull shapes of 1.5 and 1 give a hazard ratio of 1.5 t^0.5."""
    treated = np.arange(people) % 2
    data = followed(rng, rng.weibull(1 + 0.5 * treated), treated=treated)
    fit = ek.survival.cox(data, "treated", time="exit", event="died")
    return ek.survival.effect_over_time(fit, "treated").at(1).iloc[0]


def latest_value(rng: np.random.Generator, people: int) -> Any:
    """The marker is measured at times 0 and 1, and its latest value sets the hazard."""
    marker = rng.normal(size=(2, people))
    early, late = rng.exponential(2 * np.exp(-0.5 * marker))
    ids = np.arange(people)
    data = followed(rng, np.where(early < 1, early, 1 + late), id=ids)
    visits = pd.DataFrame({"id": np.tile(ids, 2), "day": np.repeat([0, 1], people)})
    episodes = ek.survival.merge_visits(
        data,
        visits.assign(marker=marker.ravel()),
        person="id",
        time="exit",
        event="died",
        visit_time="day",
    )
    return ek.survival.cox(episodes, "marker", entry="start", time="stop", event="died").table.iloc[
        0
    ]


SCENARIOS = [
    Scenario("Hazard ratio that varies with time, at time 1", 1.5, ratio_at_one, (60, 300)),
    Scenario("Log hazard ratio of a marker updated at a visit", 0.5, latest_value, (60, 300)),
]
