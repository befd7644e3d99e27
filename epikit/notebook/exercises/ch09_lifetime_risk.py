"""The exercises of chapter 09."""

from typing import Any

import numpy as np
import pandas as pd

import epikit as ek
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise
from epikit.notebook.function_checks import define_check

COUNTS: dict[str, Any] = {
    "age": "age",
    "cases": "first_cases",
    "disease_deaths": "disease_deaths",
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
        disease_deaths=(d.deaths_with_diabetes - usual * d.person_years_with_diabetes).clip(0),
        age=d.age // width * width,
    )
    return d.groupby("age", as_index=False).sum(numeric_only=True)


@define_exercise(
    "09-constant",
    hint="For a lifetime, there is one open age group. For the second part, find a newborn's years "
    "lived from 50 to 60, and so the cases. Then take the three steps to the share well at 50.",
)
def constant() -> Solution:
    """At every age, per person-year alive, an invented disease has 0.002 first cases and 0.001
    deaths, and there are 0.019 other deaths. With a calculator, find the lifetime risk, and the
    risk by 60 for someone who is alive and free of the disease at 50."""
    table = pd.DataFrame({"age": [0], "first_cases": 2, "disease_deaths": 1, "deaths": 20})
    fit = ek.incidence.registry_risk(
        table.assign(person_years=1000), **COUNTS, from_age=[0, 50], to_age=[60, np.inf]
    )
    risk = 100 * fit.triangle()
    from_birth = 10 * (np.exp(-0.02 * 50) - np.exp(-0.02 * 60))
    return Solution(
        "Life lasts 1 / 0.02 = 50 years on average, at 0.002 cases a year. From 50 to 60 the "
        "cases are 0.1 × (exp(-1) - exp(-1.2)) = 0.00667. The share alive and free of the "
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
    hint="Make the women's table. Then name both ages, and each model of the rates in turn.",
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
    hint="The chapter's summary table says how to count deaths in place of cases. Everyone who "
    "dies of the disease was first diagnosed with it.",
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
                100 * men.disease_deaths.sum() / men.first_cases.sum(): "That divides the raw "
                "counts, which depend on Denmark's age structure. Divide the two lifetime risks."
            },
        ),
    )


@define_exercise(
    "09-from-sixty",
    hint="Which newborns are like her? Which of the cases can arise among them?",
    numbers=lambda rng: {
        "ill": 100 * rng.integers(30, 90),
        "early": 100 * rng.integers(95, 130),
        "middle": 100 * rng.integers(30, 60) + 40,
        "late": 100 * rng.integers(62, 90),
    },
)
def from_sixty(
    ill: int = 6000, early: int = 9500, middle: int = 4200, late: int = 7000
) -> Solution:
    """An invented life table starts with 100,000 newborns. It has {early:,} first diagnoses before
    60, {middle:,} from 60 to 70, and {late:,} after that. At 60, 87,300 people are alive, and
    {ill:,} of them have had the disease. Find the lifetime risk. Then find the risk by 70 for a
    woman who is well at 60."""
    well = 87_300 - ill
    return Solution(
        "The lifetime risk divides all the cases by all the newborns. Her own risk divides the "
        f"cases from 60 to 70 by the {well:,} who are alive and well at 60.",
        Answer("Lifetime risk", 100 * (early + middle + late) / 100_000, "%"),
        Answer(
            "Risk from 60 to 70",
            100 * middle / well,
            "%",
            mistakes={
                100 * middle / 100_000: "That is a newborn's chance. She has already reached 60.",
                100 * middle / 87_300: "That divides by all who are alive at 60, ill or well.",
                100 * (middle + late) / well: "That is for the rest of her life. Stop at 70.",
            },
        ),
    )


