"""The exercises of chapter 03."""

import epikit as ek
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise


@define_exercise(
    "03-two-lists", hint="Use `ek.capture.pairs`, then `ek.capture.sample_coverage` on all three."
)
def two_lists() -> Solution:
    """Suppose that the spina bifida study had used only the death certificates and the
    rehabilitation files. Give Chapman's estimate and its lower limit. Compare it with the estimate
    from all three lists: what went wrong?"""
    cases = ek.datasets.load("spina_bifida_lists")
    pair = ek.capture.pairs(cases, count="count").table.loc["death_certificate, rehabilitation"]
    three = ek.capture.sample_coverage(cases, count="count")
    return Solution(
        f"Only {pair.both:.0f} children are on both lists, since one who dies early seldom reaches "
        f"rehabilitation. So small an overlap triples the {three.estimate:.0f} of all three lists.",
        Answer(
            "Chapman's estimate",
            pair.estimate,
            mistakes={pair.petersen: "That is Petersen's. Chapman adds 1 to each count."},
        ),
        Answer(
            "Lower limit",
            pair.lower,
            mistakes={pair.estimate - 1.96 * pair.se: "That limit is symmetric. Use the log one."},
        ),
        Answer(
            "These two lists are",
            "negatively dependent",
            options=["positively dependent", "independent", "negatively dependent"],
            mistakes={
                "positively dependent": "That would swell the overlap, and lower the estimate.",
                "independent": "Then their estimate would be near that of the other pairs.",
            },
        ),
    )


@define_exercise(
    "03-odds-ratio",
    hint="Draw the 2 by 2 table of the two lists. With 545 in all, what is its fourth cell?",
)
def odds_ratio() -> Solution:
    """For hepatitis A, keep only the serum list (135) and the hospital list (122), with 49 on both.
    If 545 students were infected, how many were on neither? What odds ratio between the two
    lists does that imply?"""
    counts = {"10": 135 - 49, "01": 122 - 49, "11": 49}
    neither = 545 - sum(counts.values())
    ratio = neither * counts["11"] / (counts["10"] * counts["01"])
    check = ek.capture.loglinear(counts, top_order=ratio)
    return Solution(
        f"With `top_order={ratio:.2f}`, `loglinear` gives {check.estimate:.0f}. So ordinary an "
        "odds ratio hides two-fifths of the outbreak, and two lists cannot detect it.",
        Answer(
            "On neither list",
            neither,
            mistakes={
                545 - 271: "That leaves out those whom only the epidemiologists found.",
                545 - 135 - 122: "That subtracts the 49 on both lists twice.",
            },
        ),
        Answer(
            "Odds ratio",
            ratio,
            mistakes={
                1 / ratio: "That is upside down: both and neither go on top.",
                545
                * 49
                / (135 * 122): "That is observed over expected overlap, not an odds ratio.",
            },
        ),
    )


@define_exercise(
    "03-diabetes",
    hint='Pass `"two-way"` to `ek.capture.compare_models`. Join the parts of a label with `+`.',
)
def diabetes() -> Solution:
    """For diabetes, which of the 64 models made only of two-way terms has the lowest AIC? Give
    its estimate. Then give the AIC of the model 13/24/34 with both heterogeneity terms, H1 and H2.
    What would you report?"""
    cases = ek.datasets.load("diabetes_lists")
    ranked = ek.capture.compare_models(cases, "two-way", count="count")
    mixed = ek.capture.loglinear(cases, "13/24/34 + H1 + H2", count="count")
    simpler = ek.capture.loglinear(cases, "13/24/34 + H1", count="count")
    return Solution(
        f"The best two-way model is {ranked.headline}, with AIC {ranked.table.aic.min():.2f} and "
        f"limits of {ranked.lower:,.0f} to {ranked.upper:,.0f}. The model with heterogeneity fits "
        f"better, and gives {mixed.estimate:,.0f}: far outside those limits.",
        Answer(
            "Estimate of the best two-way model",
            ranked.estimate,
            mistakes={
                ranked.estimate - ranked.n: "That is the number missed. Add those seen.",
                mixed.estimate: "That model has heterogeneity terms. Use two-way terms only.",
            },
        ),
        Answer(
            "AIC with H1 and H2",
            mixed.table.aic.iloc[0],
            mistakes={
                mixed.deviance: "That is the deviance. Add 2 for each coefficient.",
                simpler.table.aic.iloc[0]: "That has H1 only. Add H2.",
            },
        ),
        Answer(
            "Report",
            "both models",
            options=["the lower AIC", "the narrower interval", "both models"],
            mistakes={
                "the lower AIC": "For hepatitis A, the lowest AIC missed the truth by far.",
                "the narrower interval": "It is narrow because its model assumes more.",
            },
        ),
    )
