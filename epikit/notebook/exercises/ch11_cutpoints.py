"""The exercises of chapter 11."""

from typing import Any

import pandas as pd
from scipy import special

import epikit as ek
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise


@define_exercise("11-correct", hint="`ek.prognosis.correct_minimum_p` takes p and `trim=`.")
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
    hint="`stats.chi2_contingency` has `correction=`. A risk is cases over everyone on that dose.",
)
def lymphoma() -> Solution:
    """In the printed lymphoma table, 6 of 6 patients given at most 1.25 million cells recovered
    slowly, and 29 of the other 49. Find the p-value with and without Yates's correction. Then add
    0.5 to each cell, and find the risk ratio of slow recovery, low dose against high."""
    cells = pd.DataFrame({"high": [0, 0, 1, 1], "slow": [1, 0, 1, 0], "n": [6, 0, 29, 20]})
    options: dict[str, Any] = {"outcome": "slow", "count": "n", "add": 0.5, "replicates": 0}
    yates = ek.prognosis.find_cutpoint(cells, "high", **options, correction=True)
    plain = ek.prognosis.find_cutpoint(cells, "high", **options)
    with_it, without = yates.scan.p.iloc[0], plain.scan.p.iloc[0]
    return Solution(
        "With six patients on one side, a convention moves p across 0.05, which is a reason to "
        "trim. And the ratio could never be 7.58: more than half recover slowly on a high dose.",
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
