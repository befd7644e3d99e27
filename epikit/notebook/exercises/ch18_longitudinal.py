"""The exercises of chapter 18."""

from typing import Any

import numpy as np

import epikit as ek
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise
from epikit.notebook.function_checks import define_check


@define_exercise(
    "18-rate-ratio", hint="Keep the rows that you need. Which term compares the arms' changes?"
)
def rate_ratio() -> Solution:
    """A referee doubts the last period of the epilepsy trial. Leave out period 4, and fit the
    exchangeable GEE again. Give progabide's rate ratio (after against before, relative to
    placebo), and the upper end of its robust 95% interval."""
    trial = ek.datasets.load("progabide_seizure_counts").query("period < 4")
    trial = trial.assign(after=1 * (trial.period > 0), drug=1 * (trial.arm == "progabide"))
    model = "seizures ~ after * drug"
    rate: dict[str, Any] = {"family": "poisson", "person_time": "weeks"}
    fit = ek.longitudinal.gee(trial, model, **rate, cluster="patient", corr="exchangeable")
    ratio = fit.ratios.loc["after:drug"]
    plain = ek.regression.glm(trial, model, **rate).ratios.loc["after:drug"]
    return Solution(
        f"The interval runs from {ratio.lower:.2f} to {ratio.upper:.2f}: the trial can exclude "
        "neither a useful benefit nor some harm.",
        Answer(
            "Rate ratio",
            ratio.estimate,
            mistakes={
                fit.coef["after:drug"]: "That is its log.",
                fit.ratios.estimate["drug"]: "That compares the arms before treatment began.",
            },
        ),
        Answer(
            "Upper limit",
            ratio.upper,
            mistakes={plain.upper: "That takes the counts as independent and Poisson."},
        ),
    )


@define_exercise(
    "18-recovery",
    hint="You need two lags, and the shares that were observed, not those that a model fits.",
)
def recovery() -> Solution:
    """In the respiratory trial (a real stand-in), take every occasion on which a patient had been
    poor at two visits running, counting the baseline. In each arm, what share were good at the
    next visit?"""
    visits = ek.datasets.load("respiratory_status_visits")
    fits = (
        ek.longitudinal.transition(visits, "good ~ arm", cluster="patient", time="visit", order=k)
        for k in (1, 2)
    )
    once, twice = (100 * fit.transitions("arm").observed for fit in fits)
    short = "That looks back only one visit."
    return Solution(
        f"Looking back one visit gives {once['active', 0]:.1f}% and {once['placebo', 0]:.1f}%. "
        "Recovery is rarer after two poor visits, so one lag does not hold all of the past.",
        Answer("Active", twice["active", 0, 0], "%", mistakes={once["active", 0]: short}),
        Answer("Placebo", twice["placebo", 0, 0], "%", mistakes={once["placebo", 0]: short}),
    )


@define_exercise(
    "18-attenuation",
    hint="Print the mixed model: it shows both numbers. Work with the log of the ratio.",
)
def attenuation() -> Solution:
    """A patient-specific log odds ratio b corresponds to a marginal one of about
    b / sqrt(1 + 0.346 SD²), where SD is that of the random intercepts. Convert the respiratory
    trial's, for visits 1 to 4. Which estimate in the chapter should it resemble?"""
    visits = ek.datasets.load("respiratory_status_visits").query("visit > 0")
    fit = ek.longitudinal.generalised_mixed(
        visits, "good ~ arm", cluster="patient", family="binomial"
    )
    b, sd = -fit.coef.iloc[1], fit.random_sd.iloc[0]  # active against placebo
    return Solution(
        f"{b:.3f} shrinks by nearly half, to about the GEE's value. The two models agree, once "
        "they are asked the same question.",
        Answer(
            "Marginal log odds ratio",
            b / (1 + 0.346 * sd**2) ** 0.5,
            mistakes={
                b / (1 + 0.346 * sd) ** 0.5: "Square the SD.",
                b / (1 + 0.346 * sd**2): "Take the square root of the divisor.",
            },
        ),
        Answer(
            "It should resemble",
            "the GEE's",
            options=["the GEE's", "the transition model's"],
            mistakes={"the transition model's": "That one holds the last visit's state fixed."},
        ),
    )


@define_exercise("18-tipping", hint="In Lab 4, how far does each point of shift move the estimate?")
def tipping() -> Solution:
    """In Beat the Blues (a real stand-in), leave the therapy dropouts as imputed. By how many
    points must the usual-care dropouts be shifted for the month-8 estimate to reach the
    completers' value of −4.01?"""
    blues = ek.datasets.load("beat_the_blues_visits")
    columns: dict[str, Any] = {
        "outcome": "bdi",
        "time": "month",
        "cluster": "patient",
        "baseline": "bdi_baseline",
    }
    parts = ek.longitudinal.dropout_shift(
        blues, **columns, treatment="arm", treatment_value="beat_the_blues", replicates=10
    ).parts
    gap = -4.01 - parts["no shift"]
    return Solution(
        "About half of the arm is missing, so each point of shift moves the estimate by about half "
        "a point. Believing the completers is like believing this shift.",
        Answer(
            "Shift",
            gap / parts["control"],
            "points",
            tolerance=0.2,
            mistakes={-gap: "That would do only if the whole arm were missing."},
        ),
    )


