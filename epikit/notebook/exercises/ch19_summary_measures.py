"""The exercises of chapter 19."""

from typing import Any

import numpy as np

import epikit as ek
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise

COLUMNS: dict[str, Any] = {"outcome": "log_aer", "time": "t", "cluster": "patient"}


@define_exercise(
    "19-one-patient",
    hint="`visits[visits.patient == 15024]` has the readings. Use only the times that are there.",
)
def one_patient() -> Solution:
    """Patient 15024 missed month 24. With time in half-years, work out the three summaries of
    log AER by hand, on the raw values as the paper does."""
    rows = ek.datasets.load("albuminuria_visits").query("patient == 15024")
    mean, slope, rto = (
        ek.longitudinal.summary_measures(rows, **COLUMNS, summary=name, change=False)
        .table["summary"]
        .item()
        for name in ("mean", "slope", "rto")
    )
    t, y = rows.t.to_numpy(), rows.log_aer.to_numpy()
    return Solution(
        "The mean is of three values. The slope's weights are -0.3, -0.1, 0.1 and 0.3, and the "
        "RTO weights are 1, 2 and 3 over 14. The readings fall, and yet the raw RTO is positive: "
        "it is mostly the patient's level.",
        Answer("Mean", mean, mistakes={y.mean(): "Leave the baseline out of the mean."}),
        Answer(
            "Slope",
            slope,
            mistakes={np.polyfit(t[1:], y[1:], 1)[0]: "The slope includes the baseline."},
        ),
        Answer("RTO", rto, mistakes={t @ y / 30: "Sum t² over the visits made: 14, not 30."}),
    )


@define_exercise(
    "19-per-cent",
    hint="Call `compare_summaries` with `summary='slope'`, and then `.per_cent_reduction`. How "
    "many half-years are there in 24 months?",
)
def per_cent() -> Solution:
    """From the slopes, the paper gives limits of -175% and 13% for the reduction in AER at 24
    months. Find the limits that a t interval gives."""
    visits = ek.datasets.load("albuminuria_visits")
    options: dict[str, Any] = COLUMNS | {
        "treatment": "arm",
        "treatment_value": "active",
        "summary": "slope",
    }
    fit = ek.longitudinal.compare_summaries(visits, **options)
    normal = ek.longitudinal.compare_summaries(visits, **options, interval="normal")
    right, short, printed = (
        fit.per_cent_reduction(4),
        fit.per_cent_reduction(1),
        normal.per_cent_reduction(4),
    )
    return Solution(
        f"On 17 degrees of freedom the multiplier is 2.11, and the difference in slopes runs from "
        f"{fit.lower:.3f} to {fit.upper:.3f}. The ends swap, because a steeper rise is a smaller "
        "reduction.",
        Answer(
            "Lower limit",
            right.lower,
            "%",
            mistakes={
                short.lower: "That is for six months. Multiply the slope by 4 first.",
                printed.lower: "That uses 1.96, as the paper does.",
            },
        ),
        Answer(
            "Upper limit",
            right.upper,
            "%",
            mistakes={
                short.upper: "That is for six months. Multiply the slope by 4 first.",
                printed.upper: "That uses 1.96, as the paper does.",
            },
        ),
    )


@define_exercise(
    "19-efficiency",
    hint="The mean of m readings has within-patient variance 1 / m. Add the variance between "
    "patients, and divide the harmonic mean of the totals by their ordinary mean.",
)
def efficiency() -> Solution:
    """Ten patients have one reading each, and ten have ten. A reading's variance within a patient
    is 1. How efficient is the unweighted mean of their means if the variance between patients
    is 0? And if it is 1?"""
    within = np.repeat([1, 0.1], 10)
    alike, unlike = (100 * ek.longitudinal.equal_weight_efficiency(within, v) for v in (0, 1))
    return Solution(
        "When patients really differ, ten readings of one are still only one patient, and equal "
        "weights are nearly right. That is the usual case, and why summaries lose so little.",
        Answer(
            "Between-patient variance 0",
            alike,
            "%",
            mistakes={1e4 / alike: "That is upside down. The harmonic mean is the smaller."},
        ),
        Answer(
            "Between-patient variance 1",
            unlike,
            "%",
            mistakes={alike: "Add 1 to each patient's variance before taking the means."},
        ),
    )
