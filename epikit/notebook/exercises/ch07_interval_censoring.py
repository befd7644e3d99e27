"""The exercises of chapter 07."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

import epikit as ek
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise
from epikit.notebook.function_checks import define_check


@define_exercise("07-arms", hint="You need a curve for each treatment, and time is in months.")
def arms() -> Solution:
    """A woman asks for her chance of reaching two years with no deterioration. Estimate it for
    each treatment, by Turnbull's method."""
    breast = ek.datasets.load("breast_cosmesis")
    ends: dict[str, Any] = {"left": "left", "right": "right"}
    free = 100 * ek.survival.turnbull(breast, **ends, by="chemotherapy").at(24).estimate
    dated = ek.survival.impute_event_times(breast, **ends, position=1)
    noticed = ek.survival.kaplan_meier(dated, time="time", event="event", by="chemotherapy").at(24)
    opposite = "That is the chance of deterioration."
    return Solution(
        "The curves are close for the first year, and then part. Dating each event at the visit "
        f"that found it would give {noticed.estimate[1]:.0%} with chemotherapy, which is too "
        "hopeful: it delays every event.",
        Answer("Radiation alone", free[0], "%", mistakes={100 - free[0]: opposite}),
        Answer(
            "With chemotherapy",
            free[1],
            "%",
            mistakes={
                100 - free[1]: opposite,
                100 * noticed.estimate[1]: "That is Kaplan-Meier on the right ends.",
            },
        ),
    )


@define_exercise(
    "07-ratios",
    hint="The coefficient is the log of the time ratio. The scale links the two ratios.",
)
def ratios() -> Solution:
    """Fit a Weibull model for chemotherapy to the breast data. Express its effect both as a time
    ratio and as a hazard ratio."""
    breast = ek.datasets.load("breast_cosmesis")
    fit = ek.survival.parametric(breast, "chemotherapy", left="left", right="right")
    time, hazard = fit.ratios.estimate["chemotherapy"], fit.hazard_ratios.estimate["chemotherapy"]
    return Solution(
        f"They describe one effect. The scale is {fit.scale:.3f}, so the hazard rises with time, "
        "and running the clock faster raises it by more than 1 / time ratio.",
        Answer(
            "Time ratio",
            time,
            mistakes={
                np.log(time): "That is the coefficient. Take its exponential.",
                1 / time: "That is the other way round: chemotherapy shortens the time.",
            },
        ),
        Answer(
            "Hazard ratio",
            hazard,
            mistakes={
                1
                / time: "That would hold for the exponential. Divide the coefficient by the scale.",
                1 / hazard: "Change the sign: shorter times mean a higher hazard.",
                np.log(hazard): "That is its logarithm.",
            },
        ),
    )


@define_exercise(
    "07-cd4",
    hint="Fit the model with and without the CD4 columns, and compare the two log-likelihoods. "
    "Then try the statistic on other degrees of freedom.",
)
def cd4() -> Solution:
    """In a piecewise exponential model with a break at 10 months, do the three CD4 groups add
    anything to `late_stage` in the table `aids`? Use the columns `cd4_100_399` and `cd4_400_plus`.
    The paper reports p = 0.542."""
    aids = ek.datasets.load("zidovudine_resistance")
    smaller, larger = (
        ek.survival.piecewise_exponential(aids, terms, left="left", right="right", breaks=[10])
        for terms in ("late_stage", "late_stage + cd4_100_399 + cd4_400_plus")
    )
    test = larger.likelihood_ratio_test(smaller)
    one_df = special.chdtrc(1, test.statistic)
    return Solution(
        f"Three groups need two terms, so the test has 2 degrees of freedom. On 1 it gives "
        f"{one_df:.4f}, the paper's value. Either way, CD4 adds nothing detectable to stage.",
        Answer(
            "Likelihood-ratio statistic",
            test.statistic,
            mistakes={test.statistic / 2: "Double the difference in log-likelihood."},
        ),
        Answer("p-value", test.p, mistakes={one_df: "How many terms did you add?"}),
        Answer(
            "The paper's value comes from",
            "1 degree of freedom",
            options=["a one-sided test", "1 degree of freedom", "3 degrees of freedom"],
            mistakes={
                "a one-sided test": "Halving your p-value does not give it.",
                "3 degrees of freedom": "More degrees of freedom would make p larger.",
            },
        ),
    )


