"""The exercises of chapter 11."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

import epikit as ek
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise
from epikit.notebook.function_checks import define_check


@define_exercise("11-correct", hint="You have no records to shuffle, so you need a formula.")
def correct() -> Solution:
    """You are reviewing a paper whose "optimal cutpoint" has p = 0.01. It does not say how much was
    trimmed. Find the Miller-Siegmund p-value for a trim of 10%, and for one of 5%."""
    narrow, wide = (ek.prognosis.correct_minimum_p(0.01, trim=trim) for trim in (0.1, 0.05))
    return Solution(
        f"Altman's short forms give {narrow.table.p['altman']:.3f} and "
        f"{wide.table.p['altman']:.3f}. Either way the finding is gone: after a search, a raw p "
        "must be near 0.002 to be worth 0.05.",
        Answer(
            "With 10% trimmed",
            narrow.p,
            tolerance=0.002,
            mistakes={wide.p: "That is for 5%.", 0.1: "That multiplies by 10. Use the formula."},
        ),
        Answer(
            "With 5% trimmed",
            wide.p,
            tolerance=0.003,
            mistakes={narrow.p: "Trimming less means searching more, which must cost more."},
        ),
    )


@define_exercise(
    "11-lymphoma",
    hint="Write out the four cells. A risk is the slow recoveries over everyone on that dose.",
)
def lymphoma() -> Solution:
    """The paper prints one real table, for lymphoma patients given stem cells. All 6 who got at
    most 1.25 million cells recovered slowly, and so did 29 of the other 49. Find the chi-squared
    p-value with and without Yates's correction, a cautious variant for small tables that SciPy
    calls `correction=True`. The paper adds 0.5 to each cell, because one is empty, and reports a
    "relative risk" of 7.58. For the ratio alone, add 0.5 too, and find the real risk ratio of slow
    recovery, low dose against high."""
    cells = pd.DataFrame({"high": [0, 0, 1, 1], "slow": [1, 0, 1, 0], "n": [6, 0, 29, 20]})
    options: dict[str, Any] = {"outcome": "slow", "count": "n", "add": 0.5, "replicates": 0}
    yates = ek.prognosis.find_cutpoint(cells, "high", **options, correction=True)
    plain = ek.prognosis.find_cutpoint(cells, "high", **options)
    with_it, without = yates.scan.p.iloc[0], plain.scan.p.iloc[0]
    return Solution(
        "With six patients on one side, a convention moves p across 0.05, which is a reason to "
        "trim. And the ratio could never be 7.58: more than half recover slowly on a high dose. "
        "The paper's figure is (6.5 / 36) / (0.5 / 21). It says how much commoner a low dose was "
        "among slow recoveries than among rapid ones, which diagnostic testing calls a likelihood "
        "ratio.",
        Answer("p with Yates", with_it, mistakes={without: "That is without it."}),
        Answer("p without", without, mistakes={with_it: "SciPy applies Yates unless told not to."}),
        Answer(
            "Risk ratio",
            1 / plain.effect["estimate"],
            mistakes={
                (6.5 / 36) / (0.5 / 21): "That is the paper's ratio, of doses between outcomes.",
                (6.5 / 0.5) / (29.5 / 20.5): "That is the odds ratio.",
                49 / 29: "Add 0.5 to each cell first.",
            },
        ),
    )


@define_exercise(
    "11-first-search",
    hint="The low trim is the share below 2.0 cm, and the high trim is the share above 5.0 cm.",
)
def first_search() -> Solution:
    """Correct the testicular cancer search as it was first run: every diameter in
    `seminoma_ct_frequency` from 2.0 to 5.0 cm, with a largest chi-squared of 16.0."""
    men = ek.datasets.load("seminoma_ct_frequency").set_index("ct_diameter_cm").patients
    shares = men.cumsum() / men.sum()
    tried, p = shares.loc[2.0:5.0], special.chdtrc(1, 16.0)
    trim = (shares[1.7], 1 - shares[5.0])
    found = ek.prognosis.correct_minimum_p(p, trim=trim, shares=tried).table.p
    even = ek.prognosis.correct_minimum_p(p, trim=1 - shares[5.0]).p
    return Solution(
        "The conclusion stands, so narrowing the search did not create the association. What it "
        "changed was the cut: this search chooses 4.5 cm.",
        Answer(
            "Cuts tried",
            len(tried),
            mistakes={int(men.loc[2.0:5.0].sum()): "That counts men. Tied sizes are one cut."},
        ),
        Answer(
            "Miller-Siegmund p",
            found["miller-siegmund"],
            tolerance=3e-5,
            mistakes={
                even: ("That trims 5% from both ends, but over half the men lie below 2.0 cm.")
            },
        ),
        Answer(
            "Modified Bonferroni p",
            found["modified-bonferroni"],
            mistakes={found["bonferroni"]: "That is plain Bonferroni."},
        ),
    )


@define_exercise(
    "11-referee",
    hint="You have no records to shuffle. Which formula needs only the p-value and the trim?",
    numbers=lambda rng: {
        "p": rng.choice([0.0003, 0.0008, 0.004, 0.007, 0.015, 0.02]),
        "trim": rng.choice([5, 10, 20]),
    },
)
def referee(p: float = 0.007, trim: int = 20) -> Solution:
    """An invented paper reports an "optimal cutpoint" with p = {p}. Its search left out {trim}% of
    the patients at each end. Find the Miller-Siegmund p-value. Is it still below 0.05?"""
    corrected = ek.prognosis.correct_minimum_p(p, trim=trim / 100).p
    halved = ek.prognosis.correct_minimum_p(p, trim=trim / 200).p
    verdict, wrong = ("yes", "no") if corrected < 0.05 else ("no", "yes")
    return Solution(
        f"The search multiplies the p-value by about {corrected / p:.0f}. A narrower search would "
        "cost less, but only if its range had been fixed in advance.",
        Answer(
            "Corrected p-value",
            corrected,
            mistakes={halved: "The trim is the share at each end. Do not halve it."},
        ),
        Answer(
            "Still below 0.05",
            verdict,
            options=["yes", "no"],
            mistakes={wrong: "Compare the corrected p-value with 0.05."},
        ),
    )


@define_exercise("11-report", hint="For each sentence, recall what one of the labs showed.")
def report() -> Solution:
    """Criticise this invented report. Judge each claim, and then rewrite the report.

    > In 150 patients we tested every level of a new protein, apart from the top and bottom 10%.
    (1) Levels above 42 units predicted relapse (p = 0.02). (2) They tripled the risk. (3) The
    disease evidently changes its nature at 42 units, and treatment should start there."""
    corrected = ek.prognosis.correct_minimum_p(0.02, trim=0.1).p
    return Solution(
        "The search spoils three things: the p-value, the size of the effect, and the meaning of "
        "the cut. A correction mends only the first.",
        Answer(
            "(1) The Miller-Siegmund p-value is",
            corrected,
            mistakes={0.02: "That is the report's figure, which ignores the search."},
        ),
        Answer(
            "(2) In new patients the ratio will probably be",
            "nearer to 1",
            options=["nearer to 1", "about 3", "above 3"],
            mistakes={"about 3": "The cut was chosen where the groups happened to differ most."},
        ),
        Answer(
            "(3) Had the corrected p been tiny, it would show",
            "an association",
            options=["a threshold", "an association", "where treatment should start"],
            mistakes={
                "a threshold": "A smooth slope gives a significant cut too.",
                "where treatment should start": "That depends on the treatment's harms and gains.",
            },
        ),
        model_answer="We searched the central 80% of protein levels for a cut. The best was above "
        f"42 units, with p = {corrected:.2f} after allowing for the search, so these data do not "
        "show that the protein predicts relapse. The risk ratio of 3 at that cut is likely to be "
        "an overestimate. A further study should model the level without cutting it.",
    )


@define_exercise(
    "11-prostate",
    hint="The outcome is a time, as it was for the hearts. Each group has its own hazard, and the "
    "ratio asked for has the high group on top.",
)
def prostate() -> Solution:
    """Do thin men with prostate cancer die sooner? `ek.datasets.load("byar_prostate")` has a real
    trial. Its column `wt` is a weight index (kg minus height in cm, plus 200), `months` is the
    follow-up, and `died` is 1 for a death. Leave out the two men with no weight. Search for a cut,
    with a 10% trim, and see how far it wanders. Write three or four sentences for a paper."""
    men = ek.datasets.load("byar_prostate").dropna(subset="wt")
    search = ek.prognosis.find_cutpoint(men, "wt", time="months", event="died", trim=0.1)
    spread = search.bootstrap(300).table.iloc[0]
    ratio, raw = search.effect["estimate"], search.scan.p.min()
    return Solution(
        "The association is real, and the cut is not well fixed. Your permutation p-value and "
        "your bootstrap range will vary a little with the seed and the number of repeats.",
        Answer(
            "The high group is above",
            search.cut,
            mistakes={men.wt.median(): "That is the median. Try every cut."},
        ),
        Answer(
            "Hazard ratio, high against low",
            ratio,
            mistakes={1 / ratio: "That is low against high."},
        ),
        Answer(
            "After paying for the search, p is",
            "between 0.001 and 0.05",
            options=["below 0.001", "between 0.001 and 0.05", "above 0.05"],
            mistakes={"below 0.001": f"The uncorrected p is {raw:.4f}. Look at the corrections."},
        ),
        model_answer=f"Among {len(men)} men, we tried {len(search.scan)} cuts of the weight index. "
        f"The best compared those above {search.cut:g} with the rest (permutation p = "
        f"{search.p:.2g}). The heavier men had a hazard ratio of {ratio:.2f}, which the search "
        f"probably exaggerates. In bootstrap samples the cut ranged from {spread['lower']:.0f} to "
        f"{spread['upper']:.0f}, so the data support an association but no particular threshold.",
    )


def _scan(marker: Any, outcome: Any, cuts: Any) -> Any:
    """Chi-squared at each cut: n times the squared correlation of side and outcome."""
    return np.array([len(marker) * np.corrcoef(marker > cut, outcome)[0, 1] ** 2 for cut in cuts])


def _as_high(marker: Any, outcome: Any, cuts: Any, shuffles: Any, tried: Any = None) -> int:
    """How many shuffles reach the real peak, when they are searched at the cuts `tried`."""
    peak = _scan(marker, outcome, cuts).max()
    return sum(_scan(marker, one, tried or cuts).max() >= peak for one in shuffles)


def _winner(marker: Any, outcome: Any, cuts: Any) -> Any:
    return cuts[_scan(marker, outcome, cuts).argmax()]


_EIGHT = np.array([10, 20, 30, 40, 50, 60, 70, 80])
_TEN = np.array([7, 2, 9, 4, 1, 6, 10, 3, 8, 5])


@define_check(
    "11-write-scan",
    inputs=[
        (_EIGHT, np.array([1, 1, 1, 0, 0, 1, 0, 0]), [20, 30, 40, 50]),
        (_TEN, np.array([1, 0, 1, 1, 0, 0, 1, 0, 1, 0]), [2, 4, 6, 8]),
        (_TEN, np.array([0, 1, 0, 0, 1, 1, 0, 0, 0, 0]), [2, 3, 5, 7]),
    ],
    mistakes={
        lambda marker, outcome, cuts: _scan(marker, outcome, cuts).max(): (
            "That is the height of the peak. Return the cut at which it stands."
        ),
        lambda marker, outcome, cuts: int(_scan(marker, outcome, cuts).argmax()): (
            "That is the best cut's position in the list. Return the cut itself."
        ),
        lambda marker, outcome, cuts: cuts[_scan(marker, outcome, cuts).argmin()]: (
            "That is the worst cut. The smallest p-value goes with the largest chi-squared."
        ),
    },
    hint="Go through the cuts one by one. Remember the largest value so far, and where it was.",
    explanation="Every table has one degree of freedom, so the largest chi-squared is also the "
    "smallest p-value.",
)
def best_cut(marker: Any, outcome: Any, cuts: list[int]) -> int:
    """Write `best_cut(marker, outcome, cuts)`. `marker` and `outcome` are arrays, with an entry for
    each person. It tries each value in the list `cuts`, and returns the one whose chi-squared is
    largest."""
    heights = []
    for cut in cuts:
        table = pd.crosstab(marker > cut, outcome)
        heights.append(stats.chi2_contingency(table, correction=False).statistic)
    return cuts[int(np.argmax(heights))]


def _deals(*hands: str) -> Any:
    return np.array([[int(card) for card in hand] for hand in hands])


@define_check(
    "11-write-shuffle",
    inputs=[
        (_EIGHT, *_deals("11010000"), [20, 30, 50], _deals("01010010", "10001010", "00000111")),
        (
            _EIGHT,
            *_deals("00110010"),
            [20, 30, 50],
            _deals("01000101", "10010100", "01100100", "01001001", "10000101"),
        ),
    ],
    mistakes={
        lambda marker, outcome, cuts, shuffles: (
            _as_high(marker, outcome, cuts, shuffles) / len(shuffles)
        ): "Count the real data as one more deal: add 1 above the line, and 1 below it.",
        lambda marker, outcome, cuts, shuffles: (
            (1 + _as_high(marker, outcome, cuts, shuffles, [_winner(marker, outcome, cuts)]))
            / (1 + len(shuffles))
        ): "That tests each shuffle only at the real data's best cut. Repeat the whole search.",
    },
    hint="First find the real peak. Then find each shuffle's own peak, over all the cuts.",
    explanation="Each shuffle gets the same chance to be lucky that the real data had. To make "
    "shuffles of your own, use `np.random.default_rng(0).permutation(outcome)`.",
)
def shuffled_p(marker: Any, outcome: Any, cuts: list[int], shuffles: Any) -> float:
    """Write `shuffled_p(marker, outcome, cuts, shuffles)`. Each row of `shuffles` is a shuffled
    copy of `outcome`, and `for dealt in shuffles:` goes through them. The function returns the
    permutation p-value of the search over `cuts`."""

    def peak(dealt: Any) -> float:
        tables = [pd.crosstab(marker > cut, dealt) for cut in cuts]
        return float(max(stats.chi2_contingency(t, correction=False).statistic for t in tables))

    real = peak(outcome)
    as_high = sum(peak(dealt) >= real for dealt in shuffles)
    return (1 + as_high) / (1 + len(shuffles))
