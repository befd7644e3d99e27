"""The exercises of chapter 02."""

from typing import Any

import epikit as ek
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise

CENSORED_DEATHS = "That treats deaths as censored, as if the dead could still fall ill."


@define_exercise(
    "02-three-people",
    hint="List who is at risk at 70 and at 73. What share of the group is left after age 70?",
)
def three_people() -> Solution:
    """Change one fact about the three people: B falls ill at 73 instead of dying, and C dies at 70
    instead of falling ill. A still falls ill at 77. With pencil and paper, find the rate at ages
    70 to 74, and the risk from 70 through age 73, ignoring death and allowing for it."""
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
    """The paper gives women a 20-year risk of 9.508%, with limits 6.338% and 11.395%. From
    these numbers alone, recover its standard error and repair the lower limit."""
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
    hint="Call `ek.incidence.cohort_risk` with `time='years'` and `event='status'`. These are "
    "exact times on study, so leave out `entry` and `whole_years`.",
)
def paquid() -> Solution:
    """The dataset `paquid_dementia` follows 2,561 older people in France for 12 years. Among those
    with an MMSE memory score of 24 or less at entry, what is the 12-year risk of dementia?"""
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
