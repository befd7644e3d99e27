"""The exercises of chapter 20."""

from typing import Any

import numpy as np
from scipy import stats

import epikit as ek
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise
from epikit.notebook.function_checks import define_check

Centres = list[tuple[int, int, int, int]]


@define_exercise(
    "20-empty-centres",
    hint="What is the risk difference in a centre where nobody recovered? Is that information?",
)
def empty_centres() -> Solution:
    """Find the Mantel-Haenszel risk difference of the toenail trial, with all five centres and
    without centres 1 and 3, where nobody recovered. Give each as a proportion. Which belongs
    in the report?"""
    toenail = ek.datasets.load("toenail_trial_centres")
    trial: dict[str, Any] = {
        "events": "successes",
        "trials": "total",
        "treatment": "arm",
        "strata": "centre",
    }
    trial |= {"treatment_value": "drug", "measure": "risk-difference"}
    everyone = ek.trials.pool_centres(toenail, **trial).estimate
    fewer = ek.trials.pool_centres(toenail.query("centre not in (1, 3)"), **trial).estimate
    return Solution(
        "The odds ratio ignores the empty centres, but each has a risk difference of 0. Dropping "
        "them because of their results makes the drug look better.",
        Answer(
            "All five centres",
            everyone,
            tolerance=0.001,
            mistakes={12 / 48 - 4 / 46: "That is the collapsed table. Compare within centres."},
        ),
        Answer("Without 1 and 3", fewer, mistakes={everyone: "That still has all five."}),
        Answer(
            "Report",
            "all five",
            options=["all five", "the three with successes"],
            mistakes={"the three with successes": "That chooses centres by their outcomes."},
        ),
    )


@define_exercise(
    "20-conditional",
    hint="You need three fits. The first two answers are logs, and the last is not.",
)
def conditional() -> Solution:
    """Estimate the toenail trial's log odds ratio by conditional likelihood and with fixed
    centres. Then find the lower end of the exact 95% interval for the odds ratio itself."""
    toenail = ek.datasets.load("toenail_trial_centres").query("centre not in (1, 3)")
    trial: dict[str, Any] = {
        "events": "successes",
        "trials": "total",
        "treatment": "arm",
        "strata": "centre",
    }
    trial |= {"treatment_value": "drug"}
    given = ek.trials.pool_centres(toenail, **trial, method="conditional")
    fixed = ek.trials.pool_centres(toenail, **trial, method="fixed")
    exact = ek.trials.pool_centres(toenail, **trial, method="conditional", interval="exact")
    return Solution(
        "Estimating a level for each small centre pushes the fixed estimate away from 0. The exact "
        f"interval, {exact.lower:.2f} to {exact.upper:.0f}, shows how little this trial settles.",
        Answer("Conditional", given.coef, mistakes={given.estimate: "Now take its log."}),
        Answer("Fixed", fixed.coef, mistakes={fixed.estimate: "Now take its log."}),
        Answer(
            "Exact lower limit",
            exact.lower,
            mistakes={given.lower: "That is Wald's limit. Ask for interval='exact'."},
        ),
    )


@define_exercise(
    "20-boundary",
    hint="Change a copy of the data. Which of the two tests compares models with and without τ?",
)
def boundary() -> Solution:
    """Alter the cream trial so that the drug cures 17 of 19 in centre 3 and 1 of 6 in centre 8.
    (That is Lab 2 with three cures moved.) Test whether the SD of the centres' log odds ratios is
    0, by the likelihood ratio."""
    cream = ek.datasets.load("cream_trial_centres")
    cream.loc[(cream.arm == "drug") & cream.centre.isin([3, 8]), "successes"] = [17, 1]
    trial: dict[str, Any] = {
        "events": "successes",
        "trials": "total",
        "treatment": "arm",
        "strata": "centre",
    }
    test = ek.trials.centre_interaction(cream, **trial, treatment_value="drug", method="random")
    return Solution(
        "An SD cannot be negative. If it is truly 0, about half of all trials estimate it at 0 and "
        "give a statistic of 0, so the usual chi-squared p-value is halved.",
        Answer("Statistic", test.statistic),
        Answer("p", test.p, mistakes={2 * test.p: "That forgets that 0 is a boundary: halve it."}),
    )