@define_exercise(
    "09-birthday",
    hint="Each risk runs from one birthday to the next. The smoothed model is the default.",
)
def birthday() -> Solution:
    """`registry("female", width=10)` gives Danish women's counts in ten-year groups. A website
    uses them, with constant rates, to tell a woman her risk of diabetes in the coming year. What
    does it say on her 49th birthday, and on her 50th? What would smoothed rates say on her
    50th?"""
    women = registry("female", width=10)

    def coming_year(age: int, **options: Any) -> float:
        fit = ek.incidence.registry_risk(women, **COUNTS, from_age=age, to_age=age + 1, **options)
        return float(100 * fit.estimate)

    before, after = coming_year(49, method="constant"), coming_year(50, method="constant")
    smooth_before, smooth = coming_year(49), coming_year(50)
    return Solution(
        f"With constant rates her risk leaps by {after / before - 1:.0%} in one year. Smoothed, it "
        f"goes from {smooth_before:.2f}% to {smooth:.2f}%. At the edge of a wide age group, the "
        "model of the rates matters.",
        Answer("At 49, constant", before, "%", mistakes={smooth_before: "That is smoothed."}),
        Answer("At 50, constant", after, "%", mistakes={smooth: "That is smoothed."}),
        Answer("At 50, smoothed", smooth, "%", mistakes={after: "That has constant rates."}),
    )


@define_exercise("09-report", hint="For each claim, ask whose risk it is, and what else moves it.")
def report() -> Solution:
    """Criticise this invented press release, which is about the chapter's Danish men. Judge each
    claim, and then rewrite it.

    > (1) The lifetime risk of diabetes is 28%, so a healthy man of 70 has a 28% chance of getting
    it. (2) The limits are 27.7% to 28.4%, so we know to within half a point how many of this
    year's baby boys will get it. (3) A poorer country's lifetime risk is only 20%, so its men must
    have lower rates of diabetes."""
    men = registry("male")
    seventy = 100 * ek.incidence.registry_risk(men, **COUNTS, from_age=70).estimate
    newborn = 100 * ek.incidence.registry_risk(men, **COUNTS).estimate
    by_seventy = 100 * ek.incidence.registry_risk(men, **COUNTS, to_age=70).estimate
    return Solution(
        "A lifetime risk belongs to a newborn, in a cohort that never lived. It depends on the "
        "death rates as well as on the disease.",
        Answer(
            "(1) His remaining risk is",
            seventy,
            "%",
            mistakes={
                newborn: "That is a newborn's risk. Start at 70.",
                newborn - by_seventy: "That is a share of all newborns, not of the men well at 70.",
            },
        ),
        Answer(
            "(2) The limits allow for",
            "chance in the counts",
            options=["chance in the counts", "future changes in the rates", "both"],
            mistakes=dict.fromkeys(
                ["future changes in the rates", "both"], "The method holds today's rates fixed."
            ),
        ),
        Answer(
            "(3) With the same rates of diabetes, its men might",
            "die younger",
            options=["live longer", "die younger", "be fewer in number"],
            mistakes={
                "live longer": "That would raise the lifetime risk, as in Lab 1.",
                "be fewer in number": "That would widen the limits, and leave the risk alone.",
            },
        ),
        model_answer=f"If the rates of 2014-2016 held for life, {newborn:.0f} in 100 Danish boys "
        f"would get diabetes. Of 100 men who are free of it at 70, {seventy:.0f} would. Rates "
        "change, so these are not forecasts. Lifetime risk is lower where lives are shorter, so "
        "countries should be compared by their age-standardised rates.",
    )


