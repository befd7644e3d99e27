"""The exercises of chapter 15."""

from typing import Any

import numpy as np
import pandas as pd

import epikit as ek
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise
from epikit.notebook.function_checks import define_check


@define_exercise(
    "15-flow",
    hint="Take away those treated within 30 days, and the early deaths and losses. A cross-over "
    "is a first procedure after day 30.",
)
def flow() -> Solution:
    """These are Duke's real counts. Of 9,251 patients, 2,855 had an angioplasty as their first
    procedure, 2,606 of them within 30 days. Another 3,651 had a bypass, 2,978 of them within 30
    days. In the first week, 86 died and 25 were lost with no procedure. How many patients are in
    the medical arm? What share of them later cross over to a procedure?"""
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
    """At Duke, with a horizon of five years, C was 4.52 years after angioplasty and 4.56 after
    bypass. In your hospital 1.5% die within 30 days of angioplasty. What is its five-year life
    expectancy, to three decimals? At what 30-day mortality would bypass just equal it?"""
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
    hint="Build the arms as we did for the registry. The model must then use each arm's own clock, "
    "and not the original follow-up.",
)
def arms() -> Solution:
    """The table `stanford` has the real transplant patients, with the columns `followup`, `dead`,
    `days_to_transplant` and `age`. Apply a window of 21 days and an exclusion period of 3. How many
    are excluded? What is the hazard ratio of the transplant arm, adjusted for age?"""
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


@define_exercise(
    "15-two-terms",
    hint="Add on the log scale, and only then take the exponential. The variance has three parts.",
    numbers=lambda rng: {
        "first": -rng.integers(10, 30) / 100,
        "change": -rng.integers(25, 50) / 100,
        "covariance": -rng.integers(12, 19) / 1000,
    },
)
def two_terms(first: float = -0.2, change: float = -0.3, covariance: float = -0.015) -> Solution:
    """In an invented model, the log hazard ratio for a drug is {first} in people without diabetes,
    with a variance of 0.02. Diabetes changes that log ratio by {change}, with a variance of 0.04.
    The covariance of the two is {covariance}. Find the drug's hazard ratio in people with diabetes,
    and its upper 95% limit."""
    variance = 0.02 + 0.04 + 2 * covariance
    ratio = np.exp(first + change)
    return Solution(
        f"The log ratio is {first + change:.2f}, and its variance is {variance:.3f}. Leaving out "
        "the covariance would make the interval much too wide.",
        Answer(
            "Hazard ratio",
            ratio,
            mistakes={np.exp(change): "That is only the change. Add the drug's own coefficient."},
        ),
        Answer(
            "Upper limit",
            ratio * np.exp(1.96 * np.sqrt(variance)),
            mistakes={
                ratio * np.exp(1.96 * np.sqrt(0.06)): "That leaves out the covariance.",
                ratio * np.exp(1.96 * np.sqrt(0.06 + covariance)): "The covariance counts twice.",
            },
        ),
    )


@define_exercise(
    "15-report",
    hint="Where do deaths on the waiting list go? Who is missing from the model? And what can "
    "cancel in an average?",
)
def report() -> Solution:
    """Criticise this invented report. Judge each claim, and then say what you would do instead.

    > Our patients wait about four months for a new heart valve. (1) We compared those who got one
    within a year with all the rest. (2) Among those alive 30 days after surgery, the hazard ratio
    was 0.7, so every patient should have the operation. (3) The mean predicted curve matches the
    Kaplan-Meier curve of the whole registry, so the model can be trusted for any patient."""
    return Solution(
        "The report makes three of this chapter's mistakes: a wide window with a long queue, a "
        "forgotten early risk, and a check that almost any model would pass.",
        Answer(
            "(1) This comparison",
            "flatters surgery",
            options=["flatters surgery", "is fair", "flatters the rest"],
            mistakes={"is fair": "In which group is a patient who dies on the waiting list?"},
        ),
        Answer(
            "(2) The advice leaves out",
            "the early deaths",
            options=["the p-value", "the early deaths", "the baseline's strata"],
            mistakes={"the p-value": "Even a certain 0.7 would not settle it. Who is left out?"},
        ),
        Answer(
            "(3) A better check would use",
            "subgroups",
            options=["a longer horizon", "the average patient", "subgroups"],
            mistakes={"the average patient": "That still hides errors in opposite directions."},
        ),
        model_answer="With so long a queue, those who die waiting are all counted against medical "
        "care. I would use a time-dependent variable or a landmark. The hazard ratio describes "
        "only those who survive the operation, so I would join it to each patient's early risk, "
        "and compare life expectancy at several horizons. I would check the curves in subgroups, "
        "with limits, and on new patients if possible. I would also ask who was refused surgery.",
    )


