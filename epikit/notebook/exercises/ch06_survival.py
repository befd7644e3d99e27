"""The exercises of chapter 06."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import epikit as ek
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise
from epikit.notebook.function_checks import define_check


@define_exercise(
    "06-logrank",
    hint="The test needs rows in which nobody's group depends on their future. The chapter has "
    "made such rows already. Remember that they do not all start at day 0.",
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
    hint="Keep the men. Both curves begin at 816 months, and only one of them knows when each man "
    "moved in.",
)
def channing() -> Solution:
    """Load the retirement home's data with `ek.datasets.load("channing_house")`. The columns are
    `male`, `age_entry` and `age_exit` (in months), and `dead`. What share of men alive at 68 years
    (816 months) live to 80 (960 months)? Answer once honouring late entry, and once as if all had
    been watched from 68. Leave out `closed=`, so that a man counts from just after his entry."""
    men = ek.datasets.load("channing_house").query("male == 1")
    ages: dict[str, Any] = {"time": "age_exit", "event": "dead", "start": 816}
    right = 100 * ek.survival.kaplan_meier(men, **ages, entry="age_entry").at(960).estimate[0]
    wrong = 100 * ek.survival.kaplan_meier(men, **ages).at(960).estimate[0]
    closed = ek.survival.kaplan_meier(men, **ages, entry="age_entry", closed="both").at(960)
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
                100 * closed.estimate[0]: "Nearly. That counts the month of entry too: leave out "
                "`closed=`.",
            },
        ),
        Answer("Ignoring it", wrong, "%", mistakes={right: "Leave out `entry` for this one."}),
    )


@define_exercise(
    "06-periods",
    hint="Cut every patient's line at day 365, as we cut them at the operation. Then treat the "
    "early pieces and the late pieces as two studies.",
)
def periods() -> Solution:
    """Are the hazards proportional? Estimate the hazard ratio for normal arteries in the first
    365 days after presentation, and in the time after that. (Given `at=` in place of `switch=`,
    `split` cuts everyone at the same time, and numbers the pieces in a column `period`.)"""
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


@define_exercise(
    "06-steps",
    hint="How many were still being watched on the day of the later deaths?",
    numbers=lambda rng: {
        "patients": rng.integers(18, 26),
        "early": rng.integers(2, 5),
        "lost": rng.integers(5, 9),
        "late": rng.integers(3, 6),
    },
)
def steps(patients: int = 20, early: int = 2, lost: int = 6, late: int = 3) -> Solution:
    """An invented study follows {patients} patients. On day 10, {early} of them die. On day 20,
    {lost} move abroad and are censored. On day 30, {late} more die. Find the Kaplan-Meier
    estimate of survival past day 30, by hand."""
    remaining = patients - early - lost
    survival = (1 - early / patients) * (1 - late / remaining)
    return Solution(
        f"{patients - early}/{patients} get through day 10, and {remaining - late}/{remaining} "
        "get through day 30. Multiply the two. Day 20 shrinks the risk set, but makes no step.",
        Answer(
            "At risk on day 30",
            int(remaining),
            mistakes={int(patients - early): "Those who moved abroad are no longer watched."},
        ),
        Answer(
            "Survival",
            100 * survival,
            "%",
            mistakes={
                100 * (1 - (early + late) / patients): "That counts the censored as survivors.",
                100 * (1 - late / remaining): "That is day 30 alone. They must pass day 10 too.",
            },
        ),
    )


@define_exercise(
    "06-interferon",
    hint="Follow the sitting's order: a curve for each arm, then a model. Check which arm the "
    "model's ratio has on top. A column of 1s and 0s leaves no doubt.",
)
def interferon() -> Solution:
    """A real trial compared interferon with placebo in an inherited disease of the immune system.
    Load it with `ek.datasets.load("monitoring_cgd_trial")`. The column `arm` is the treatment,
    `days` is the follow-up, and `infection` is 1 if it ended in a serious infection. Draw the
    curves. Find the share of each arm still free of infection at 300 days, and the hazard ratio.
    Then write two or three sentences for a paper."""
    trial = ek.datasets.load("monitoring_cgd_trial")
    trial["interferon"] = (trial.arm == "interferon") * 1
    columns: dict[str, Any] = {"time": "days", "event": "infection"}
    curves = ek.survival.kaplan_meier(trial, **columns, by="arm")
    free = 100 * curves.at(300).set_index("group").estimate
    fit = ek.survival.cox(trial, "interferon", **columns)
    ratio = fit.ratios.loc["interferon"]
    crude = 100 * (1 - trial.groupby("arm").infection.mean())
    ignores = "That is the share with no recorded infection. Many were not watched for 300 days."
    return Solution(
        "The event need not be death: here 'survival' means staying free of infection. "
        f"Schoenfeld's test gives p = {fit.proportional_hazards_test().p:.2f}, so there is no "
        "sign that one ratio is too simple.",
        Answer("Free on interferon", free["interferon"], "%"),
        Answer("Free on placebo", free["placebo"], "%", mistakes={crude["placebo"]: ignores}),
        Answer(
            "Hazard ratio, interferon against placebo",
            ratio.estimate,
            mistakes={1 / ratio.estimate: "That is placebo against interferon. Turn it over."},
        ),
        model_answer=f"Of {len(trial)} patients, {trial.infection.sum()} had a serious infection. "
        f"By Kaplan-Meier, {free['interferon']:.0f}% were free of one at 300 days on interferon, "
        f"and {free['placebo']:.0f}% on placebo. The hazard ratio was {ratio.estimate:.2f} (95% "
        f"limits {ratio.lower:.2f} to {ratio.upper:.2f}), with no sign that it changed over time.",
    )


@define_exercise(
    "06-waiting",
    hint="The deaths stay where they are. Whose person-years were the waits?",
    numbers=lambda rng: {
        "treated_deaths": rng.integers(15, 30),
        "other_deaths": rng.integers(35, 60),
        "waiting": 10 * rng.integers(8, 20),
    },
)
def waiting_time(treated_deaths: int = 20, other_deaths: int = 40, waiting: int = 150) -> Solution:
    """In an invented registry, patients who ever had an operation had {treated_deaths} deaths in
    500 person-years from diagnosis. Of those years, {waiting} were spent waiting for it. The rest
    of the patients had {other_deaths} deaths in 400 person-years. Find the rate ratio for surgery,
    first as ever against never, and then with time counted correctly."""
    naive = (treated_deaths / 500) / (other_deaths / 400)
    after = treated_deaths / (500 - waiting)
    right = after / (other_deaths / (400 + waiting))
    return Solution(
        f"After surgery there were {500 - waiting} person-years, and without it {400 + waiting}. "
        "The mistake made one rate too low and the other too high.",
        Answer("Ever against never", naive),
        Answer(
            "Counted correctly",
            right,
            mistakes={
                after / (other_deaths / 400): "Do not throw the waits away. They are time "
                "survived without an operation."
            },
        ),
    )


@define_exercise(
    "06-report", hint="For each claim, ask who could have died at that time and been counted."
)
def report() -> Solution:
    """Criticise this invented report. Name the fault in each claim, and then say how you would
    analyse the data.

    > We studied 200 patients who came to our clinic, up to ten years after their diagnosis.
    (1) Counting all 200 from the day of diagnosis, five-year survival was 90%. (2) Those who
    finished our twelve-month exercise course had a hazard ratio of 0.5, from their first visit,
    against those who did not. (3) Thirty patients moved to a hospice, and were censored that day,
    so they cannot have biased the curve."""
    faults = ["immortal time", "informative censoring", "late entry ignored"]
    return Solution(
        "All three faults push the same way: they make the clinic look good.",
        Answer(
            "(1) The fault is",
            "late entry ignored",
            options=faults,
            mistakes={
                "immortal time": "Close: they could not have died before they came. But no "
                "treatment is being credited here. What is it called when watching starts late?"
            },
        ),
        Answer(
            "(2) The fault is",
            "immortal time",
            options=faults,
            mistakes={"late entry ignored": "This clock starts at the first visit, for everyone."},
        ),
        Answer(
            "(3) The fault is",
            "informative censoring",
            options=faults,
            mistakes={"immortal time": "Ask why people move to a hospice."},
        ),
        model_answer="Patients who died before reaching the clinic are missing, so each patient "
        "should join the risk sets only at the first visit. Nobody can finish a twelve-month "
        "course without living for twelve months, so I would use a landmark at one year, or a "
        "time-dependent variable. Even then, fitter patients are likelier to finish. People move "
        "to a hospice when they are dying, so I would trace their dates of death instead of "
        "censoring them.",
    )


def _product(times: Sequence[float], died: Sequence[int], t: float, slip: str = "") -> float:
    """Kaplan-Meier with one of the slips that learners make."""
    time, dead = np.array(times), np.array(died) == 1
    if slip == "all die":
        dead[:] = True
    days = np.unique(time[dead & (time < t if slip == "stops early" else time <= t)])
    counts = [1 if slip == "one a day" else (dead & (time == day)).sum() for day in days]
    return float(
        np.prod([1 - d / (time >= day).sum() for d, day in zip(counts, days, strict=True)])
    )


@define_check(
    "06-write-curve",
    inputs=[
        ([2, 3, 5, 8], [1, 0, 1, 0], 6),
        ([2, 3, 5, 8], [1, 0, 1, 0], 1),
        ([9, 4, 4, 7, 1, 12], [1, 1, 0, 1, 0, 0], 7),
        ([3, 3, 6, 10, 11], [1, 1, 0, 1, 0], 10.5),
    ],
    mistakes={
        lambda times, died, t: 1 - np.mean((np.array(times) <= t) * np.array(died)): (
            "That is the share not seen to die. It keeps the censored in every denominator."
        ),
        lambda times, died, t: _product(times, died, t, "all die"): (
            "That makes a step for the censored too. Only a death makes the curve fall."
        ),
        lambda times, died, t: _product(times, died, t, "stops early"): (
            "A death at time t itself counts too."
        ),
        lambda times, died, t: _product(times, died, t, "one a day"): (
            "Two people can die on the same day. Count them."
        ),
    },
    hint="Start at 1, and loop over the different times up to `t`. At each, count those whose "
    "time is at least that long, and those who died just then.",
    explanation="The censored appear only in the denominators, and only until they leave.",
)
def survival_at(times: Sequence[float], died: Sequence[int], t: float) -> float:
    """Write `survival_at(times, died, t)`, without the library. `times` is a list of follow-up
    times, and `died` a list of 1s for deaths and 0s for censoring. It returns the Kaplan-Meier
    chance of surviving past time `t`."""
    survival = 1.0
    for day in sorted(set(times)):
        if day <= t:
            at_risk = sum(time >= day for time in times)
            deaths = sum(dead for time, dead in zip(times, died, strict=True) if time == day)
            survival *= 1 - deaths / at_risk
    return survival


@define_check(
    "06-write-at-risk",
    inputs=[
        ([0, 2, 6], [5, 9, 8], 4),
        ([0, 2, 6], [5, 9, 8], 7),
        ([1, 3, 3, 10], [3, 8, 12, 15], 3),
        ([5, 6], [7, 9], 2),
    ],
    mistakes={
        lambda entries, exits, t: sum(end >= t for end in exits): (
            "That counts people who had not yet entered."
        ),
        lambda entries, exits, t: sum(start <= t for start in entries): (
            "That counts people who had already left."
        ),
        lambda entries, exits, t: int(((np.array(entries) < t) & (t <= np.array(exits))).sum()): (
            "That is most programs' rule. Here the day of entry counts too."
        ),
        lambda entries, exits, t: int(((np.array(entries) <= t) & (t < np.array(exits))).sum()): (
            "Someone who dies or leaves at t was still at risk at t."
        ),
    },
    hint="Each person must pass two tests: already here, and not yet gone.",
    explanation="Put this count into your Kaplan-Meier function, and it handles late entry.",
)
def at_risk(entries: Sequence[float], exits: Sequence[float], t: float) -> int:
    """Write `at_risk(entries, exits, t)`. The two lists hold each person's time of entry and of
    exit. It returns the size of the risk set at time `t`. The days of entry and exit both count."""
    return sum(start <= t <= end for start, end in zip(entries, exits, strict=True))
