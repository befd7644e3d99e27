"""The exercises of chapter 05."""

from typing import Any

import epikit as ek
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise


@define_exercise(
    "05-diagnoses", hint="Give `ek.agreement.intraclass_kappa` a list of the six rating columns."
)
def diagnoses() -> Solution:
    """In the dataset `psychiatric_diagnoses`, each of 30 patients has six diagnoses, from five
    categories. Give the overall kappa, and that of depression. Is the overall figure a fair
    summary? (Expect a warning: 30 patients are few.)"""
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
    "05-twins", hint='A pair is a subject with two ratings: `trials=2`. Add `by="zygosity"`.'
)
def twins() -> Solution:
    """The intraclass kappa also measures how alike twins are. In `twin_stuttering`, find it for
    identical (mz) and for same-sex fraternal (dz) pairs. Each row counts the pairs in which 0, 1 or
    2 twins stutter. Should these groups, and the opposite-sex (os) pairs, be pooled?"""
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
    hint="In `ek.agreement.validity_kappa`, the criterion is `outcome=`. Compare P and Q.",
)
def liver() -> Solution:
    """The dataset `liver_scan` compares a scan with pathology, the criterion, in 344 patients.
    Find k(0) and k(1). For the questionnaire they were far apart. Why are they so close here?"""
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
