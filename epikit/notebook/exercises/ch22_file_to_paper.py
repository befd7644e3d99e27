"""The exercises of chapter 22."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import epikit as ek
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise
from epikit.notebook.function_checks import define_check


@define_exercise(
    "22-complete",
    hint="A row is kept only if the first column is there, and the second, and so on.",
    numbers=lambda rng: {
        "people": 100 * rng.integers(4, 30),
        "columns": rng.integers(6, 13),
        "per_cent": rng.integers(4, 9),
    },
)
def complete(people: int = 1000, columns: int = 10, per_cent: int = 5) -> Solution:
    """An invented study has {people:,} people, and its model uses {columns} columns. Each column is
    missing for {per_cent}% of people, independently of the others. How many people would you expect
    a complete-case analysis to keep?"""
    present = 1 - per_cent / 100
    kept = people * present**columns
    return Solution(
        f"Small gaps add up. Only {per_cent}% of the cells are empty, yet {1 - kept / people:.0%} "
        "of the people are lost.",
        Answer(
            "People kept",
            kept,
            mistakes={
                people * present: "That allows for the gaps in one column only.",
                people * (1 - columns * per_cent / 100): "That counts twice those with two gaps.",
            },
        ),
    )


@define_exercise(
    "22-ledger",
    hint="Name each number, and compute it from the patients who have a value. A comparison with "
    "a gap is false, so drop the gaps first.",
)
def ledger() -> Solution:
    """A co-author adds this invented sentence. Check its three numbers against `patients`, with a
    ledger. Which is wrong, and what should it be?

    > The mean age was 62.4 years, and 39% were women. Of those whose weight loss was known, 35%
    had lost more than 10 pounds."""
    records = ek.datasets.load("ncctg_lung_cancer")
    found = {"age": records.age.mean(), "women": (records.sex == "female").mean()}
    found["weight loss"] = (records.weight_loss.dropna() > 10).mean()
    checked = ek.ledger.compare({"age": "62.4", "women": "39%", "weight loss": "35%"}, found)
    wrong = checked.rows.query("status == 'differs'")["id"].item()
    return Solution(
        "The co-author divided by all 228 patients, and so counted the 14 gaps as small losses.",
        Answer(
            "The wrong number is for",
            wrong,
            options=["age", "women", "weight loss"],
            mistakes=dict.fromkeys(["age", "women"], "That one rounds to what is printed."),
        ),
        Answer(
            "It should be",
            100 * found["weight loss"],
            "%",
            mistakes={100 * (records.weight_loss > 10).mean(): "That counts each gap as a no."},
        ),
    )


@define_exercise(
    "22-report",
    hint="Could the spread be real? What does a filled value claim to know? What was tested?",
)
def report() -> Solution:
    """Criticise this invented report. Judge each claim, and then say what you would ask for.

    > (1) Our 500 patients had a mean body mass index of 36.4 (SD 97). (2) Blood pressure was not
    recorded for 200 of them, so we gave those the mean of the rest, and no patient was lost. Mean
    pressure was then known very precisely. (3) The test of proportional hazards failed for
    treatment (p = 0.001), so we left the test out and report one hazard ratio."""
    shrinkage = np.sqrt(299 / 499) * np.sqrt(300 / 500)
    return Solution(
        "Five codes of 999, among values near 27, would give about that mean and SD. Filling in "
        "the mean shrinks the SD and inflates n, so the standard error is only "
        f"{shrinkage:.0%} of what the 300 real values give.",
        Answer(
            "(1) The likeliest cause of that SD is",
            "a missing-value code",
            options=["a few very heavy patients", "a missing-value code", "the large sample"],
            mistakes={
                "a few very heavy patients": "No real index is in the hundreds.",
                "the large sample": "A standard deviation does not grow with the sample.",
            },
        ),
        Answer(
            "(2) The standard error of mean pressure is",
            "too small",
            options=["too small", "right", "too large"],
            mistakes=dict.fromkeys(
                ["right", "too large"], "200 identical inventions were counted as measurements."
            ),
        ),
        Answer(
            "(3) The authors should",
            "show how the ratio changes with time",
            options=["stratify on treatment", "show how the ratio changes with time", "do no more"],
            mistakes={
                "stratify on treatment": "The model would then give no ratio for treatment.",
                "do no more": "This time the failure is in the very effect under study.",
            },
        ),
        model_answer="Please give the range of body mass index, and look for codes such as 999. "
        "Report the gaps in Table 1. Replace the filled-in mean by multiple imputation that "
        "includes the outcome, and show the complete cases beside it. Report the failed check, "
        "with the survival curves, and give the treatment's effect for early and late follow-up.",
    )


@define_exercise(
    "22-prostate",
    hint="Follow steps 4 to 6. The imputation needs the outcome as well as the model's columns.",
)
def prostate() -> Solution:
    """Do the job on other real records. `ek.datasets.load("byar_prostate")` has 502 men with
    prostate cancer, followed for `months` until they `died` or were last seen. Does spread to the
    bones (`bm`) predict death, given `age`, tumour size (`sz`) and a stage-and-grade index (`sg`)?
    Say how many men a complete-case Cox model uses. Then impute five times, and give the pooled
    hazard ratio for `bm`. Any seed will do. Write the methods and the result in three sentences."""
    men = ek.datasets.load("byar_prostate")
    model = "bm + age + sz + sg"
    times: dict[str, Any] = {"time": "months", "event": "died"}
    complete = ek.survival.cox(men, model, **times)
    men["hazard"] = ek.survival.nelson_aalen(men, **times).at(men.months).estimate.to_numpy()
    used = ["bm", "age", "sz", "sg", "died", "hazard"]
    copies = ek.missing.impute(men, columns=used, m=5, seed=1).datasets
    pooled = ek.missing.pool([ek.survival.cox(copy, model, **times) for copy in copies])
    ratio = pooled.ratios.loc["bm"]
    crude = ek.survival.cox(men, "bm", **times).ratios.estimate["bm"]
    return Solution(
        f"The complete cases give {complete.ratios.estimate['bm']:.2f}. The gaps are few, "
        "so imputation moves the ratio by much less than the width of its interval.",
        Answer(
            "Men in the complete-case model",
            complete.n,
            mistakes={len(men): "That is everyone. Read the model's footnote."},
        ),
        Answer(
            "Pooled hazard ratio",
            ratio["estimate"],
            tolerance=0.04,
            mistakes={crude: "That is the crude ratio."},
        ),
        model_answer=f"Of 502 men, {len(men) - complete.n} lacked a covariate. We imputed five "
        "times by chained equations, using the covariates, death and the cumulative hazard, and "
        "pooled Cox models by Rubin's rules. Adjusted for age, tumour size, stage and grade, men "
        f"with bone metastases died at {ratio['estimate']:.2f} times the rate of the rest (95% "
        f"limits {ratio['lower']:.2f} to {ratio['upper']:.2f}).",
    )


_SEXES = {"m": "Men", "male": "Men", "f": "Women", "female": "Women"}


@define_check(
    "22-write-tidy",
    inputs=[("M",), ("female",), (" Male ",), ("F ",), ("FEMALE",), ("missing",), ("",)],
    mistakes={
        lambda text: _SEXES.get(text.lower(), "Unknown"): "Remove the spaces from the ends first.",
        lambda text: _SEXES.get(text.strip().lower()[:1], "Unknown"): (
            'That goes by the first letter, so "missing" becomes a man.'
        ),
        lambda text: _SEXES.get(text.strip().lower(), "Women"): (
            'Whatever is not a man has become a woman. Return "Unknown" for the rest.'
        ),
    },
    hint='Tidy the text first. Then `word in ["m", "male"]` asks whether it is one of those.',
    explanation="Apply it to a column with `raw.sex.map(tidy_sex)`, and count the unknowns.",
)
def tidy_sex(text: str) -> str:
    """Write `tidy_sex(text)`. It returns "Men" for m or male, and "Women" for f or female, in any
    mix of capitals and with any spaces at the ends. For anything else it returns "Unknown"."""
    word = text.strip().lower()
    if word in ["m", "male"]:
        return "Men"
    if word in ["f", "female"]:
        return "Women"
    return "Unknown"


@define_check(
    "22-write-rubin",
    inputs=[
        (np.array([1.0, 2.0, 3.0]), np.array([1.0, 1.0, 1.0])),
        (np.array([-0.5, -0.7, -0.4, -0.6]), np.array([0.1, 0.3, 0.2, 0.2])),
        (np.array([4.0, 4.0]), np.array([2.0, 2.0])),
    ],
    mistakes={
        lambda q, se: np.sqrt(np.mean(se**2)): "That is W alone, as if nothing had been missing.",
        lambda q, se: np.sqrt(np.mean(se**2) + np.var(q, ddof=1)): "Multiply B by 1 + 1/m.",
        lambda q, se: np.sqrt(np.mean(se**2) + (1 + 1 / len(q)) * np.var(q)): (
            "B divides by m - 1. Give `ddof=1`."
        ),
        lambda q, se: np.sqrt(np.mean(se) ** 2 + (1 + 1 / len(q)) * np.var(q, ddof=1)): (
            "Square each standard error first, and then take the mean."
        ),
    },
    hint="Find m, W and B on a line each. `len` counts the estimates.",
    explanation="If the copies all agree, B is 0 and the gaps have cost nothing.",
)
def pooled_se(estimates: NDArray[np.float64], errors: NDArray[np.float64]) -> float:
    """Write `pooled_se(estimates, errors)`. The two arrays hold the estimate and its standard error
    from each filled copy. It returns the pooled standard error, by Rubin's rules."""
    within, between = np.mean(errors**2), np.var(estimates, ddof=1)
    return float(np.sqrt(within + (1 + 1 / len(estimates)) * between))
