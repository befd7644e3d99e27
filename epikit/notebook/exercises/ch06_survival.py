"""The exercises of chapter 06."""

from typing import Any

import epikit as ek
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise


@define_exercise(
    "06-logrank",
    hint="Use `ek.survival.split` on `days_to_operation`, then `ek.survival.logrank` with "
    "`entry='start'`, `time='stop'` and `by='phase'`. Look at its `.groups`.",
)
def logrank() -> Solution:
    """Run a log-rank test of operation in the atresia patients, letting each change group when
    operated on. Count patient 19's death as after his operation. If surgery made no difference,
    how many deaths would be expected after it? What is the chi-squared statistic?"""
    atresia = ek.datasets.load("pulmonary_atresia")
    since: dict[str, Any] = {"time": "followup", "event": "dead"}
    pieces = ek.survival.split(atresia, **since, switch="days_to_operation", same_day="own-event")
    test = ek.survival.logrank(pieces, entry="start", time="stop", event="dead", by="phase")
    ever = ek.survival.logrank(atresia.assign(had=atresia.age_operation.notna()), **since, by="had")
    immortal = "That puts patients in the operated group while they are still waiting."
    return Solution(
        f"There were {test.groups.observed[1]:.0f} deaths after surgery (p = {test.p:.3f}). "
        "Grouping by ever operated adds the waiting time to that group's risk sets, which "
        "raises its expected deaths until nothing seems amiss. This is the Mantel-Byar test.",
        Answer(
            "Expected deaths after surgery",
            test.groups.expected[1],
            mistakes={ever.groups.expected.iloc[1]: immortal},
        ),
        Answer("Chi-squared", test.statistic, mistakes={ever.statistic: immortal}),
    )


@define_exercise(
    "06-channing",
    hint="Call `ek.survival.kaplan_meier` on the men with `start=816`, with and without "
    "`entry='age_entry'`, and read each curve with `.at(960)`.",
)
def channing() -> Solution:
    """In `channing_house`, what share of men alive at 68 years (816 months) live to 80 (960
    months)? Answer once honouring late entry, and once as if all had been watched from 68."""
    men = ek.datasets.load("channing_house").query("male == 1")
    ages: dict[str, Any] = {"time": "age_exit", "event": "dead", "start": 816}
    right = 100 * ek.survival.kaplan_meier(men, **ages, entry="age_entry").at(960).estimate[0]
    wrong = 100 * ek.survival.kaplan_meier(men, **ages).at(960).estimate[0]
    return Solution(
        "The deaths are the same in both. Ignoring entry pads the risk sets with men who had "
        "not yet moved in, and hides more than half of the mortality.",
        Answer(
            "Honouring late entry",
            right,
            "%",
            mistakes={
                wrong: "That counts men as at risk before they moved in.",
                100 - right: "That is the share who die.",
            },
        ),
        Answer("Ignoring it", wrong, "%", mistakes={right: "Leave out `entry` for this one."}),
    )


@define_exercise(
    "06-periods",
    hint="`ek.survival.split(..., at=365)` adds a column `period`. Fit a Cox model to each "
    "period's rows, with `entry='start'` and `time='stop'`.",
)
def periods() -> Solution:
    """Are the hazards proportional? Estimate the hazard ratio for normal arteries in the first
    365 days after presentation, and in the time after that."""
    atresia = ek.datasets.load("pulmonary_atresia")
    pieces = ek.survival.split(atresia, time="followup", event="dead", at=365)
    episodes: dict[str, Any] = {"entry": "start", "time": "stop", "event": "dead"}
    first, later, overall = (
        ek.survival.cox(rows, "normal_arteries", **episodes).ratios.iloc[0]
        for rows in (pieces[pieces.period == 0], pieces[pieces.period == 1], pieces)
    )
    pooled = {overall.estimate: "That is the ratio over all of follow-up."}
    return Solution(
        f"The limits are {first.lower:.2f} to {first.upper:.1f}, and {later.lower:.2f} to "
        f"{later.upper:.1f}. Fifteen deaths can neither show a change nor rule one out.",
        Answer("In the first year", first.estimate, mistakes=pooled),
        Answer("Later", later.estimate, mistakes=pooled),
    )
