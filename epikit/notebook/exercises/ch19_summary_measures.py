"""The exercises of chapter 19."""

from typing import Any

import numpy as np
import pandas as pd

import epikit as ek
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise
from epikit.notebook.function_checks import define_check

COLUMNS: dict[str, Any] = {"outcome": "log_aer", "time": "t", "cluster": "patient"}


@define_exercise(
    "19-one-patient",
    hint="`visits[visits.patient == 15024]` has the readings. Use only the times that are there.",
)
def one_patient() -> Solution:
    """Patient 15024 missed month 24. With time in half-years, work out the three summaries of
    log AER by hand, on the raw readings."""
    rows = ek.datasets.load("albuminuria_visits").query("patient == 15024")
    mean, slope, rto = (
        ek.longitudinal.summary_measures(rows, **COLUMNS, summary=name, change=False)
        .table["summary"]
        .item()
        for name in ("mean", "slope", "rto")
    )
    t, y = rows.t.to_numpy(), rows.log_aer.to_numpy()
    return Solution(
        "The mean is of three values. The slope's weights are -0.3, -0.1, 0.1 and 0.3, and the "
        "RTO weights are 1, 2 and 3 over 14. The readings fall, and yet the raw RTO is positive: "
        "it is mostly the patient's level.",
        Answer("Mean", mean, mistakes={y.mean(): "Leave the baseline out of the mean."}),
        Answer(
            "Slope",
            slope,
            mistakes={np.polyfit(t[1:], y[1:], 1)[0]: "The slope includes the baseline."},
        ),
        Answer("RTO", rto, mistakes={t @ y / 30: "Sum t² over the visits made: 14, not 30."}),
    )


@define_exercise(
    "19-per-cent",
    hint="The slope is a change per half-year. How many half-years are there in 24 months?",
)
def per_cent() -> Solution:
    """From the slopes, the paper gives limits of -175% and 13% for the reduction in AER at 24
    months. Find the limits that a t interval gives."""
    visits = ek.datasets.load("albuminuria_visits")
    options: dict[str, Any] = COLUMNS | {
        "treatment": "arm",
        "treatment_value": "active",
        "summary": "slope",
    }
    fit = ek.longitudinal.compare_summaries(visits, **options)
    normal = ek.longitudinal.compare_summaries(visits, **options, interval="normal")
    right, short, printed = (
        fit.per_cent_reduction(4),
        fit.per_cent_reduction(1),
        normal.per_cent_reduction(4),
    )
    return Solution(
        f"On 17 degrees of freedom the multiplier is 2.11, and the difference in slopes runs from "
        f"{fit.lower:.3f} to {fit.upper:.3f}. The ends swap, because a steeper rise is a smaller "
        "reduction.",
        Answer(
            "Lower limit",
            right.lower,
            "%",
            mistakes={
                short.lower: "That is for six months. Multiply the slope by 4 first.",
                printed.lower: "That uses 1.96, as the paper does.",
            },
        ),
        Answer(
            "Upper limit",
            right.upper,
            "%",
            mistakes={
                short.upper: "That is for six months. Multiply the slope by 4 first.",
                printed.upper: "That uses 1.96, as the paper does.",
            },
        ),
    )


@define_exercise(
    "19-efficiency",
    hint="The mean of m readings has within-patient variance 1 / m. Add the variance between "
    "patients, and divide the harmonic mean of the totals by their ordinary mean.",
)
def efficiency() -> Solution:
    """Ten patients have one reading each, and ten have ten. A reading's variance within a patient
    is 1. How efficient is the unweighted mean of their means if the variance between patients
    is 0? And if it is 1?"""
    within = np.repeat([1, 0.1], 10)
    alike, unlike = (100 * ek.longitudinal.equal_weight_efficiency(within, v) for v in (0, 1))
    return Solution(
        "When patients really differ, ten readings of one are still only one patient, and equal "
        "weights are nearly right. That is the usual case, and why summaries lose so little.",
        Answer(
            "Between-patient variance 0",
            alike,
            "%",
            mistakes={1e4 / alike: "That is upside down. The harmonic mean is the smaller."},
        ),
        Answer(
            "Between-patient variance 1",
            unlike,
            "%",
            mistakes={alike: "Add 1 to each patient's variance before taking the means."},
        ),
    )


