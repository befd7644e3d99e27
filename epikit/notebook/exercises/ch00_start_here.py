"""The exercises of the start page."""

from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise
from epikit.notebook.function_checks import define_check


@define_exercise(
    "00-share",
    hint="Divide the part by the whole.",
    numbers=lambda rng: {"ill": rng.integers(21, 90), "people": 50 * rng.integers(5, 12)},
)
def share(ill: int = 36, people: int = 240) -> Solution:
    """In an invented survey, {ill} of {people} people have asthma. What share is that?"""
    per_cent = 100 * ill / people
    return Solution(
        "This share is called the prevalence. Chapter 01 starts from it.",
        Answer(
            "Share with asthma",
            per_cent,
            "%",
            mistakes={100 * ill / (people - ill): "That divides by the healthy, not by everyone."},
        ),
    )


@define_check(
    "00-write-rate",
    inputs=[(3, 1000), (6, 2400), (0, 500)],
    mistakes={lambda cases, years: cases / years: "That is per single year. Multiply by 1,000."},
    hint="Replace the three dots with arithmetic on `cases` and `years`. Divide with `/`.",
)
def per_thousand(cases: int, years: float) -> float:
    """Write `per_thousand(cases, years)`. It returns the number of cases for every 1,000 years
    for which people were watched."""
    return 1000 * cases / years
