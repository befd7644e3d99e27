"""The exercises of chapter 01."""

from typing import Any

import numpy as np

import epikit as ek
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise
from epikit.notebook.function_checks import define_check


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


@define_exercise(
    "01-risk",
    hint="Risk = 1 - exp(-rate × time), with the rate per single year.",
    numbers=lambda rng: {
        "deaths": rng.integers(150, 400),
        "person_years": rng.integers(8000, 14_000),
        "years": rng.choice([8, 10, 15, 20]),
    },
)
def risk(deaths: int = 186, person_years: int = 12_663, years: int = 10) -> Solution:
    """Suppose that some smokers have {deaths} coronary deaths in {person_years:,} person-years.
    If that rate held and nobody died of anything else, what share of them would die of it within
    {years} years?"""
    rate = deaths / person_years
    risk = ek.rates.risk_from_rate(rate, years)
    return Solution(
        f"Rate × time gives {years * rate:.1%}, which is too much: it goes on counting the time of "
        "those who have already died.",
        Answer(
            "Risk",
            100 * risk,
            "%",
            mistakes={
                100 * years * rate: "That is rate × time, which lets the dead stay at risk.",
                100 * (1 - risk): "That is the chance of escaping it.",
            },
        ),
    )


@define_check(
    "01-write-risk",
    inputs=[(0.01, 1), (0.05, 10), (0.2, 30), (0, 5)],
    mistakes={
        lambda rate, years: rate * years: "That is rate × time, which keeps the dead at risk.",
        lambda rate, years: np.exp(-rate * years): "That is the chance of escaping the event.",
        lambda rate, years: 1 - np.exp(rate * years): "The exponent needs a minus sign.",
        lambda rate, years: 1 - (1 - rate) ** years: "That takes the rate for a one-year risk.",
    },
    hint="The share still free of the event falls exponentially. `np.exp(x)` is e to the x.",
    explanation="With a rate of 0.2 for 30 years, rate × time is 6. No risk can pass 1.",
)
def risk_within(rate: float, years: float) -> float:
    """Write `risk_within(rate, years)`. It returns the chance of the event within that many years,
    as a proportion, when the rate per year holds steady."""
    return float(1 - np.exp(-rate * years))


def _log_limits(ratio: float, se: float) -> tuple[float, float]:
    return ratio * np.exp(-1.96 * se), ratio * np.exp(1.96 * se)


@define_check(
    "01-write-limits",
    inputs=[(20, 1000, 10, 1000), (13, 4761, 113, 98_091), (4, 250, 40, 800)],
    mistakes={
        lambda x1, t1, x0, t0: _log_limits(x1 / x0, np.sqrt(1 / x1 + 1 / x0)): (
            "That compares the counts. Divide each by its person-time first."
        ),
        lambda x1, t1, x0, t0: _log_limits(x1 * t0 / (x0 * t1), 1 / x1 + 1 / x0): (
            "1/x1 + 1/x0 is the variance. The standard error is its square root."
        ),
        lambda x1, t1, x0, t0: _log_limits(x0 * t1 / (x1 * t0), np.sqrt(1 / x1 + 1 / x0)): (
            "That is unexposed against exposed. The exposed group's rate goes on top."
        ),
        lambda x1, t1, x0, t0: (
            x1 * t0 / (x0 * t1) + np.array([-1.96, 1.96]) * np.sqrt(1 / x1 + 1 / x0)
        ): "That standard error belongs to the log of the ratio. Add it there, and transform back.",
    },
    hint="Find the ratio, and the standard error of its log. The limits are a factor either side.",
    explanation="The standard error holds only the counts. More person-time helps only if it "
    "brings more events.",
)
def ratio_limits(x1: int, t1: float, x0: int, t0: float) -> tuple[float, float]:
    """Write `ratio_limits(x1, t1, x0, t0)` for `x1` events in person-time `t1` among the exposed,
    and `x0` in `t0` among the unexposed. It returns the lower and the upper 95% limit of the rate
    ratio, found on the log scale."""
    ratio = (x1 / t1) / (x0 / t0)
    factor = np.exp(1.96 * np.sqrt(1 / x1 + 1 / x0))
    return float(ratio / factor), float(ratio * factor)
