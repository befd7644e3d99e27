"""The exercises of chapter 02."""

from typing import Any

import numpy as np
import pandas as pd

import epikit as ek
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise
from epikit.notebook.function_checks import define_check

CENSORED_DEATHS = "That treats deaths as censored, as if the dead could still fall ill."


@define_exercise(
    "02-three-people",
    hint="List who is at risk at 70 and at 73. What share of the group is left after age 70?",
)
def three_people() -> Solution:
    """Swap the fates of two of the three people: B falls ill at 73 instead of dying, and C dies
    at 70 instead of falling ill. A still falls ill at 77. With pencil and paper, find the rate at
    ages 70 to 74, and the risk from 70 through age 73, ignoring death and allowing for it."""
    three = ek.datasets.load("pie_three_subjects").assign(status=[1, 1, 2])
    ages: dict[str, Any] = {
        "entry": "entry_age",
        "time": "exit_age",
        "event": "status",
        "whole_years": True,
    }
    rates = ek.incidence.cohort_rates(three, **ages, censored_value=None).table
    risks = ek.incidence.cohort_risk(three, **ages, censored_value=None, to_age=73).table
    ignoring, allowing = 100 * risks.ignoring_death[0], 100 * risks.estimate[0]
    return Solution(
        "At 70 to 74, A gives 3 years, B 4 and C half a year: one case in 7.5 years. At 73 the "
        "hazard is 1/2, since A has joined B. Ignoring death, that is the risk. But C's death "
        "removed half of the group at 70, so only the other half can meet that hazard.",
        Answer(
            "Rate at 70 to 74",
            rates.estimate[0],
            "per 1,000",
            mistakes={1000 / 8: "The year in which C dies counts as half a year."},
        ),
        Answer(
            "Risk ignoring death",
            ignoring,
            "%",
            mistakes={100 / 3: "Only two people are at risk at 73. C has left by then."},
        ),
        Answer("Risk allowing for death", allowing, "%", mistakes={ignoring: CENSORED_DEATHS}),
    )


@define_exercise("02-repair", hint="The upper limit is right: it is the estimate + 1.96 SE.")
def repair() -> Solution:
    """Allowing for death, the paper gives women a 20-year risk of 9.508%, with limits 6.338% and
    11.395%. From these numbers alone, recover its standard error and repair the lower limit."""
    printed = ek.datasets.load("pie_printed_risks").set_index(["sex", "years"]).loc["female", 20]
    se = (printed.aci_upper - printed.aci) / 1.96
    lower = printed.aci - 1.96 * se
    return Solution(
        "Limits of this kind are symmetric, so the sound one gives the other. The printed "
        "interval reached two-thirds further down than it should have.",
        Answer(
            "Standard error",
            se,
            "points",
            mistakes={
                (printed.aci_upper - printed.aci_lower) / 3.92: "That uses the faulty lower limit.",
                (printed.aci - printed.aci_lower) / 1.96: "That is the SE of the other risk.",
                1.96 * se: "That is the margin. Divide it by 1.96.",
            },
        ),
        Answer("Lower limit", lower, "%", mistakes={printed.aci_lower: "That is the printed one."}),
    )


@define_exercise(
    "02-paquid",
    hint="Pick out the rows first. The clock is exact time since joining, so nobody enters late "
    "and the years are not whole.",
)
def paquid() -> Solution:
    """`ek.datasets.load("paquid_dementia")` gives real records of 2,561 older people in France.
    `years` is the time since joining, and `status` is 0 for censored, 1 for dementia and 2 for
    death without it. `mmse` is a memory score at entry, out of 30. Among those who scored 24 or
    less, what is the 12-year risk of dementia?"""
    paquid = ek.datasets.load("paquid_dementia")
    low = ek.incidence.cohort_risk(paquid[paquid.mmse <= 24], time="years", event="status")
    everyone = ek.incidence.cohort_risk(paquid, time="years", event="status")
    low_risk, all_risk = (100 * fit.table.iloc[-1] for fit in (low, everyone))
    return Solution(
        f"In the whole cohort the two risks are {all_risk.ignoring_death:.1f}% and "
        f"{all_risk.estimate:.1f}%. The gap is twice as wide in this frailer group. To plan "
        "care for them, use the risk that allows for death.",
        Answer(
            "Ignoring death",
            low_risk.ignoring_death,
            "%",
            mistakes={all_risk.ignoring_death: "That is for everyone. Keep those with mmse <= 24."},
        ),
        Answer(
            "Allowing for death",
            low_risk.estimate,
            "%",
            mistakes={
                low_risk.ignoring_death: CENSORED_DEATHS,
                all_risk.estimate: "That is for everyone. Keep those with mmse <= 24.",
            },
        ),
    )


