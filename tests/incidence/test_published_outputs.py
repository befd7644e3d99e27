"""Published results whose inputs may not be shipped, held to the ledger's own rule."""

import csv

import numpy as np
import pandas as pd

import epikit as ek
from epikit.errors import collect_warnings
from epikit.ledger.checker import judge
from tests.support import validation_folder

COUNTS = {
    "age": "age_from",
    "cases": "first_cases",
    "disease_deaths": "disease_deaths",
    "other_deaths": "other_deaths",
    "person_time": "person_years",
}
LIMITS = ("lower", "upper")


def check(folder, values, expected):
    with (folder / "published.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == expected
    off = [row for row in rows if judge(row, values[row["id"]]) != row["status"]]
    assert [(row["id"], row["recomputed"], values[row["id"]]) for row in off] == []


def test_fay_2003_and_devcan():
    folder = validation_folder("09-lifetime-risk")
    ages = {"from_age": range(0, 100, 10), "to_age": [*range(10, 100, 10), np.inf]}
    breast = pd.read_csv(folder / "seer_breast_1996_1998.csv")
    cancers = pd.read_csv(folder / "seer_all_cancers_2019_2022.csv").query("sex == 'both'")
    values = {}
    for study, suffix, data, options in [
        ("fay2003.breast", ".gamma", breast, {"method": "constant"}),
        ("fay2003.breast", ".delta", breast, {"method": "constant", "interval": "delta"}),
        ("devcan.all", "", cancers, {"variance": "devcan"}),
    ]:
        for row in ek.incidence.registry_risk(data, **COUNTS, **ages, **options).table.itertuples():
            span = f"{study}.{row.from_age:g}-{row.to_age:g}"
            values[f"{span}.risk"] = 100 * row.estimate
            values |= {f"{span}{suffix}.{end}": 100 * getattr(row, end) for end in LIMITS}
    check(folder, values, 185)


def test_mini_finland():
    folder = validation_folder("10-attributable-fraction")
    people = pd.read_csv(folder / "minifinland_example.csv")
    values = {}

    def fit(formula):
        return ek.incidence.cohort_hazards(
            people,
            formula,
            time="diab_ft",
            event="diab",
            competing="death",
            competing_time="death_ft",
            breaks=range(0, 21, 5),
            strata="b_cohort",
        )

    def fraction(hazards, change, by=None):
        # Follow-up ends three weeks short of the paper's 17 years, which draws a warning.
        with collect_warnings():
            return ek.incidence.attributable_fraction(
                people, hazards, change=change, horizon=17, by=by, variance="fixed"
            )

    def keep(row, *prefixes):
        for prefix in prefixes:
            values.update({f"{prefix}.{name}": value for name, value in row.items()})
            values.update({f"{prefix}.{name}": row.estimate for name in ("rr", "paf", "est")})

    smoking, crossed = fit("C(sex) + C(smoke)"), fit("C(sex) + C(bp) + C(bp):C(bmi_2)")
    for table, hazards, terms in [
        ("t6", smoking, ["sex2", "smoke2", "smoke3", "smoke4"]),
        ("t7", crossed, ["sex2", "bp2", "bmi2-in-bp1", "bmi2-in-bp2"]),
    ]:
        for part, outcome in (("a.death", "death"), ("b.diabetes", "diab")):
            for term, (_, row) in zip(terms, hazards.ratios.loc[outcome].iterrows(), strict=True):
                keep(row, f"{table}{part}.{term}", *[f"t8.{term}"] * (outcome == "diab"))
    keep(fraction(smoking, {"smoke": {3: 1, 4: 1}}).table.iloc[0], "t6c", "t8.smoke.paf")
    keep(fraction(crossed, {"bmi_2": 1}).table.iloc[0], "t7c.all")
    groups = fraction(crossed, {"bmi_2": 1}, by="bp")
    keep(groups.table.iloc[0], "t7c.bp1", "t8.bmi-in-bp1.paf")
    keep(groups.table.iloc[1], "t7c.bp2", "s5.bmi-in-bp2.paf")
    difference = groups.differences().table.iloc[0]
    keep(difference, "t7d")
    values |= {"t7d.diff": difference.estimate, "t7d.z": abs(difference.z)}
    for name, column in (("bmi", "bmi_2"), ("bp", "bp")):
        hazards = fit(f"C(sex) + C({column})")
        keep(hazards.ratios.loc["diab"].iloc[1], f"t8.{name}")
        keep(fraction(hazards, {column: 1}).table.iloc[0], f"t8.{name}.paf")
    check(folder, values, 100)