@define_exercise("19-choose", hint="Sketch the gap between the arms, not each arm's own curve.")
def choose() -> Solution:
    """Choose a summary for each invented trial. (1) Lung function falls steadily in both arms. An
    inhaler opens the airways within days, by an amount that then stays the same. (2) Bone density
    is steady on placebo, and a drug adds a little more bone every year."""
    return Solution(
        "In the first trial both arms slope, but they slope alike. The gap is a step, and the "
        "slopes would almost miss it. In the second the gap itself keeps growing.",
        Answer(
            "(1) The inhaler",
            "the mean",
            options=["the mean", "the slope"],
            mistakes={"the slope": "The decline is shared by both arms, so it cancels."},
        ),
        Answer(
            "(2) The bone drug",
            "the slope",
            options=["the mean", "the slope"],
            mistakes={"the mean": "That gives full weight to early visits, when the gap is small."},
        ),
    )


@define_exercise(
    "19-reduction",
    hint="Undo the log to get a ratio. Which end of the interval is the least favourable?",
    numbers=lambda rng: {
        "gap": rng.choice([-0.45, -0.55, -0.6, -0.7]),
        "margin": rng.choice([0.15, 0.2, 0.25]),
    },
)
def reduction(gap: float = -0.5, margin: float = 0.2) -> Solution:
    """In a larger, invented trial, the adjusted gap in mean log AER is {gap}. Its 95% limits lie
    {margin} to either side. Give the per cent reduction, and the smallest reduction in its
    interval."""
    best, least = 100 * (1 - np.exp(gap)), 100 * (1 - np.exp(gap + margin))
    most = 100 * (1 - np.exp(gap - margin))
    return Solution(
        f"The interval runs from {least:.0f}% to {most:.0f}%. Its ends swap, because the highest "
        "ratio is the smallest reduction.",
        Answer(
            "Reduction",
            best,
            "%",
            mistakes={
                100 - best: "That is the share that remains.",
                -100 * gap: "A gap in logs is close to a percentage only when it is small.",
            },
        ),
        Answer("Smallest reduction", least, "%", mistakes={most: "That is the largest."}),
    )


@define_exercise("19-report", hint="What was chosen after seeing the data? And who started high?")
def report() -> Solution:
    """Criticise this invented report. Judge each claim, and then say what should have been done.

    > We randomised 40 patients, and measured their pain weekly for six weeks. (1) Of the mean, the
    slope, the maximum and the last score, the slope was significant (p = 0.04), so we report that.
    (2) The drug arm started 2 points worse, so we also analysed change from baseline, which removes
    the imbalance. (3) Pain fell significantly on the drug and not on placebo, which confirms that
    the drug works."""
    return Solution(
        "All three steps lean towards the drug. The third does not compare the arms at all.",
        Answer(
            "(1) The p-value of 0.04",
            "overstates the evidence",
            options=["can be taken as it stands", "overstates the evidence"],
            mistakes={"can be taken as it stands": "It is the best of four tries."},
        ),
        Answer(
            "(2) Here, change from baseline",
            "flatters the drug",
            options=["is fair", "flatters the drug", "is unfair to the drug"],
            mistakes=dict.fromkeys(
                ["is fair", "is unfair to the drug"],
                "What happens to an arm that starts unusually high, even with no treatment?",
            ),
        ),
        Answer(
            "(3) The two tests",
            "do not compare the arms",
            options=["show that the arms differ", "do not compare the arms"],
            mistakes={"show that the arms differ": "p = 0.04 and p = 0.06 can be almost alike."},
        ),
        model_answer="The protocol should have named one summary. For a painkiller that acts "
        "quickly, that is the mean of the weekly scores. Regress it on the arm and the baseline "
        "score, and report the gap between the arms with its interval. Any other summary should "
        "be labelled as exploratory.",
    )