@define_exercise(
    "02-adjust",
    hint="Find each age group's rate. Then average the two rates, with the standard's shares.",
    numbers=lambda rng: {
        "young": rng.integers(8, 30),
        "old": rng.integers(25, 60),
        "share": rng.choice([0.25, 0.3, 0.35, 0.4]),
    },
)
def adjust(young: int = 12, old: int = 40, share: float = 0.3) -> Solution:
    """An invented town has {young} cases in 6,000 person-years under age 80, and {old} in 1,000
    person-years at 80 and over. In the standard population, {share:.0%} of the time is lived at
    80 and over. Find the town's crude rate and its age-adjusted rate."""
    rates = 1000 * young / 6000, 1000 * old / 1000
    crude = 1000 * (young + old) / 7000
    adjusted = (1 - share) * rates[0] + share * rates[1]
    return Solution(
        "Only a seventh of the town's time is lived at 80 and over. It is younger than the "
        "standard, so adjusting raises its rate.",
        Answer("Crude rate", crude, "per 1,000", mistakes={adjusted: "That is the adjusted rate."}),
        Answer(
            "Adjusted rate",
            adjusted,
            "per 1,000",
            mistakes={
                sum(rates) / 2: "That gives the two age groups equal weights.",
                share * rates[0] + (1 - share) * rates[1]: "The two weights have changed places.",
            },
        ),
    )


@define_exercise(
    "02-report", hint="For each claim, ask what became of the dead, and how old each group was."
)
def report() -> Solution:
    """Criticise this invented report. Judge each claim, and then rewrite the report.

    > We followed 400 care-home residents for two years, and lost none. In the first year 40
    developed dementia and 160 died without it. In the second, 40 developed it and 60 died without
    it. (1) By Kaplan-Meier, 28% of residents will need dementia care within two years. (2) The
    crude rate was higher in women, so women are more prone to dementia. (3) Fewer smokers than
    non-smokers ever developed it, so smoking protects."""
    first, second = 40 / 400, 40 / 200
    allowing = first + (200 / 400) * second
    ignoring = 1 - (1 - first) * (1 - second)
    return Solution(
        "Nobody was censored, so the risk is simply 80 in 400, and the Aalen-Johansen sum agrees. "
        "Kaplan-Meier adds 32 cases among people who were already dead.",
        Answer(
            "(1) The two-year risk is",
            100 * allowing,
            "%",
            mistakes={
                100 * ignoring: CENSORED_DEATHS,
                100 * (first + second): "That adds the hazards, as if all reached the second year.",
            },
        ),
        Answer(
            "(2) This claim needs",
            "rates adjusted for age",
            options=["nothing more", "rates adjusted for age", "lifetime risks"],
            mistakes={
                "nothing more": "The women may simply be older.",
                "lifetime risks": "Those depend on how long each sex lives, too.",
            },
        ),
        Answer(
            "(3) The smokers may have",
            "died sooner",
            options=["died sooner", "been censored sooner", "lived longer"],
            mistakes={
                "been censored sooner": "Nobody was lost. How else can follow-up end?",
                "lived longer": "That would give them more time in which to fall ill.",
            },
        ),
        model_answer="Within two years, 20% of 400 residents developed dementia and 55% died "
        "without it. The crude rate was higher in women, but has not been adjusted for age. Fewer "
        "smokers developed dementia, perhaps because they died sooner. Rates at the same age "
        "would be needed to judge either sex or smoking as a cause.",
    )


