"""The exercises of chapter 05."""

from typing import Any

import epikit as ek
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise
from epikit.notebook.function_checks import define_check


@define_exercise(
    "05-diagnoses",
    hint="The raters are interchangeable. Name the six columns in a list, and read every row.",
)
def diagnoses() -> Solution:
    """In `ek.datasets.load("psychiatric_diagnoses")`, each of 30 real patients has six diagnoses,
    from five categories, in the columns `rating_1` to `rating_6`. In place of counts of votes, the
    library takes a list of such columns, as `ratings`. Give the overall kappa, and that of
    depression. Is the overall figure a fair summary? (Expect a warning: 30 patients are few.)"""
    patients = ek.datasets.load("psychiatric_diagnoses")
    fit = ek.agreement.intraclass_kappa(patients, [f"rating_{i}" for i in range(1, 7)])
    assert isinstance(fit, ek.agreement.Kappa)
    kappas = fit.table["estimate"]
    return Solution(
        f"The overall kappa is '{fit.label}', but the categories run from {kappas.min():.2f} to "
        f"{kappas.max():.2f}. The most reliable diagnosis of all is 'other'.",
        Answer(
            "Overall kappa",
            fit.estimate,
            mistakes={fit.measures["agreement"]: "That is raw agreement, with chance left in."},
        ),
        Answer(
            "Kappa of depression",
            kappas["depression"],
            mistakes={fit.categories.specific["depression"]: "That is its specific agreement."},
        ),
        Answer(
            "The overall figure",
            "hides two poor categories",
            options=["suits every category", "hides two poor categories"],
            mistakes={"suits every category": "Look at depression and personality disorder."},
        ),
    )


@define_exercise(
    "05-twins", hint="Think of a pair as one subject, and of its twins as two ratings of it."
)
def twins() -> Solution:
    """The intraclass kappa also measures how alike twins are. In the real data of
    `ek.datasets.load("twin_stuttering")`, each row counts the `pairs` of one `zygosity` in which
    0, 1 or 2 twins stutter (`n_affected`). Find kappa for identical (mz) and for same-sex fraternal
    (dz) pairs. Should these groups, and the opposite-sex (os) pairs, be pooled?"""
    pairs = ek.datasets.load("twin_stuttering")
    fit: Any = ek.agreement.intraclass_kappa(
        pairs, events="n_affected", trials=2, count="pairs", by="zygosity"
    )
    kappas = fit.table["estimate"]
    return Solution(
        f"{fit.homogeneity.reading()} Identical twins are far more alike than fraternal ones, "
        "which points to genes. The pooled kappa describes no kind of twin.",
        Answer(
            "Kappa, identical twins",
            kappas["mz"],
            mistakes={
                fit.groups["mz"].measures["agreement"]: "That is raw agreement: few twins stutter.",
                fit.estimate: "That is the pooled kappa.",
            },
        ),
        Answer(
            "Kappa, same-sex fraternal twins",
            kappas["dz"],
            mistakes={kappas["os"]: "Those are the pairs of opposite sexes."},
        ),
        Answer(
            "Pool them?",
            "no",
            options=["yes", "no"],
            mistakes={"yes": "Pooling supposes one true kappa. See the test of that."},
        ),
    )


@define_exercise(
    "05-liver",
    hint="Take care over which column is the criterion. Then count the errors of each kind.",
)
def liver() -> Solution:
    """`ek.datasets.load("liver_scan")` compares a scan (`scan_abnormal`) with the criterion
    (`pathology_abnormal`) in 344 real patients; `count` is the number in each row. Find k(0) and
    k(1). For the questionnaire they were far apart. Why are they so close here?"""
    fit = ek.agreement.validity_kappa(
        ek.datasets.load("liver_scan"),
        outcome="pathology_abnormal",
        test="scan_abnormal",
        count="count",
    )
    confirming, _, screening = fit.estimate
    swapped = "That takes the scan for the criterion, which turns r into 1 - r."
    return Solution(
        f"P is {fit.measures.prevalence:.3f} and Q is {fit.measures.positive:.3f}. When they are "
        "equal, the two errors are equally common, so every k(r) is the same.",
        Answer(
            "k(0)",
            confirming,
            mistakes={screening: swapped, fit.measures.specificity: "That is the raw specificity."},
        ),
        Answer(
            "k(1)",
            screening,
            mistakes={
                confirming: swapped,
                fit.measures.sensitivity: "That is the raw sensitivity.",
            },
        ),
        Answer(
            "They are close because",
            "P and Q are close",
            options=["the scan is accurate", "P and Q are close", "the sample is large"],
            mistakes={
                "the scan is accurate": "A kappa near 0.5 leaves plenty of errors. Which kinds?",
                "the sample is large": "That narrows the limits, but moves no estimate.",
            },
        ),
    )


