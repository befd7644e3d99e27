"""The exercises of chapter 15."""

from typing import Any

import epikit as ek
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise


@define_exercise(
    "15-flow",
    hint="Take away those treated within 30 days, and the early deaths and losses. A cross-over "
    "is a first procedure after day 30.",
)
def flow() -> Solution:
    """From the counts in `duke_patient_flow`, how many patients are in the medical arm under the
    authors' rule? What share of them later cross over to a procedure?"""
    n = ek.datasets.load("duke_patient_flow").set_index("group").patients
    ever, soon = n.ptca_first + n.cabg_first, n.ptca_within_30_days + n.cabg_within_30_days
    medical = int(n.catheterised - soon - n.early_deaths - n.early_losses)
    return Solution(
        f"{ever - soon} cross over. So the medical curve describes starting with medicines, with "
        "a procedure later for one patient in four.",
        Answer(
            "Medical patients",
            medical,
            mistakes={
                int(n.catheterised - soon): "Leave out the first week's deaths and losses too.",
                int(n.catheterised - ever): "Those are the never treated. Cross-overs stay in.",
            },
        ),
        Answer(
            "Crossing over",
            100 * (ever - soon) / medical,
            "%",
            mistakes={100 * (ever - soon) / ever: "Divide by the size of the medical arm."},
        ),
    )


@define_exercise(
    "15-break-even",
    hint="Find L(1 - m/2) + (1 - m)C for angioplasty, with L = 30/365.25. Set the same formula "
    "for bypass equal to it, and solve for m.",
)
def break_even() -> Solution:
    """Duke's Table II gives C as 4.52 years after angioplasty and 4.56 after bypass. In your
    hospital 1.5% die within 30 days of angioplasty. What is its five-year life expectancy, to
    three decimals? At what 30-day mortality would bypass just equal it?"""
    later = ek.datasets.load("duke_life_expectancy").set_index("treatment").conditional_mean
    month, risk = 30 / 365.25, 0.015
    target = month * (1 - risk / 2) + (1 - risk) * later.ptca
    even = (month + later.cabg - target) / (month / 2 + later.cabg)
    return Solution(
        "Over five years, the later advantage of bypass pays for less than one extra death in a "
        "hundred operations. A longer horizon could change that.",
        Answer(
            "Life expectancy after angioplasty",
            target,
            "years",
            tolerance=0.005,
            mistakes={(1 - risk) * later.ptca: "Add the time lived in the first 30 days."},
        ),
        Answer(
            "Break-even mortality of bypass",
            100 * even,
            "%",
            tolerance=0.02,
            mistakes={100 * (even - risk): "That is the excess over angioplasty. Add its 1.5%."},
        ),
    )


@define_exercise(
    "15-arms",
    hint="Pass the `.patients` of `ek.prognosis.treatment_arms` to `ek.survival.cox`, with the "
    "formula 'arm + age', `time='arm_time'` and `event='arm_event'`.",
)
def arms() -> Solution:
    """Apply the strategy rule with W = 21 and E = 3 to Stanford. How many are excluded?
    What is the hazard ratio of the transplant arm, adjusted for age?"""
    stanford = ek.datasets.load("stanford_heart_transplant")
    columns: dict[str, Any] = {
        "time": "followup",
        "event": "dead",
        "procedure": "days_to_transplant",
    }
    found = ek.prognosis.treatment_arms(stanford, **columns, window=21, exclusion=3)
    crude, adjusted = (
        ek.survival.cox(found.patients, terms, time="arm_time", event="arm_event").ratios.iloc[0]
        for terms in ("arm", "arm + age")
    )
    return Solution(
        f"{found.reading()} The limits, {adjusted.lower:.2f} to {adjusted.upper:.2f}, allow "
        "benefit or harm. With so many crossing over, this compares an early transplant with a "
        "later one or none.",
        Answer("Excluded", int(found.table.patients["excluded"])),
        Answer(
            "Adjusted hazard ratio",
            adjusted.estimate,
            mistakes={crude.estimate: "That is the crude ratio. Add age to the formula."},
        ),
    )