@define_exercise(
    "18-yearly",
    hint="Find the arm's own slope first. Add up on the log scale, and then undo the log.",
    numbers=lambda rng: {
        "slope": rng.choice([0.16, 0.2, 0.24, 0.28]),
        "effect": rng.choice([-0.04, -0.06, -0.09]),
        "years": rng.integers(3, 7),
    },
)
def yearly(slope: float = 0.22, effect: float = -0.07, years: int = 5) -> Solution:
    """In an invented trial, a mixed model for log bilirubin gives {slope} for `years` and {effect}
    for `years:drug`. What is the slope on the drug? By what factor is a typical patient's
    bilirubin multiplied in {years} years on the drug?"""
    on_drug = slope + effect
    factor = np.exp(on_drug * years)
    return Solution(
        f"The product term is a difference between slopes. On placebo the factor would be "
        f"{np.exp(slope * years):.2f}, so this drug slows the disease without stopping it.",
        Answer("Slope on the drug", on_drug, mistakes={effect: "That is the gap between slopes."}),
        Answer(
            "Factor",
            factor,
            mistakes={
                on_drug * years: "That is the rise in the log. Undo the log.",
                np.exp(slope * years): "That is the factor on placebo.",
            },
        ),
    )


@define_exercise(
    "18-first-years",
    hint="Pick out the early rows. Patients still need their own levels and slopes.",
)
def first_years() -> Solution:
    """Perhaps the liver drug helps only at first. Fit the mixed model to the visits in `liver` with
    `years` of 3 or less. Give the placebo slope, and the standard error of the drug's effect on
    the slope."""
    liver = ek.datasets.load("pbc_bilirubin_visits")
    liver["log_bilirubin"], liver["years"] = np.log(liver.bilirubin), liver.day / 365.25
    liver["drug"] = (liver.arm == "penicillamine").astype(int)
    early, formula = liver[liver.years <= 3], "log_bilirubin ~ years * drug"
    fit = ek.longitudinal.linear_mixed(early, formula, cluster="patient", random="1 + years")
    level_only = ek.longitudinal.linear_mixed(early, formula, cluster="patient")
    effect = fit.table.loc["years:drug"]
    shared = "That gives patients their own levels only. Let their slopes vary too."
    return Solution(
        f"The drug's effect is {effect.estimate:.3f}, with limits of {effect.lower:.3f} and "
        f"{effect.upper:.3f}, so there is no clear early benefit either. The interval is wider "
        "than before, because short records pin down slopes less well.",
        Answer("Placebo slope", fit.coef["years"], mistakes={level_only.coef["years"]: shared}),
        Answer("Standard error", effect.se, mistakes={level_only.table.se["years:drug"]: shared}),
    )


@define_exercise(
    "18-mechanism", hint="Does leaving depend on the outcome? If so, on a value that was recorded?"
)
def mechanism() -> Solution:
    """An invented trial measures blood pressure monthly. Say how the values are missing in each
    case. (1) By the protocol, anyone whose clinic reading is over 180 is withdrawn. (2) A snowstorm
    closes the clinic for a day. (3) Patients stay at home on days when a surge in pressure gives
    them a headache."""
    kinds = ["completely at random", "at random", "not at random"]
    return Solution(
        "The first surprises most people. Nothing about it is haphazard, but the reason for "
        "leaving is in the data, so a correct model can allow for it.",
        Answer(
            "(1) Withdrawn",
            "at random",
            options=kinds,
            mistakes={"not at random": "The reading that caused it was recorded."},
        ),
        Answer(
            "(2) Snowstorm",
            "completely at random",
            options=kinds,
            mistakes={"at random": "You can say more: no reading, seen or unseen, played a part."},
        ),
        Answer(
            "(3) Headache",
            "not at random",
            options=kinds,
            mistakes={"at random": "The surge is the very reading that was missed."},
        ),
    )


