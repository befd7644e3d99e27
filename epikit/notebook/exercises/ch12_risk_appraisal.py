"""The exercises of chapter 12."""

from typing import Any

import numpy as np
import pandas as pd

import epikit as ek
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise
from epikit.notebook.function_checks import define_check


@define_exercise("12-woman", hint="Work out her dementia and heart failure scores first.")
def woman() -> Solution:
    """A married woman of 72 has diabetes, a BMI of 27 and no hip fracture. Her Mini-Mental score is
    25, and her doctor judges her mentally normal. Her one heart symptom is breathlessness on rapid
    walking, which is grade 2 of `exertional_dyspnoea`. What does the printed model give as her
    five-year risk?"""
    terms = ek.datasets.load("nursing_home_coefficients").query("sex == 'women'").set_index("term")
    base = ek.datasets.load("nursing_home_baseline").query("sex == 'women' and years == 5").iloc[0]
    model = ek.prognosis.risk_function(
        terms.coefficient, {5: base.survival_at_mean}, centre=base.beta_0
    )
    her = pd.DataFrame([{"age": 72, "married": 1, "diabetes": 1, "bmi": 27, "hip_fracture": 0}])
    her = her.assign(dementia=0.1 * (30 - 25) + 0.54 * 1, chf_symptoms=0.22 * 2)

    def risk(**changes: float) -> float:
        return 100 * model.predict(her.assign(**changes)).estimate.iloc[0]

    return Solution(
        "Her dementia score is 0.1 × 5 points lost + 0.54. Her heart failure score is 0.22 × 2.",
        Answer(
            "Five-year risk",
            risk(),
            "%",
            mistakes={
                risk(dementia=0.1 * 25 + 0.54): "The score uses the points lost, 30 minus 25.",
                risk(dementia=0.5): "Mentally normal is coded 1, not 0.",
                100 - risk(): "That is her chance of staying out.",
            },
        ),
    )


@define_exercise("12-man", hint="What is the lowest rating that a doctor can give?")
def man() -> Solution:
    """A married man of 75 has no impairment of any kind. Find his five-year risk by the printed
    model. Then find what a programmer would get who set all three of his scores to zero."""
    terms = ek.datasets.load("nursing_home_coefficients").query("sex == 'men'").set_index("term")
    base = ek.datasets.load("nursing_home_baseline").query("sex == 'men' and years == 5").iloc[0]
    model = ek.prognosis.risk_function(
        terms.coefficient, {5: base.survival_at_mean}, centre=base.beta_0
    )
    both = pd.DataFrame({"dementia": [0.54, 0], "age": 75, "married": 1})
    right, wrong = 100 * model.predict(both.assign(low_activity=0, chf_symptoms=0)).estimate
    return Solution(
        "A healthy person's dementia score is 0.54. The slip lowers every such risk by about a "
        "fifth, and nothing looks wrong. One worked example in print would expose it.",
        Answer("His risk", right, "%", mistakes={wrong: "A normal mind scores 0.54, not 0."}),
        Answer("With zeros", wrong, "%", mistakes={right: "That is his true score. Use 0."}),
    )


@define_exercise(
    "12-loadings", hint="Each item has a variance of 1. How much of it do two components hold?"
)
def loadings() -> Solution:
    """The third depression component only just passes the eigenvalue rule. Drop it. From the
    unrotated loadings in `depression_initial_loadings` (the table `depression`), what share of the
    ten items' variance do the first two hold? Which item do they serve least well, and what is its
    communality?"""
    printed = ek.datasets.load("depression_initial_loadings").set_index("item")
    two, three = (ek.prognosis.rotate_loadings(printed.iloc[:, :kept]) for kept in (2, 3))
    return Solution(
        "Restless sleep lives mostly in the third component, so it all but drops out. Rotation "
        "would share the variance differently among the factors, but change none of these answers.",
        Answer(
            "Variance explained",
            100 * two.explained,
            "%",
            mistakes={100 * three.explained: "That is with all three components."},
        ),
        Answer(
            "Least explained",
            two.communality.idxmin(),
            options=list(printed.index),
            mistakes={
                three.communality.idxmin(): "That is with all three components.",
                "disliked": "It loads least on the first component, but much on the second.",
            },
        ),
        Answer(
            "Its communality",
            two.communality.min(),
            mistakes={printed.loc["restless"].iloc[:2].sum(): "Square the loadings first."},
        ),
    )


