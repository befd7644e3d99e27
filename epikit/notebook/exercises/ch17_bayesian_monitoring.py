"""The exercises of chapter 17."""

import numpy as np
from scipy import stats

import epikit as ek
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise
from epikit.notebook.function_checks import define_check


@define_exercise("17-priors", hint="Take the same three steps as for OE02, with new survivals.")
def priors() -> Solution:
    """A trial hopes to raise five-year survival from 50% to 60%. Its sceptic gives that, or
    better, a 5% chance. Find the design effect and the sceptic's prior."""
    made = ek.trials.monitoring_priors(0.5, 0.6)
    sceptic = made.table.loc["sceptical"]
    two_sided = ek.trials.monitoring_priors(0.5, 0.6, gamma=0.025).table.loc["sceptical"]
    tail = "That uses 1.96. The 5% is all in one tail, so use 1.645."
    return Solution(
        "The same ten points of survival are a slightly larger effect than in OE02, so this "
        "sceptic's prior is a little wider, and worth fewer deaths.",
        Answer(
            "Design effect",
            made.effect,
            mistakes={
                np.log(0.6 / 0.5): "That compares survival. Hazards go with the log of survival.",
                np.exp(made.effect): "That is the hazard ratio. Take its log.",
            },
        ),
        Answer("Prior SD", sceptic["sd"], mistakes={two_sided["sd"]: tail}),
        Answer(
            "The prior's worth",
            sceptic["events"],
            "deaths",
            tolerance=1,
            mistakes={two_sided["events"]: tail, sceptic["events"] / 4: "The variance is 4/n."},
        ),
    )


@define_exercise("17-meeting", hint="Find the estimate, and pool it with the sceptic's prior.")
def meeting() -> Solution:
    """At another fictitious OE02 meeting there are 90 deaths after surgery alone and 60 with
    chemotherapy, where 75 were expected in each arm. What does the sceptic think? (B is the
    any-benefit rule, and C the worthwhile-benefit rule.)"""
    beliefs = ek.trials.monitoring_priors(0.2, 0.3)
    table = ek.trials.bayesian_monitoring([90, 60], [75, 75], priors=beliefs).probabilities
    flat = "That is with the uninformative prior."
    return Solution(
        "The sceptic accepts that chemotherapy helps, but not yet that it helps enough. Which "
        "rule applies has to be settled before the meeting.",
        Answer(
            "Probability of benefit",
            table["sceptical"][0],
            mistakes={
                table["uninformative"][0]: flat,
                1 - table["sceptical"][0]: "That is the other tail.",
            },
        ),
        Answer(
            "Of a gain above 5 points",
            table["sceptical"][0.05],
            mistakes={
                table["uninformative"][0.05]: flat,
                1 - table["sceptical"][0.05]: "That is the other tail.",
            },
        ),
        Answer(
            "Rules met",
            "B only",
            options=["neither", "B only", "both"],
            mistakes={
                "neither": "Rule B needs 0.95 for any benefit.",
                "both": "Rule C needs 0.90 from the sceptic, for the 5-point gain.",
            },
        ),
    )


@define_exercise(
    "17-how-long",
    hint="Keep the estimate fixed, and raise the deaths one at a time. The answers are sensitive "
    "to rounding, so use the unrounded worth of the prior, and the unrounded target.",
)
def how_long() -> Solution:
    """Meeting 1 just missed the any-benefit rule, at 100 deaths. If the hazard ratio stays at
    exactly 1.625, at how many deaths is each of the paper's two rules first met? Do not round
    the prior's worth or the target."""
    beliefs, deaths = ek.trials.monitoring_priors(0.2, 0.3), np.arange(1, 400)
    z = np.log(1.625) * np.sqrt(deaths) / 2

    def first(threshold: float, gain: float, prior: str = "sceptical") -> int:
        rule = ek.trials.bayesian_stopping_rule(
            deaths, priors=beliefs, prior=prior, threshold=threshold, target=beliefs.target(gain)
        )
        return int(deaths[np.argmax(z >= rule.table["upper"])])

    flat = "That is with the uninformative prior."
    return Solution(
        "One rule needs only a few more deaths, and the other nearly twice as many. Showing that a "
        "benefit is large takes far more evidence than showing that there is one.",
        Answer(
            "The any-benefit rule",
            first(0.95, 0),
            "deaths",
            mistakes={first(0.95, 0, "uninformative"): flat},
        ),
        Answer(
            "The worthwhile-benefit rule",
            first(0.9, 0.05),
            "deaths",
            mistakes={
                first(0.95, 0.05): "This rule's threshold is 0.90.",
                first(0.9, 0.05, "uninformative"): flat,
            },
        ),
    )


