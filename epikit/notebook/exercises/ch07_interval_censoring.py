"""The exercises of chapter 07."""

from typing import Any

import numpy as np
from scipy import special

import epikit as ek
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise


@define_exercise("07-arms", hint="Give `ek.survival.turnbull` a `by=`, then call `.at(24)`.")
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
    "07-ratios", hint="Fit `ek.survival.parametric`. The log hazard ratio is -coefficient / scale."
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
    hint="Fit `late_stage`, then `late_stage + cd4_100_399 + cd4_400_plus`, and call "
    "`larger.likelihood_ratio_test(smaller)`. Then try the statistic on other degrees of freedom.",
)
def cd4() -> Solution:
    """In a piecewise exponential model with a break at 10 months, do the three CD4 groups add
    anything to stage? (Use the repaired CD4 columns.) The paper reports p = 0.542."""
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
