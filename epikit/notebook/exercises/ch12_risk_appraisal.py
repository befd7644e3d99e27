"""The exercises of chapter 12."""

import pandas as pd

import epikit as ek
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise


@define_exercise(
    "12-woman", hint="Work out her dementia and CHF scores first, then use `calculators['women']`."
)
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
        "Her dementia score is 0.1 × 5 points lost + 0.54, and her CHF score is 0.22 × 2.",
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


@define_exercise("12-man", hint="Look at the minimum of `physician_mental_status` in `weights`.")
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
    "12-loadings", hint="Square the unrotated loadings. Sum down a column, or along a row."
)
def loadings() -> Solution:
    """The third depression component only just passes the eigenvalue rule. Drop it. From
    `depression_initial_loadings`, what share of the ten items' variance do the first two explain?
    Which item do they explain least, and what is its communality?"""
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
