"""The exercises of chapter 00a."""

from typing import Any

import numpy as np

import epikit as ek
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise
from epikit.notebook.function_checks import define_check

Tables = list[tuple[int, int, int, int]]


@define_exercise(
    "00a-wedding",
    hint="Draw the table first. A risk divides by everyone in the row, and odds by those spared.",
    numbers=lambda rng: {
        "ill": rng.integers(26, 45),
        "ate": rng.integers(55, 70),
        "others_ill": rng.integers(6, 14),
        "others": rng.integers(75, 100),
    },
)
def wedding(ill: int = 36, ate: int = 60, others_ill: int = 12, others: int = 80) -> Solution:
    """At an invented wedding, {ill} of the {ate} guests who ate the mousse fell ill. So did
    {others_ill} of the {others} who did not. Compare the two groups in three ways."""
    risk_1, risk_0 = ill / ate, others_ill / others
    odds_1, odds_0 = ill / (ate - ill), others_ill / (others - others_ill)
    return Solution(
        f"The risks are {risk_1:.0%} and {risk_0:.0%}. The illness is common, so the odds ratio "
        "is far larger than the risk ratio.",
        Answer("Risk difference", 100 * (risk_1 - risk_0), "per 100 guests"),
        Answer(
            "Risk ratio",
            risk_1 / risk_0,
            mistakes={
                ill / others_ill: "That compares the counts. The groups differ in size.",
                odds_1 / odds_0: "That is the odds ratio. A risk divides by the whole group.",
            },
        ),
        Answer(
            "Odds ratio",
            odds_1 / odds_0,
            mistakes={risk_1 / risk_0: "That is the risk ratio. Odds are the ill over the well."},
        ),
    )


@define_exercise(
    "00a-roles", hint="Draw each as three boxes. Which way do the third box's two arrows point?"
)
def roles() -> Solution:
    """Name the part that the third variable plays in each study.

    (1) Does coffee cause lung cancer? People who smoke drink more coffee. (2) Does salt cause
    strokes? Salt raises blood pressure. (3) Does obesity protect against cancer? The study
    recruits only people in hospital, and either condition can put you there."""
    kinds = ["a confounder", "a mediator", "a collider"]
    return Solution(
        "Adjust for smoking. Do not adjust for blood pressure, if you want the whole effect of "
        "salt. The third study has already selected on its collider, and should have recruited "
        "outside the hospital.",
        Answer(
            "(1) Smoking is",
            "a confounder",
            options=kinds,
            mistakes={"a mediator": "That would mean that coffee makes people smoke."},
        ),
        Answer(
            "(2) Blood pressure is",
            "a mediator",
            options=kinds,
            mistakes={"a confounder": "Blood pressure comes after the salt, and results from it."},
        ),
        Answer(
            "(3) Being in hospital is",
            "a collider",
            options=kinds,
            mistakes={"a confounder": "It causes neither condition. Both conditions cause it."},
        ),
    )


@define_exercise(
    "00a-pairs",
    hint="Which pairs can tell you whether the case or the control is more often the exposed one?",
    numbers=lambda rng: {
        "both": rng.integers(30, 50),
        "case_only": rng.integers(20, 36),
        "control_only": rng.integers(5, 12),
        "neither": rng.integers(40, 70),
    },
)
def pairs(
    both: int = 40, case_only: int = 24, control_only: int = 8, neither: int = 48
) -> Solution:
    """An invented study matches each person with a hip fracture to one control. In {both} pairs
    both took sleeping pills, and in {neither} neither did. In {case_only} only the case took them,
    and in {control_only} only the control. What is the odds ratio?"""
    matched = case_only / control_only
    among_cases = (both + case_only) / (control_only + neither)
    among_controls = (both + control_only) / (case_only + neither)
    unmatched = among_cases / among_controls
    return Solution(
        f"Only the discordant pairs count. Ignoring the matching gives {unmatched:.2f}, which is "
        "too near 1: matching made the controls resemble the cases.",
        Answer(
            "Odds ratio",
            matched,
            mistakes={
                unmatched: "That breaks up the pairs. Compare each case with its own control.",
                1 / matched: "That is upside down. Pairs with an exposed case go on top.",
            },
        ),
    )


