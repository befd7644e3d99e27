"""The exercises of chapter 21."""

from typing import Any

import numpy as np

import epikit as ek
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise
from epikit.notebook.function_checks import define_check


@define_exercise(
    "21-dip",
    hint="Its columns are named like the real trial's. Which of the tests is two-sided by default?",
)
def dip() -> Solution:
    """The table `invented` holds the invented trial in which the low dose dips below placebo.
    With equal scores, find the one-sided p-values of the correlation test and of Bartholomew's."""
    trial = ek.datasets.load("trend_order_violation")
    columns: dict[str, Any] = {"dose": "dose", "outcome": "outcome", "count": "count"}
    line = ek.trials.trend_test(trial, **columns, alternative="greater")
    any_rise = ek.trials.monotone_test(trial, **columns)
    return Solution(
        f"M is {line.statistic:.3f} and E² is {any_rise.statistic:.4f}. A late jump "
        "suits Bartholomew's test better than a straight line. But to run both and quote the "
        "smaller p-value would be two tries at 5%.",
        Answer(
            "Correlation test, p",
            line.p,
            mistakes={2 * line.p: "That is two-sided, the default. Ask for a rising trend."},
        ),
        Answer(
            "Bartholomew's test, p",
            any_rise.p,
            mistakes={any_rise.statistic: "That is the statistic E², not its p-value."},
        ),
        Answer(
            "The smaller p-value shows that",
            "the doses differ somewhere",
            options=["every step in dose helps", "the doses differ somewhere"],
            mistakes={"every step in dose helps": "The test assumes that, and cannot confirm it."},
        ),
    )


@define_exercise("21-strata", hint="Pick out the rows for one `severity` at a time.")
def strata() -> Solution:
    """Find M, with equal scores, within each stratum of the table `by_severity`. Does a trend
    that is significant in one stratum and not in the other show that the two differ?"""
    trial = ek.datasets.load("trend_glasgow_by_severity")
    columns: dict[str, Any] = {"dose": "dose", "outcome": "outcome", "count": "count"}
    mild, severe = (ek.trials.trend_test(part, **columns) for _, part in trial.groupby("severity"))
    both = ek.trials.trend_test(trial, **columns, strata="severity")
    pooled = {both.statistic: "That combines the strata. Test each one alone."}
    return Solution(
        f"The two-sided p-values are {mild.p:.2f} and {severe.p:.4f}, but both trends point the "
        "same way. A difference between strata needs a test of that difference, as in Lab 3.",
        Answer("M, mild", mild.statistic, mistakes=pooled),
        Answer(
            "M, moderate or severe",
            severe.statistic,
            mistakes={**pooled, severe.statistic**2: "That is the chi-squared. Take its root."},
        ),
        Answer(
            "It shows a difference",
            "no",
            options=["yes", "no"],
            mistakes={"yes": "One side of 0.05 and the other can be a tiny difference."},
        ),
    )


@define_exercise(
    "21-size",
    hint="Whitehead's formula needs the outcome's totals over all doses: five, or two.",
)
def size() -> Solution:
    """Plan a trial of two equal arms with 90% power, at two-sided 5%, for an odds ratio of 1.5.
    Outcomes will be spread as in the whole injury trial. How many patients in all are needed if
    you analyse the five-point scale, and how many if you analyse only death against survival?"""
    totals = ek.datasets.load("trend_glasgow_outcome").groupby("outcome")["count"].sum()
    scale = ek.trials.ordinal_sample_size(totals, 1.5).total
    death = ek.trials.ordinal_sample_size([totals[1], totals.sum() - totals[1]], 1.5).total
    halves = ek.trials.ordinal_sample_size([1, 1], 1.5).total
    return Solution(
        f"Collapsing the scale costs {death - scale} more patients, if the odds ratio really is "
        "the same at every cut.",
        Answer("Five points", scale, tolerance=2, mistakes={scale / 2: "That is one arm."}),
        Answer(
            "Death alone",
            death,
            tolerance=2,
            mistakes={death / 2: "That is one arm.", halves: "That assumes that half will die."},
        ),
    )


