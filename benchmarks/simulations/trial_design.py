"""A dose-response slope, and a credible interval for a log hazard ratio."""

from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

import epikit as ek
from benchmarks.coverage import Scenario

PRIORS = ek.trials.monitoring_priors(0.2, 0.3)


def slope(rng: np.random.Generator, people: int) -> Any:
    dose = np.arange(people) % 4 / 3
    data = pd.DataFrame({"dose": dose, "response": rng.normal(5 * dose - 2 * dose**2, 2)})
    return ek.trials.dose_response(data, outcome="response", dose="dose", degree=2).table.iloc[1]


def posterior(rng: np.random.Generator, people: int, effect: float, prior: str) -> Any:
    """One look, when about half of the patients have died."""
    arm = np.arange(people) % 2
    time = rng.exponential(np.exp(effect * (arm - 0.5)))
    data = pd.DataFrame({"arm": arm, "time": time, "died": 1, "start": rng.random(people)})
    columns: dict[str, Any] = {"time": "time", "event": "died", "randomised": "start"}
    replay = ek.trials.replay_monitoring(
        data, **columns, treatment="arm", looks=[1.25], priors=PRIORS, method="logrank"
    )
    return replay.table.set_index("prior").loc[prior]


def flat(rng: np.random.Generator, people: int) -> Any:
    return posterior(rng, people, 0.3, "uninformative")


def sceptical(rng: np.random.Generator, people: int) -> Any:
    """A credible interval should cover on average over effects drawn from its own prior."""
    effect = rng.normal(0, PRIORS.table["sd"]["sceptical"])
    found = posterior(rng, people, effect, "sceptical")
    return SimpleNamespace(**{end: found[end] - effect for end in ("estimate", "lower", "upper")})


SCENARIOS = [
    Scenario("Dose-response slope of a quadratic", 5, slope, (20, 200)),
    Scenario("Monitoring: log hazard ratio, flat prior, 4/n", 0.3, flat, (60, 600)),
    Scenario("Monitoring: error of the sceptic, effects from that prior", 0, sceptical, (60, 600)),
]