@define_exercise(
    "05-two-raters",
    hint="Draw the table with its totals. How often does each radiologist say yes?",
    numbers=lambda rng: {
        "both": rng.integers(12, 30),
        "first": rng.integers(10, 18),
        "second": rng.integers(3, 9),
    },
)
def two_raters(both: int = 20, first: int = 15, second: int = 5) -> Solution:
    """Two invented radiologists read 100 chest films. Both see pneumonia in {both}, only the first
    in {first}, only the second in {second}, and neither in the rest. Work out Cohen's kappa by
    hand."""
    observed = 1 - (first + second) / 100
    one, other = (both + first) / 100, (both + second) / 100
    chance = one * other + (1 - one) * (1 - other)
    kappa = (observed - chance) / (1 - chance)
    return Solution(
        f"They say yes to {one:.0%} and {other:.0%} of the films. Chance leaves "
        f"{100 * (1 - chance):.1f} points to be earned, and they earn "
        f"{100 * (observed - chance):.1f}.",
        Answer(
            "Observed agreement",
            100 * observed,
            "%",
            mistakes={both: "They also agree when neither sees pneumonia."},
        ),
        Answer(
            "Chance agreement",
            100 * chance,
            "%",
            mistakes={100 * one * other: "Add the chance that both say no."},
        ),
        Answer(
            "Kappa",
            kappa,
            mistakes={observed - chance: "Divide that by what chance leaves to be earned."},
        ),
    )


@define_exercise(
    "05-confirming-cut",
    hint="The two costs add up to 1. Count each kind of error at both cuts, and then price them.",
)
def confirming_cut() -> Solution:
    """A clinic will start a drug with side effects in those who test positive. It judges a false
    alarm three times as bad as a missed case. What is r? Using the table `ghq`, find k(r) for a
    cut of 2 or more, and for 4 or more. Which should the clinic use?"""
    wide = ek.datasets.load("ghq_screening")
    scores = wide.melt("ghq_score", ["cases", "non_cases"], value_name="people")
    scores["case"] = scores.variable == "cases"
    columns: dict[str, Any] = {"outcome": "case", "score": "ghq_score", "count": "people"}
    kappas = ek.agreement.best_cut(scores, **columns, r=0.25).table["estimate"]
    turned = ek.agreement.best_cut(scores, **columns, r=0.75).table["estimate"]
    swapped = "That makes the missed case the worse error."
    return Solution(
        "The higher cut misses more cases, but it spares many people a drug that they do not need.",
        Answer("r", 0.25, mistakes={0.75: swapped, 1 / 3: "The two costs must add up to 1."}),
        Answer("k(r), cutting at 2", kappas.loc[2], mistakes={turned.loc[2]: swapped}),
        Answer("k(r), cutting at 4", kappas.loc[4], mistakes={turned.loc[4]: swapped}),
        Answer(
            "Use",
            "4 or more",
            options=["2 or more", "4 or more"],
            mistakes={"2 or more": "The better rule saves more of the cost of guessing."},
        ),
    )


@define_exercise("05-report", hint="Build the table. How often would two guessers agree here?")
def report() -> Solution:
    """Criticise this invented report. Judge each claim, and then rewrite the report.

    > Two nurses screened 1,000 children for a heart murmur. Both heard one in 10 children, only the
    first nurse in 40, only the second in 40, and neither in 910. (1) With 92% agreement, the
    screen is highly reliable. (2) Kappa was significantly above zero, which confirms this.
    (3) Since the nurses agree, the screen is also valid."""
    fit = ek.agreement.cohen_kappa([[10, 40], [40, 910]])
    assert isinstance(fit, ek.agreement.Kappa)
    return Solution(
        f"Guessers would agree {fit.measures['chance']:.1%} of the time, because murmurs are rare. "
        "Beating them is too low a bar. And validity needs a criterion, such as a heart scan.",
        Answer(
            "(1) Kappa is",
            fit.estimate,
            mistakes={0.92: "That is the observed agreement, with chance left in."},
        ),
        Answer(
            "(2) A significant kappa shows",
            "only that they beat guessing",
            options=["high reliability", "only that they beat guessing"],
            mistakes={"high reliability": "With enough children, a tiny kappa is significant."},
        ),
        Answer(
            "(3) Validity",
            "was not studied",
            options=["is shown", "was not studied"],
            mistakes={"is shown": "What were the nurses compared with, other than each other?"},
        ),
        model_answer="Each nurse heard a murmur in 5% of the children. When one heard a murmur, "
        f"the other agreed only 20% of the time. Kappa was {fit.estimate:.2f} (95% limits "
        f"{fit.lower:.2f} to {fit.upper:.2f}), so the screen is unreliable in this population. "
        "We did not compare it with a diagnosis.",
    )