@define_exercise("12-queue", hint="Change two things in the women's analysis.")
def queue() -> Solution:
    """Run the same queue, `levels`, for the men, and make marriage stay whatever its p-value. How
    many terms does the model end with? What is the hazard ratio for being married?"""
    smokers = ek.datasets.load("nhefs_quit_smoking")
    groups = {
        "allergy": ["asthma", "hay_fever", "allergy_medication"],
        "cough": ["bronchitis", "chronic_cough"],
        "pain": ["headache_medication", "pain_medication", "infection_medication"],
        "nerves": ["nerves_medication", "pep_medication", "nervous_breakdown"],
        "heart": ["heart_failure", "heart_medication"],
        "inactivity": ["activity", "exercise"],
    }
    males = smokers.join(ek.prognosis.cluster_scores(smokers, groups).scores).query("female == 0")
    order: list[Any] = ["age", "married", "inactivity", "bmi", "heart", "cigs_per_day"]
    order += ["school_years", ["pain", "nerves"], ["allergy", "cough"]]
    order += [["peptic_ulcer", "colitis", "hepatitis"], "tumour"]
    forced = ek.prognosis.hierarchical_selection(
        males, order, time="months", event="died_by_1992", keep="married"
    )
    married = forced.table.loc["married"]
    return Solution(
        f"The men keep {', '.join(forced.kept).replace('_', ' ')}. "
        f"Marriage has p = {married.p:.2f}, so it would "
        "otherwise have left. The women's list is different, but that is weak evidence that the "
        "sexes differ: a term near p = 0.05 stays or goes by luck.",
        Answer(
            "Terms in the model",
            len(forced.kept),
            mistakes={len(forced.kept) - 1: "Is marriage among them? It must be forced to stay."},
        ),
        Answer(
            "Hazard ratio for marriage",
            np.exp(married.estimate),
            mistakes={married.estimate: "That is the coefficient, which is the ratio's log."},
        ),
    )


@define_exercise(
    "12-another-woman",
    hint="Work out her dementia score first. Her heart failure score is 0.",
    numbers=lambda rng: {
        "age": rng.integers(72, 88),
        "bmi": rng.integers(20, 31),
        "lost": rng.integers(2, 10),
    },
)
def another_woman(age: int = 84, bmi: int = 22, lost: int = 6) -> Solution:
    """An invented married woman of {age} has a BMI of {bmi}. She has no diabetes, no hip fracture
    and no sign of heart failure. She lost {lost} points on the memory test, and her doctor rates
    her mind as normal. What does the printed model give as her five-year risk?"""
    dementia = 0.1 * lost + 0.54 * 1
    total = 0.10 * age - 0.73 + 0.45 * dementia - 0.08 * bmi
    risk = 1 - 0.9629 ** np.exp(total - 4.7285)
    unrated = 1 - 0.9629 ** np.exp(total - 0.45 * 0.54 - 4.7285)
    return Solution(
        f"Her dementia score is {dementia:.2f}, and her total is {total:.3f}.",
        Answer(
            "Five-year risk",
            100 * risk,
            "%",
            mistakes={
                100 * unrated: "A normal mind is rated 1, not 0, and that adds 0.54 to the score.",
                100 * (1 - risk): "That is her chance of staying at home.",
            },
        ),
    )


@define_exercise("12-report", hint="Each claim was put to the test in one of the first three labs.")
def report() -> Solution:
    """Criticise this invented report. Judge each claim, and then say what you would have done.

    > We asked 150 older people 40 questions, and 25 of them later had a fall. (1) Seventeen
    components had eigenvalues above 1, so frailty has seventeen dimensions. (2) We rotated them,
    to raise the share of the variance that they hold. (3) We then chose among the 40 questions by
    their p-values. The model had a c index of 0.91 in our 150 people, and is ready for use."""
    noise = np.random.default_rng(0).normal(size=(50, 40, 150))
    above = np.mean([(np.linalg.eigvalsh(np.corrcoef(one)) > 1).sum() for one in noise])
    return Solution(
        f"Forty unrelated questions, put to 150 simulated people, give about {above:.0f} "
        "eigenvalues above 1. The report also condenses its items and then ignores the result, so "
        "its search still has more candidates than events.",
        Answer(
            "(1) Forty unrelated questions would give",
            "about as many",
            options=["none above 1", "two or three", "about as many"],
            mistakes={"none above 1": "Shuffled items scatter on both sides of 1."},
        ),
        Answer(
            "(2) Rotation makes that share",
            "no different",
            options=["larger", "no different", "smaller"],
            mistakes={"larger": "The axes turn, but the points stay where they are."},
        ),
        Answer(
            "(3) In new people, the c index will probably be",
            "much lower",
            options=["about the same", "much lower", "higher"],
            mistakes={"about the same": "The model was chosen to fit these 25 falls."},
        ),
        model_answer="The eigenvalues are what noise would give, and rotation cannot add variance. "
        "I would sort the questions by subject, keep only the components that beat shuffled items, "
        "and score each cluster without looking at the falls. With 25 falls I would fix two or "
        "three terms in advance. I would report the c index in new people, or after a bootstrap "
        "that repeats every step that used the outcome.",
    )