@define_exercise(
    "02-mgus",
    hint="Patients enter late, and ages are whole years. For the last part, death is the event "
    "that you count: the functions for records take `cause=`. Use five-year groups.",
)
def mgus() -> Solution:
    """`ek.datasets.load("mgus_progression_by_age")` gives Lab 1's real patients, with `sex`,
    `entry_age` and `exit_age`. `status` is 0 for censored, 1 for cancer and 2 for death without
    it. Use ages 65 through 89. Find each sex's risk of cancer, allowing for death. Then find the
    men's rate of death without cancer, adjusted to the ages of both sexes together. Write two or
    three sentences for a paper, on how the sexes differ."""
    patients = ek.datasets.load("mgus_progression_by_age")
    ages: dict[str, Any] = {"entry": "entry_age", "time": "exit_age", "event": "status"}
    ages |= {"whole_years": True, "by": "sex", "from_age": 65, "to_age": 89}
    fit = ek.incidence.cohort_risk(patients, **ages)
    risks = 100 * fit.table.query("age == 89").set_index("group")
    gap = fit.difference(89, "female", "male")
    rates = ek.incidence.cohort_rates(patients, **ages, cause=2)
    assert rates.adjusted
    deaths = rates.adjusted.table
    return Solution(
        "The men die faster, so fewer of them live long enough to get the cancer. That is one "
        "reason why the sexes are further apart when death is allowed for than when it is ignored.",
        Answer(
            "Women's risk",
            risks.estimate["female"],
            "%",
            mistakes={risks.ignoring_death["female"]: CENSORED_DEATHS},
        ),
        Answer(
            "Men's risk",
            risks.estimate["male"],
            "%",
            mistakes={risks.ignoring_death["male"]: CENSORED_DEATHS},
        ),
        Answer(
            "Men's adjusted death rate",
            deaths.estimate["male"],
            "per 1,000",
            mistakes={deaths.crude["male"]: "That is the crude rate."},
        ),
        model_answer="From age 65 through 89, and allowing for death, the risk of cancer was "
        f"{risks.estimate['female']:.1f}% in women and {risks.estimate['male']:.1f}% in men: a "
        f"difference of {100 * gap.estimate:.1f} points (95% limits {100 * gap.lower:.1f} to "
        f"{100 * gap.upper:.1f}). Men died faster without cancer, at an age-adjusted "
        f"{deaths.estimate['male']:.0f} per 1,000 person-years against "
        f"{deaths.estimate['female']:.0f}, which may explain part of the gap.",
    )


# Cases, deaths and people at risk, at each of some ages.
LIFE_TABLES = [
    tuple(map(pd.Series, table))
    for table in [
        ([1], [2], [10]),
        ([1, 1], [4, 0], [10, 5]),
        ([2, 3, 4, 2], [5, 10, 12, 6], [100, 80, 40, 10]),
    ]
]


@define_check(
    "02-write-risk",
    inputs=LIFE_TABLES,
    mistakes={
        lambda e, d, r: 1 - np.prod(1 - e / r): CENSORED_DEATHS,
        lambda e, d, r: np.sum(e / r): "That adds the hazards, as if everyone reached every age.",
        lambda e, d, r: np.sum(np.cumprod(1 - (e + d) / r) * e / r): (
            "That uses the share who are well at the end of each age. Use the share who reach it."
        ),
        lambda e, d, r: 1 - np.prod(1 - (e + d) / r): "That is the risk of disease or death.",
        lambda e, d, r: np.sum(e) / r[0]: (
            "That divides by the first risk set, and forgets who entered late or was censored."
        ),
    },
    hint="`.cumprod()` gives the share alive and well at the end of each age. "
    "`.shift(fill_value=1)` turns that into the share who reach each age.",
    explanation="An age's hazard acts on those who reach it, before any of them leave.",
)
def risk_allowing_for_death(cases: pd.Series, deaths: pd.Series, at_risk: pd.Series) -> float:
    """Write `risk_allowing_for_death(cases, deaths, at_risk)`. Each argument is a column with one
    number for each age, youngest first. It returns the Aalen-Johansen risk through the last age,
    as a proportion."""
    alive_and_well = (1 - (cases + deaths) / at_risk).cumprod()
    reaching = alive_and_well.shift(fill_value=1)
    return float((reaching * cases / at_risk).sum())


AGES = pd.Series([72, 70, 70, 75]), pd.Series([77, 73, 70, 80])


@define_check(
    "02-write-risk-set",
    inputs=[(*AGES, age) for age in (76, 71, 73, 72, 70, 85)],
    mistakes={
        lambda entry, last, age: np.sum(age <= last): "That counts people before they entered.",
        lambda entry, last, age: np.sum(entry <= age): "That counts people after they left.",
        lambda entry, last, age: np.sum((entry <= age) & (age < last)): (
            "In whole years, someone is still at risk at the age at which they leave."
        ),
        lambda entry, last, age: np.sum((entry < age) & (age <= last)): (
            "In whole years, someone is already at risk at the age at which they enter."
        ),
    },
    hint="Comparing a column with a number gives True or False for each person. Join two such "
    "conditions with `&`, each in brackets, and count with `.sum()`.",
)
def people_at_risk(entry_age: pd.Series, exit_age: pd.Series, age: int) -> int:
    """Write `people_at_risk(entry_age, exit_age, age)`. The first two are columns of whole years,
    with one number for each person. It returns the size of the risk set at `age`."""
    return int(((entry_age <= age) & (age <= exit_age)).sum())
