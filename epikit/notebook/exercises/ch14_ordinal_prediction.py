"""The exercises of chapter 14."""

import epikit as ek
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise

BASE = (
    "rcs(age, 4) + rcs(meanbp, 4) + rcs(hrt, 4) + rcs(resp, 4) + rcs(temp, 4) + dzclass"
    " + C(cancer) + num_co + dementia + scoma"
)


@define_exercise(
    "14-diabetes",
    hint="`ek.regression.glm` takes an outcome such as `y >= 2`. Each fit has `.ratios`.",
)
def diabetes() -> Solution:
    """In the stand-in patients, find the crude odds ratio of diabetes for y ≥ 1 and for y ≥ 2, and
    the one odds ratio of a proportional-odds model."""
    patients = ek.datasets.load("support_disability")
    first, second, among_unwell = (
        ek.regression.glm(rows, f"y >= {cut} ~ diabetes", family="binomial").ratios.estimate.iloc[1]
        for rows, cut in ((patients, 1), (patients, 2), (patients[patients.y >= 1], 2))
    )
    common = ek.regression.ordinal(patients, "y ~ diabetes").ratios.estimate["diabetes"]
    return Solution(
        "Patients with diabetes were as often well as the others, but less often dead. The common "
        "odds ratio is a compromise that lies between the two. These are crude ratios among "
        "people ill enough to be in the study, so they do not show that diabetes protects.",
        Answer("For y ≥ 1", first, mistakes={1 / first: "That is for y = 0. Turn it over."}),
        Answer(
            "For y ≥ 2",
            second,
            mistakes={among_unwell: "That leaves out y = 0, as a continuation ratio does."},
        ),
        Answer("Under proportional odds", common),
    )


@define_exercise(
    "14-five-grades",
    hint="`continuation_records(patients, 'grade')` makes the records. Then fit `grade ~ age + "
    "scoma` as an extended continuation-ratio model, and call `.equal_slopes_test()`.",
)
def five_grades() -> Solution:
    """The stand-in's `grade` has five levels. How many records does a continuation-ratio model
    make of the 7,703 patients? With `age` and `scoma` as straight lines, test equal slopes."""
    patients = ek.datasets.load("support_disability")
    records = ek.regression.continuation_records(patients, "grade")
    test = ek.regression.ordinal(
        patients, "grade ~ age + scoma", method="continuation-ratio", unequal=True
    ).equal_slopes_test()
    return Solution(
        "A patient at grade g faces g + 1 cuts, but there are only four, so the dead have four "
        "records and not five. Each predictor gets three changes of slope, one for each cut after "
        "the first. Only 41 patients are at grade 3, so the last of these are poorly estimated.",
        Answer(
            "Records",
            len(records),
            mistakes={
                int((patients.grade + 1).sum()): "Those at the top level face no further cut.",
                4 * len(patients): "A patient stops at the first cut that is not passed.",
            },
        ),
        Answer(
            "Degrees of freedom",
            int(test.df),
            mistakes={8: "That counts the first cut's slopes too. Only the changes are tested."},
        ),
        Answer("Wald chi-squared", test.statistic),
    )


@define_exercise(
    "14-death",
    hint="Give `ek.prognosis.approximate` the penalised fit, `keep=3` and `at_least=2`. Its "
    "`.table` shows the order in which the terms are dropped.",
)
def death() -> Solution:
    """Lab 3 imitated the first cut of the penalised model. Imitate the second instead: death,
    among those who are not well. With three terms, what is R², and does dementia's term matter
    more at this cut or at the first?"""
    patients = ek.datasets.load("support_disability")
    fit = ek.regression.ordinal(
        patients,
        f"y ~ {BASE}",
        method="continuation-ratio",
        unequal=True,
        penalty={"interaction": 30},
    )
    first, second = (ek.prognosis.approximate(fit, 3, at_least=level) for level in (1, 2))
    # The later a term is dropped, the fewer terms are left.
    left = [a.table.index[a.table["just dropped"] == "dementia"][0] for a in (first, second)]
    options = ["at the first cut", "at the second cut"]
    return Solution(
        f"The three terms are {', '.join(second.kept)}. Dementia is dropped when {left[0]} terms "
        f"are left at the first cut, but {left[1]} at the second. With unequal slopes, each cut "
        "needs a simple model of its own.",
        Answer(
            "R² with three terms",
            second.r2,
            tolerance=0.002,
            mistakes={first.r2: "That is for the first cut. Pass at_least=2."},
        ),
        Answer("Dementia survives longer", options[int(left[1] < left[0])], options=options),
    )
