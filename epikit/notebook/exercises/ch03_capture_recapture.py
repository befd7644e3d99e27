"""The exercises of chapter 03."""

import epikit as ek
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise
from epikit.notebook.function_checks import define_check


@define_exercise(
    "03-two-lists",
    hint="How many children are on both of these lists? Think about why there are so few.",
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
        f"Supposing an odds ratio of {ratio:.2f}, and not 1, takes the estimate from 336 to "
        f"{check.estimate:.0f}. Quite an ordinary odds ratio hides two-fifths of the outbreak, "
        "and two lists cannot detect it.",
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
    hint='In place of a list of labels you can ask for `"two-way"`. A label joins parts with `+`.',
)
def diabetes() -> Solution:
    """The table `diabetes` has four lists, and so six pairs. Of the 64 models that tie only pairs
    (the two-way models), which has the lowest AIC? Give its estimate. Then give the AIC of the
    model 13/24/34 with both heterogeneity terms, H1 and H2. What would you report?"""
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


@define_exercise(
    "03-registry",
    hint="What share of the laboratory's cases were notified? Count those on both lists once.",
    numbers=lambda rng: {
        "notified": rng.integers(200, 300),
        "laboratory": rng.integers(120, 180),
        "both": rng.integers(40, 90),
    },
)
def registry(notified: int = 240, laboratory: int = 150, both: int = 60) -> Solution:
    """In an invented district, doctors notified {notified} cases of tuberculosis, and the
    laboratory confirmed {laboratory}. There were {both} on both lists. By Petersen's estimate, how
    many cases were there in all, and how many were on neither list?"""
    total = notified * laboratory / both
    seen = notified + laboratory - both
    return Solution(
        f"Doctors notified {both / laboratory:.0%} of the laboratory's cases. If they did as well "
        f"with everyone, their {notified} stand for {total:.0f}. The two lists hold {seen}.",
        Answer(
            "Cases in all",
            total,
            mistakes={seen: "That is the number seen. Some cases are on neither list."},
        ),
        Answer(
            "On neither list",
            total - seen,
            mistakes={
                total - notified: "That is the number not notified. The laboratory found some.",
            },
        ),
    )


@define_exercise(
    "03-report", hint="Ask how a child comes to be on each list, and what two lists can test."
)
def report() -> Solution:
    """Criticise this invented report. Judge each claim, and then rewrite the report.

    > Our register of childhood epilepsy has two sources. Neurologists listed 300 children, and
    pharmacies listed 250 who collected epilepsy drugs, often prescribed by neurologists. There
    were 200 on both. (1) The register thus holds 550 children. (2) We estimate 375 cases, and with
    so large an overlap this cannot be far out. (3) A log-linear model fitted perfectly, which
    confirms that the sources are independent."""
    seen = 300 + 250 - 200
    counts = {"10": 100, "01": 50, "11": 200}
    tied = ek.capture.loglinear(counts, top_order=5)
    return Solution(
        "One list feeds the other, which swells the overlap. And two lists give three counts, "
        "which three coefficients always fit perfectly.",
        Answer(
            "(1) The register holds",
            seen,
            "children",
            mistakes={550: "That is the report's figure. It counts 200 children twice."},
        ),
        Answer(
            "(2) The estimate is probably",
            "too low",
            options=["too low", "about right", "too high"],
            mistakes={
                "about right": "A large overlap may only mean that one list feeds the other.",
                "too high": "Prescriptions swell the overlap. What did that do in Lab 1?",
            },
        ),
        Answer(
            "(3) The perfect fit",
            "shows nothing",
            options=["confirms independence", "shows nothing"],
            mistakes={"confirms independence": "Count the counts, and then the coefficients."},
        ),
        model_answer=f"The two sources hold {seen} children. If they were independent there would "
        "be about 375 in all. But neurologists' prescriptions put children on the pharmacy list, "
        "so that is probably too low. With an odds ratio of 5 between the sources, for example, "
        f"there would be {tied.estimate:.0f}. Two sources cannot measure that odds ratio. A third, "
        "such as school health records, would help.",
    )