@define_exercise(
    "05-neurosis",
    hint="These are the grief study's first two questions. Here each row is one subject.",
)
def neurosis_panel() -> Solution:
    """Six psychiatrists diagnosed each of 30 real patients. The table `neurosis`, made in the cell
    above, has a row per patient, with the number of `votes` for neurosis. How reliable is one
    psychiatrist's opinion? Which rule is most reliable for a panel of three? Write two or three
    sentences for a paper. (Expect a warning: 30 patients are few.)"""
    opinions = ek.datasets.load("psychiatric_diagnoses").set_index("patient")
    table = (opinions == "neurosis").sum(axis="columns").to_frame("votes")
    one = ek.agreement.intraclass_kappa(table, events="votes", trials=6)
    assert isinstance(one, ek.agreement.Kappa)
    panel = ek.agreement.consensus(table, events="votes", trials=6)
    rules = panel.table
    return Solution(
        "Six opinions make two panels of three. Unanimity is far less reliable than one opinion. "
        "The other two rules are too close for 30 patients to separate.",
        Answer(
            "Kappa of one opinion",
            one.estimate,
            mistakes={one.measures["agreement"]: "That is the observed agreement."},
        ),
        Answer(
            "The most reliable rule needs",
            "one vote",
            options=["one vote", "two votes", "all three"],
            mistakes={
                "two votes": "It comes close. A majority need not be best.",
                "all three": "Look at that rule's kappa.",
            },
        ),
        Answer("Its kappa", panel.estimate),
        model_answer=f"One psychiatrist's diagnosis of neurosis had a kappa of {one.estimate:.2f} "
        f"(95% limits {one.lower:.2f} to {one.upper:.2f}). For a panel of three, kappa was "
        f"{rules.estimate.loc[1]:.2f} if one vote sufficed and {rules.estimate.loc[2]:.2f} for a "
        f"majority; these rules called {rules.positive.loc[1]:.0%} and "
        f"{rules.positive.loc[2]:.0%} of patients positive. With only 30 patients, the choice "
        "between them needs a larger study.",
    )


def _pooled_chance(a: int, b: int, c: int, d: int) -> float:
    total = a + b + c + d
    share = (2 * a + b + c) / (2 * total)
    return 1 - (b + c) / total / (2 * share * (1 - share))


def _excess(a: int, b: int, c: int, d: int) -> float:
    return 2 * (a * d - b * c) / (a + b + c + d) ** 2


@define_check(
    "05-write-kappa",
    inputs=[(34, 7, 7, 21), (30, 25, 5, 40), (2, 8, 12, 3)],
    mistakes={
        lambda a, b, c, d: (a + d) / (a + b + c + d): "That is the observed agreement.",
        _excess: "That is observed less chance. Divide it by what chance leaves to be earned.",
        _pooled_chance: "That gives both raters one share of positives. Give each their own.",
    },
    hint="Turn the counts into shares. The first rater says yes to a + b, and the second to a + c.",
    explanation="For the table 2, 8, 12, 3 it is negative: those raters agree less than guessers.",
)
def kappa_from_table(a: int, b: int, c: int, d: int) -> float:
    """Write `kappa_from_table(a, b, c, d)`, which returns Cohen's kappa. Both raters say positive
    for `a` subjects, only the first for `b`, only the second for `c`, and neither for `d`."""
    total = a + b + c + d
    observed = (a + d) / total
    first, second = (a + b) / total, (a + c) / total
    chance = first * second + (1 - first) * (1 - second)
    return (observed - chance) / (1 - chance)


def _saved(a: int, b: int, c: int, d: int, r: float) -> float:
    return (a * d - b * c) / (r * (a + b) * (b + d) + (1 - r) * (c + d) * (a + c))


@define_check(
    "05-write-weighted",
    inputs=[(57, 11, 40, 170, 0.8), (30, 20, 5, 45, 0.1), (8, 2, 30, 60, 1)],
    mistakes={
        lambda a, b, c, d, r: _saved(a, b, c, d, 1 - r): "r is the cost of a missed case.",
        lambda a, b, c, d, r: 1 - _saved(a, b, c, d, r): "That is the share of the cost left.",
        lambda a, b, c, d, r: _saved(a, b, c, d, 0.5): "That gives both errors the same cost.",
    },
    hint="Find the share who test positive. A guess picks that share of the cases, and the same "
    "share of the others.",
    explanation="With r = 0.5 it agrees with your function for Cohen's kappa.",
)
def weighted_kappa(found: int, missed: int, false_alarms: int, cleared: int, r: float) -> float:
    """Write `weighted_kappa(found, missed, false_alarms, cleared, r)`, which returns k(r). The
    cases are either `found` or `missed`. The other people are `false_alarms` or `cleared`."""
    cases, others = found + missed, false_alarms + cleared
    positive = (found + false_alarms) / (cases + others)
    cost = r * missed + (1 - r) * false_alarms
    cost_of_guessing = r * cases * (1 - positive) + (1 - r) * others * positive
    return 1 - cost / cost_of_guessing
