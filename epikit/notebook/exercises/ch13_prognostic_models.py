"""The exercises of chapter 13."""

from typing import Any

import numpy as np
import pandas as pd

import epikit as ek
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise


def chapter_model(fill: bool = True) -> tuple[pd.DataFrame, Any]:
    """The chapter's `men` and `fit`; with `fill=False`, for the men who have no gaps."""
    men = ek.datasets.load("byar_prostate").set_index("id")
    gaps = ek.datasets.load("byar_prostate_imputations").set_index("id")
    for name, cells in gaps.groupby("variable") if fill else ():
        men[name] = men[name].fillna(cells.paper_value.astype(men[name].dtype))
    men = men.dropna()
    men = men.assign(
        heart=men.hx + ~men.ekg.isin(["normal", "benign"]), map=(2 * men.dbp + men.sbp) / 3
    )
    formula = (
        "C(rx) + rcs(age, 4) + rcs(wt, 3) + pf + heart + rcs(map, 3) + rcs(hg, 4) + rcs(sz, 3)"
        " + rcs(sg, 3) + rcs(log(ap), 6) + bm"
    )
    return men, ek.survival.cox(men, formula, time="months", event="died")


@define_exercise(
    "13-shrink", hint="Shrinkage multiplies a coefficient, which is the log of the hazard ratio."
)
def shrink() -> Solution:
    """In the chapter's `fit`, what is the hazard ratio for 1 mg of oestrogen against placebo? What
    does it become when the model's heuristic shrinkage is applied?"""
    men, fit = chapter_model()
    ratio = ek.prognosis.effect_ratios(fit, men, {"rx": (0, 1)}).estimate
    factor = ek.prognosis.indexes(fit)["shrinkage"]
    return Solution(
        f"The log hazard ratio, {np.log(ratio):.3f}, is multiplied by {factor:.2f}, which moves "
        "the ratio towards 1. That is for predicting. To report what the trial found about a "
        "treatment chosen in advance, give the unshrunk ratio and its limits.",
        Answer("Hazard ratio", ratio, mistakes={np.log(ratio): "That is its log."}),
        Answer(
            "Shrunken hazard ratio",
            ratio**factor,
            mistakes={ratio * factor: "That moves it away from 1. Shrink its log instead."},
        ),
    )


@define_exercise(
    "13-ten-years", hint="`ek.prognosis.effect_ratios(fit, men, {'age': (60, 70)})` gives one."
)
def ten_years() -> Solution:
    """What do ten more years of age do? From `fit`, give the hazard ratio for 70 against 60, and
    for 80 against 70."""
    men, fit = chapter_model()
    younger, older = (
        ek.prognosis.effect_ratios(fit, men, {"age": (age, age + 10)}).estimate for age in (60, 70)
    )
    first_piece = np.exp(10 * fit.coef["rcs(age, 4)[1]"])
    slip = {first_piece: "That uses only the spline's first coefficient. All three count."}
    return Solution(
        "With a spline there is no one ratio per decade. Among these men age hardly matters until "
        "about 70, and then the hazard climbs. No single coefficient says so: compare predictions.",
        Answer("70 against 60", younger, mistakes=slip),
        Answer(
            "80 against 70",
            older,
            mistakes={younger * older: "That is 80 against 60.", **slip},
            tolerance=0.008,
        ),
    )


@define_exercise(
    "13-complete",
    hint="Start from `trial.dropna()`, make `heart` and `map` again, and refit `reduced`.",
)
def complete() -> Solution:
    """Did the imputation matter? Refit the reduced model to the men with no missing value. How
    many men and deaths are left, and what is the likelihood-ratio chi-squared?"""
    men, fit = chapter_model(fill=False)
    imputed = ek.prognosis.indexes(chapter_model()[1])["LR"]
    no_ecg = ek.datasets.load("byar_prostate").drop(columns="ekg").dropna()
    return Solution(
        f"Almost nothing changes: LR was {imputed:.1f}. With gaps in one row in twenty, either "
        "way will do. But 27 empty cells have cost 27 whole men, and with more predictors "
        "the loss grows fast.",
        Answer(
            "Men",
            fit.n,
            mistakes={len(no_ecg): "Your `heart` counts a missing ECG as abnormal. Drop it first."},
        ),
        Answer("Deaths", int(men.died.sum())),
        Answer(
            "LR",
            ek.prognosis.indexes(fit)["LR"],
            tolerance=0.3,
            mistakes={imputed: "That is for all 502 men, with their gaps filled."},
        ),
    )
