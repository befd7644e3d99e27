"""The figures of survival curves, regressions, rates and risks."""

from functools import partial

import numpy as np
import pandas as pd

import epikit as ek
from tests.charts.drawn import check, words
from tests.support import assert_close

LIMITS = ["estimate", "lower", "upper"]
HEART = ek.datasets.load("stanford_heart_transplant")[:60]
TIMES = {"time": "followup", "event": "dead"}
WAIT = "days_to_transplant"
MGUS = ek.datasets.load("mgus_progression_by_age")[:200]
AGES = {"entry": "entry_age", "time": "exit_age", "event": "status", "whole_years": True}
BREAST = ek.datasets.load("breast_cosmesis")
ENDS = {"left": "left", "right": "right"}
DOCTORS = ek.datasets.load("british_doctors_coronary")
DEATHS = {"events": "coronary_deaths", "person_time": "person_years"}
PEOPLE = ek.datasets.load("olmsted_diabetes")[:400]
REGISTRY = pd.DataFrame({"age": [0, 40, 70], "cases": [20, 300, 500], "fatal": [2, 90, 300]})
REGISTRY = REGISTRY.assign(other=[300, 2000, 6000], years=[4e5, 3e5, 1e5], sex="men")
COUNTS = {"age": "age", "cases": "cases", "disease_deaths": "fatal", "other_deaths": "other"}


def by_group(table, column="group"):
    """Each series' label and rows; the label is None where there are no groups."""
    if column not in table:
        return [(None, table)]
    return [(str(group), rows) for group, rows in table.groupby(column, sort=False)]


def has_steps(panel, curve, start, name=None):
    """Each curve leaves `start`, turns wherever its estimate changes, and ends at its last time."""
    for group, rows in by_group(curve.table):
        first = pd.DataFrame([{"time": curve.origin, **dict.fromkeys(LIMITS, start)}])
        rows = pd.concat([first, rows], ignore_index=True)
        rows = rows[(rows["estimate"].diff() != 0) | (rows.index == len(rows) - 1)]
        panel.has_curve(rows["time"], rows, group or name, "step-after ")


@check(
    partial(ek.survival.kaplan_meier, HEART, **TIMES, by="prior_surgery"),
    partial(ek.survival.kaplan_meier, HEART, **TIMES),
)
def survival_curve(result, panel):
    has_steps(panel, result, 1)


@check(
    partial(ek.survival.cumulative_incidence, MGUS, time="months", event="status", cause=1),
    partial(ek.survival.nelson_aalen, HEART, **TIMES, by="prior_surgery"),
)
def rising_curve(result, panel):
    has_steps(panel, result, 0)


@check(partial(ek.survival.logrank, HEART, **TIMES, by="prior_surgery"))
def logrank(result, panel):
    for kind in ("observed", "expected"):
        panel.has("bar", x=result.groups[kind], y=words(result.groups.index), series=kind)
    panel.lists("y", result.groups.index)


@check(
    partial(ek.survival.timelines, HEART, **TIMES, switch=WAIT),
    partial(ek.survival.timelines, HEART, **TIMES, switch=WAIT, by="prior_surgery"),
    partial(ek.survival.timelines, HEART, **TIMES),
)
def timelines(result, panel):
    people = result.table.assign(row=np.arange(1, result.n + 1))
    ended = people[people["event"]]
    panel.has("point", x=ended["stop"], y=ended["row"])
    panel.runs_backwards("y")
    if result.switch_label is None:
        panel.has("rule", x=people["start"], x2=people["stop"], y=people["row"])
        return
    moved = people.dropna(subset="switch")
    if "group" in people:
        groups = words(people["group"])
        panel.has("rule", x=people["start"], x2=people["stop"], y=people["row"], series=groups)
        panel.has("point", x=moved["switch"], y=moved["row"], series=result.switch_label)
    else:
        until, before = people[["switch", "stop"]].min(axis=1), f"before {result.switch_label}"
        panel.has("rule", x=people["start"], x2=until, y=people["row"], series=before)
        panel.has("rule", x=moved["switch"], x2=moved["stop"], y=moved["row"], series="after it")


@check(
    partial(ek.survival.turnbull, BREAST, **ENDS, by="chemotherapy"),
    partial(ek.survival.turnbull, BREAST, **ENDS),
)
def turnbull(result, panel):
    for group, rows in by_group(result.table):
        falls = rows[(rows["mass"] > 0) & np.isfinite(rows["right"])]
        start, end, after = falls["left"], falls["right"], falls["estimate"]
        before = after + falls["mass"]
        panel.has("rect", x=start, x2=end, y=before, y2=after, series=group)
        panel.has("line", x=[0, *start, *end], y=[1, *before, *after], series=group)
        last = rows[rows["mass"] > 0].iloc[-1]
        time = last["right"] if np.isfinite(last["right"]) else last["left"]
        panel.has("line", x=time, y=after.iloc[-1], series=group)