@define_exercise(
    "03-spina-bifida",
    hint="Take both of the chapter's routes. For the second, recall the authors' rule.",
)
def spina_bifida() -> Solution:
    """How many babies were born with spina bifida in New York State from 1969 to 1974? The real
    counts are in `ek.datasets.load("spina_bifida_lists")`. The lists are birth certificates, death
    certificates and rehabilitation files, and `count` is the number with each history. Compare all
    the log-linear models, and find the sample coverage. Write three sentences for a paper."""
    cases = ek.datasets.load("spina_bifida_lists")
    ranked = ek.capture.compare_models(cases, count="count")
    covered = ek.capture.sample_coverage(cases, count="count")
    close = ranked.plausible["estimate"]
    return Solution(
        "Unlike the hepatitis lists, these overlap enough, and the two routes agree. Both still "
        "assume that no tie joins all three lists at once.",
        Answer(
            "Estimate of the model with the lowest AIC",
            ranked.estimate,
            mistakes={ranked.estimate - ranked.n: "That is the number missed. Add those seen."},
        ),
        Answer("Sample coverage", 100 * covered.coverage, "%"),
        Answer(
            "By the authors' rule, quote",
            "the dependent estimate",
            options=["the dependent estimate", "the one-step estimate, as a bound"],
            mistakes={
                "the one-step estimate, as a bound": "That is for too little overlap. Check the "
                "coverage and the standard error.",
            },
        ),
        model_answer=f"The three lists held {ranked.n} children, with a sample coverage of "
        f"{covered.coverage:.0%}. The log-linear model with the lowest AIC estimated "
        f"{ranked.estimate:.0f} in all (95% limits {ranked.lower:.0f} to {ranked.upper:.0f}), "
        f"the plausible models gave {close.min():.0f} to {close.max():.0f}, and sample coverage "
        f"gave {covered.estimate:.0f}. The lists were thus about {ranked.n / ranked.estimate:.0%} "
        "complete, if no dependence joins all three.",
    )


@define_check(
    "03-write-chapman",
    inputs=[(20, 15, 3), (135, 126, 45), (10, 8, 0)],
    mistakes={
        lambda n1, n2, both: (n1 + 1) * (n2 + 1) / (both + 1): "Take 1 off at the end.",
        lambda n1, n2, both: n1 * n2 / (both + 1) - 1: "Add 1 to the two lists' sizes as well.",
        lambda n1, n2, both: n1 + n2 - both: "That is the number seen, without those missed.",
    },
    hint="Start from Petersen's formula. Brackets matter: each count gets its 1 first.",
    explanation="It gives an answer even with nobody on both lists, though not one to trust.",
)
def chapman(n1: int, n2: int, both: int) -> float:
    """Write `chapman(n1, n2, both)`. It returns Chapman's estimate of the population, unrounded,
    from lists of `n1` and `n2` people with `both` people in common."""
    return (n1 + 1) * (n2 + 1) / (both + 1) - 1


def _same_odds_ratio(z: dict[str, int]) -> float:
    return z["111"] * z["001"] * z["100"] * z["010"] / (z["101"] * z["011"] * z["110"])


_OUTBREAK = {"001": 63, "010": 55, "011": 18, "100": 69, "101": 17, "110": 21, "111": 28}
_SMALL = {"001": 12, "010": 20, "011": 6, "100": 30, "101": 4, "110": 10, "111": 8}


@define_check(
    "03-write-missed",
    inputs=[(_SMALL, 1), (_SMALL, 2), (_OUTBREAK, 3.8)],
    mistakes={
        lambda z, ratio: _same_odds_ratio(z): "That takes the two odds ratios to be the same.",
        lambda z, ratio: _same_odds_ratio(z) * ratio: (
            "The ratio is the left table's odds ratio over the right one's, so divide by it."
        ),
        lambda z, ratio: _same_odds_ratio(z) / ratio + sum(z.values()): (
            "That is the whole population. Return only those on no list."
        ),
    },
    hint="Histories that end in 1 make the complete table. Find its odds ratio, then the other "
    "table's, and solve for the gap.",
    explanation="With a ratio of 1 this is the saturated model, with no regression needed.",
)
def never_found(counts: dict[str, int], ratio: float) -> float:
    """Write `never_found(counts, ratio)`. `counts` is a dictionary of the seven histories, so that
    `counts["101"]` is the number on the first and third lists only. Return the number on no list,
    if the top-order ratio is `ratio`. Follow the two tables that we solved by hand."""
    left = counts["111"] * counts["001"] / (counts["101"] * counts["011"])
    right = left / ratio
    return right * counts["100"] * counts["010"] / counts["110"]
