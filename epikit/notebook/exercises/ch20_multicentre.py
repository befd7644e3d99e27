"""The exercises of chapter 20."""

from typing import Any

import epikit as ek
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise


@define_exercise(
    "20-empty-centres",
    hint="Give `ek.trials.pool_centres` `measure='risk-difference'`, and then fewer rows.",
)
def empty_centres() -> Solution:
    """Find the Mantel-Haenszel risk difference of the toenail trial, with all five centres and
    without centres 1 and 3, where nobody recovered. Which belongs in the report?"""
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
    hint="Use `method='conditional'` and `method='fixed'`. The log odds ratio is `.coef`.",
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
    hint="Alter the two rows, and call `ek.trials.centre_interaction` with `method='random'`.",
)
def boundary() -> Solution:
    """Alter the cream trial so that the drug cures 17 of 19 in centre 3 and 1 of 6 in centre 8.
    Test whether the SD of the centres' log odds ratios is 0, by the likelihood ratio."""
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
