"""The exercises of chapter 14."""

import numpy as np
import pandas as pd
from scipy.special import expit

import epikit as ek
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise
from epikit.notebook.function_checks import define_check

TERMS = (
    "rcs(age, 4) + rcs(blood_pressure, 4) + rcs(heart_rate, 4) + rcs(breathing, 4)"
    " + rcs(temperature, 4) + main_illness + C(cancer) + other_illnesses + dementia + coma"
)


def chapter_patients() -> pd.DataFrame:
    """The stand-in patients, with the chapter's names for the columns."""
    names = {"scoma": "coma", "meanbp": "blood_pressure", "hrt": "heart_rate", "resp": "breathing"}
    names |= {"temp": "temperature", "num_co": "other_illnesses", "dzclass": "main_illness"}
    return ek.datasets.load("support_disability").rename(columns=names)


@define_exercise(
    "14-diabetes",
    hint="Each cut is a two-by-two table of all the patients. The third ratio needs a model.",
)
def diabetes() -> Solution:
    """In the stand-in patients, find the crude odds ratio of `diabetes` for y ≥ 1 and for y ≥ 2,
    and the one odds ratio of a proportional-odds model."""
    patients = chapter_patients()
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
    hint="Do for these patients what we did for Ann, Bob and Cy. Then set the slopes free.",
)
def five_grades() -> Solution:
    """The stand-in's `grade` has five levels. How many records does a continuation-ratio model
    make of the 7,703 patients? With `age` and the coma score as straight lines, test whether the
    steps have equal slopes."""
    patients = chapter_patients()
    records = ek.regression.continuation_records(patients, "grade")
    test = ek.regression.ordinal(
        patients, "grade ~ age + coma", method="continuation-ratio", unequal=True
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
    hint="The what-to-use table names the function. Its result has a `.table` of what was dropped.",
)
def death() -> Solution:
    """Lab 3 copied the first step of the penalised model, `final`. Copy the second instead, with
    the option `at_least=2`: death, among those who are not well. With three predictors, what is
    R²? As predictors are dropped, does dementia last longer at this cut or at the first?"""
    patients = chapter_patients()
    fit = ek.regression.ordinal(
        patients,
        f"y ~ {TERMS}",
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


@define_exercise(
    "14-shift",
    hint="The odds ratio acts on the odds of passing a cut, and not on the odds of one level.",
    numbers=lambda rng: {
        "mild": rng.choice([12, 18, 24]),
        "severe": rng.choice([5, 10, 15]),
        "ratio": rng.choice([2, 3, 4]),
    },
)
def shift(mild: int = 20, severe: int = 10, ratio: int = 3) -> Solution:
    """In an invented clinic, {mild}% of the babies without a certain sign are mildly ill, and
    {severe}% are severely ill. The rest are well. The sign has an odds ratio of {ratio} in a
    proportional-odds model. Of babies with the sign, what share are severely ill, and what share
    mildly?"""
    without = np.array([mild + severe, severe]) / 100  # the chance of passing each cut
    odds = ratio * without / (1 - without)
    ill, worst = 100 * odds / (1 + odds)
    return Solution(
        f"Turn each cut's chance into odds, multiply by {ratio}, and turn it back. That gives "
        f"{ill:.1f}% past the first cut and {worst:.1f}% past the second. The mild are in between.",
        Answer("Severely ill", worst, "%"),
        Answer(
            "Mildly ill",
            ill - worst,
            "%",
            mistakes={
                ill: "That is everyone past the first cut. Take away the severely ill.",
                100 * ratio * mild / (100 - mild + ratio * mild): "The mild alone are not a cut.",
            },
        ),
    )


@define_exercise("14-report", hint="Work out the odds ratio at each cut before you trust one.")
def report() -> Solution:
    """Criticise this invented report. Judge each claim, and then rewrite the report.

    > After a stroke, of 200 patients on usual care, 60 were well, 100 disabled and 40 dead. Of 200
    given the new drug, 100 were well, 40 disabled and 60 dead. A proportional-odds model gave an
    odds ratio of 0.73 for a worse outcome. (1) So the drug lowers the odds of disability or death
    by about a quarter. (2) It lowers the odds of death by the same amount. (3) One odds ratio is
    a fair summary, because the outcome is ordered."""
    first = (100 / 100) / (140 / 60)
    second = (60 / 140) / (40 / 160)
    return Solution(
        "The drug empties the middle level: more patients recover, and more die. An ordered "
        "outcome does not guarantee equal slopes, and the shared ratio is true of neither cut.",
        Answer(
            "(1) Odds ratio for disabled or dead",
            first,
            mistakes={100 / 140: "That is the ratio of the risks. Use the odds."},
        ),
        Answer(
            "(2) Odds ratio for dead",
            second,
            mistakes={
                60 / 40: "That is the ratio of the risks. Use the odds.",
                (60 / 40) / (40 / 100): "That leaves out the well, as a continuation ratio does.",
            },
        ),
        Answer(
            "(3) The report should give",
            "a ratio for each cut",
            options=["one ratio", "a ratio for each cut", "the mean of 0, 1 and 2"],
            mistakes={"the mean of 0, 1 and 2": "That would hide the extra deaths as well."},
        ),
        model_answer="With the drug, more patients were well (50% against 30%), but more also died "
        f"(30% against 20%). The odds ratio was {first:.2f} for disability or death, and "
        f"{second:.2f} for death. The effects run in opposite directions, so we give no single "
        "odds ratio. Patients would need to be told of both.",
    )


@define_exercise(
    "14-exercise",
    hint="Fit the shared model first. Then do for sex what Lab 1 did, one cut at a time.",
)
def exercise() -> Solution:
    """`ek.datasets.load("nhefs_quit_smoking")` has real records of American smokers. Their
    `exercise` is 0 (much), 1 (moderate) or 2 (little). Did women (`female`) take less? Fit a
    proportional-odds model, allowing for `age` and `education` as straight lines. Check it with a
    logistic model at each cut. Write two or three sentences for a paper."""
    smokers = ek.datasets.load("nhefs_quit_smoking")
    right = "female + age + education"
    shared = ek.regression.ordinal(smokers, f"exercise ~ {right}").ratios.loc["female"]
    first, second = (
        ek.regression.glm(smokers, f"exercise >= {cut} ~ {right}", family="binomial").ratios
        for cut in (1, 2)
    )
    return Solution(
        "A higher code means less exercise, so a ratio above 1 says that women took less. The two "
        "cuts agree on the direction, and differ somewhat in size. The shared ratio is a fair "
        "summary, as long as you show the other two.",
        Answer(
            "Shared odds ratio",
            shared.estimate,
            mistakes={np.log(shared.estimate): "That is the slope, which is the ratio's log."},
        ),
        Answer("At the first cut", first.estimate["female"]),
        Answer("At the second cut", second.estimate["female"]),
        model_answer=f"Among {len(smokers):,} smokers, women had {shared.estimate:.1f} times the "
        f"men's odds of being at a lower level of exercise (95% limits {shared.lower:.1f} to "
        f"{shared.upper:.1f}), allowing for age and education. The ratio was "
        f"{first.estimate['female']:.1f} for taking less than much exercise, and "
        f"{second.estimate['female']:.1f} for taking little.",
    )


def _gaps(passing: list[float]) -> list[float]:
    return list(-np.diff([1, *passing, 0]))


@define_check(
    "14-write-levels",
    inputs=[([1, -1], 0), ([0.1, -0.8], 1.3), ([2, 0.5, -1], -0.4), ([0.3], 1)],
    mistakes={
        lambda intercepts, score: [expit(a + score) for a in intercepts]: (
            "Those are the chances of passing each cut. A level is the gap between two of them."
        ),
        lambda intercepts, score: _gaps([expit(a - score) for a in intercepts]): (
            "Add the score to each intercept. A higher score means a higher level."
        ),
        lambda intercepts, score: _gaps([expit(a + score) for a in intercepts])[::-1]: (
            "Put the lowest level first."
        ),
    },
    hint="List the chance of reaching each level or higher. It starts at 1, and ends at 0.",
    explanation="With a single intercept there are two levels, and this is logistic regression.",
)
def level_chances(intercepts: list[float], score: float) -> list[float]:
    """Write `level_chances(intercepts, score)` for a proportional-odds model. `intercepts` is a
    list with one for each cut, and `score` is the patient's slope × predictor. Return a list of
    the chance of each level, lowest first."""
    at_least = [1] + [expit(intercept + score) for intercept in intercepts] + [0]
    return [float(at_least[j] - at_least[j + 1]) for j in range(len(intercepts) + 1)]


@define_check(
    "14-write-steps",
    inputs=[([0.5, 0.2],), ([0.6, 0.7],), ([0.9, 0.5, 0.1],)],
    mistakes={
        lambda steps: _gaps(steps): "Each step's chance is only for those who got that far.",
        lambda steps: _gaps(list(np.cumprod(steps)))[:-1]: (
            "The top level is missing. It holds those who took every step."
        ),
    },
    hint="Keep track of the share who are still climbing. At each step, some of them stop.",
    explanation="The chances add up to 1, since everyone stops somewhere.",
)
def chances_from_steps(steps: list[float]) -> list[float]:
    """Write `chances_from_steps(steps)`. `steps` lists the chance of taking each step, for someone
    who faces it. Return a list of the chance of ending at each level, lowest first."""
    climbing, chances = 1.0, []
    for step in steps:
        chances.append(climbing * (1 - step))
        climbing *= step
    return [*chances, climbing]