@define_exercise(
    "21-shift",
    hint="An odds ratio multiplies odds, not chances. Go to odds, take the steps, and come back.",
    numbers=lambda rng: {
        "percent": rng.choice([30, 35, 40, 45]),
        "ratio": rng.choice([1.25, 1.3, 1.35, 1.45]),
        "steps": rng.choice([2, 3]),
    },
)
def shift(percent: int = 40, ratio: float = 1.3, steps: int = 3) -> Solution:
    """In an invented trial, {percent}% of placebo patients end up independent. A proportional-odds
    model gives an odds ratio of {ratio} for each step in dose. What share does it predict for the
    dose that is {steps} steps above placebo?"""
    start = percent / (100 - percent)
    odds = start * ratio**steps
    return Solution(
        f"The odds go from {start:.2f} to {odds:.2f}. The same factor applies at every other cut, "
        "though the change in percentage points will differ.",
        Answer(
            "Share independent",
            100 * odds / (1 + odds),
            "%",
            mistakes={
                percent * ratio**steps: "That multiplies the chance. Multiply the odds.",
                100 * start * ratio / (1 + start * ratio): "That is only one step in dose.",
            },
        ),
    )


@define_exercise("21-report", hint="For each claim, ask what the test would have had to rule out.")
def report() -> Solution:
    """Criticise this invented report. Judge each claim, and then say what you would ask for.

    > We gave placebo, 10, 20 or 40 mg to 30 patients each, and graded their pain relief from 1 to
    5. (1) Grade 4 or more separated the doses best, so we used that cut (p for trend = 0.03).
    (2) Bartholomew's test was significant, so each increase in dose gives more relief.
    (3) Williams' test stopped at 10 mg (p = 0.2), so that dose is ineffective."""
    return Solution(
        "The first claim picks its scores after seeing the data. The second takes a test's "
        "assumption for its finding. The third takes a lack of evidence for evidence of nothing.",
        Answer(
            "(1) The p-value is",
            "too small",
            options=["too small", "fair", "too large"],
            mistakes=dict.fromkeys(["fair", "too large"], "It is the best of four possible cuts."),
        ),
        Answer(
            "(2) The test shows that",
            "the doses are not all alike",
            options=["each step helps", "the doses are not all alike"],
            mistakes={"each step helps": "Recall the curve in Lab 2 that rose and then fell."},
        ),
        Answer(
            "(3) The lowest dose",
            "may or may not work",
            options=["does not work", "may or may not work"],
            mistakes={"does not work": "Thirty patients could easily miss a useful effect."},
        ),
        model_answer="Show the counts of all five grades at each dose. Report the one test that "
        "the protocol named, using the whole scale. Give an odds ratio from a proportional-odds "
        "model, with its interval and a check of its fit. For 10 mg, give the estimate and its "
        "interval, and say that the trial could not establish an effect.",
    )


@define_exercise(
    "21-schooling",
    hint="There is a row for each person, so no count is needed. Which end of the outcome is good?",
)
def schooling() -> Solution:
    """Do people with more schooling take more exercise? `ek.datasets.load("nhefs_quit_smoking")`
    is a real survey of 1,629 American smokers. `education` runs from 1 (least) to 5 (college).
    `exercise` is 0 for much, 1 for moderate and 2 for little, so turn it round first. Find M with
    equal steps. Then find the odds ratio of more exercise for each step in education, adjusted for
    `age` and `female`. Write two or three sentences for a paper."""
    people = ek.datasets.load("nhefs_quit_smoking")
    people["more"] = 2 - people.exercise
    test = ek.trials.trend_test(people, dose="education", outcome="more")
    crude = ek.regression.ordinal(people, "more ~ education").ratios.loc["education"]
    fit = ek.regression.ordinal(people, "more ~ education + age + female")
    step = fit.ratios.loc["education"]
    backwards = "That is for less exercise. Turn the outcome round."
    return Solution(
        f"Without adjustment the odds ratio is {crude.estimate:.2f}. Nobody was randomised, so "
        "confounding is a real worry here: older people had less schooling, and exercise less.",
        Answer("M", test.statistic, mistakes={-test.statistic: backwards}),
        Answer(
            "Adjusted odds ratio",
            step.estimate,
            mistakes={1 / step.estimate: backwards, crude.estimate: "That is not adjusted."},
        ),
        model_answer=f"Exercise rose with education (correlation test, M = {test.statistic:.1f}). "
        "In a proportional-odds model adjusted for age and sex, each step in education multiplied "
        f"the odds of taking more exercise by {step.estimate:.2f} (95% limits {step.lower:.2f} to "
        f"{step.upper:.2f}). This is a survey, so income or health may explain the trend.",
    )