@define_exercise("18-report", hint="For each claim, ask who is being counted, and how often.")
def report() -> Solution:
    """Criticise this invented report. Judge each claim, and then say what you would ask for.

    > We followed 80 people with early dementia for six visits, and 30 of them left. (1) The mean
    memory score of those attending did not fall, so the disease was stable. (2) A t test on all
    390 readings favoured the drug (p = 0.001). (3) People left for reasons unrelated to their
    health, so carrying their last scores forward caused no bias."""
    return Solution(
        "The three claims confuse the change in the average with the average change, readings "
        "with patients, and a fair sample with a fair guess.",
        Answer(
            "(1) A steady mean",
            "can hide a decline",
            options=["shows stable patients", "can hide a decline"],
            mistakes={"shows stable patients": "What if those who declined stopped attending?"},
        ),
        Answer(
            "(2) The p-value is probably",
            "too small",
            options=["too small", "about right", "too large"],
            mistakes=dict.fromkeys(
                ["about right", "too large"], "The test takes 80 people for 390 independent ones."
            ),
        ),
        Answer(
            "(3) If scores fall with time, carrying forward",
            "makes the leavers look too well",
            options=["is unbiased", "makes the leavers look too well", "makes them look too ill"],
            mistakes={"is unbiased": "Lab 3 tried that, with people leaving by pure chance."},
        ),
        model_answer="Show how many left each arm, when and why, and how they were scoring before "
        "they left. Estimate the change with a mixed model or MMRM, using every recorded score "
        "and carrying none forward. Give the difference between the arms with its interval. Then "
        "show how much worse the leavers would have to be to overturn it.",
    )


@define_exercise(
    "18-children",
    hint="This is about averages of a yes/no outcome. Which rows belong together?",
)
def children() -> Solution:
    """Are girls more often obese than boys? `ek.datasets.load("muscatine_obesity_waves").dropna()`
    has real data on Iowa schoolchildren, measured up to three times. `id` is the child, `obese` and
    `female` are 1 for yes, and `age` is in years. Find the odds ratio for girls, adjusted for
    `C(age)`, with an exchangeable working correlation. Give the robust standard error of its log,
    and write two or three sentences for a paper."""
    waves = ek.datasets.load("muscatine_obesity_waves").dropna()
    formula = "obese ~ female + C(age)"
    fit = ek.longitudinal.gee(waves, formula, cluster="id", family="binomial", corr="exchangeable")
    plain = ek.regression.glm(waves, formula, family="binomial")
    girls = fit.ratios.loc["female"]
    return Solution(
        f"Ordinary logistic regression gives a standard error of {plain.table.se['female']:.3f}. "
        "It is too small, because a child who is measured three times is still one child.",
        Answer("Odds ratio", girls.estimate, mistakes={fit.coef["female"]: "That is its log."}),
        Answer(
            "Standard error of the log",
            fit.table.se["female"],
            mistakes={plain.table.se["female"]: "That takes every row for a different child."},
        ),
        model_answer=f"At the same age, girls had {girls.estimate:.2f} times the boys' odds of "
        f"obesity (95% limits {girls.lower:.2f} to {girls.upper:.2f}). We used a GEE with robust "
        "standard errors, to allow for repeated measurements. Many measurements were missed, and "
        "this analysis assumes that missing one was unrelated to a child's obesity.",
    )


@define_check(
    "18-write-shrink",
    inputs=[(0.6, 0.5, 0.18, 0.17), (0.6, 0.03, 0.18, 0.17), (-1.0, 2.0, 3.0, 1.0)],
    mistakes={
        lambda own, se, mean, sd: (se**2 * own + sd**2 * mean) / (sd**2 + se**2): (
            "The weights are the wrong way round. A noisy slope should count for less."
        ),
        lambda own, se, mean, sd: (sd * own + se * mean) / (sd + se): "Square the SD and the SE.",
        lambda own, se, mean, sd: own * sd**2 / (sd**2 + se**2): (
            "That shrinks towards zero. The rest of the weight goes to the mean."
        ),
    },
    hint="Find the weight first. In Python, a square is written `x**2`.",
    explanation="When the SE equals the SD, the estimate lies halfway between the two.",
)
def shrunk(own: float, se: float, mean: float, sd: float) -> float:
    """Write `shrunk(own, se, mean, sd)`. A patient's `own` slope has standard error `se`. True
    slopes have this `mean` and `sd`. Return the patient's shrunken slope."""
    weight = sd**2 / (sd**2 + se**2)
    return weight * own + (1 - weight) * mean


@define_check(
    "18-write-weights",
    inputs=[
        ([6, 6, 6, 6, 20], [1, 1, 1, 1, 0.25]),
        ([10, 20], [0.8, 0.4]),
        ([3, 9, 30], [0.9, 0.5, 0.2]),
    ],
    mistakes={
        lambda scores, chances: np.mean(scores): "That is the completers' plain mean.",
        lambda scores, chances: np.average(scores, weights=chances): (
            "That favours those who were likely to stay. The weight is one over the chance."
        ),
        lambda scores, chances: np.mean(np.divide(scores, chances)): (
            "Divide by the sum of the weights, not by the number of completers."
        ),
    },
    hint="`np.array(chances)` turns a list into an array, so that you can divide by all at once.",
    explanation="The weights add up to about the number of patients who started.",
)
def weighted_mean(scores: list[float], chances: list[float]) -> float:
    """Write `weighted_mean(scores, chances)`. The two lists hold each completer's final score, and
    their chance of having stayed. Return the estimated mean for everyone who started."""
    weights = 1 / np.array(chances)
    return float((weights * np.array(scores)).sum() / weights.sum())
