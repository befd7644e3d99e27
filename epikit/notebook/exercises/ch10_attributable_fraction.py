"""The exercises of chapter 10."""

import numpy as np

import epikit as ek
from epikit.ledger.inputs import printed_inputs
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise

PLAIN = "The standard error is that of log(1 - PAF). Make the limits on that scale first."


@define_exercise(
    "10-limits",
    hint="Take log(1 - PAF), add and subtract 1.96 SE, and turn each end back with 1 - exp().",
)
def limits() -> Solution:
    """For bringing every Finn's BMI under 25, the paper prints a PAF of 0.69216 and a standard
    error of 0.17766. Rebuild its 95% limits."""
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
    "share of the cases. Both are in the rows of `finland` whose factor is `bmi_2`.",
)
def classical() -> Solution:
    """In the Finnish study a BMI of 25 or more has an adjusted hazard ratio of 4.48. From the
    counts in `minifinland_table8_counts`, find Levin's and Miettinen's fractions, to three
    decimals."""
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
    hint="Use the fit called `mortality`, `change={'fatty_liver': 0}` and `horizon=[5, 10, 15]`. "
    "Run it once as it is, and once with `cumulative=False`.",
)
def mortality() -> Solution:
    """In the Olmsted cohort, with the chapter's model of death from any cause, what share of the
    deaths in 15 years is attributable to fatty liver? And of the deaths in years 10 to 15?"""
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