@define_exercise(
    "00a-middle-age",
    hint='Pick out rows as in `women[women.age.isin(["45-54", "55-64"])]`. Age still matters.',
)
def middle_age() -> Solution:
    """Few of the youngest Whickham women died, and most of the oldest did. Keep only those aged
    35 to 64. Find the age-adjusted risk ratio for smoking, and the adjusted risk difference."""
    women = ek.datasets.load("whickham_smoking")
    middle = women[women.age.isin(["35-44", "45-54", "55-64"])]
    columns: dict[str, Any] = {"outcome": "died", "exposure": "smoker", "count": "women"}
    adjusted = ek.rates.two_by_two(middle, **columns, strata="age").estimate
    crude = ek.rates.two_by_two(middle, **columns).estimate
    return Solution(
        "Both are larger than for all ages. Twenty years is long enough for most women over 65 to "
        "die whether they smoke or not, so that band dilutes the comparison.",
        Answer(
            "Risk ratio",
            adjusted["risk ratio"],
            mistakes={
                crude["risk ratio"]: "That is the crude ratio. Keep the three bands apart.",
                adjusted["odds ratio"]: "That is the odds ratio.",
            },
        ),
        Answer("Risk difference", 100 * adjusted["risk difference"], "per 100 women"),
    )


@define_exercise("00a-report", hint="Who decided how many cases and controls there would be?")
def report() -> Solution:
    """Criticise this invented report. Judge each claim, and then rewrite the report.

    > We recruited 100 people with a stomach ulcer and 100 without. Painkillers were taken daily by
    60 of the cases and 30 of the controls. (1) So two in three daily users get an ulcer. (2) The
    painkillers double the risk, from 36% to 67%. (3) Adjusting for stomach irritation, which the
    drugs cause, removed the association, so they are not to blame after all."""
    ratio = ek.rates.odds_ratio([60, 40], [90, 110], method="woolf")
    return Solution(
        "The first two claims read risks from a case-control study. The third adjusts for a "
        "mediator, and so removes the very effect that it set out to measure.",
        Answer(
            "(1) The risk among daily users",
            "cannot be found from this study",
            options=["is 67%", "is 60%", "cannot be found from this study"],
            mistakes={
                "is 67%": "With 1,000 controls it would have been 17%. The authors chose it.",
                "is 60%": "That is the share of cases who were users, which is not a risk.",
            },
        ),
        Answer(
            "(2) The ratio that can be trusted is",
            ratio.estimate,
            mistakes={
                (60 / 90) / (40 / 110): "That is the report's ratio. It depends on the sampling.",
                2: "That compares shares of users. Compare odds.",
            },
        ),
        Answer(
            "(3) Irritation is",
            "a mediator",
            options=["a confounder", "a mediator", "a collider"],
            mistakes={"a confounder": "The drugs cause it, so it lies on the way to the ulcer."},
        ),
        model_answer="Daily painkillers were taken by 60% of cases and 30% of controls: an odds "
        f"ratio of {ratio.estimate:.1f} (95% limits {ratio.lower:.1f} to {ratio.upper:.1f}). If "
        "ulcers are rare, the risk ratio is about the same. The design gives no absolute risk. "
        "We did not adjust for irritation, which is how the drugs would do harm. Confounders such "
        "as age remain to be examined.",
    )


