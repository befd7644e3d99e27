"""The exercises of chapter 09."""

from typing import Any

import numpy as np
import pandas as pd

import epikit as ek
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise

COUNTS: dict[str, Any] = {
    "age": "age",
    "cases": "first_cases",
    "disease_deaths": "excess_deaths",
    "all_deaths": "deaths",
    "person_time": "person_years",
}


def registry(sex: str, period: str = "2014-2016", width: int = 5) -> pd.DataFrame:
    """The chapter's table of Danish counts."""
    d = ek.datasets.load("danish_diabetes_by_age")
    d = d[(d.sex == sex) & (d.period == period)]
    usual = d.deaths_without_diabetes / d.person_years_without_diabetes
    d = d.assign(
        person_years=d.person_years_without_diabetes + d.person_years_with_diabetes,
        deaths=d.deaths_without_diabetes + d.deaths_with_diabetes,
        excess_deaths=(d.deaths_with_diabetes - usual * d.person_years_with_diabetes).clip(0),
        age=d.age // width * width,
    )
    return d.groupby("age", as_index=False).sum(numeric_only=True)


@define_exercise(
    "09-constant",
    hint="With constant rates, the integral of c × exp(-r u) from x to y is "
    "(c / r) × (exp(-r x) - exp(-r y)). Above the line r is all deaths; below it, disease deaths.",
)
def constant() -> Solution:
    """At every age, per person-year alive, a disease has 0.002 first cases and 0.001 deaths, and
    there are 0.019 other deaths. With a calculator, find the lifetime risk, and the risk by 60
    for someone who is alive and free of the disease at 50."""
    table = pd.DataFrame({"age": [0], "first_cases": 2, "excess_deaths": 1, "deaths": 20})
    fit = ek.incidence.registry_risk(
        table.assign(person_years=1000), **COUNTS, from_age=[0, 50], to_age=[60, np.inf]
    )
    risk = 100 * fit.triangle()
    from_birth = 10 * (np.exp(-0.02 * 50) - np.exp(-0.02 * 60))
    return Solution(
        "Life lasts 1 / 0.02 = 50 years on average, at 0.002 cases a year. From 50 to 60 the "
        "numerator is 0.1 × (exp(-1) - exp(-1.2)) = 0.00667. The share alive and free of the "
        "disease at 50 is exp(-0.95) × (1 - 2 × (1 - exp(-0.05))) = 0.349.",
        Answer(
            "Lifetime risk",
            risk.loc[0, np.inf],
            "%",
            mistakes={
                100 * 2 / 22: "That treats the rates as per person-year free of the disease.",
                100 * 2 / 19: "Deaths from the disease shorten life too.",
            },
        ),
        Answer(
            "Risk from 50 to 60",
            risk.loc[50, 60],
            "%",
            mistakes={
                from_birth: "That is a newborn's chance. Divide by the share at risk at 50.",
                from_birth / np.exp(-1): "That divides by all who are alive at 50, ill or well.",
            },
        ),
    )


@define_exercise(
    "09-women",
    hint="Pass `registry('female')` and `**counts` to `ek.incidence.registry_risk`, with "
    "`from_age`, `to_age` and `method`.",
)
def women() -> Solution:
    """A Danish woman is 50 and has no diabetes. At the rates of 2014-2016, in five-year groups,
    what is her risk by 70? Give it to two decimals, with constant rates and with PMAJ."""
    ages: dict[str, Any] = {**COUNTS, "from_age": 50, "to_age": 70}
    fits = [
        ek.incidence.registry_risk(registry("female"), **ages, method="constant"),
        ek.incidence.registry_risk(registry("female"), **ages, method="pmaj"),
        ek.incidence.registry_risk(registry("male"), **ages, method="pmaj"),
    ]
    steps, smooth, men = (100 * fit.estimate for fit in fits)
    return Solution(
        "Both say about 1 in 10. Over whole age groups the rate model hardly matters, because "
        "what it takes from one end of a group it gives back at the other.",
        Answer("Constant rates", steps, "%", 0.01, mistakes={smooth: "That is the default, PMAJ."}),
        Answer("PMAJ", smooth, "%", 0.01, mistakes={men: "That is for men."}),
    )


@define_exercise(
    "09-dying",
    hint="Add `risk_of='death'`. For the second part, divide by the lifetime risk of a diagnosis.",
)
def dying() -> Solution:
    """For Danish men in 2014-2016, with the default method, find the lifetime risk of an excess
    death from diabetes. In the hypothetical cohort, what share of the men who get diabetes
    die of it?"""
    men = registry("male")
    ill = 100 * ek.incidence.registry_risk(men, **COUNTS).estimate
    fatal = 100 * ek.incidence.registry_risk(men, **COUNTS, risk_of="death").estimate
    return Solution(
        "The other men with diabetes die with it, but no sooner than they would have anyway. "
        "Dividing the period's deaths by its cases gives less, because the real population is "
        "younger than the hypothetical cohort.",
        Answer("Lifetime risk", fatal, "%", mistakes={ill: "That is the risk of a diagnosis."}),
        Answer(
            "Share of those with diabetes",
            100 * fatal / ill,
            "%",
            mistakes={
                100 * men.excess_deaths.sum() / men.first_cases.sum(): "That divides the raw "
                "counts, which depend on Denmark's age structure. Divide the two lifetime risks."
            },
        ),
    )