@define_exercise(
    "07-chances",
    hint="Sketch the curve, and mark each woman's interval. How far does the curve fall across it?",
    numbers=lambda rng: {
        "at_6": rng.integers(80, 96),
        "at_12": rng.integers(55, 70),
        "at_24": rng.integers(20, 28),
    },
)
def chances(at_6: int = 90, at_12: int = 70, at_24: int = 40) -> Solution:
    """An invented curve has {at_6}% of women well at 6 months, {at_12}% at 12, and {at_24}% at 24.
    What chance does it give to each of these three women's records?"""
    return Solution(
        "Each chance is S(left) - S(right). The curve is 100% at month 0, and an interval with no "
        "right end takes all the fall that is still to come.",
        Answer(
            "Well at 6 months, deteriorated at 24",
            float(at_6 - at_24),
            "%",
            mistakes={100 - at_24: "That includes the first 6 months, when she was well."},
        ),
        Answer(
            "Deteriorated at her first visit, at 12 months",
            float(100 - at_12),
            "%",
            mistakes={at_12: "That is the chance of still being well at 12 months."},
        ),
        Answer(
            "Well at her last visit, at 24 months",
            float(at_24),
            "%",
            mistakes={100 - at_24: "That is the chance of having deteriorated by then."},
        ),
    )


@define_exercise(
    "07-report",
    hint="On average, how long does a relapse wait for the next scan in each arm?",
)
def report() -> Solution:
    """Criticise this invented report. Answer the questions, and then say what you would ask the
    authors to do.

    > We randomised 900 patients. Those on the new drug were scanned every 20 weeks, and controls
    every 6 weeks. A relapse was dated at the scan that showed it. The mean time to relapse was
    7 weeks longer on the new drug (p < 0.001). In so large a randomised trial, this cannot be due
    to bias."""
    drug, control = 20 / 2, 6 / 2
    return Solution(
        f"A relapse waits about half a gap to be found: {drug:.0f} weeks on the drug, and "
        f"{control:.0f} in the controls. The schedules alone could explain the whole benefit.",
        Answer(
            "Apparent gain from the schedules alone, roughly",
            drug - control,
            "weeks",
            mistakes={14: "Only a relapse just after a scan waits for the whole gap."},
        ),
        Answer(
            "With ten times as many patients, this bias would",
            "stay the same",
            options=["shrink", "stay the same", "grow"],
            mistakes={"shrink": "More patients reduce chance error. Each date is still late."},
        ),
        model_answer="The arms were scanned on different schedules, so relapses on the new drug "
        "were dated about 7 weeks later than the same relapses in controls would have been. That "
        "is the whole reported gain. Randomisation balances the patients, not the way in which "
        "they are measured. I would ask for each patient's last clear scan and first bad one, for "
        "Turnbull's curves, and for a model of those intervals. The next trial should scan both "
        "arms alike.",
    )


@define_exercise(
    "07-liver",
    hint="Draw a curve for each group first. The model needs both ends of each interval, and its "
    "own table gives one of the two ratios.",
)
def liver_rise() -> Solution:
    """Bilirubin in the blood rises as the liver fails. The table `liver`, made in the cell above,
    has real patients from a Mayo Clinic trial, whose bilirubin began at 2 mg/dl or less. `left` and
    `right` are the years between which it first passed 2. `above_1` is 1 if it began above 1. Draw
    Turnbull's curves for those two groups, and compare them with a Weibull model. Write three
    sentences for a paper, one of them on what could bias the result."""
    tests = ek.datasets.load("pbc_bilirubin_visits").assign(year=lambda rows: rows.day / 365.25)
    start = tests.groupby("patient").bilirubin.first()
    rose = tests[tests.bilirubin > 2].groupby("patient").year.min()
    before = tests[tests.year < tests.patient.map(rose).fillna(np.inf)]
    liver = pd.DataFrame({"left": before.groupby("patient").year.max()})
    liver = liver.assign(right=rose, above_1=(start > 1) * 1)
    fit = ek.survival.parametric(liver, "above_1", left="left", right="right")
    time, hazard = fit.ratios.loc["above_1"], fit.hazard_ratios.loc["above_1"]
    return Solution(
        "The two ratios describe one effect: shorter times mean a higher hazard.",
        Answer(
            "Time ratio",
            time.estimate,
            mistakes={np.log(time.estimate): "That is the coefficient. Take its exponential."},
        ),
        Answer(
            "Hazard ratio",
            hazard.estimate,
            mistakes={1 / hazard.estimate: "Change the sign: shorter times mean a higher hazard."},
        ),
        model_answer=f"Bilirubin was seen to pass 2 mg/dl in {liver.right.count()} of {len(liver)} "
        "patients, at times known only to lie between two blood tests. In a Weibull model of those "
        f"intervals, patients who began above 1 took {time.estimate:.2f} times as long (95% limits "
        f"{time.lower:.2f} to {time.upper:.2f}), a hazard ratio of {hazard.estimate:.1f}. Patients "
        "who died or had a transplant were censored at their last test, so some rises were "
        "probably missed, and the curves may be too hopeful.",
    )