@define_exercise(
    "12-intensive-care",
    hint="Follow the chapter's route: components, clusters, scores, queue. The outcome has no "
    "time, so the model is logistic.",
)
def intensive_care() -> Solution:
    """`ek.datasets.load("support_disability")` has real records of seriously ill adults. Five
    columns are heart rate (`hrt`), breathing rate (`resp`), temperature (`temp`), and two wastes
    that the kidneys should clear (`crea` and `bun`). Keep the patients who have all five. Find the
    clusters, name them and score them. A patient had died by two months if `y` is 2. Queue `age`
    first, and then the scores as one level. There are no times, so name a yes-or-no column with
    `outcome=`. Write three or four sentences for a paper."""
    signs = ["hrt", "resp", "temp", "crea", "bun"]
    ill = ek.datasets.load("support_disability").dropna(subset=signs)
    parts = ek.prognosis.principal_components(ill, signs)
    named = {"kidney": ["crea", "bun"], "vital": ["hrt", "resp", "temp"]}
    ill = ill.join(ek.prognosis.cluster_scores(ill, named).scores).assign(dead=ill.y == 2)
    picked = ek.prognosis.hierarchical_selection(ill, ["age", ["kidney", "vital"]], outcome="dead")
    gone = picked.removed.p
    return Solution(
        "The two blood tests form one cluster, and the three bedside signs another. Yet neither "
        "score stays. Items can go together without predicting anything, because the outcome had "
        "no part in grouping them. A sum also misses danger at both ends, such as a pulse that is "
        "very slow or very fast.",
        Answer(
            "Components that beat noise",
            len(parts.clusters),
            mistakes={5: "There are five in all. How many beat shuffled items?"},
        ),
        Answer("Variance that they hold", 100 * parts.explained, "%"),
        Answer(
            "Scores that stay in the model",
            "neither",
            options=["both", "one", "neither"],
            mistakes={"both": "Look at the terms that were removed. Is the outcome `y == 2`?"},
        ),
        model_answer=f"In {len(ill):,} patients with complete records, parallel analysis kept two "
        f"components, holding {parts.explained:.0%} of the variance. Without using the outcome, we "
        "formed a kidney score and a vital-signs score as sums of standardised items. Allowing for "
        f"age, neither was clearly related to death (p = {gone['kidney']:.2f} and "
        f"{gone['vital']:.2f}). Nearly half the patients lacked a measurement, so "
        "these results may not hold for all.",
    )


@define_check(
    "12-write-score",
    inputs=[
        (pd.DataFrame({"cough": [0, 1, 1, 0], "wheeze": [0, 0, 1, 0]}),),
        (pd.DataFrame({"kg": [60, 70, 95], "waist": [80, 95, 98], "bmi": [22, 27, 29]}),),
    ],
    mistakes={
        lambda items: items.sum(axis=1): "That adds the raw items. Standardise each one first.",
        lambda items: ((items - items.mean()) / items.std()).mean(axis=1): (
            "That is the mean of the standardised items. The score is their sum."
        ),
        lambda items: ((items - items.mean()) / items.std()).sum(): (
            "That adds down each column. Add along each row, with `axis=1`."
        ),
        lambda items: ((items - items.mean()) / items.std(ddof=0)).sum(axis=1): (
            "Nearly. NumPy's SD divides by n. Use pandas's, which divides by n - 1."
        ),
    },
    hint="Look back at how weight and BMI were standardised. You want one number for each row.",
    explanation="A rare item has a small SD, so a yes to it adds more than a yes to a common one.",
)
def cluster_score(items: pd.DataFrame) -> pd.Series:
    """Write `cluster_score(items)`. `items` is a DataFrame with a row for each person and a column
    for each item of one cluster. All load positively. It returns each person's score."""
    standardised = (items - items.mean()) / items.std()
    return standardised.sum(axis=1)


@define_check(
    "12-write-calculator",
    inputs=[
        ([0.1, 0.8], [70, 1], 7.0, 0.95),
        ([0.1, -0.7, 0.5], [65, 1, 2], 7.2, 0.9),
        ([0.5], [2], 1.0, 0.8),
    ],
    mistakes={
        lambda coefficients, values, average_total, baseline: (
            baseline ** np.exp(np.dot(coefficients, values) - average_total)
        ): "That is the chance of escaping the event.",
        lambda coefficients, values, average_total, baseline: (
            1 - baseline ** np.exp(np.dot(coefficients, values))
        ): "The baseline is the average person's. Subtract the average total first.",
        lambda coefficients, values, average_total, baseline: (
            1 - baseline ** (np.dot(coefficients, values) - average_total)
        ): "The gap between the totals is the log of the hazard ratio. The power is the ratio.",
        lambda coefficients, values, average_total, baseline: (
            (1 - baseline) * np.exp(np.dot(coefficients, values) - average_total)
        ): "That multiplies the risk by the hazard ratio, and could pass 1. Use a power.",
    },
    hint="Take three steps: the person's total, then the hazard ratio, then the risk.",
    explanation="Someone whose total is the average has a hazard ratio of 1, and so gets the "
    "baseline's own risk.",
)
def appraise(
    coefficients: list[float], values: list[float], average_total: float, baseline: float
) -> float:
    """Write `appraise(coefficients, values, average_total, baseline)`. The first two are lists, in
    the same order. `baseline` is the average person's chance of escaping the event. It returns
    this person's risk, as a proportion."""
    total = sum(b * x for b, x in zip(coefficients, values, strict=True))
    hazard_ratio = np.exp(total - average_total)
    return float(1 - baseline**hazard_ratio)