@define_exercise(
    "17-next-meeting",
    hint="Find the estimate, with the control arm on top. Then pool it with the sceptic's prior.",
    numbers=lambda rng: {
        "expected": rng.integers(60, 130),
        "excess": rng.integers(8, 17),
    },
)
def next_meeting(expected: int = 80, excess: int = 13) -> Solution:
    """At another invented OE02 meeting, {expected} deaths were expected in each arm. Surgery alone
    had {excess} more than that, and chemotherapy had {excess} fewer. What does the sceptic think?
    Would the paper's any-benefit rule stop the trial?"""
    beliefs = ek.trials.monitoring_priors(0.2, 0.3)
    deaths = [expected + excess, expected - excess]
    table = ek.trials.bayesian_monitoring(deaths, [expected] * 2, priors=beliefs).probabilities
    benefit, worthwhile = table["sceptical"][0], table["sceptical"][0.05]
    verdict, wrong = ("stop", "go on") if benefit >= 0.95 else ("go on", "stop")
    return Solution(
        "She is always much surer that chemotherapy helps than that it helps enough. Which of the "
        "two matters has to be settled before the meeting.",
        Answer(
            "Her probability of any benefit",
            benefit,
            mistakes={1 - benefit: "That is the other tail. Is the control arm first?"},
        ),
        Answer(
            "Of a gain above 5 points",
            worthwhile,
            mistakes={table["enthusiastic"][0.05]: "That is the enthusiast's."},
        ),
        Answer(
            "The rule says",
            verdict,
            options=["stop", "go on"],
            mistakes={wrong: "Compare her first probability, unrounded, with 0.95."},
        ),
    )


@define_exercise(
    "17-report",
    hint="Which prior did they use, how often did they look, and how many deaths had they seen?",
)
def report() -> Solution:
    """Criticise this invented report, of a trial with OE02's plan. Judge each claim, and then
    rewrite the report.

    > We planned ten equally spaced looks, and would stop once a flat prior made us 97.5% sure of
    benefit. We stopped at the first, with 50 deaths and a hazard ratio of 2.0 for control against
    treatment. (1) As the analysis is Bayesian, our type I error is only 2.5%. (2) No reasonable
    person can now doubt that the treatment works. (3) It halves the death rate."""
    beliefs = ek.trials.monitoring_priors(0.2, 0.3)
    rule = ek.trials.bayesian_stopping_rule(
        50 * np.arange(1, 11), priors=beliefs, prior="uninformative", threshold=0.975
    )
    after = beliefs.update(np.log(2), np.sqrt(4 / 50))
    shrunken = after.table.estimate["sceptical"]
    return Solution(
        "A flat prior gives no protection against repeated looks. Fifty deaths are outweighed by "
        "the sceptic's 128. And a trial can stop this early only if its estimate is very large, "
        "whatever the truth.",
        Answer(
            "(1) The type I error is",
            100 * rule.type_one_error,
            "%",
            mistakes={2.5: "That is for one look.", 25: "The looks overlap, so do not add them."},
        ),
        Answer(
            "(2) The sceptic's probability of benefit is",
            after.probability(),
            mistakes={after.probability(0, "uninformative"): "That is with the flat prior."},
        ),
        Answer(
            "(3) Her estimate of the hazard ratio is",
            np.exp(shrunken),
            mistakes={shrunken: "That is the effect, which is the ratio's log."},
        ),
        model_answer="After 50 deaths the hazard ratio was 2.0. Our rule would declare a useless "
        f"treatment to work in {rule.type_one_error:.0%} of trials, and an estimate at so early a "
        f"stop is likely to be too large. A sceptical prior shrinks it to {np.exp(shrunken):.2f}, "
        f"with a probability of benefit of {after.probability():.2f}. The result is promising, but "
        "the trial should have gone on.",
    )


