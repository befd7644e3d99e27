"""Chapter 19: the three worked patients, Table II, and the weights that the text derives."""

from typing import Any

import numpy as np
from scipy import optimize

from epikit import longitudinal
from epikit.data.datasets import load
from epikit.ledger.inputs import Values

# The tutorial summarises raw values, even for regression through the origin.
VISITS: dict[str, Any] = {"outcome": "log_aer", "time": "t", "cluster": "patient", "change": False}
SUMMARIES: dict[str, Any] = {"rto": "rto", "ols": "slope", "mean": "mean"}


def compute() -> Values:
    yield from _worked_patients()
    yield from _trial()
    yield from _weights()

    def change_minus_raw(correlation: float) -> float:
        pair = longitudinal.visit_correlation(2, lasting=correlation)
        left = longitudinal.baseline_variances(pair)
        return left["change"] - left["ignore"]

    yield "baseline.breakeven", optimize.brentq(change_minus_raw, 0.05, 0.9)


def _worked_patients() -> Values:
    visits = load("albuminuria_worked_patients")
    for name, summary in SUMMARIES.items():
        found = longitudinal.summary_measures(visits, **VISITS, summary=summary).table["summary"]
        for patient, times in visits.groupby("patient")["t"]:
            # Each of the three is sum(c y) / sum(c²), whose weights square to 1 / sum(c²).
            denominator = 1 / np.sum(longitudinal.summary_weights(times, summary) ** 2)
            yield f"ex.{patient}.{name}", found[patient]
            yield f"ex.{patient}.{name}.num", found[patient] * denominator
            yield f"ex.{patient}.{name}.den", denominator


def _trial() -> Values:
    visits = load("albuminuria_visits")
    for name, summary in SUMMARIES.items():
        fit = longitudinal.compare_summaries(
            visits,
            **VISITS,
            treatment="arm",
            treatment_value="active",
            summary=summary,
            interval="normal",
        )
        reduction = fit.per_cent_reduction(1 if summary == "mean" else visits["t"].max())
        yield f"t2.{name}.diff", fit.estimate
        yield f"t2.{name}.pct", reduction.estimate
        for end in ("lower", "upper"):
            yield f"text.{name}.{end}", getattr(fit, end)
            yield f"t2.{name}.pct.{end}", getattr(reduction, end)


def _weights() -> Values:
    for structure, fading in (("cs", 0), ("ar", 0.5)):
        correlation = longitudinal.visit_correlation(4, lasting=0.5, fading=fading)
        weights = longitudinal.crossover_weights(["ABAB", "BABA"], correlation)
        for sequence, row in weights.iterrows():
            yield from ((f"xover.{structure}.{sequence.lower()}.p{p}", w) for p, w in row.items())
    for name in ("ols", "rto"):
        column = longitudinal.summary_weights(range(7), SUMMARIES[name])
        whole = column / np.sum(column**2)
        yield from ((f"weights.{name}.t{time:g}", weight) for time, weight in whole.items())
