"""The exercises of chapter 17."""

import numpy as np

import epikit as ek
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise


@define_exercise("17-priors", hint="See the `.table` of `ek.trials.monitoring_priors`.")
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


@define_exercise("17-meeting", hint="Call `ek.trials.bayesian_monitoring`, control arm first.")
def meeting() -> Solution:
    """At another fictitious OE02 meeting there are 90 deaths after surgery alone and 60 with
    chemotherapy, where 75 were expected in each arm. What does the sceptic think?"""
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
    hint="Loop over n, with `priors.update(np.log(1.625), np.sqrt(4 / n)).probability(target)`. "
    "Rule B's target is 0, and rule C's is `priors.target(0.05)`.",
)
def how_long() -> Solution:
    """Scenario 1 just missed rule B, at 100 deaths. If the hazard ratio stays at exactly 1.625,
    at how many deaths is each rule first met?"""
    beliefs, deaths = ek.trials.monitoring_priors(0.2, 0.3), np.arange(1, 400)
    z = np.log(1.625) * np.sqrt(deaths) / 2

    def first(threshold: float, gain: float, prior: str = "sceptical") -> int:
        rule = ek.trials.bayesian_stopping_rule(
            deaths, priors=beliefs, prior=prior, threshold=threshold, target=beliefs.target(gain)
        )
        return int(deaths[np.argmax(z >= rule.table["upper"])])

    flat = "That is with the uninformative prior."
    return Solution(
        "Rule B needs only a few more deaths, and rule C nearly twice as many. Showing that a "
        "benefit is large takes far more evidence than showing that there is one.",
        Answer(
            "Rule B", first(0.95, 0), "deaths", mistakes={first(0.95, 0, "uninformative"): flat}
        ),
        Answer(
            "Rule C",
            first(0.9, 0.05),
            "deaths",
            mistakes={
                first(0.95, 0.05): "Rule C's threshold is 0.90.",
                first(0.9, 0.05, "uninformative"): flat,
            },
        ),
    )