@define_exercise(
    "20-range",
    hint="The effects are normal on the log scale. Go there, step out both ways, and come back.",
    numbers=lambda rng: {
        "ratio": rng.choice([1.4, 1.6, 1.8, 2.2, 2.5]),
        "tau": rng.choice([0.4, 0.5, 0.6, 0.7]),
    },
)
def effect_range(ratio: float = 1.8, tau: float = 0.5) -> Solution:
    """An invented trial is so large that it knows the typical odds ratio to be {ratio}, and τ to
    be {tau}. Between what odds ratios do the true effects of the middle 95% of centres lie?"""
    lower, upper = np.exp(np.log(ratio) + np.array([-1.96, 1.96]) * tau)
    harmed = stats.norm.cdf(-np.log(ratio) / tau)
    slip = "τ belongs to the log of the odds ratio. Add it there."
    return Solution(
        f"The odds ratio is below 1 in {harmed:.0%} of centres. More patients would not narrow "
        "this range, because it is real variation and not uncertainty.",
        Answer("Lower end", lower, mistakes={np.log(lower): "That is its log. Turn it back."}),
        Answer("Upper end", upper, mistakes={ratio + 1.96 * tau: slip}),
    )


@define_exercise("20-report", hint="Ask what each analysis assumed, and what it could have found.")
def report() -> Solution:
    """Criticise this invented report. Judge each claim, and then rewrite the report.

    > Six hospitals randomised 180 patients, equally to each arm. The odds ratio was 1.6 in the
    collapsed table and 1.9 within hospitals. (1) So hospital was a confounder. (2) The test of
    interaction gave p = 0.3, so the drug works equally well everywhere. (3) The smallest hospital
    had the largest odds ratio, 12, and the others should copy its methods."""
    return Solution(
        "The report takes non-collapsibility for bias, a weak test for proof, and noise for merit.",
        Answer(
            "(1) The gap comes from",
            "non-collapsibility",
            options=["confounding", "non-collapsibility", "interaction"],
            mistakes={"confounding": "The arms were equal in every hospital, so there is none."},
        ),
        Answer(
            "(2) The test shows",
            "very little",
            options=["equal effects", "unequal effects", "very little"],
            mistakes={"equal effects": "Six small hospitals could hide a great deal of variation."},
        ),
        Answer(
            "(3) That hospital's true odds ratio is probably",
            "much nearer 1.9",
            options=["about 12", "much nearer 1.9", "above 12"],
            mistakes={"about 12": "The smallest centre has the noisiest estimate. Shrink it."},
        ),
        model_answer="Within hospitals, the odds ratio was 1.9. The collapsed value is nearer 1, "
        "as is expected when cure rates differ between hospitals. Six hospitals say little about "
        "whether the effect varies, so we give limits for its SD, and a prediction interval. The "
        "hospitals' own estimates are too imprecise to rank.",
    )


