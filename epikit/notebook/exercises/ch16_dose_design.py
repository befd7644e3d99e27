"""The exercises of chapter 16."""

import numpy as np

import epikit as ek
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise


@define_exercise(
    "16-four-doses", hint="Use `ek.trials.dose_sample_size`, with `method='normal'` and `power=`."
)
def four_doses() -> Solution:
    """A study will use four evenly spaced doses in equal groups. From placebo to the top dose the
    response should rise by half a standard deviation. By the paper's formula, how many subjects
    give 80% power in a two-sided 5% test of the slope?"""
    doses = np.linspace(0, 1, 4)
    plan = ek.trials.dose_sample_size(doses, slope=0.5, power=0.8, method="normal")
    ninety = ek.trials.dose_sample_size(doses, slope=0.5, method="normal")
    two = ek.trials.dose_sample_size([0, 1], slope=0.5, power=0.8, method="normal")
    exact = ek.trials.dose_sample_size(doses, slope=0.5, power=0.8)
    return Solution(
        f"The formula gives {plan.unrounded:.2f}, which is rounded up. Two doses would need only "
        f"{two.total}: the inner groups say little about a slope.",
        Answer(
            "Subjects in all, before making the groups equal",
            plan.total,
            mistakes={
                plan.total - 1: "Round up, or the power falls short.",
                ninety.total: "That is for 90% power.",
                two.total: "That is for two doses.",
                exact.total: "That is by the t distribution, or after making the groups equal.",
            },
        ),
        Answer(
            "Subjects on each dose",
            int(plan.table["subjects"].max()),
            mistakes={plan.total // 4: "Round up here too."},
        ),
    )


@define_exercise("16-low-dose", hint="Give `ek.trials.dose_design` the doses and `degree=2`.")
def low_dose() -> Solution:
    """A pharmacologist expects the action to be at low doses, and wants equal groups at 0, 0.25
    and 1. If the curve is a quadratic, how efficient is that?"""
    design = ek.trials.dose_design([0, 0.25, 1], degree=2)
    line = ek.trials.dose_design([0, 0.25, 1]).efficiency
    score = design.efficiency
    return Solution(
        f"The variance function peaks at dose {design.peak_dose:.2f}, in the gap where nobody is "
        "treated. D, an average over the coefficients, hides much of that weakness.",
        Answer(
            "Efficiency for curvature",
            score["curvature"],
            mistakes={1 / score["curvature"]: "Put the best variance on top."},
        ),
        Answer(
            "D-efficiency",
            score["D"],
            mistakes={
                line["D"]: "That is for a straight line.",
                score["D"] ** 3: "Take the cube root of the ratio of determinants.",
            },
        ),
        Answer(
            "G-efficiency",
            score["G"],
            mistakes={1: "That looks only at the doses given. Look between them too."},
        ),
    )


@define_exercise(
    "16-ibs", hint="The table `arms` has the doses as its index, and the weights in `arms['size']`."
)
def ibs() -> Solution:
    """How D-efficient was the allocation that the IBS trial ended up with, for a straight line and
    for a quadratic? Use the number who completed each arm."""
    sizes = ek.datasets.load("dose_ibs_trial").groupby("dose").size()
    line, curve = (
        ek.trials.dose_design(sizes.index, sizes, degree=degree, dose_range=(0, 4)).efficiency
        for degree in (1, 2)
    )
    return Solution(
        f"For a line, {line['D']:.0%} of the patients, placed at the two ends, would have done as "
        "well. The rest bought a view of the curve's shape, and a test of whether a model fits.",
        Answer(
            "For a line",
            line["D"],
            mistakes={line["slope"]: "That is the efficiency for the slope alone."},
        ),
        Answer(
            "For a quadratic",
            curve["D"],
            mistakes={curve["G"]: "That is the G-efficiency."},
        ),
    )
