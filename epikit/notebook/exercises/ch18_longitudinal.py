"""The exercises of chapter 18."""

from typing import Any

import epikit as ek
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise


@define_exercise(
    "18-rate-ratio", hint="Fit the GEE to the rows that remain, and read the fit's `.ratios`."
)
def rate_ratio() -> Solution:
    """A referee doubts the last period of the epilepsy trial. Leave out period 4, and fit the
    exchangeable GEE again. Give progabide's rate ratio (after against before, relative to
    placebo), and the upper end of its robust 95% interval."""
    trial = ek.datasets.load("progabide_seizure_counts").query("period < 4")
    trial = trial.assign(post=1 * (trial.period > 0), drug=1 * (trial.arm == "progabide"))
    model = "seizures ~ post * drug"
    rate: dict[str, Any] = {"family": "poisson", "person_time": "weeks"}
    fit = ek.longitudinal.gee(trial, model, **rate, cluster="patient", corr="exchangeable")
    ratio = fit.ratios.loc["post:drug"]
    plain = ek.regression.glm(trial, model, **rate).ratios.loc["post:drug"]
    return Solution(
        f"The interval runs from {ratio.lower:.2f} to {ratio.upper:.2f}: the trial can exclude "
        "neither a useful benefit nor some harm.",
        Answer(
            "Rate ratio",
            ratio.estimate,
            mistakes={
                fit.coef["post:drug"]: "That is its log.",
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
    hint="Fit a transition model with `order=2`, and read `observed` in its `.transitions('arm')`.",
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
    "18-attenuation", hint="The SD is in the mixed model's `.random_sd`. Remember to square it."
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


@define_exercise(
    "18-tipping", hint="`ek.longitudinal.dropout_shift` gives `.parts`: a line in each arm's shift."
)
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
