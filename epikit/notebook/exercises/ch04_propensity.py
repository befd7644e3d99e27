"""The exercises of chapter 04."""

import numpy as np

import epikit as ek
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise


@define_exercise("04-logit", hint="Work it out with and without each part of the denominator.")
def logit() -> Solution:
    """In Table I the paper's logit has mean 2.15 (SD 0.798) in the post-term babies and 2.83
    (SD 0.797) in the term babies. The printed standardised difference is -60.0%. What should it
    be, and what went wrong?"""
    printed = ek.datasets.load("postterm_covariate_summaries").query("stage == 'before'")
    right = ek.propensity.balance_from_summaries(printed).table["standardised"]["logit_score"]
    slipped = right / np.sqrt(2)
    return Solution(
        f"Without the division by 2 you get {slipped:.1f}%, and -60.0% from the less rounded "
        "difference in Table III. The groups began further apart than the paper says, so its "
        "matching achieved more.",
        Answer(
            "Standardised difference",
            right,
            "%",
            mistakes={
                slipped: "That repeats the slip. Average the two variances.",
                -right: "Take post-term minus term. The paper's logit is lower in the treated.",
            },
        ),
        Answer(
            "The printed value",
            "adds the variances without halving",
            options=[
                "divides by the variance",
                "adds the variances without halving",
                "uses the controls' SD alone",
            ],
            mistakes={
                "divides by the variance": "That would give about -107%.",
                "uses the controls' SD alone": "The SDs are nearly equal, so that changes nothing.",
            },
        ),
    )


@define_exercise(
    "04-dilation",
    hint="For each group's overall mean, weight its five means by its own numbers. For the "
    "stratified difference, weight the five differences by the sizes of the strata.",
)
def dilation() -> Solution:
    """From the 1,593 women of Table V (`fifths`), find the difference in mean dilation, epidural
    minus none: first ignoring the strata, then averaged over them by size. What share of the bias
    did the strata remove?"""
    fifths = ek.datasets.load("epidural_dilation_by_quintile")
    found = ek.propensity.strata_from_summaries(
        fifths, strata="quintile", treatment="epidural", count="n", mean="mean_cm", sd="sd_cm"
    )
    removed = ek.propensity.bias_reduction(found.crude, found.estimate)
    return Solution(
        "That is just what Cochran's rule promises. Yet all the remaining bias comes from the "
        "fifth stratum, which would be worth splitting.",
        Answer(
            "Ignoring the strata",
            found.crude,
            "cm",
            mistakes={2.79 - 3.95: "That is for all 1,778 women. Use those in the five strata."},
        ),
        Answer(
            "Averaged over strata",
            found.estimate,
            "cm",
            mistakes={-found.estimate: "Take epidural minus none."},
        ),
        Answer(
            "Bias removed",
            removed,
            "%",
            mistakes={100 - removed: "That is the share that remains."},
        ),
    )


@define_exercise(
    "04-deaths",
    hint='Load the data afresh. `ek.propensity.regress` takes `on="strata"` and '
    '`family="binomial"`; the chapter\'s `model` is the formula.',
)
def deaths() -> Solution:
    """Did quitting kill? In all 1,629 NHEFS smokers (the real stand-in, with those who were not
    weighed again), find the quitters' odds ratio for `died_by_1992`: crude, and adjusted for five
    strata of the chapter's score, refitted."""
    everyone = ek.datasets.load("nhefs_quit_smoking")
    model = "quit ~ female + nonwhite + C(education) + C(exercise) + C(activity)"
    for x in ("age", "cigs_per_day", "years_smoked", "weight_1971"):
        model += f" + {x} + I({x}**2)"
    crude = ek.regression.glm(everyone, "died_by_1992 ~ quit", family="binomial").ratios.loc["quit"]
    adjusted = ek.propensity.regress(
        everyone, model, outcome="died_by_1992", on="strata", family="binomial"
    )
    risks = everyone.groupby("quit")["died_by_1992"].mean()
    return Solution(
        f"The excess vanishes ({adjusted.lower:.2f} to {adjusted.upper:.2f}): quitters were older. "
        "That quitting shows no benefit may be hidden confounding, since people often stop because "
        "they have fallen ill.",
        Answer(
            "Crude odds ratio",
            crude["estimate"],
            mistakes={risks[1] / risks[0]: "That is the risk ratio. Compare the odds."},
        ),
        Answer(
            "Adjusted odds ratio",
            adjusted.estimate,
            mistakes={crude["estimate"]: "That is still the crude ratio. Add the strata."},
        ),
    )