@define_exercise(
    "00a-alcohol", hint="Which of the three measures survives this design? Each row is many people."
)
def alcohol() -> Solution:
    """Does heavy drinking go with cancer of the oesophagus? Load a real French case-control study
    with `ek.datasets.load("oesophageal_cancer_alcohol")`. Its columns are `age` (a band),
    `heavy_drinker` (1 for 80 g of alcohol a day or more), `case` (1 or 0) and `people` (a count).
    Find a suitable ratio, crude and adjusted for age. Write two or three sentences for a paper."""
    study = ek.datasets.load("oesophageal_cancer_alcohol")
    columns: dict[str, Any] = {"outcome": "case", "exposure": "heavy_drinker", "count": "people"}
    crude = ek.rates.two_by_two(study, **columns).table
    adjusted = ek.rates.two_by_two(study, **columns, strata="age").table
    odds = adjusted.loc["odds ratio"]
    not_a_risk = "That is a risk ratio, which means nothing in a case-control study."
    return Solution(
        "Only the odds ratio has a meaning here. Adjusting for age changes it little.",
        Answer(
            "Crude ratio",
            crude.estimate["odds ratio"],
            mistakes={crude.estimate["risk ratio"]: not_a_risk},
        ),
        Answer(
            "Adjusted ratio",
            odds.estimate,
            mistakes={
                adjusted.estimate["risk ratio"]: not_a_risk,
                crude.estimate["odds ratio"]: "That is the crude ratio. Stratify by age.",
            },
        ),
        model_answer="Of 200 cases, 96 drank heavily, as did 109 of 775 controls. Adjusted for "
        f"age, the odds ratio was {odds.estimate:.1f} (95% limits {odds.lower:.1f} to "
        f"{odds.upper:.1f}). The cancer is rare, so heavy drinkers had about five times the risk. "
        "We did not adjust for tobacco, which may account for some of this.",
    )


@define_check(
    "00a-write-odds-ratio",
    inputs=[(0.5, 0.2), (0.02, 0.01), (0.9, 0.6), (0.1, 0.4)],
    mistakes={
        lambda risk_1, risk_0: risk_1 / risk_0: "That is the risk ratio. Turn each risk into odds.",
        lambda risk_1, risk_0: risk_0 * (1 - risk_1) / (risk_1 * (1 - risk_0)): (
            "That is upside down. The exposed group's odds go on top."
        ),
        lambda risk_1, risk_0: risk_1 / (1 - risk_1) / risk_0 / (1 - risk_0): (
            "Nearly. Put brackets round the second odds, or give each odds a line of its own."
        ),
    },
    hint="Odds are the chance that it happens, over the chance that it does not.",
    explanation="Risks of 2% and 1% give 2.02, close to their ratio. Risks of 90% and 60% give 6.",
)
def odds_ratio(risk_1: float, risk_0: float) -> float:
    """Write `odds_ratio(risk_1, risk_0)`. It takes the risks of the exposed and of the unexposed,
    as proportions, and returns the odds ratio."""
    odds_1 = risk_1 / (1 - risk_1)
    odds_0 = risk_0 / (1 - risk_0)
    return odds_1 / odds_0


def _collapsed(tables: Tables) -> float:
    a, b, c, d = np.sum(tables, axis=0)
    return float(a * d / (b * c))


def _without_sizes(tables: Tables) -> float:
    return sum(a * d for a, _, _, d in tables) / sum(b * c for _, b, c, _ in tables)


@define_check(
    "00a-write-pooled",
    inputs=[
        ([(14, 95, 7, 114), (51, 64, 40, 81)],),
        ([(2, 8, 1, 19), (30, 10, 40, 40), (5, 5, 3, 9)],),
        ([(10, 20, 5, 40)],),
    ],
    mistakes={
        _collapsed: "That adds the tables together first, which gives the crude odds ratio.",
        _without_sizes: "Divide each product by the number of people in its own table.",
        lambda tables: np.mean([a * d / (b * c) for a, b, c, d in tables]): (
            "That is a plain average, in which a tiny table counts as much as a large one."
        ),
    },
    hint="Keep two running totals, a top and a bottom. Divide only once, after the loop.",
    explanation="No table's own odds ratio is ever worked out, so a zero in one does no harm.",
)
def pooled_odds_ratio(tables: Tables) -> float:
    """Write `pooled_odds_ratio(tables)`. It takes a list with one `(a, b, c, d)` for each stratum,
    and returns the Mantel-Haenszel odds ratio."""
    top = bottom = 0.0
    for a, b, c, d in tables:
        n = a + b + c + d
        top += a * d / n
        bottom += b * c / n
    return top / bottom
