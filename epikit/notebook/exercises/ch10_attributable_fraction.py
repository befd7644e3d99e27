"""The exercises of chapter 10."""

from typing import Any

import numpy as np
import pandas as pd

import epikit as ek
from epikit.ledger.inputs import printed_inputs
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise
from epikit.notebook.function_checks import define_check

PLAIN = "The standard error is that of log(1 - PAF). Make the limits on that scale first."


@define_exercise(
    "10-limits",
    hint="Make an ordinary interval on the scale of that standard error. Then undo the log, and "
    "the subtraction from 1.",
)
def limits() -> Solution:
    """For bringing every Finn's BMI under 25, one of the paper's models gives a PAF of 0.69216. The
    standard error of log(1 - PAF) is 0.17766. Rebuild the PAF's 95% limits, as proportions."""
    printed = printed_inputs("10-attributable-fraction")
    paf, margin = printed["paf.t7c.all"], 1.96 * printed["se.t7c.all"]
    lower, upper = 1 - (1 - paf) * np.exp([margin, -margin])
    swapped = "That is the other limit: the ends swap when you subtract from 1."
    return Solution(
        "log(1 - 0.69216) is -1.178, with limits -1.526 and -0.830. On the plain scale the upper "
        "limit would be 1.04, which would prevent more cases than there are.",
        Answer("Lower limit", lower, mistakes={paf - margin: PLAIN, upper: swapped}),
        Answer("Upper limit", upper, mistakes={paf + margin: PLAIN, lower: swapped}),
    )


@define_exercise(
    "10-classical",
    hint="Levin's formula takes the share of all people who are exposed; Miettinen's takes the "
    "share of the cases.",
)
def classical() -> Solution:
    """In the Finnish study, 2,705 people with a BMI of 25 or more had 199 cases of diabetes, and
    1,809 leaner people had 28. The adjusted hazard ratio was 4.48. Strictly, only Miettinen's
    formula may take an adjusted ratio, but papers often put one into Levin's. Does it matter
    here? Find both fractions, as proportions to three decimals."""
    counts = ek.datasets.load("minifinland_table8_counts").query("factor == 'bmi_2'")
    heavy = counts[["people", "cases"]].iloc[1] / counts[["people", "cases"]].sum()
    levin, miettinen = ek.incidence.levin_fraction, ek.incidence.miettinen_fraction
    return Solution(
        "The paper's model gives 0.68 as well. The formulas do well here because the ratio is "
        "little confounded, and diabetes is rare: 227 cases in 17 years.",
        Answer(
            "Levin",
            levin(heavy.people, 4.48),
            tolerance=0.001,
            mistakes={levin(heavy.cases, 4.48): "Levin needs the share of people, not of cases."},
        ),
        Answer(
            "Miettinen",
            miettinen(heavy.cases, 4.48),
            tolerance=0.001,
            mistakes={
                miettinen(heavy.people, 4.48): "Miettinen needs the share of cases.",
                1 - 1 / 4.48: "That is the fraction among the exposed cases only.",
            },
        ),
    )


@define_exercise(
    "10-mortality",
    hint="Nothing competes with death. The first fraction counts from entry, and the second is "
    "for one period alone.",
)
def mortality() -> Solution:
    """In the Olmsted cohort, model death from any cause on sex, weight group, hypertension and
    fatty liver. Use periods that end at 5, 10 and 20 years, and strata for ages under 60 and the
    rest. What share of the deaths in 15 years is attributable to fatty liver? And of the deaths
    in years 10 to 15?"""
    people = ek.datasets.load("olmsted_diabetes")
    people["older"] = people.age >= 60
    people["weight"] = np.digitize(people.bmi, [25, 30])
    formula = "male + C(weight) + hypertension + fatty_liver"
    fit = ek.incidence.cohort_hazards(
        people, formula, time="death_years", event="death", breaks=[5, 10, 20], strata="older"
    )
    whole, parts = (
        100
        * ek.incidence.attributable_fraction(
            people, fit, change={"fatty_liver": 0}, horizon=[5, 10, 15], cumulative=cumulative
        ).estimate.to_numpy()
        for cumulative in (True, False)
    )
    return Solution(
        f"Period by period it is {parts[0]:.1f}%, {parts[1]:.1f}% and {parts[2]:.1f}%. The hazard "
        "ratio never changes. But the exposed die first, and those whom the change would save "
        "are still there to die later.",
        Answer("In 15 years", whole[2], "%", mistakes={parts[2]: "That is years 10 to 15 alone."}),
        Answer(
            "In years 10 to 15",
            parts[2],
            "%",
            mistakes={
                whole[2]: "That is cumulative, from year 0.",
                whole[2] - whole[1]: "Fractions of different totals cannot be subtracted.",
            },
        ),
    )