@define_exercise(
    "15-rotterdam",
    hint="Fit the long-term model first. Then describe her in a table of one row, as we did the "
    "man. Times are in days.",
)
def rotterdam() -> Solution:
    """Load real women with breast cancer, with `ek.datasets.load("rotterdam_node_positive")`.
    Follow-up is in `days` and `death`, and `treatment` is none, chemo or hormonal. `nodes` counts
    the affected lymph nodes. Fit a Cox model with the terms `age + treatment * log(nodes)`,
    stratified by tumour size, `size_class`. A woman is 50, with 3 nodes and size class 2. Find her
    life expectancy within ten years with no treatment, and with chemo. Give chemo an invented
    30-day risk of 2%, and no treatment a risk of 0. Then look at the ages in each treatment group,
    and write three sentences for her doctor."""
    women = ek.datasets.load("rotterdam_node_positive")
    terms = "age + treatment * log(nodes)"
    fit = ek.survival.cox(women, terms, time="days", event="death", strata="size_class")
    her = pd.DataFrame({"age": [50], "nodes": 3, "size_class": 2})
    how: dict[str, Any] = {"treatment": "treatment", "early_period": 30, "per": 365.25}
    years, riskless = (
        ek.prognosis.life_expectancy(
            her, fit, **how, horizon=3652.5, early_risk={"none": 0, "chemo": risk}
        ).table.estimate
        for risk in (0.02, 0)
    )
    ages = women.groupby("treatment").age.median()
    return Solution(
        "The treatments were not randomised, so this is practice, and no evidence about them.",
        Answer("With no treatment", years["none"], "years"),
        Answer(
            "With chemo",
            years["chemo"],
            "years",
            mistakes={riskless["chemo"]: "That leaves out the early risk."},
        ),
        model_answer=f"Of the next ten years, the model expects her to live {years['none']:.1f} "
        f"with no treatment and {years['chemo']:.1f} with chemotherapy, allowing for a supposed "
        "early risk of 2%. The difference needs bootstrap limits before anyone acts on it. The "
        f"women given chemotherapy were much younger (median {ages['chemo']:.0f}, against "
        f"{ages['none']:.0f}), and may have differed in ways that were not recorded.",
    )


@define_check(
    "15-write-clock",
    inputs=[
        (90, 10, 30, 7),
        (15, None, 30, 7),
        (44, 35, 30, 7),
        (3, None, 30, 7),
        (5, 2, 30, 7),
        (200, 60, 60, 14),
    ],
    mistakes={
        lambda end, day, window, exclusion: (
            max(end - exclusion, 0) if day is None else end - day
        ): "A procedure after the window is a cross-over. That patient stays on the medical clock.",
        lambda end, day, window, exclusion: (
            end - day if day is not None and day <= window else end - exclusion
        ): "Someone whose follow-up ends in the exclusion period, untreated, gives 0 days.",
        lambda end, day, window, exclusion: (
            end - day if day is not None and day < window else max(end - exclusion, 0)
        ): "A procedure on the window's last day is still within it.",
        lambda end, day, window, exclusion: (
            0
            if end <= exclusion
            else end - (day if day is not None and day <= window else exclusion)
        ): "Look for a procedure first. An early death after surgery must count against surgery.",
    },
    hint="Take the rule's three steps in order. Test `procedure is not None` before comparing it.",
    explanation="The order matters. Excluding first would hide the deaths from early surgery.",
)
def days_on_clock(end: int, procedure: int | None, window: int, exclusion: int) -> int:
    """Write `days_on_clock(end, procedure, window, exclusion)`. Follow-up ends on day `end`.
    `procedure` is the day of the first procedure, or `None`. Return the days on the clock of the
    patient's arm, or 0 for a patient who is left out. A period includes its last day."""
    if procedure is not None and procedure <= window:
        return end - procedure
    if end <= exclusion:
        return 0
    return end - exclusion


@define_check(
    "15-write-expectancy",
    inputs=[(0, 4), (0.05, 4), (0.4, 0.5), (1, 3)],
    mistakes={
        lambda m, later: (1 - m) * later: "Add the time lived in the first 30 days.",
        lambda m, later: 30 * (1 - m / 2) + (1 - m) * later: "Turn the 30 days into years.",
        lambda m, later: (1 - m) * (30 / 365.25 + later): (
            "Those who die early still live for half of the month, on average."
        ),
        lambda m, later: 30 / 365.25 * (1 - m / 2) + later: (
            "Only those who survive the first month get the later years."
        ),
    },
    hint="Add the two shaded areas of the sketch. Both must be in years.",
    explanation="Even with an early risk of 1, the answer is not 0. It is half a month.",
)
def years_expected(early_risk: float, later_years: float) -> float:
    """Write `years_expected(early_risk, later_years)`. The first is m, as a proportion, and the
    second is C. Return the truncated life expectancy in years. The early period is 30 days, and a
    year has 365.25."""
    month = 30 / 365.25
    return month * (1 - early_risk / 2) + (1 - early_risk) * later_years
