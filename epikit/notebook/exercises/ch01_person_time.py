"""The exercises of chapter 01."""

from typing import Any

import numpy as np
import pandas as pd

import epikit as ek
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise
from epikit.notebook.function_checks import define_check


@define_exercise(
    "01-rate", hint="Which kind of limits kept its promise in Lab 1, with so few events?"
)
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
    "01-past-users",
    hint="Past users are now the exposed group. Then look at both ends of the interval.",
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
    hint="Pick out the rows that you need, as in `doctors[doctors.age_from < 65]`. Keep the bands.",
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
    hint="Find the rate per single year. Then remember that the dead are no longer at risk.",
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


@define_exercise(
    "01-smr",
    hint="How many deaths would this much person-time bring, at the national rate?",
    numbers=lambda rng: {
        "deaths": rng.integers(8, 30),
        "person_years": 1000 * rng.integers(11, 30),
        "national": rng.choice([35, 45, 55, 65]),
    },
)
def smr(deaths: int = 17, person_years: int = 24_000, national: int = 45) -> Solution:
    """An invented factory's workers had {deaths} deaths from lung cancer in {person_years:,}
    person-years. The national rate, for people of their age and sex, is {national} per 100,000
    person-years. Find the SMR, and its exact lower 95% limit."""
    expected = national / 100_000 * person_years
    ratio = ek.rates.smr(deaths, expected)
    return Solution(
        f"{expected:.1f} deaths were expected. The limits are {ratio.lower:.2f} to "
        f"{ratio.upper:.2f}, and chance is a poor explanation only if they leave out 1.",
        Answer("Expected deaths", expected),
        Answer(
            "SMR",
            ratio.estimate,
            mistakes={deaths - expected: "That is the excess. The SMR is a ratio."},
        ),
        Answer(
            "Lower limit",
            ratio.lower,
            mistakes={(deaths - 1.96 * deaths**0.5) / expected: "That is the normal limit."},
        ),
    )


@define_exercise("01-report", hint="For each sentence, ask what was divided by what.")
def report() -> Solution:
    """Criticise this invented report. Judge each claim, and then rewrite the report.

    > We saw 6 infections in 40 patients with the new catheter, over 1,500 days of use, and 8 in
    40 with the old one, over 1,000 days. (1) The new catheter cuts infections by a quarter.
    (2) With the old catheter, the risk of infection in 100 days is 80%. (3) The rates do not
    differ significantly, so the two catheters are equally safe."""
    ratio = ek.rates.rate_ratio([6, 8], [1500, 1000])
    risk = ek.rates.risk_from_rate(8 / 1000, 100)
    return Solution(
        "Each claim makes one of this chapter's mistakes: counting people when time differs, "
        "taking a rate for a risk, and reading a large p-value as proof of no effect.",
        Answer(
            "(1) The rate ratio is",
            ratio.estimate,
            mistakes={0.75: "That is the report's figure. The new catheters were in for longer."},
        ),
        Answer(
            "(2) At a steady rate, the risk is",
            100 * risk,
            "%",
            mistakes={80: "That is the report's figure, which is rate × time."},
        ),
        Answer(
            "(3) The data",
            "cannot tell which is safer",
            options=["show equal safety", "cannot tell which is safer", "favour the old one"],
            mistakes={"show equal safety": "Look at how wide the ratio's interval is."},
        ),
        model_answer="Infections arose at 4 per 1,000 days with the new catheter and 8 per 1,000 "
        f"with the old: a rate ratio of {ratio.estimate:.2f} (95% limits {ratio.lower:.2f} to "
        f"{ratio.upper:.2f}). Fourteen infections are too few to settle the question. They fit a "
        "large benefit, and also some harm.",
    )


@define_exercise(
    "01-diabetes",
    hint="People with diabetes are much older than the rest. Compare people of the same age.",
)
def diabetes() -> Solution:
    """How much faster do people with diabetes die? The table `danes`, made in the cell above, has
    real `deaths` and person-years (`years`) from Denmark's registers. `diabetes` is 1 for those who
    have it, and `age_band` is the first year of a ten-year band. Find the crude rate ratio. Then
    use a Poisson regression to adjust for sex and age band, as categories. Write two or three
    sentences for a paper."""
    wide = ek.datasets.load("danish_diabetes_by_age").query("period == '2014-2016' and age >= 40")
    parts = [
        wide.assign(diabetes=d, deaths=wide[f"deaths_{end}"], years=wide[f"person_years_{end}"])
        for d, end in enumerate(["without_diabetes", "with_diabetes"])
    ]
    danes = pd.concat(parts).assign(age_band=lambda rows: rows.age // 10 * 10)
    danes = danes.groupby(["sex", "age_band", "diabetes"], as_index=False)[
        ["deaths", "years"]
    ].sum()
    crude = ek.rates.poisson_regression(danes, "deaths ~ diabetes", person_time="years")
    formula = "deaths ~ diabetes + C(age_band) + sex"
    fit = ek.rates.poisson_regression(danes, formula, person_time="years")
    adjusted, unadjusted = fit.ratios.loc["diabetes"], crude.ratios.loc["diabetes"]
    by_age = ek.rates.compare(
        danes, events="deaths", person_time="years", exposure="diabetes", strata="age_band"
    )
    bands = by_age.figure().source.estimate[:6]
    return Solution(
        f"Much of the crude excess is age. The deviance is {fit.deviance:.0f}, far above its "
        "degrees of freedom, so one ratio does not fit all ages and the model's limits are too "
        "narrow. The bands' own ratios say more.",
        Answer("Crude rate ratio", unadjusted.estimate),
        Answer(
            "Adjusted rate ratio",
            adjusted.estimate,
            mistakes={
                unadjusted.estimate: "That is the crude ratio. Add age and sex to the model.",
                np.log(adjusted.estimate): "That is the coefficient, which is the ratio's log.",
            },
        ),
        model_answer="Among Danes aged 40 or more in 2014 to 2016, those with diabetes died at "
        f"{unadjusted.estimate:.1f} times the rate of the rest. Adjusted for age and sex, the "
        f"ratio was {adjusted.estimate:.2f}. It fell with age, from {bands.iloc[0]:.1f} in the "
        f"forties to {bands.iloc[-1]:.1f} in the nineties.",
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
