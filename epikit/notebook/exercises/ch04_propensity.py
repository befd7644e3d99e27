"""The exercises of chapter 04."""

import numpy as np
from numpy.typing import NDArray

import epikit as ek
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise
from epikit.notebook.function_checks import define_check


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
    """The table `fifths` gives the number of women (`n`) and their mean dilation (`mean_cm`), by
    stratum and treatment. Find the difference in mean dilation, epidural minus none: first ignoring
    the strata, then averaged over them by size. What share of the bias did the strata remove?"""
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
    hint="Load the data afresh, so that nobody is left out. The outcome is a yes or a no, and the "
    "score enters the regression as strata.",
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


@define_exercise(
    "04-poor-model",
    hint="Match with the short formula. Its own balance table lists only what it was given, so "
    "take the rows in `.matched` and compare the groups yourself.",
)
def poor_model() -> Solution:
    """A colleague builds the score from `"quit ~ age + female"` alone, and matches with no caliper.
    Do the same. What is the worst standardised difference that the match reports? Then look at
    `cigs_per_day` in the matched people, who are in the result's `.matched`. Is it balanced?"""
    smokers = ek.datasets.load("nhefs_quit_smoking").dropna(subset="weight_change")
    pairs = ek.propensity.match(smokers, "quit ~ age + female", caliper=None)
    reported = pairs.balance().worst
    left_out = ek.propensity.balance(pairs.matched, "quit ~ cigs_per_day").worst
    before = ek.propensity.balance(smokers, "quit ~ age + female").worst
    return Solution(
        f"The groups still differ by {left_out:.0f}% of a standard deviation in cigarettes a day. "
        "A score balances what is in it. Always check the covariates that you left out, too.",
        Answer(
            "Worst difference reported",
            reported,
            "%",
            mistakes={before: "That is the worst difference before matching."},
        ),
        Answer(
            "Cigarettes a day are",
            "not balanced",
            options=["balanced", "not balanced"],
            mistakes={"balanced": "Find their standardised difference, and compare it with 10%."},
        ),
    )


@define_exercise(
    "04-two-kinds",
    hint="The score is the share who were treated. Each group must add up to the whole clinic.",
    numbers=lambda rng: {"people": 20 * rng.integers(6, 15), "treated": rng.integers(10, 50)},
)
def two_kinds(people: int = 120, treated: int = 15) -> Solution:
    """An invented clinic has {people} patients with the same covariates, and {treated} of them were
    treated. For the effect in everyone, what weight does each treated patient get? And each
    control?"""
    score = treated / people
    return Solution(
        f"The score is {score:.3f}. With these weights the {treated} treated count as {people} "
        f"people, and so do the {people - treated} controls.",
        Answer(
            "A treated patient's weight",
            1 / score,
            mistakes={score: "That is the score. The weight is one over it."},
        ),
        Answer(
            "A control's weight",
            1 / (1 - score),
            mistakes={
                1 / score: "A control's chance of being a control is 1 minus the score.",
                score / (1 - score): "That is the weight for the effect in the treated.",
            },
        ),
    )


@define_exercise(
    "04-report",
    hint="Ask when each thing was measured, what a p-value depends on, and who is left.",
)
def report() -> Solution:
    """Criticise this invented report. Judge each claim, and then say what you would ask for.

    > We compared 400 patients who had keyhole surgery with 900 who had open surgery. (1) The score
    used age, sex, tumour size and days in hospital after the operation. Matching gave 40 pairs.
    (2) Mean age was then 61 against 65 (SD 10 in both; p = 0.08), so the groups were balanced.
    (3) The keyhole group had fewer complications, so all patients would gain from it."""
    difference = 100 * (61 - 65) / np.sqrt((10**2 + 10**2) / 2)
    return Solution(
        "The score holds a consequence of the treatment. The test of balance passes only because "
        "40 pairs are few. And nine in ten of the treated were dropped, so few are spoken for.",
        Answer(
            "(1) The score should not use",
            "days in hospital",
            options=["age", "tumour size", "days in hospital"],
            mistakes=dict.fromkeys(
                ["age", "tumour size"], "That was fixed before surgery, and may be a confounder."
            ),
        ),
        Answer(
            "(2) The standardised difference in age, keyhole minus open, is",
            difference,
            "%",
            mistakes={61 - 65: "That is in years. Give it as a percentage of the SD."},
        ),
        Answer(
            "(3) At best, the result applies to",
            "people like the 40 who were matched",
            options=["all patients", "all keyhole patients", "people like the 40 who were matched"],
            mistakes={
                "all patients": "Matching finds controls who resemble the treated.",
                "all keyhole patients": "How many of the 400 found a partner?",
            },
        ),
        model_answer="Please refit the score without the length of stay, which surgery affects. "
        "Show the overlap of the scores, and standardised differences before and after matching: "
        "age is still 40% apart, in favour of keyhole surgery. Describe the 360 keyhole patients "
        "who were dropped, and limit the conclusion to those who were kept. Say which confounders, "
        "such as frailty, were not measured.",
    )


