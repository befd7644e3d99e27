"""The exercises of chapter 13."""

from typing import Any

import numpy as np
import pandas as pd

import epikit as ek
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise
from epikit.notebook.function_checks import define_check

FORMULA = (
    "C(dose) + activity + heart + bone + rcs(age, 4) + rcs(weight, 3) + rcs(pressure, 3)"
    " + rcs(haemoglobin, 4) + rcs(tumour_size, 3) + rcs(stage_grade, 3) + rcs(log(marker), 6)"
)


def chapter_men(fill: bool = True) -> pd.DataFrame:
    """The chapter's `men`; with `fill=False`, the men who have no gaps."""
    men = ek.datasets.load("byar_prostate").set_index("id")
    gaps = ek.datasets.load("byar_prostate_imputations").set_index("id")
    for name, cells in gaps.groupby("variable") if fill else ():
        men[name] = men[name].fillna(cells.paper_value.astype(men[name].dtype))
    men = men.dropna()
    men = men.assign(
        heart=men.hx + ~men.ekg.isin(["normal", "benign"]),
        pressure=10 * (2 * men.dbp + men.sbp) / 3,
    )
    names = {"rx": "dose", "wt": "weight", "pf": "activity", "bm": "bone", "ap": "marker"}
    names |= {"hg": "haemoglobin", "sz": "tumour_size", "sg": "stage_grade"}
    return men.rename(columns=names)


def chapter_model(fill: bool = True) -> tuple[pd.DataFrame, Any]:
    """The chapter's `men` and `fit`."""
    men = chapter_men(fill)
    return men, ek.survival.cox(men, FORMULA, time="months", event="died")


