"""The exercises of chapter 21."""

from typing import Any

import epikit as ek
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise


@define_exercise(
    "21-dip",
    hint="Give `ek.trials.trend_test` `alternative='greater'`, then try `monotone_test`.",
)
def dip() -> Solution:
    """In the invented trial `trend_order_violation` the low dose does slightly worse than placebo.
    With equal scores, find the one-sided p-values of the correlation test and of Bartholomew's."""
    trial = ek.datasets.load("trend_order_violation")
    columns: dict[str, Any] = {"dose": "dose", "outcome": "outcome", "count": "count"}
    line = ek.trials.trend_test(trial, **columns, alternative="greater")
    any_rise = ek.trials.monotone_test(trial, **columns)
    return Solution(
        f"M is {line.statistic:.3f} and E² is {any_rise.statistic:.4f}. A late jump "
        "suits Bartholomew's test better than a straight line. But to run both and quote the "
        "smaller p-value would be two tries at 5%.",
        Answer(
            "Correlation test, p",
            line.p,
            mistakes={2 * line.p: "That is two-sided, the default. Ask for a rising trend."},
        ),
        Answer(
            "Bartholomew's test, p",
            any_rise.p,
            mistakes={any_rise.statistic: "That is the statistic E², not its p-value."},
        ),
        Answer(
            "The smaller p-value shows that",
            "the doses differ somewhere",
            options=["every step in dose helps", "the doses differ somewhere"],
            mistakes={"every step in dose helps": "The test assumes that, and cannot confirm it."},
        ),
    )


@define_exercise(
    "21-strata", hint="Keep one `severity` at a time, and call `ek.trials.trend_test` on each."
)
def strata() -> Solution:
    """Find M, with equal scores, within each stratum of `trend_glasgow_by_severity`. Does a trend
    that is significant in one stratum and not in the other show that the two differ?"""
    trial = ek.datasets.load("trend_glasgow_by_severity")
    columns: dict[str, Any] = {"dose": "dose", "outcome": "outcome", "count": "count"}
    mild, severe = (ek.trials.trend_test(part, **columns) for _, part in trial.groupby("severity"))
    both = ek.trials.trend_test(trial, **columns, strata="severity")
    pooled = {both.statistic: "That combines the strata. Test each one alone."}
    return Solution(
        f"The two-sided p-values are {mild.p:.2f} and {severe.p:.4f}, but both trends point the "
        "same way. A difference between strata needs a test of that difference, as in Lab 3.",
        Answer("M, mild", mild.statistic, mistakes=pooled),
        Answer(
            "M, moderate or severe",
            severe.statistic,
            mistakes={**pooled, severe.statistic**2: "That is the chi-squared. Take its root."},
        ),
        Answer(
            "It shows a difference",
            "no",
            options=["yes", "no"],
            mistakes={"yes": "One side of 0.05 and the other can be a tiny difference."},
        ),
    )


@define_exercise(
    "21-size",
    hint="`ek.trials.ordinal_sample_size` takes the outcome's totals: five, or two.",
)
def size() -> Solution:
    """Plan a trial of two equal arms with 90% power, at two-sided 5%, for an odds ratio of 1.5.
    Outcomes will be spread as in the whole trauma trial. How many patients in all are needed if
    you analyse the five-point scale, and how many if you analyse only death against survival?"""
    totals = ek.datasets.load("trend_glasgow_outcome").groupby("outcome")["count"].sum()
    scale = ek.trials.ordinal_sample_size(totals, 1.5).total
    death = ek.trials.ordinal_sample_size([totals[1], totals.sum() - totals[1]], 1.5).total
    halves = ek.trials.ordinal_sample_size([1, 1], 1.5).total
    return Solution(
        f"Collapsing the scale costs {death - scale} more patients, if the odds ratio really is "
        "the same at every cut.",
        Answer("Five points", scale, tolerance=2, mistakes={scale / 2: "That is one arm."}),
        Answer(
            "Death alone",
            death,
            tolerance=2,
            mistakes={death / 2: "That is one arm.", halves: "That assumes that half will die."},
        ),
    )