@define_exercise(
    "04-hormones",
    hint="Fit the score without the outcome, and check the balance. The mean of a column of 0s and "
    "1s is a risk, so a difference in means is a difference in risks.",
)
def hormones() -> Solution:
    """Did hormone treatment save lives? In `women`, made in the cell above, the treatment is
    `hormones` and the outcome is `died`. Build a score from `age`, `nodes` (lymph nodes with
    cancer), `grade`, `C(size_class)` and `pgr` (a hormone receptor), with no squares. Find the
    difference in the risk of death, treated minus controls: crude, and then weighted for the effect
    in the treated. Check the balance, and write three sentences for a paper."""
    women = ek.datasets.load("rotterdam_node_positive").query("treatment != 'chemo'")
    women = women.query("death == 1 or days > 1096")
    women = women.assign(hormones=women.treatment == "hormonal", died=1 * (women.days <= 1096))
    model = "hormones ~ age + nodes + grade + C(size_class) + pgr"
    risks = 100 * women.groupby("hormones")["died"].mean()
    crude = risks.loc[True] - risks.loc[False]
    weighted = ek.propensity.weight(women, model, estimand="treated")
    effect = weighted.effect("died")
    before = ek.propensity.balance(women, model).worst
    return Solution(
        "The treated women began with a worse outlook, so the crude comparison understates "
        "the benefit. A doctor's reasons for treating are seldom all in the records.",
        Answer("Crude difference", crude, "percentage points"),
        Answer(
            "Weighted difference",
            100 * effect.estimate,
            "percentage points",
            mistakes={crude: "That is still the crude difference."},
        ),
        model_answer="We weighted the untreated to resemble the treated, which cut the largest "
        f"standardised difference from {before:.0f}% to {weighted.balance().worst:.0f}%. Among the "
        f"treated, the three-year risk of death changed by {100 * effect.estimate:.1f} percentage "
        f"points (95% limits {100 * effect.lower:.1f} to {100 * effect.upper:.1f}). Treatment was "
        "not randomised, and we did not adjust for general health or for the year of surgery.",
    )


@define_check(
    "04-write-difference",
    inputs=[(12, 4, 10, 4), (46.17, 12.21, 42.79, 11.79), (3, 1, 5, 7)],
    mistakes={
        lambda m1, s1, m0, s0: (m1 - m0) / np.sqrt((s1**2 + s0**2) / 2): (
            "That is in standard deviations. Multiply by 100 for per cent."
        ),
        lambda m1, s1, m0, s0: 100 * (m1 - m0) / np.sqrt(s1**2 + s0**2): (
            "Average the two variances: divide their sum by 2."
        ),
        lambda m1, s1, m0, s0: 200 * (m1 - m0) / (s1 + s0): (
            "Average the squares of the SDs, and then take the square root."
        ),
    },
    hint="`s1**2` is a square, and `np.sqrt` a square root. Mind the brackets.",
    explanation="The sizes of the groups are nowhere in it. Unlike a p-value, it does not improve "
    "when you throw people away.",
)
def standardised(m1: float, s1: float, m0: float, s0: float) -> float:
    """Write `standardised(m1, s1, m0, s0)`. It returns the standardised difference in per cent,
    from the mean and SD of the treated (`m1`, `s1`) and of the controls (`m0`, `s0`)."""
    return float(100 * (m1 - m0) / np.sqrt((s1**2 + s0**2) / 2))


Values = NDArray[np.float64]


def _gap(outcome: Values, treated: Values, weights: Values) -> float:
    means = [np.average(outcome, weights=weights * (treated == group)) for group in (1, 0)]
    return float(means[0] - means[1])


@define_check(
    "04-write-weighted",
    inputs=[
        (np.array([6, 3, 2, 1]), np.array([1, 1, 0, 0]), np.array([0.2, 0.5, 0.2, 0.5])),
        (np.array([1, 0, 1, 0, 1]), np.array([0, 1, 1, 0, 0]), np.array([0.1, 0.4, 0.8, 0.6, 0.3])),
    ],
    mistakes={
        lambda y, treated, e: _gap(y, treated, np.ones(len(e))): (
            "That is the crude difference. Give each mean its weights."
        ),
        lambda y, treated, e: _gap(y, treated, 1 / e): "A control's weight is 1 / (1 - score).",
        lambda y, treated, e: _gap(y, treated, np.where(treated, e, 1 - e)): (
            "Those are the chances. The weights are one over them."
        ),
    },
    hint="Find one weighted mean among the treated and one among the controls. Pick out the same "
    "people from `score` as from `outcome`.",
    explanation="Try it on `smokers.weight_change`, `smokers.quit` and `smokers.score`.",
)
def weighted_effect(outcome: Values, treated: Values, score: Values) -> float:
    """Write `weighted_effect(outcome, treated, score)`. Each argument is an array with a value for
    each person, and `treated` is 1 or 0. It returns the weighted mean outcome of the treated minus
    that of the controls, with weights for the effect in everyone."""
    with_it = np.average(outcome[treated == 1], weights=1 / score[treated == 1])
    without = np.average(outcome[treated == 0], weights=1 / (1 - score[treated == 0]))
    return float(with_it - without)