@check(
    partial(ek.regression.glm, HEART, "dead ~ prior_surgery + age", family="binomial"),
    partial(ek.regression.glm, HEART, "followup ~ prior_surgery + age"),
    partial(ek.survival.cox, HEART, "prior_surgery + age", **TIMES),
    partial(ek.survival.parametric, HEART[HEART.followup > 0], "prior_surgery + age", **TIMES),
)
def regression(result, panel):
    rows, ratio = result.table.loc[["prior_surgery", "age"], LIMITS], bool(result.ratio_name)
    panel.has_forest(np.exp(rows) if ratio else rows, reference=int(ratio), log=ratio)


@check(partial(ek.survival.cox, HEART, "1", **TIMES, strata="prior_surgery"))
def cox_without_terms(result, panel):
    for stratum, rows in by_group(result.baseline_hazard(), "stratum"):
        panel.has("step-after line", x=rows["time"], y=rows["estimate"], series=stratum)


@check(partial(ek.survival.logspline, BREAST, **ENDS, knots=3))
def smooth_survival(result, panel):
    times = np.linspace(0, result.last_time, 201)
    panel.has_curve(times, result.at(times))


@check(
    partial(ek.rates.rate_table, DOCTORS, **DEATHS, by="age_from"),
    partial(ek.rates.rate_ratio, [13, 113], [4761.0, 98091.0]),
)
def estimates(result, panel):
    panel.has_forest(result.table, reference=1 if result.ratio else None, log=result.ratio)


@check(partial(ek.rates.compare, DOCTORS, **DEATHS, exposure="smoker", strata="age_from"))
def rate_comparison(result, panel):
    kinds = ["within a stratum"] * len(result.strata) + ["all strata"] * len(result.table)
    rows = pd.concat([result.strata, result.table])
    panel.has_forest(rows, series=kinds, reference=1, log=True)


@check(partial(ek.incidence.cohort_rates, MGUS, **AGES, by="sex", width=10))
def cohort_rates(result, panel):
    for group, rows in by_group(result.table):
        panel.has_curve(rows["age"], rows, group)
        panel.has("point", x=rows["age"], y=rows["estimate"], series=group)


@check(partial(ek.incidence.cohort_risk, MGUS, **AGES, from_age=70))
def cohort_risk(result, panel):
    has_steps(panel, result.risk, 0, "allowing for death")
    has_steps(panel, result.ignoring_death, 0, "ignoring death")


@check(partial(ek.incidence.cohort_risk, MGUS, **AGES, from_age=70, by="sex"))
def cohort_risk_by_group(result, allowing, ignoring):
    assert (allowing.title, ignoring.title) == ("Allowing for death", "Ignoring death")
    has_steps(allowing, result.risk, 0)
    has_steps(ignoring, result.ignoring_death, 0)


def registry(data, **options):
    ages = np.arange(10, 111, 10)
    return ek.incidence.registry_risk(data, **COUNTS, person_time="years", to_age=ages, **options)


@check(
    partial(registry, REGISTRY, from_age=[0, 55]),
    partial(registry, pd.concat([REGISTRY, REGISTRY.assign(sex="women", years=5e5)]), by="sex"),
)
def registry_risk(result, panel):
    table, drawn = result.table, panel.take("line")
    names = table["group"] if "group" in table else table["from_age"].map("from {:g}".format)
    assert set(drawn["series"]) == set(names)
    for name, rows in table.groupby(names):
        line = drawn[drawn["series"] == name]
        assert_close(line[["x", "y"]].iloc[0], [rows["from_age"].iloc[0], 0])
        assert_close(np.interp(rows["to_age"], line["x"], line["y"]), rows["estimate"])


def hazards():
    columns = {"time": "diabetes_years", "event": "diabetes", "competing": "death"}
    return ek.incidence.cohort_hazards(
        PEOPLE, "hypertension + bmi", **columns, competing_time="death_years", breaks=[5, 20]
    )


@check(hazards)
def cohort_hazards(result, panel):
    outcomes, terms = zip(*result.table.index, strict=True)
    panel.has_forest(np.exp(result.table[LIMITS]), terms, outcomes, reference=1, log=True)


def fraction(**options):
    change = {"hypertension": 0}
    return ek.incidence.attributable_fraction(PEOPLE, hazards(), change=change, **options)


@check(partial(fraction, horizon=[5, 10], by="male"))
def attributable_fraction(result, panel):
    table = result.table
    spans = table["horizon"].map("0 to {:g}".format)
    panel.has_forest(table, spans, words(table["group"]), reference=0)


@check(partial(fraction, horizon=[4, 6, 8, 10], by="male"))
def attributable_fraction_over_time(result, panel):
    panel.has_curve(result.table["horizon"], result.table, words(result.table["group"]))