@define_exercise(
    "13-shrink", hint="Shrinkage multiplies a coefficient, which is the log of the hazard ratio."
)
def shrink() -> Solution:
    """In the chapter's `fit`, what is the hazard ratio for 1 mg of oestrogen against placebo? What
    does it become when it is shrunk by the model's heuristic shrinkage, (LR - df)/LR?"""
    men, fit = chapter_model()
    ratio = ek.prognosis.effect_ratios(fit, men, {"dose": (0, 1)}).estimate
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
    "13-ten-years", hint="No single coefficient will do. Compare two men, as for haemoglobin."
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
    hint="Drop the incomplete rows of `trial` first. Only then make `heart` and `pressure`.",
)
def complete() -> Solution:
    """Did the imputation matter? Refit `formula` to the men in `trial` who have no gap. How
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


@define_exercise(
    "13-budget",
    hint="Which is the rarer outcome? And which terms had a chance to be lucky?",
    numbers=lambda rng: {
        "events": 10 * rng.integers(4, 12),
        "tried": rng.integers(16, 28),
        "lr": rng.integers(45, 80),
    },
)
def budget(events: int = 60, tried: int = 20, lr: int = 55) -> Solution:
    """In an invented study, {events} of 900 patients had a stroke. The analyst tried {tried} terms,
    which together had an LR of {lr}, and kept the best 4. How many df could the study afford? What
    shrinkage should the analyst expect?"""
    factor = (lr - tried) / lr
    return Solution(
        f"The {events} strokes set the budget. All {tried} terms count against it, because the "
        "four that were kept were picked for looking good, and some of that was luck.",
        Answer(
            "Affordable df",
            events / 10,
            mistakes={90: "That counts the patients. Count the events."},
        ),
        Answer(
            "Shrinkage",
            factor,
            mistakes={(lr - 4) / lr: "That counts only the terms kept. Count all that were tried."},
        ),
    )


@define_exercise(
    "13-two-years",
    hint="The call that validated the Cox model takes any fit. Then turn Dxy back into c.",
)
def two_years() -> Solution:
    """The model `logistic`, for death within two years, had a higher apparent c than `fit`.
    Validate it with the bootstrap. Give its corrected c, and its corrected calibration slope."""
    men = chapter_men()
    men["dead_by_two"] = (men.died == 1) & (men.months <= 24)
    logistic = ek.regression.glm(men, f"dead_by_two ~ {FORMULA}", family="binomial")
    found = ek.prognosis.validate(logistic, replicates=100).table
    dxy = found.loc["Dxy"]
    return Solution(
        f"Only {men.dead_by_two.sum()} men died within two years, so the same 25 df have about "
        "half as many events to learn from. The optimism is larger, and the slope lower, than the "
        "Cox model's. Your last digits may differ with the number of resamples.",
        Answer(
            "Corrected c",
            (1 + dxy.corrected) / 2,
            tolerance=0.008,
            mistakes={
                (1 + dxy.apparent) / 2: "That is the apparent c.",
                dxy.corrected: "That is Dxy. Add 1, and halve it.",
            },
        ),
        Answer(
            "Corrected slope",
            found.corrected["slope"],
            tolerance=0.04,
        ),
    )


@define_exercise("13-report", hint="Count what was looked at. Then ask what each check can detect.")
def report() -> Solution:
    """Criticise this invented report. Judge each claim, and then say what you would have done.

    > Of 400 patients, 50 died. We split 25 measurements at their medians, and kept the 5 that were
    significant. (1) With ten deaths for each predictor, the model is not overfitted. (2) We
    refitted those 5 predictors in 200 resamples, and c fell only from 0.80 to 0.78. (3) In our
    patients the calibration slope was 1.00, so the risks can be used in other hospitals."""
    return Solution(
        "The search through 25 measurements is missing from both the budget and the bootstrap. "
        "And a model always has a slope of 1 in the data that made it.",
        Answer(
            "(1) Deaths for each df examined",
            50 / 25,
            mistakes={10: "That counts only the predictors that were kept."},
        ),
        Answer(
            "(2) In new patients, c will probably be",
            "well below 0.78",
            options=["about 0.80", "about 0.78", "well below 0.78"],
            mistakes={"about 0.78": "The selection was frozen. Look again at Lab 4."},
        ),
        Answer(
            "(3) That slope shows",
            "nothing",
            options=["good calibration anywhere", "good calibration in this hospital", "nothing"],
            mistakes={"good calibration in this hospital": "What else could that slope have been?"},
        ),
        model_answer="Fifty deaths can pay for about 5 df. I would choose those from earlier "
        "research, or merge related measurements into scores, before looking at the deaths. I "
        "would keep the measurements whole. I would report c and the calibration slope after a "
        "bootstrap that repeats every step, and test the model in another hospital before "
        "recommending it there.",
    )


@define_exercise(
    "13-breast",
    hint="Fit, check the budget, and then validate. Which column of the validation do you report?",
)
def breast() -> Solution:
    """`ek.datasets.load("rotterdam_node_positive")` has real records of women after surgery for
    breast cancer. They were followed for `days`, and `death` is 1 if they died. Build a Cox model
    with four knots for `age`, and three each for `nodes` (lymph nodes with cancer) and `pgr` (a
    hormone receptor). Add `grade`, and the categories `size_class` and `treatment`. Validate it,
    and write two or three sentences for a paper."""
    women = ek.datasets.load("rotterdam_node_positive")
    formula = "rcs(age, 4) + rcs(nodes, 3) + rcs(pgr, 3) + grade + C(size_class) + treatment"
    fit = ek.survival.cox(women, formula, time="days", event="death")
    size = ek.prognosis.indexes(fit)
    found = ek.prognosis.validate(fit, replicates=60).table
    dxy, slope = found.loc["Dxy"], found.corrected["slope"]
    return Solution(
        f"There are {size['events per df']:.0f} deaths for each df, against 14 in the prostate "
        "trial, so there is little optimism to remove. Your last digits may differ with the "
        "number of resamples.",
        Answer(
            "Degrees of freedom",
            round(size["df"]),
            mistakes={
                6: "That counts predictors. Count coefficients.",
                11: "Treat `size_class` as three categories.",
            },
        ),
        Answer(
            "Corrected Dxy",
            dxy.corrected,
            tolerance=0.007,
            mistakes={(1 + dxy.corrected) / 2: "That is c. Dxy is 2c - 1."},
        ),
        Answer("Corrected slope", slope, tolerance=0.025),
        model_answer=f"We fitted a Cox model with {size['df']:.0f} df, planned in advance, to "
        f"{len(women):,} women, of whom {women.death.sum()} died. After correction by the "
        f"bootstrap, c was {(1 + dxy.corrected) / 2:.2f} and the calibration slope {slope:.2f}, so "
        "there was little overfitting. The model has not been tested outside Rotterdam.",
    )


@define_check(
    "13-write-bend",
    inputs=[70, 50, 65, 75, 90, 100],
    mistakes={
        lambda age: ((age - 60) ** 3 - 2 * (age - 70) ** 3 + (age - 80) ** 3) / 400: (
            "Below its knot, each cube must count as zero."
        ),
        lambda age: max(age - 60, 0) ** 3 - 2 * max(age - 70, 0) ** 3 + max(age - 80, 0) ** 3: (
            "Now divide by 20 squared."
        ),
    },
    hint="`max(u, 0)` is u if that is positive, and otherwise 0. A cube is `** 3`.",
    explanation="Beyond the last knot the cubes and squares cancel, and the column rises by a "
    "steady 15 a decade.",
)
def bend(age: float) -> float:
    """Write `bend(age)`. It returns the spline's second column at one age, for knots at 60, 70
    and 80."""
    first, second, third = (max(age - knot, 0) ** 3 for knot in (60, 70, 80))
    return (first - 2 * second + third) / 20**2


def _share_right(scores: list[float], months: list[float], died: list[int], tie: float) -> float:
    men = range(len(scores))
    pairs = [(scores[i], scores[j]) for i in men for j in men if died[i] and months[i] < months[j]]
    return sum(tie if a == b else a > b for a, b in pairs) / len(pairs)


@define_check(
    "13-write-c",
    inputs=[
        ([3, 1, 2], [2, 4, 6], [1, 1, 1]),
        ([4, 2, 3, 1], [5, 9, 20, 30], [1, 1, 0, 1]),
        ([2, 1, 2, 5, 3], [12, 3, 7, 1, 20], [1, 0, 1, 1, 0]),
    ],
    mistakes={
        lambda scores, months, died: _share_right(scores, months, [1] * len(died), 0.5): (
            "A pair is usable only if the man with the shorter time died."
        ),
        lambda scores, months, died: _share_right(scores, months, died, 0): (
            "A tie in score counts a half."
        ),
        lambda scores, months, died: 1 - _share_right(scores, months, died, 0.5): (
            "That is the share of wrong pairs. The higher score should die first."
        ),
    },
    hint="Use one loop inside another, over men i and j. When do you know that i died before j?",
    explanation="A man who was last seen alive can only be the one who lasted longer.",
)
def c_by_hand(scores: list[float], months: list[float], died: list[int]) -> float:
    """Write `c_by_hand(scores, months, died)`. Each argument is a list with an entry for each man,
    and `died` holds 1 or 0. No two men have the same time. Return the c index."""
    right, usable = 0.0, 0
    for i in range(len(scores)):
        for j in range(len(scores)):
            if died[i] == 1 and months[i] < months[j]:
                usable += 1
                if scores[i] > scores[j]:
                    right += 1
                elif scores[i] == scores[j]:
                    right += 0.5
    return right / usable


def c_index(model: Any, people: pd.DataFrame) -> float:
    scored = people.assign(score=model.linear_predictor(people))
    return ek.prognosis.concordance(scored, "score", time="months", event="died").estimate


def _gaps(formula: str, seeds: list[int], refitted: bool = True) -> list[float]:
    men, gaps = chapter_men(), []
    for seed in seeds:
        resample = men.sample(frac=1, replace=True, random_state=seed, ignore_index=True)
        model = ek.survival.cox(resample if refitted else men, formula, time="months", event="died")
        gaps.append(c_index(model, resample) - c_index(model, men))
    return gaps


@define_check(
    "13-write-optimism",
    inputs=[("age + heart", [1]), ("age + weight + haemoglobin + tumour_size", [2, 3, 4])],
    mistakes={
        lambda formula, seeds: np.mean(_gaps(formula, seeds, refitted=False)): (
            "That keeps the model that was fitted to `men`. Fit a new one to each resample."
        ),
        lambda formula, seeds: -np.mean(_gaps(formula, seeds)): (
            "The sign is reversed. Optimism is c in the resample less c in `men`."
        ),
        lambda formula, seeds: sum(_gaps(formula, seeds)): "That is the total. Take the average.",
        lambda formula, seeds: _gaps(formula, seeds)[-1]: "That is the last round alone.",
    },
    hint="Start an empty list. In each round, draw, fit, measure twice, and keep the difference.",
    explanation="A few rounds can even give a negative answer. Real work needs about 200.",
)
def optimism(formula: str, seeds: list[int]) -> float:
    """Write `optimism(formula, seeds)`. For each number in the list `seeds`, do one round of the
    bootstrap on `men`, with that number as `random_state`. Return the average optimism in c, for
    a Cox model with that formula."""
    men = chapter_men()
    gaps = []
    for seed in seeds:
        resample = men.sample(frac=1, replace=True, random_state=seed, ignore_index=True)
        refit = ek.survival.cox(resample, formula, time="months", event="died")
        gaps.append(c_index(refit, resample) - c_index(refit, men))
    return float(np.mean(gaps))