def _well(months: Sequence[float], found: Sequence[int]) -> list[float]:
    return [month for month, seen in zip(months, found, strict=True) if not seen]


def _ill(months: Sequence[float], found: Sequence[int]) -> list[float]:
    return [month for month, seen in zip(months, found, strict=True) if seen]


@define_check(
    "07-write-interval",
    inputs=[
        ([5, 11, 17, 27], [0, 0, 0, 1]),
        ([7], [1]),
        ([6, 12, 20], [0, 0, 0]),
        ([4, 9, 15, 22], [0, 1, 1, 1]),
    ],
    mistakes={
        lambda months, found: (
            max(_well(months, found), default=0),
            max(_ill(months, found), default=np.inf),
        ): "The right end is the first visit with the event, not the last.",
        lambda months, found: (
            max(_well(months, found), default=0),
            min(_ill(months, found), default=months[-1]),
        ): "With no event, that says that it happened at the last visit. The interval has no end.",
        lambda months, found: (
            max(_well(months, found), default=months[0]),
            min(_ill(months, found), default=np.inf),
        ): "An event found at the first visit may have come at any time since month 0.",
    },
    hint="Walk through the visits, remembering the last good one. Stop at the first bad one.",
    explanation="The library takes either an empty cell or infinity for an event never seen.",
)
def interval(months: Sequence[float], found: Sequence[int]) -> tuple[float, float]:
    """Write `interval(months, found)` for one person. `months` lists her visits in order. `found`
    has a 0 for each visit without the event, and a 1 for each with it. Return `left, right`. If
    the event was never seen, let `right` be infinity, which is `np.inf`."""
    left = 0.0
    for month, seen in zip(months, found, strict=True):
        if seen:
            return left, month
        left = month
    return left, np.inf


def _shares(weights: Any) -> Any:
    return np.array(weights) / np.sum(weights, axis=1, keepdims=True)


@define_check(
    "07-write-step",
    inputs=[
        ([[1, 0], [1, 1], [0, 1], [0, 1]], [0.5, 0.5]),
        ([[1, 0], [1, 1], [0, 1], [0, 1]], [0.375, 0.625]),
        ([[1, 1, 0], [0, 1, 1], [0, 0, 1], [1, 0, 0], [1, 1, 1]], [0.2, 0.3, 0.5]),
    ],
    mistakes={
        lambda covers, masses: _shares(covers).mean(axis=0): (
            "That shares each person equally. Share in proportion to the masses."
        ),
        lambda covers, masses: _shares(np.array(covers) * masses).sum(axis=0): (
            "Those are numbers of people. Divide by how many there are."
        ),
        lambda covers, masses: (np.array(covers) * masses).mean(axis=0): (
            "Each person's shares must add up to 1. Divide them by their total."
        ),
    },
    hint="For one person, multiply their row by the masses, and scale the result to add up to 1. "
    "Do that for everyone, and take the average.",
    explanation="Feed the result back in, again and again, and it settles on Turnbull's curve.",
)
def better_masses(covers: Sequence[Sequence[int]], masses: Sequence[float]) -> list[float]:
    """Write `better_masses(covers, masses)`. `covers` has a row for each person, with a 1 for each
    class that their interval covers. Our four people are `[[1, 0], [1, 1], [0, 1], [0, 1]]`.
    `masses` is the present guess, such as `[0.5, 0.5]`. Return the next guess."""
    people = np.zeros(len(masses))
    for row in covers:
        weights = np.array(row) * masses
        people += weights / weights.sum()
    return [float(count) / len(covers) for count in people]
