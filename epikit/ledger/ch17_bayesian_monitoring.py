"""Chapter 17: the design's priors, the error rate of five looks, and the three scenarios."""

import numpy as np
from scipy import special

from epikit import trials
from epikit.data.datasets import load
from epikit.ledger.inputs import Values, printed_inputs


def compute() -> Values:
    given = printed_inputs("17-bayesian-monitoring")
    priors = trials.monitoring_priors(given["survival"], given["hoped"], gamma=given["gamma"])
    sceptic = priors.table.loc["sceptical"]
    yield "s4.z95", priors.effect / sceptic["sd"]
    yield "design.loghr", priors.effect
    yield "design.loghr.5pct", priors.target(0.05)
    yield "design.sd", sceptic["sd"]
    yield "design.prior-events", sceptic["events"]

    critical = special.ndtri(1 - given["alpha"] / 2)
    final = (2 * (critical + special.ndtri(given["power"])) / priors.effect) ** 2
    looks = final * np.arange(1, given["looks"] + 1) / given["looks"]
    rule = trials.bayesian_stopping_rule(
        looks, priors=priors, threshold=1 - given["alpha"] / 2, alternative="two-sided"
    )
    yield "s9.type1", 100 * rule.type_one_error

    for number, arms in load("monitoring_oe02_scenarios").groupby("scenario"):
        name = f"ex{number}"
        fit = trials.bayesian_monitoring(arms["observed"], arms["expected"], priors=priors)
        for group, ratio in enumerate(arms["observed"] / arms["expected"], start=1):
            yield f"{name}.oe.group{group}", ratio
        yield f"{name}.hr", np.exp(fit.observed)
        yield f"{name}.loghr", fit.observed
        yield f"{name}.posterior-events", fit.table["events"]["sceptical"]
        for prior, mean in fit.table["estimate"].items():
            yield f"{name}.{prior}.mean", mean
            for gain, chance in fit.probabilities[prior].items():
                yield f"{name}.{prior}.gain{100 * gain:.0f}", chance