@define_exercise(
    "10-two-formulas",
    hint="Count the cases in each of the four groups. Then count them again, with everyone at the "
    "unexposed risk for their age.",
    numbers=lambda rng: {
        "young": 100 * rng.integers(4, 13),
        "old": 100 * rng.integers(13, 19),
        "ratio": rng.integers(2, 5),
    },
)
def two_formulas(young: int = 800, old: int = 1600, ratio: int = 2) -> Solution:
    """An invented town has 8,000 young people, of whom {young:,} are exposed, and 2,000 old people,
    of whom {old:,} are. Without the exposure, the risk is 1% in the young and 10% in the old. At
    either age the exposure multiplies it by {ratio}, so that is the adjusted ratio. Find the true
    PAF by counting cases. Then see what each formula gives with that ratio."""
    among_exposed = ratio * (0.01 * young + 0.1 * old)
    cases = among_exposed + 0.01 * (8000 - young) + 0.1 * (2000 - old)
    true = 1 - (0.01 * 8000 + 0.1 * 2000) / cases
    levin = ek.incidence.levin_fraction((young + old) / 10_000, ratio)
    miettinen = ek.incidence.miettinen_fraction(among_exposed / cases, ratio)
    return Solution(
        f"There are {cases:.0f} cases, and there would be 280. Miettinen's formula is exactly "
        "right. Levin's is far too low, because it does not know that the exposed are mostly old, "
        "and that multiplying their high risk adds many cases.",
        Answer(
            "True PAF",
            100 * true,
            "%",
            mistakes={100 * among_exposed / cases: "Some exposed cases would happen anyway."},
        ),
        Answer(
            "Levin",
            100 * levin,
            "%",
            mistakes={100 * true: "That is the true PAF. Levin's takes the share of all people."},
        ),
        Answer(
            "Miettinen",
            100 * miettinen,
            "%",
            mistakes={100 * levin: "That is Levin's. This one takes the share of the cases."},
        ),
    )


@define_exercise(
    "10-subgroups",
    hint="The model `hazards` will do as it is. Alter the change, the horizon and the groups. A "
    "factor that nobody has is 0.",
)
def subgroups() -> Solution:
    """A clinic plans to treat fatty liver, and asks whether to start with its patients who have
    hypertension. With Step 1's model, `hazards`, find the ten-year PAF of fatty liver for diabetes
    in those without hypertension and in those with it. Why do they differ?"""
    people = ek.datasets.load("olmsted_diabetes")
    people["weight"] = np.digitize(people.bmi, [25, 30])
    formula = "age + male + C(weight) + hypertension + fatty_liver"
    disease: dict[str, Any] = {"time": "diabetes_years", "event": "diabetes", "breaks": [5, 10, 20]}
    hazards = ek.incidence.cohort_hazards(
        people, formula, **disease, competing="death", competing_time="death_years"
    )
    found = ek.incidence.attributable_fraction(
        people, hazards, change={"fatty_liver": 0}, horizon=[10, 15], by="hypertension"
    )
    paf = 100 * found.table.set_index(["horizon", "group"]).estimate
    exposed = people.groupby("hypertension").fatty_liver.mean()
    return Solution(
        f"Fatty liver is found in {exposed[0]:.0%} of those without hypertension, and in "
        f"{exposed[1]:.0%} of those with it. The model gives it one hazard ratio for everybody.",
        Answer(
            "Without hypertension",
            paf[10, 0],
            "%",
            mistakes={paf[15, 0]: "That is for 15 years.", paf[10, 1]: "That is the other group."},
        ),
        Answer(
            "With hypertension",
            paf[10, 1],
            "%",
            mistakes={paf[15, 1]: "That is for 15 years.", paf[10, 0]: "That is the other group."},
        ),
        Answer(
            "In one group, fatty liver is",
            "commoner",
            options=["more harmful", "commoner"],
            mistakes={"more harmful": "The model has no interaction, so its ratio is the same."},
        ),
    )


@define_exercise(
    "10-report", hint="Draw the tower and the strip. Then ask how often one case can be prevented."
)
def report() -> Solution:
    """Criticise this invented report. Judge each claim, and then rewrite the report.

    > Of our stroke patients, 60% had hypertension, whose adjusted risk ratio is 3. (1) So
    hypertension causes 60% of strokes. (2) Smoking's PAF is 25% and inactivity's is 30%, so ending
    both would prevent 55%. (3) Smoking's PAF is higher in men than in women, so smoking does a man
    more harm."""
    paf = ek.incidence.miettinen_fraction(0.6, 3)
    return Solution(
        "The report takes every exposed case for an extra one, adds fractions that overlap, and "
        "reads a PAF as the size of an effect. It also names no horizon.",
        Answer(
            "(1) The PAF is",
            100 * paf,
            "%",
            mistakes={
                60: "That is the report's figure. Some of those strokes would happen anyway.",
                100 * ek.incidence.levin_fraction(0.6, 3): "The 60% is of cases, not of people.",
                100 * 2 / 3: "That is the fraction among the exposed cases only.",
            },
        ),
        Answer(
            "(2) If the habits overlap and their ratios multiply, it is",
            "less than 55%",
            options=["less than 55%", "55%", "more than 55%"],
            mistakes={"55%": "A stroke in an inactive smoker may be counted in both fractions."},
        ),
        Answer(
            "(3) The gap could arise just because",
            "more men smoke",
            options=["more men smoke", "the study had more men", "fewer men smoke"],
            mistakes={"the study had more men": "A PAF is a share of each group's own cases."},
        ),
        model_answer=f"If the adjusted ratio is causal, hypertension accounts for {paf:.0%} of the "
        "strokes in the period studied. Smoking accounts for 25% and inactivity for 30%, but these "
        "overlap, and their joint fraction must be estimated in its own right. Smoking's fraction "
        "is higher in men, which may only mean that more men smoke.",
    )