@define_exercise(
    "20-vaccine", hint="Treat each trial as a centre. Which method lets the true effects differ?"
)
def vaccine() -> Solution:
    """Only seven of the BCG trials were properly randomised. Load them with
    `ek.datasets.load("bcg_vaccine_trials").query("allocation == 'random'")`. Each `trial` has a
    row for each `arm` ("vaccine" or "control"), with its `cases` of tuberculosis and its `people`.
    Pool the risk ratios by Mantel-Haenszel, and by DerSimonian-Laird. Find the upper end of the
    prediction interval. Then write three sentences for a health minister."""
    trials = ek.datasets.load("bcg_vaccine_trials").query("allocation == 'random'")
    columns: dict[str, Any] = {"events": "cases", "trials": "people", "strata": "trial"}
    columns |= {"treatment": "arm", "treatment_value": "vaccine", "measure": "risk-ratio"}
    common = ek.trials.pool_centres(trials, **columns)
    varying = ek.trials.pool_centres(trials, **columns, method="dersimonian-laird")
    new = varying.prediction_interval()
    return Solution(
        "One huge trial, in Madras, found no effect. It dominates the common estimate. Once the "
        "effects may vary, it is only one place among seven, and the average moves a long way.",
        Answer("Mantel-Haenszel risk ratio", common.estimate),
        Answer(
            "DerSimonian-Laird risk ratio",
            varying.estimate,
            mistakes={common.estimate: "That assumes one effect for all the trials."},
        ),
        Answer(
            "Upper end of the prediction interval",
            new.upper,
            mistakes={varying.upper: "That limit is for the average, not for a new place."},
        ),
        model_answer=f"In the typical trial, vaccination cut the risk of tuberculosis to "
        f"{varying.estimate:.2f} of what it was (95% limits {varying.lower:.2f} to "
        f"{varying.upper:.2f}). But the effect differed greatly from place to place. In a new "
        f"place the ratio could be anywhere from {new.lower:.2f} to {new.upper:.1f}, so look to "
        "the trials in countries most like yours.",
    )


def _collapsed(centres: Centres) -> float:
    a, n1, c, n0 = np.sum(centres, axis=0)
    return float(a / n1 - c / n0)


def _by_size(centres: Centres) -> float:
    a, n1, c, n0 = np.transpose(centres)
    return float(np.average(a / n1 - c / n0, weights=n1 + n0))


@define_check(
    "20-write-difference",
    inputs=[
        ([(16, 20, 22, 32), (6, 17, 0, 12)],),
        ([(9, 10, 20, 40), (5, 30, 1, 10), (0, 5, 0, 9)],),
        ([(14, 19, 7, 19)],),
    ],
    mistakes={
        _collapsed: "That adds the centres together first. Compare within each.",
        _by_size: "That weights by size alone. A centre with lopsided arms should count for less.",
        lambda centres: np.mean([a / n1 - c / n0 for a, n1, c, n0 in centres]): (
            "That is a plain average, in which a tiny centre counts as much as a large one."
        ),
    },
    hint="Keep two running totals: of weight times difference, and of the weights.",
    explanation="A centre with no cures has a difference of 0 and a weight, so it does count.",
)
def pooled_difference(centres: Centres) -> float:
    """Write `pooled_difference(centres)`. Each centre is `(a, n1, c, n0)`: `a` cures among `n1` on
    the drug, and `c` among `n0` controls. It returns the Mantel-Haenszel risk difference."""
    total = weights = 0.0
    for a, n1, c, n0 in centres:
        weight = n1 * n0 / (n1 + n0)
        total += weight * (a / n1 - c / n0)
        weights += weight
    return total / weights


@define_check(
    "20-write-shrink",
    inputs=[(1.57, 0.71, 0.75, 0.15), (1.57, 0.71, 0.75, 1.4), (-1.1, 1.38, 0.75, 0.5)],
    mistakes={
        lambda own, se, mean, tau: mean + (own - mean) * se**2 / (se**2 + tau**2): (
            "The weights are swapped. A noisy centre should keep less of its own result."
        ),
        lambda own, se, mean, tau: mean + (own - mean) * tau / (se + tau): (
            "Use variances: square τ and the standard error."
        ),
        lambda own, se, mean, tau: own * tau**2 / (se**2 + tau**2): (
            "That shrinks towards 0. Shrink towards the mean."
        ),
    },
    hint="Find the share that is kept. Apply it to the distance from the mean.",
    explanation="The first input is centre 3. Its log odds ratio of 1.57 becomes 0.79.",
)
def shrink(own: float, se: float, mean: float, tau: float) -> float:
    """Write `shrink(own, se, mean, tau)`. It returns a centre's shrunken log odds ratio, from its
    `own` estimate and standard error `se`, and the `mean` and SD `tau` of the true effects."""
    kept = tau**2 / (tau**2 + se**2)
    return mean + kept * (own - mean)