@define_exercise(
    "09-trend",
    hint="For the last part, copy the later table and replace its deaths. The other deaths become "
    "the earlier period's rate of them, times the later person-years. Add the disease deaths back.",
)
def trend() -> Solution:
    """Now take the real counts for Danish women. `registry("female", "1996-1998")` and
    `registry("female", "2014-2016")` give two tables, with the same columns as `men`. Find the
    lifetime risk of diabetes in each period. Then find what the later one would be if the rates
    of death from other causes had stayed as in 1996-1998. Write two or three sentences for a
    paper, on why the risk changed."""
    early, late = registry("female", "1996-1998"), registry("female", "2014-2016")
    other_rate = (early.deaths - early.disease_deaths) / early.person_years
    mixed = late.assign(deaths=late.disease_deaths + other_rate * late.person_years)
    then, now, held = (
        100 * ek.incidence.registry_risk(table, **COUNTS).estimate for table in (early, late, mixed)
    )
    return Solution(
        "Changing one set of rates at a time shows what each contributes. Lifetime risk mixes the "
        "rate of the disease with the length of life.",
        Answer("1996-1998", then, "%", mistakes={now: "That is the later period."}),
        Answer("2014-2016", now, "%", mistakes={then: "That is the earlier period."}),
        Answer(
            "2014-2016, with the earlier other deaths",
            held,
            "%",
            mistakes={now: "That still has the later period's deaths."},
        ),
        model_answer=f"Danish women's lifetime risk of diabetes was {then:.1f}% at the rates of "
        f"1996-1998, and {now:.1f}% at those of 2014-2016. Had mortality from other causes not "
        f"fallen, it would have been {held:.1f}%. So longer life accounts for {now - held:.1f} "
        f"points of the rise of {now - then:.1f}.",
    )


@define_check(
    "09-write-years",
    inputs=[(0.001, 50), (0.02, 10), (0.3, 5), (0.1, np.inf)],
    mistakes={
        lambda m, w: 1 - np.exp(-m * w): "That is the share who die. Divide it by the rate.",
        lambda m, w: np.exp(-m * w) / m: "That uses the share who survive. Use the share who die.",
        lambda m, w: w: "That is the whole width, as if nobody died.",
    },
    hint="First find the share who die in the group. `np.exp(x)` is e to the x.",
    explanation="When few die, the answer is nearly the width. In an open group it is 1 / rate.",
)
def years_lived(death_rate: float, width: float) -> float:
    """Write `years_lived(death_rate, width)`. It returns the years lived in an age group, on
    average, by someone who enters it. The rate is per person-year, and the width is in years."""
    return float((1 - np.exp(-death_rate * width)) / death_rate)


# The rates of diagnosis and of death, and the width, of each age group.
REGISTRIES = [
    tuple(map(pd.Series, table))
    for table in [
        ([0.003], [0.02], [10_000.0]),
        ([0.001, 0.01], [0.002, 0.05], [60, np.inf]),
        ([0.0002, 0.002, 0.006, 0.004], [0.001, 0.004, 0.03, 0.15], [40, 20, 20, np.inf]),
    ]
]


@define_check(
    "09-write-lifetime",
    inputs=REGISTRIES,
    mistakes={
        lambda c, m, w: np.sum(c * (1 - np.exp(-m * w)) / m): (
            "That lets every newborn enter every age group. Multiply by the share who reach it."
        ),
        lambda c, m, w: np.sum(c * np.cumprod(np.exp(-m * w)) * (1 - np.exp(-m * w)) / m): (
            "That uses the share who come out of each group. Use the share who enter it."
        ),
    },
    hint="For each group: the share who enter it, times the years that each lives there, times "
    "the rate of diagnosis. Everyone enters the first group.",
    explanation="The cases for one newborn are the lifetime risk, since nobody has two first "
    "diagnoses.",
)
def lifetime_risk(case_rate: pd.Series, death_rate: pd.Series, width: pd.Series) -> float:
    """Write `lifetime_risk(case_rate, death_rate, width)`. Each argument is a column with one
    number for each age group, youngest first. Rates are per person-year alive, and constant in a
    group. The last group is open, so its width is huge or infinite. It returns the lifetime risk,
    as a proportion."""
    surviving = pd.Series(np.exp(-death_rate * width))
    entering = surviving.cumprod().shift(fill_value=1)
    return float((entering * (1 - surviving) / death_rate * case_rate).sum())