@define_exercise(
    "17-prostate",
    hint="A log-rank test gives the deaths observed and expected. Build new priors for this plan.",
)
def prostate() -> Solution:
    """`ek.datasets.load("byar_prostate")` has a real trial of oestrogen in prostate cancer. `rx` is
    the daily dose in mg, `months` the follow-up, and `died` is 1 for a death. Keep the men on
    placebo (0) and on 1 mg, and treat their results as a committee's. Suppose that the plan hoped
    to raise five-year survival from 30% to 40%. Use the log-rank estimate to find what a sceptic
    would think, and write three or four sentences of advice."""
    men = ek.datasets.load("byar_prostate").query("rx in [0, 1]")
    counts = ek.survival.logrank(men, time="months", event="died", by="rx")
    beliefs = ek.trials.monitoring_priors(0.3, 0.4)
    after = ek.trials.bayesian_monitoring(
        counts.groups.observed, counts.groups.expected, priors=beliefs
    )
    benefit, worthwhile = after.probability(), after.probability(beliefs.target(0.05))
    return Solution(
        "The two guidelines disagree, as they often do. There is one more reason for caution: the "
        "trial had three doses, and we have looked at only one of them.",
        Answer(
            "Estimated effect",
            after.observed,
            mistakes={np.exp(after.observed): "That is the hazard ratio. Take its log."},
        ),
        Answer(
            "Her probability of any benefit",
            benefit,
            mistakes={after.probability(0, "uninformative"): "That is the open mind's."},
        ),
        Answer("Of a gain above 5 points", worthwhile),
        model_answer=f"After {after.events:.0f} deaths, men on placebo had died "
        f"{np.exp(after.observed):.2f} times as fast as men on 1 mg. A sceptic would put the "
        f"probability of some benefit at {benefit:.2f}, and that of a gain above 5 points at "
        f"{worthwhile:.2f}. That meets the any-benefit rule, but not the worthwhile-benefit rule. "
        "Unless the protocol chose the first, we advise going on.",
    )


def _above(target: float, mean: float, sd: float) -> float:
    return float(stats.norm.sf(target, mean, sd))


@define_check(
    "17-write-update",
    inputs=[(0, 0, 100, 0.4, 60), (0.15, 0.3, 128, 0.04, 300), (0.1, 0, 0, 0.3, 80)],
    mistakes={
        lambda target, m0, n0, y, n: (
            1 - _above(target, (n0 * m0 + n * y) / (n0 + n), np.sqrt(4 / (n0 + n)))
        ): "That is the area below the target.",
        lambda target, m0, n0, y, n: _above(target, (n0 * m0 + n * y) / (n0 + n), 4 / (n0 + n)): (
            "4 / (n0 + n) is the variance. The SD is its square root."
        ),
        lambda target, m0, n0, y, n: _above(target, (n0 * m0 + n * y) / (n0 + n), np.sqrt(4 / n)): (
            "The prior's deaths add to the precision too."
        ),
        lambda target, m0, n0, y, n: _above(target, n * y / (n0 + n), np.sqrt(4 / (n0 + n))): (
            "That works only for a prior centred on zero. Use m0."
        ),
    },
    hint="Find the posterior's mean and SD. Then find the area of that curve beyond the target.",
    explanation="One function serves all three people. The open mind is the one with n0 = 0.",
)
def chance_above(target: float, m0: float, n0: float, y: float, n: float) -> float:
    """Write `chance_above(target, m0, n0, y, n)`. The prior has mean `m0`, and is worth `n0`
    deaths. The trial's estimate is `y`, from `n` deaths. It returns the posterior probability that
    the effect is above `target`."""
    mean = (n0 * m0 + n * y) / (n0 + n)
    sd = np.sqrt(4 / (n0 + n))
    return float(stats.norm.sf(target, mean, sd))


def _success(y: float, n: int, final: int, variance: float) -> float:
    """The chance of final success, if the later estimate is centred on y with this variance."""
    return _above(1.96 * np.sqrt(4 / final), y, (final - n) / final * np.sqrt(variance))


@define_check(
    "17-write-predictive",
    inputs=[(0.3, 100, 500), (0.12, 150, 600), (0.25, 200, 400)],
    tolerance=0.03,
    mistakes={
        lambda y, n, final: _success(y, n, final, 4 / (final - n)): (
            "That takes y for the true effect in every trial. Draw a true effect for each."
        ),
        lambda y, n, final: _success(y, n, final, 4 / n): (
            "The later deaths do not show the true effect exactly. Add their own scatter."
        ),
    },
    hint="Start from the simulation of conditional power. `random.normal` accepts a whole array "
    "of means, and then gives one draw for each.",
    explanation="There are two uncertainties: what the effect is, and how the later deaths will "
    "fall. Conditional power allows only for the second.",
)
def predictive(y: float, n: int, final: int) -> float:
    """Write `predictive(y, n, final)` for the open mind, whose posterior has mean `y` and variance
    4/`n`. Simulate 100,000 endings of a trial that will stop at `final` deaths in all. Return the
    share whose final z is above 1.96. Any seed will do."""
    random = np.random.default_rng(0)
    true_effect = random.normal(y, np.sqrt(4 / n), size=100_000)
    later = random.normal(true_effect, np.sqrt(4 / (final - n)))
    at_the_end = (n * y + (final - n) * later) / final
    return float((at_the_end / np.sqrt(4 / final) > 1.96).mean())
