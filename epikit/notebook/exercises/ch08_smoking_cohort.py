"""The exercises of chapter 08."""

import epikit as ek
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise


@define_exercise(
    "08-occasional",
    hint='The rows are in `uptake`. `ek.rates.rate_ratio` takes two pairs, and `method="log"`.',
)
def occasional() -> Solution:
    """From the rebuilt Victorian counts, find the rate at which those who smoked on 1 to 4 days a
    week became daily smokers. Then give its crude ratio to the non-smokers' rate, with the lower
    95% limit by the paper's formula, ratio × exp(-1.96 √(1/a + 1/b)) for a and b events."""
    rows = ek.datasets.load("smoking_uptake_events").set_index("level")
    events, years = (rows.loc[["1-4_days", "non_smoker"], c] for c in ("events", "person_years"))
    rate = ek.rates.rate(events.iloc[0], years.iloc[0], per=1000, method="log")
    ratio = ek.rates.rate_ratio(events, years, method="log")
    risk = ek.rates.risk_from_rate(rate.estimate / 1000, 1)
    return Solution(
        f"The ratio's limits are {ratio.lower:.1f} to {ratio.upper:.1f}. The rate is not a "
        f"percentage: kept up for a year, it would turn {risk:.0%} into daily smokers.",
        Answer(
            "Rate",
            rate.estimate,
            "per 1,000 person-years",
            mistakes={rate.estimate / 1000: "That is per person-year."},
        ),
        Answer(
            "Rate ratio",
            ratio.estimate,
            mistakes={
                events.iloc[0]
                / events.iloc[1]: "That compares events, and ignores the time at risk."
            },
        ),
        Answer(
            "Lower limit",
            ratio.lower,
            mistakes={
                ratio.estimate
                * rate.lower
                / rate.estimate: "The non-smokers' rate is uncertain too."
            },
        ),
    )


@define_exercise(
    "08-survey",
    hint="Call `ek.longitudinal.prevalence` three times: plain, with `weights=`, and with the "
    "chapter's whole `design`.",
)
def survey() -> Solution:
    """How common is high cholesterol in the United States? From NHANES (the real stand-in), give
    the best estimate and its standard error. Which part of the design moved the estimate?"""
    nhanes, outcome = ek.datasets.load("nhanes_cholesterol_survey"), "high_cholesterol"
    plain = ek.longitudinal.prevalence(nhanes, outcome=outcome)
    weighted = ek.longitudinal.prevalence(nhanes, outcome=outcome, weights="weight")
    full = ek.longitudinal.prevalence(
        nhanes, outcome=outcome, weights="weight", strata="stratum", cluster="psu"
    )
    return Solution(
        f"Weights take the estimate from {plain.estimate:.2%} to {full.estimate:.2%}. The standard "
        f"error grows from {100 * plain.se:.2f} to {100 * weighted.se:.2f} with them, and again "
        "with the sampling units, because neighbours are alike.",
        Answer(
            "Prevalence",
            100 * full.estimate,
            "%",
            mistakes={100 * plain.estimate: "That describes the sample. Weight it to the country."},
        ),
        Answer(
            "Standard error",
            100 * full.se,
            "percentage points",
            mistakes={
                100 * plain.se: "That treats the survey as a simple random sample.",
                100 * weighted.se: "That has the weights, but not the strata and sampling units.",
            },
        ),
        Answer(
            "The estimate was moved by the",
            "weights",
            options=["strata", "sampling units", "weights"],
            mistakes=dict.fromkeys(["strata", "sampling units"], "They change only the error."),
        ),
    )


@define_exercise(
    "08-new-obesity",
    hint='Start with `ek.longitudinal.person_periods`, with `time="age"` for lengths in years.',
)
def new_obesity() -> Solution:
    """Among the Muscatine children (the real stand-in) who were not obese when first seen, how
    many became so, and at what crude rate? Give the girl-to-boy rate ratio from the complementary
    log-log model."""
    children = ek.datasets.load("muscatine_obesity_waves")
    rows = ek.longitudinal.person_periods(
        children, outcome="obese", cluster="id", time="age"
    ).records
    events = int(rows["event"].sum())
    rate = ek.rates.rate(events, rows["person_time"].sum(), per=1000).estimate
    ratio = ek.longitudinal.discrete_hazard(rows, "female").ratios.loc["female"]
    return Solution(
        f"The ratio's limits are {ratio['lower']:.2f} to {ratio['upper']:.2f}. Girls are more "
        "often obese, but these data cannot show that they become so faster.",
        Answer(
            "New cases",
            events,
            mistakes={
                int(
                    children.groupby("id")["obese"].max().sum()
                ): "That includes those obese from the start."
            },
        ),
        Answer(
            "Crude rate",
            rate,
            "per 1,000 person-years",
            mistakes={
                1000
                * events
                / rows["length"].sum(): "Count only half of an interval with an event.",
                2 * rate: "That is per wave. The waves are two years apart.",
            },
        ),
        Answer(
            "Rate ratio",
            ratio["estimate"],
            mistakes={1 / ratio["estimate"]: "That is boys against girls."},
        ),
    )