@define_exercise(
    "10-inactive",
    hint="First make a column that is 1 for little exercise, and otherwise 0. Time is in months, "
    "so the breaks and the horizon are too. Nothing competes with death.",
)
def inactive() -> Solution:
    """`ek.datasets.load("nhefs_quit_smoking")` gives real records of 1,629 American smokers.
    `died_by_1992` is 1 for a death, and `months` is the follow-up, at most 120. `exercise` is 2 for
    those who took little exercise, and 0 or 1 for the rest. What share of ten years' deaths is
    attributable to taking little? Use two five-year periods. Find it with no adjustment, and then
    adjusted for `age`, `female` and `cigs_per_day`. Write two or three sentences for a paper."""
    smokers = ek.datasets.load("nhefs_quit_smoking")
    smokers["inactive"] = (smokers.exercise == 2).astype(int)
    death: dict[str, Any] = {"time": "months", "event": "died_by_1992", "breaks": [60, 120]}
    crude, adjusted = (
        100
        * ek.incidence.attributable_fraction(
            smokers,
            ek.incidence.cohort_hazards(smokers, formula, **death),
            change={"inactive": 0},
            horizon=120,
        ).table.iloc[0]
        for formula in ["inactive", "inactive + age + female + cigs_per_day"]
    )
    return Solution(
        "Those who took little exercise were older, so the crude fraction credits exercise with "
        "some of the work of age.",
        Answer("Crude PAF", crude.estimate, "%"),
        Answer(
            "Adjusted PAF",
            adjusted.estimate,
            "%",
            mistakes={crude.estimate: "That is the crude one. Add the confounders to the model."},
        ),
        model_answer="Adjusted for age, sex and cigarettes a day, taking little exercise accounted "
        f"for {adjusted.estimate:.0f}% of the deaths in ten years (95% limits {adjusted.lower:.0f}"
        f"% to {adjusted.upper:.0f}%). Without it the risk of death would be "
        f"{adjusted.changed_risk:.1f}%, against {adjusted.risk:.1f}%. This may overstate what "
        "exercise could do, because illness also keeps people from exercising.",
    )


# Each person's risk as observed, and after a change.
RISKS = [
    tuple(map(pd.Series, pair))
    for pair in [
        ([0.1, 0.02, 0.02, 0.02], [0.02, 0.02, 0.02, 0.02]),
        ([0.4, 0.1, 0.05], [0.1, 0.1, 0.04]),
        ([0.1, 0.2], [0.15, 0.2]),
    ]
]


@define_check(
    "10-write-fraction",
    inputs=RISKS,
    mistakes={
        lambda before, after: np.mean(1 - after / before): (
            "That averages each person's own fraction. Average the risks first, and then divide."
        ),
        lambda before, after: after.mean() / before.mean(): "That is the share of cases left.",
        lambda before, after: before.mean() - after.mean(): (
            "That is the difference in risk. The fraction is a share of the observed risk."
        ),
    },
    hint="A column's average is its `.mean()`.",
    explanation="In the last input the change does harm, and the fraction is negative.",
)
def fraction_prevented(observed: pd.Series, changed: pd.Series) -> float:
    """Write `fraction_prevented(observed, changed)`. Each argument is a column with one risk for
    each person: as things are, and after a change. It returns the PAF, as a proportion."""
    return float(1 - changed.mean() / observed.mean())


@define_check(
    "10-write-risk",
    inputs=[(0.012, 0.04, 10), (0.05, 0, 5), (0.1, 0.3, 100), (0.02, 0.01, 15)],
    mistakes={
        lambda ill, dying, t: 1 - np.exp(-ill * t): "That ignores death.",
        lambda ill, dying, t: 1 - np.exp(-(ill + dying) * t): (
            "That is the share who leave by either way. Take the disease's part of it."
        ),
        lambda ill, dying, t: ill / (ill + dying) * (1 - np.exp(-ill * t)): (
            "Both hazards drain the tank, so both belong in the exponent."
        ),
    },
    hint="Find the share who leave by either way. Then take the disease's part of it.",
    explanation="In the long run everyone leaves, and the risk settles at the disease's share of "
    "the two hazards.",
)
def disease_risk(ill: float, dying: float, years: float) -> float:
    """Write `disease_risk(ill, dying, years)`. The first two are steady yearly hazards, of the
    disease and of death. It returns the risk of the disease in that many years, as a proportion."""
    either = ill + dying
    return float(ill / either * (1 - np.exp(-either * years)))