@define_check(
    "21-write-m",
    inputs=[
        ([1, 1, 2, 2, 3, 3], [1, 2, 2, 4, 3, 5]),
        ([0, 0, 0, 5, 5, 20, 20, 20], [3, 2, 3, 3, 1, 1, 2, 1]),
    ],
    mistakes={
        lambda dose, outcome: np.corrcoef(dose, outcome)[0, 1]: "That is r. It needs scaling.",
        lambda dose, outcome: np.corrcoef(dose, outcome)[0, 1] * np.sqrt(len(dose)): (
            "Nearly. The root is of N - 1."
        ),
        lambda dose, outcome: np.corrcoef(dose, outcome)[0, 1] ** 2 * (len(dose) - 1): (
            "That is M squared, which some programs print. It has lost the trend's direction."
        ),
    },
    hint="`pd.Series(dose)` turns a list into a column, like those of `patients`.",
    explanation="A negative M means that the outcome falls as the dose rises.",
)
def trend_statistic(dose: list[float], outcome: list[float]) -> float:
    """Write `trend_statistic(dose, outcome)`. The two lists hold each patient's scores. Return the
    correlation test's M."""
    r = np.corrcoef(dose, outcome)[0, 1]
    return float(r * np.sqrt(len(dose) - 1))


def _one_pass(means: list[float]) -> list[float]:
    pooled = list(means)
    for i in range(len(pooled) - 1):
        if pooled[i] > pooled[i + 1]:
            pooled[i] = pooled[i + 1] = (pooled[i] + pooled[i + 1]) / 2
    return pooled


@define_check(
    "21-write-pool",
    inputs=[
        ([3.0, 2.0, 4.0],),
        ([1.0, 2.0, 3.0],),
        ([1.0, 4.0, 3.0, 2.0],),
        ([4.0, 5.0, 0.0, 6.0],),
    ],
    mistakes={
        lambda means: sorted(means): "That swaps the doses. Pool them instead.",
        lambda means: np.maximum.accumulate(means).tolist(): (
            "That raises the low mean only. Both should move, to their average."
        ),
        lambda means: _one_pass(means): (
            "Pooling can make a new dip just before it. Go back, and pool the whole run."
        ),
    },
    hint="Keep a list of blocks, each a list of means. Add each dose as a new block. Then, while "
    "the last block's average is below that of the one before, join the two.",
    explanation="This is the pool-adjacent-violators algorithm. With unequal groups, each average "
    "is weighted by the numbers of patients.",
)
def pool_dips(means: list[float]) -> list[float]:
    """This one is harder. Write `pool_dips(means)` for doses with equal numbers of patients. It
    returns a list of the same length that never falls: `[3, 2, 4]` becomes `[2.5, 2.5, 4]`."""
    blocks: list[list[float]] = []
    for mean in means:
        blocks.append([mean])
        while len(blocks) > 1 and np.mean(blocks[-1]) < np.mean(blocks[-2]):
            last = blocks.pop()
            blocks[-1] += last
    return [sum(block) / len(block) for block in blocks for _ in block]
