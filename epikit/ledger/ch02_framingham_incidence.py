"""Chapter 02: the worked example, the real grouped counts, and the synthetic cohort's risks."""

from typing import Any

import numpy as np

from epikit import incidence, rates
from epikit.data.datasets import load
from epikit.ledger.inputs import Values, family, printed_inputs

AGES: dict[str, Any] = {
    "entry": "entry_age",
    "time": "exit_age",
    "event": "status",
    "whole_years": True,
}
SEXES = {"male": "men", "female": "women"}
MACRO_Z = 1.96


def compute() -> Values:
    yield from _arithmetic()
    yield from _three_subjects()
    for width, sources in ((5, ["out5", "t1"]), (10, ["out10", "t2"])):
        for name, value in _rates(width):
            yield from ((f"{source}.{name}.rate", value) for source in sources)
    yield from _totals()
    for from_age, sources in ((70, ["out70", "t3"]), (75, ["t4"])):
        for name, value in _risks(from_age):
            yield from ((f"{source}.{name}", 100 * value) for source in sources)


def _arithmetic() -> Values:
    given = printed_inputs("02-framingham-incidence")
    for name, hazard in (family(given, "deaths") / family(given, "at_risk")).items():
        yield f"s2.hazard.{name}", hazard
    yield "s3.cohort", family(given, "passed").sum()


def _three_subjects() -> Values:
    three = load("pie_three_subjects")
    for row in incidence.age_table(three, **AGES, censored_value=None).itertuples():
        cells = {
            "r": row.at_risk,
            "e": row.events,
            "w": row.person_years,
            "c": row.events + row.deaths,
        }
        yield from ((f"s4.toy.age{row.age:.0f}.{name}", value) for name, value in cells.items())
    on_study = three.assign(years=three["exit_age"] - three["entry_age"])
    years = incidence.age_table(
        on_study, time="years", event="status", censored_value=None, whole_years=True, to_age=6
    )
    yield from ((f"s4.toy.year{row.age + 1:.0f}.r", row.at_risk) for row in years.itertuples())
    rates = incidence.cohort_rates(three, **AGES, censored_value=None)
    yield "s4.toy.rate", rates.table["estimate"].iloc[0]


def _rates(width: int) -> Values:
    counts = load("pie_grouped_counts")
    first = 70 + (counts["age_from"] - 70) // width * width
    counts = counts.assign(
        ages=[f"{age}-{age + width - 1}" for age in first], sex=counts["sex"].map(SEXES)
    )
    columns: dict[str, Any] = {
        "events": "events",
        "person_time": "weighted_person_years",
        "per": 1000,
    }
    for name, part in [("all", counts), *counts.groupby("sex")]:
        for ages, value in rates.rate_table(part, by="ages", **columns).estimate.items():
            yield f"{name}.{ages}", value
        yield f"{name}.crude", rates.rate_table(part, **columns).estimate
    for sex, value in rates.standardise(
        counts, strata="ages", by="sex", **columns
    ).estimate.items():
        yield f"{sex}.adjusted", value


def _totals() -> Values:
    yield "s6.person-years", load("pie_grouped_counts")["weighted_person_years"].sum()
    cohort = load("pie_fitted_cohort")
    outcomes = cohort["status"].map({0: "censored", 1: "cases", 2: "deaths"})
    for column in (cohort["sex"].map(SEXES), outcomes):
        yield from ((f"s6.n.{name}", size) for name, size in column.value_counts().items())


def _risks(from_age: int) -> Values:
    fit = incidence.cohort_risk(
        load("pie_fitted_cohort"), by="sex", from_age=from_age, to_age=99, **AGES
    )
    ignoring = fit.ignoring_death.at(fit.table["age"].unique())
    for aci, uci in zip(fit.table.itertuples(), ignoring.itertuples(), strict=True):
        cell = f"{SEXES[aci.group]}.{aci.years:.0f}y"
        for name, row in (("uci", uci), ("aci", aci)):
            lower, upper = np.clip(row.estimate + np.array([-1, 1]) * MACRO_Z * row.se, 0, 1)
            yield f"{cell}.{name}", row.estimate
            yield f"{cell}.{name}.lower", lower
            yield f"{cell}.{name}.upper", upper
        # The published lower limit, rebuilt: it takes the standard error of the other risk.
        yield f"{cell}.aci.lower.macro", max(aci.estimate - MACRO_Z * uci.se, 0)
