"""The exercises of chapter 16."""

import numpy as np

import epikit as ek
from epikit.core.checks import Array
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise
from epikit.notebook.function_checks import define_check


@define_exercise(
    "16-four-doses",
    hint="Find the variance of the four doses. Only the ratio of slope to scatter matters.",
)
def four_doses() -> Solution:
    """A study will use four evenly spaced doses in equal groups. From placebo to the top dose the
    response should rise by half a standard deviation. By the chapter's formula, how many subjects
    give 80% power in a two-sided 5% test of the slope? (In place of 1.28, use 0.8416.)"""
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


@define_exercise("16-low-dose", hint="Score it as we scored eight, four and eight. Mind the shape.")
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
    "16-ibs", hint="A design is doses and numbers of subjects. The table `arms` holds both."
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


@define_exercise(
    "16-slope-efficiency",
    hint="Write down all the subjects' doses, and find their variance. Divide by N, not N - 1.",
    numbers=lambda rng: {"ends": rng.integers(4, 10), "top": rng.choice([0.6, 0.7, 0.8, 0.9])},
)
def slope_efficiency(ends: int = 6, top: float = 0.8) -> Solution:
    """A cautious plan for twenty subjects puts {ends} on placebo, {ends} on a dose of {top}, and
    the rest halfway between the two. Find V, and the plan's efficiency for a straight line's
    slope."""
    doses = [0] * ends + [top / 2] * (20 - 2 * ends) + [top] * ends
    variance = np.var(doses)
    return Solution(
        f"Those in the middle add nothing to V. About {20 * variance / 0.25:.0f} subjects, split "
        "between doses 0 and 1, would measure the slope as well as these twenty.",
        Answer(
            "V",
            variance,
            mistakes={np.std(doses): "That is the standard deviation. Square it."},
        ),
        Answer(
            "Efficiency",
            variance / 0.25,
            mistakes={0.25 / variance: "That is upside down. No efficiency is above 1."},
        ),
    )


@define_exercise("16-report", hint="Ask what these two doses can show, and what they cannot.")
def report() -> Solution:
    """Criticise this invented report. Judge each claim, and then rewrite the report.

    > Our drug may be given at up to 100 mg. We gave placebo to 40 patients and 60 mg to 40. Blood
    pressure fell by 6 mmHg more on the drug. (1) With two equal groups, ours was the most
    efficient design for the slope. (2) The fitted line passed exactly through both means, which
    shows that the response is linear. (3) So 30 mg will give a fall of 3 mmHg."""
    design = ek.trials.dose_design([0, 60], dose_range=(0, 100))
    return Solution(
        "Equal groups are best only at the two ends of the range. A line passes through any two "
        "means, so this study has no evidence on the shape.",
        Answer(
            "(1) The efficiency for the slope is",
            design.efficiency["slope"],
            mistakes={
                1: "That needs half the patients on 100 mg.",
                0.6: "The variance of the doses goes with the square of their distance apart.",
            },
        ),
        Answer(
            "(2) Lack of fit",
            "cannot be tested",
            options=["is ruled out", "cannot be tested"],
            mistakes={"is ruled out": "Could any two means have missed the line?"},
        ),
        Answer(
            "(3) The effect of 30 mg",
            "is unknown",
            options=["is 3 mmHg", "is unknown"],
            mistakes={"is 3 mmHg": "Only if the line is straight. Recall the IBS trial's means."},
        ),
        model_answer="Blood pressure fell by 6 mmHg more on 60 mg than on placebo (limits should "
        "be given). With two doses we could not study the shape of the response, so the effects "
        "of lower and higher doses are unknown. A further trial should add a middle dose and, if "
        "it is safe, a higher one.",
    )


@define_exercise(
    "16-trauma",
    hint="First analyse the trial as we did the IBS one. Then count the patients on each dose.",
)
def trauma_trial() -> Solution:
    """The table `trauma`, made in the cell above, is from a real trial in 802 injured patients,
    whose counts were altered a little before publication. We take its four doses as evenly spaced.
    The `outcome` runs from 1 (death) to 5 (good recovery); treat it as a measurement. Fit a line,
    test its fit, and score the trial's design for the slope. Write two or three sentences."""
    counts = ek.datasets.load("trend_glasgow_outcome")
    patients = counts.loc[counts.index.repeat(counts["count"])].reset_index(drop=True)
    patients["dose"] = (patients.dose - 1) / 3
    fit = ek.trials.dose_response(patients, outcome="outcome", dose="dose")
    slope = fit.table.loc["dose"]
    lack = fit.anova.p["lack of fit"]
    sizes = patients.groupby("dose").size()
    score = ek.trials.dose_design(sizes.index, sizes).efficiency
    return Solution(
        "The two inner doses cost nearly half the efficiency for the slope, and bought a test of "
        "the line. Chapter 21 analyses this outcome without treating it as a measurement.",
        Answer(
            "Slope, from placebo to the top dose",
            slope.estimate,
            mistakes={slope.estimate / 3: "That is for one step in dose. There are three."},
        ),
        Answer(
            "p-value for lack of fit",
            lack,
            mistakes={slope.p: "That tests whether the slope is zero."},
        ),
        Answer(
            "Efficiency for the slope",
            score["slope"],
            mistakes={score["D"]: "That is the D-efficiency."},
        ),
        model_answer=f"The mean outcome rose by {slope.estimate:.2f} points from placebo to the "
        f"top dose (95% limits {slope.lower:.2f} to {slope.upper:.2f}). A straight line was not "
        f"rejected (p = {lack:.2f} for lack of fit). The design was {score['slope']:.0%} "
        "efficient for the slope, which was the price of being able to check the shape.",
    )