@define_exercise(
    "19-breathing",
    hint="The mean of a patient's ones and zeros is a share. Visit 0 is not part of it.",
)
def breathing() -> Solution:
    """Summaries work for yes/no outcomes too. `ek.datasets.load("respiratory_status_visits")` is
    a real trial of 111 patients. It has the `patient`, the `arm` (active or placebo), the `visit`
    (0 is the baseline, then 1 to 4) and `good`, which is 1 for good breathing. The drug should act
    quickly. By how much does it raise the share of follow-up visits with good breathing, adjusted
    for the baseline? Write two or three sentences for a paper."""
    rows = ek.datasets.load("respiratory_status_visits")
    trial: dict[str, Any] = {"outcome": "good", "time": "visit", "cluster": "patient"}
    trial |= {"treatment": "arm", "treatment_value": "active"}
    fit = ek.longitudinal.compare_summaries(rows, **trial, summary="mean")
    crude = ek.longitudinal.compare_summaries(rows, **trial, summary="mean", delta=0)
    return Solution(
        f"The arms started almost level, so adjusting hardly moves the gap. It still cuts the "
        f"standard error from {100 * crude.se:.1f} points to {100 * fit.se:.1f}.",
        Answer("Gap", 100 * fit.estimate, "percentage points"),
        Answer(
            "Its standard error",
            100 * fit.se,
            "percentage points",
            mistakes={100 * crude.se: "That ignores the baseline."},
        ),
        model_answer="For each patient we found the share of the four follow-up visits with good "
        "breathing, and compared the arms by analysis of covariance on the baseline state. The "
        f"share was {100 * fit.estimate:.0f} percentage points higher on the drug (95% limits "
        f"{100 * fit.lower:.0f} to {100 * fit.upper:.0f}). That is about one more good visit in "
        "four.",
    )


@define_check(
    "19-write-rto",
    inputs=[([0, 1, 2], [5, 1, 3]), ([0, 1, 2, 3, 4], [2, 2, 2, 2, 2]), ([0, 1, 3.5], [4, 3, 1])],
    mistakes={
        lambda times, readings: np.dot(times, readings) / np.sum(times): (
            "Divide by the sum of the squared times."
        ),
        lambda times, readings: np.dot(times, readings) / np.sum(times) ** 2: (
            "Square each time first, and then add them up."
        ),
        lambda times, readings: np.dot(times, readings) / 30: (
            "The bottom is 30 only for a patient who made every visit."
        ),
        lambda times, readings: np.polyfit(times, readings, 1)[0]: (
            "That is the ordinary slope, whose line may start anywhere."
        ),
    },
    hint="`np.array(times)` turns a list into an array. Arrays multiply item by item.",
    explanation="The baseline is multiplied by a time of 0, so it plays no part.",
)
def rto(times: list[float], readings: list[float]) -> float:
    """Write `rto(times, readings)`. It takes two lists for one patient, and returns the slope of
    the regression through the origin, on the raw readings."""
    t, y = np.array(times), np.array(readings)
    return float((t * y).sum() / (t**2).sum())


def _gap(values: Any, active: list[int]) -> float:
    return float(np.polyfit(active, values, 1)[0])


@define_check(
    "19-write-ancova",
    inputs=[
        ([2, 3, 5, 3, 4, 4], [1, 3, 5, 4, 5, 8], [0, 0, 0, 1, 1, 1]),
        ([7, 4, 9, 6, 5, 8, 3], [9, 5, 10, 4, 6, 7, 2], [1, 1, 1, 0, 0, 0, 0]),
    ],
    mistakes={
        lambda summary, baseline, active: _gap(summary, active): "That ignores the baseline.",
        lambda summary, baseline, active: _gap(np.subtract(summary, baseline), active): (
            "That subtracts all of the baseline. Let a regression choose the share."
        ),
    },
    hint="Put the three lists in a `pd.DataFrame`, and fit a regression. A fit's `.coef` holds "
    "its coefficients by name.",
    explanation="The same function serves for the mean, the slope or any other summary.",
)
def adjusted_gap(summary: list[float], baseline: list[float], active: list[int]) -> float:
    """Write `adjusted_gap(summary, baseline, active)`. Each list has a number for each patient,
    and `active` is 1 or 0. Return ANCOVA's estimate of active minus placebo."""
    table = pd.DataFrame({"summary": summary, "baseline": baseline, "active": active})
    return float(ek.regression.glm(table, "summary ~ active + baseline").coef["active"])
