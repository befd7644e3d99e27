"""The exercises of chapter 01."""

from typing import Any

import epikit as ek
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise


@define_exercise("01-rate", hint="`ek.rates.rate` takes the events, the person-time and `per=`.")
def rate() -> Solution:
    """Among non-smoking doctors aged 35 to 44 there were 2 coronary deaths in 18,790 person-years.
    Give the rate per 100,000 person-years, with 95% limits that you would trust."""
    exact = ek.rates.rate(2, 18_790, per=100_000)
    normal = ek.rates.rate(2, 18_790, per=100_000, method="normal")
    return Solution(
        "Two events are far too few for the normal approximation, whose lower limit is a negative "
        "rate. The exact interval is lopsided, as the evidence is.",
        Answer(
            "Rate",
            exact.estimate,
            "per 100,000",
            mistakes={exact.estimate / 100: "That is per 1,000 person-years, not per 100,000."},
        ),
        Answer(
            "Lower limit",
            exact.lower,
            "per 100,000",
            mistakes=dict.fromkeys(
                [normal.lower, 0], "That comes from the normal limit, which is below zero here."
            ),
        ),
        Answer(
            "Upper limit",
            exact.upper,
            "per 100,000",
            mistakes={normal.upper: "That is the normal limit, much too low with 2 events."},
        ),
    )


@define_exercise(
    "01-past-users", hint="Give `ek.rates.rate_ratio` two pairs, each with the past users first."
)
def past_users() -> Solution:
    """Does the excess outlast the pill? Compare past users (164 cases in 121,091 person-years)
    with never users (113 in 98,091), and choose the fairest summary."""
    ratio = ek.rates.rate_ratio([164, 113], [121_091, 98_091])
    test = ek.rates.two_sample_test([164, 113], [121_091, 98_091])
    return Solution(
        f"The 95% limits are {ratio.lower:.2f} to {ratio.upper:.2f}. They include no effect, and "
        "also a rate half as high again. A large p-value does not choose between those.",
        Answer(
            "Rate ratio, past against never",
            ratio.estimate,
            mistakes={
                164 / 113: "That compares the counts. Past users also had more person-time.",
                1 / ratio.estimate: "That is never against past. Put the exposed group first.",
            },
        ),
        Answer(
            "Exact two-sided p-value",
            test.p,
            mistakes={test.p / 2: "That is one tail. Double it."},
        ),
        Answer(
            "The data",
            "fit no effect, or a moderate one",
            options=["show no effect", "fit no effect, or a moderate one", "show a raised rate"],
            mistakes={
                "show no effect": "Not significant is not the same as no effect: see the limits.",
                "show a raised rate": "The estimate is above 1, but the interval includes 1.",
            },
        ),
    )


@define_exercise(
    "01-under-65",
    hint="Keep `doctors[doctors.age_from < 65]`, then call `ek.rates.compare` with `strata=`.",
)
def under_65() -> Solution:
    """An employer cares only about doctors under 65. For them, find the age-adjusted
    (Mantel-Haenszel) rate ratio for smoking, and test whether one ratio fits all three bands."""
    doctors = ek.datasets.load("british_doctors_coronary")
    columns: dict[str, Any] = {
        "events": "coronary_deaths",
        "person_time": "person_years",
        "exposure": "smoker",
    }
    young = ek.rates.compare(doctors[doctors.age_from < 65], **columns, strata="age_from")
    everyone = ek.rates.compare(doctors, **columns, strata="age_from")
    assert young.homogeneity and everyone.homogeneity
    return Solution(
        f"The ratio is larger than the {everyone.estimate:.2f} for all ages, because it leaves out "
        "the bands where smoking matters least in relative terms. The homogeneity test is no "
        "longer significant, yet the three ratios still fall steadily: with so few deaths among "
        "young non-smokers it has little power.",
        Answer(
            "Pooled rate ratio",
            young.estimate,
            mistakes={
                young.table.estimate["crude"]: "That is the crude ratio. Stratify by age.",
                everyone.estimate: "That is for all ages. Drop the two oldest bands.",
            },
        ),
        Answer(
            "Homogeneity p-value",
            young.homogeneity.p,
            mistakes={
                everyone.homogeneity.p: "That is for all five bands.",
                young.test.p: "That tests whether smoking matters at all, not whether bands agree.",
            },
        ),
    )


@define_exercise("01-risk", hint="Risk = 1 - exp(-rate × time), with the rate per single year.")
def risk() -> Solution:
    """Smokers aged 65 to 74 had 186 coronary deaths in 12,663 person-years. If that rate held and
    nobody died of anything else, what share of them would die of it within 10 years?"""
    rate = 186 / 12_663
    risk = ek.rates.risk_from_rate(rate, 10)
    return Solution(
        f"Rate × time gives {10 * rate:.1%}, a little too much: it goes on counting the time of "
        "those who have already died.",
        Answer(
            "Ten-year risk",
            100 * risk,
            "%",
            mistakes={
                1000 * rate: "That is rate × time, which lets the dead stay at risk.",
                100 * (1 - risk): "That is the chance of escaping it.",
            },
        ),
    )