_Z = 1.96 + 1.28


@define_check(
    "16-write-size",
    inputs=[([0, 1], 2, 3), ([0, 0.5, 1], 5, 2), ([0, 10, 20, 40], 0.1, 4)],
    mistakes={
        lambda x, slope, sd: (_Z * sd / slope) ** 2 / np.var(x, ddof=1): (
            "V divides by the number of doses, not by one less."
        ),
        lambda x, slope, sd: (_Z * sd / slope) ** 2 / np.std(x): (
            "V is the variance of the doses, not their standard deviation."
        ),
        lambda x, slope, sd: (1.96 * sd / slope) ** 2 / np.var(x): (
            "That gives only 50% power. Add the 1.28."
        ),
    },
    hint="`np.var(doses)` is V when the groups are equal. In Python, `**` makes a power.",
    explanation="Halving the slope, or doubling the scatter, needs four times the subjects.",
    tolerance=0.003,
)
def subjects_needed(doses: list[float], slope: float, sd: float) -> float:
    """Write `subjects_needed(doses, slope, sd)`, for equal groups on a list of doses. It returns
    the total number of subjects for 90% power in a two-sided 5% test. Do not round it."""
    return float((1.96 + 1.28) ** 2 * sd**2 / (slope**2 * np.var(doses)))


@define_check(
    "16-write-curvature",
    inputs=[(8, 4, 8, 2), (5, 10, 5, 2), (30, 20, 10, 0.5)],
    mistakes={
        lambda a, b, c, sd: sd**2 * (4 / a + 16 / b + 4 / c): (
            "That is the variance. Take its square root."
        ),
        lambda a, b, c, sd: sd * np.sqrt(2 / a + 4 / b + 2 / c): (
            "Multiplying a mean by 2 multiplies its variance by 4."
        ),
        lambda a, b, c, sd: sd * (2 / a**0.5 + 4 / b**0.5 + 2 / c**0.5): (
            "Add the variances, not the standard errors."
        ),
    },
    hint="Find the variance of each of the three terms. A minus sign goes when it is squared.",
    explanation="With 8, 4 and 8 subjects and a scatter of 2 it is 4.5, against a true curvature "
    "of -6. Twenty subjects are few for finding a bend.",
)
def curvature_se(placebo: int, middle: int, top: int, sd: float) -> float:
    """Write `curvature_se(placebo, middle, top, sd)`. The first three are the numbers of subjects
    on doses 0, 0.5 and 1. It returns the standard error of the estimated curvature."""
    variance = sd**2 * (4 / placebo + 16 / middle + 4 / top)
    return float(np.sqrt(variance))


def _information(doses: list[float], shares: list[float]) -> Array:
    terms = np.vander(doses, 3)
    return np.asarray((terms.T * shares) @ terms)


def _between(x: float, matrix: Array) -> float:
    terms = np.array([x**2, x, 1])
    return float(terms @ matrix @ terms)


@define_check(
    "16-write-variance",
    inputs=[
        (0.5, [0, 0.5, 1], [0.4, 0.2, 0.4]),
        (0.25, [0, 0.5, 1], [0.25, 0.5, 0.25]),
        (0.9, [0, 0.2, 0.6, 1], [0.1, 0.2, 0.3, 0.4]),
    ],
    mistakes={
        lambda x, doses, shares: _between(x, _information(doses, shares)): (
            "That uses M itself. Use its inverse."
        ),
        lambda x, doses, shares: _between(
            x, np.linalg.inv(_information(doses, [1 / len(doses)] * len(doses)))
        ): "That gives every dose the same share.",
    },
    hint="Build M a dose at a time. `np.outer(f, f)` multiplies each term by each other term.",
    explanation="With three doses, d at each of them is one over its share.",
)
def variance_at(x: float, doses: list[float], shares: list[float]) -> float:
    """Write `variance_at(x, doses, shares)`. It builds a quadratic's information matrix from the
    doses and their shares of the subjects, and returns the variance function at dose `x`."""
    information = np.zeros((3, 3))
    for dose, share in zip(doses, shares, strict=True):
        terms = np.array([1, dose, dose**2])
        information += share * np.outer(terms, terms)
    at = np.array([1, x, x**2])
    return float(at @ np.linalg.inv(information) @ at)
