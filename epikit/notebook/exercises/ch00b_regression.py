"""The exercises of chapter 00b."""

import numpy as np
from scipy import stats

import epikit as ek
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise
from epikit.notebook.function_checks import define_check


@define_exercise(
    "00b-predict",
    hint="Start from the intercept, and add each coefficient times the mother's own value.",
    numbers=lambda rng: {"kg": rng.integers(45, 90), "more": rng.choice([5, 8, 12, 15, 20])},
)
def predict(kg: int = 70, more: int = 10) -> Solution:
    """A model says that mean birth weight, in grams, is 2501 − 272 × smoker + 9.3 × mother's
    kilograms. What does it predict for a smoker of {kg} kg? And how much heavier, on average, is
    the baby of a non-smoker who weighs {more} kg more than she does?"""
    smoker = 2501 - 272 + 9.3 * kg
    other = 2501 + 9.3 * (kg + more)
    return Solution(
        "The intercept cancels when you compare two mothers. What is left is each coefficient "
        "times the difference between them.",
        Answer(
            "The smoker's baby",
            smoker,
            "g",
            mistakes={smoker + 272: "That is for a non-smoker. A smoker has smoker = 1."},
        ),
        Answer(
            "The other baby is heavier by",
            other - smoker,
            "g",
            mistakes={
                9.3 * more: "That is for the extra weight alone. She also does not smoke.",
                272: "That is for smoking alone. She is also heavier.",
            },
        ),
    )


@define_exercise(
    "00b-per-ten",
    hint="Effects add on the log scale. Do everything there, and leave it only at the end.",
    numbers=lambda rng: {
        "slope": rng.choice([0.045, 0.055, 0.065, 0.08]),
        "se": rng.choice([0.01, 0.012, 0.015]),
    },
)
def per_ten(slope: float = 0.06, se: float = 0.015) -> Solution:
    """In an invented logistic regression for stroke, age in years has the coefficient {slope},
    with standard error {se}. Find the odds ratio for ten years of age, and its lower 95% limit."""
    ratio = np.exp(10 * slope)
    lower = np.exp(10 * (slope - 1.96 * se))
    return Solution(
        "Ten years add ten times the coefficient to the log odds. So they multiply the odds by "
        "the one-year ratio, ten times over.",
        Answer(
            "Odds ratio for ten years",
            ratio,
            mistakes={
                np.exp(slope): "That is for one year.",
                10 * np.exp(slope): "Multiply the coefficient by ten, not the odds ratio.",
                10 * slope: "That is its log. Now take e to that power.",
            },
        ),
        Answer(
            "Lower limit",
            lower,
            mistakes={np.exp(10 * slope - 1.96 * se): "The standard error is multiplied too."},
        ),
    )


@define_exercise(
    "00b-hypertension",
    hint="You need two fits that differ by that one term. Each prints its log-likelihood.",
)
def hypertension() -> Solution:
    """The column `hypertension` of `births` is 1 for a mother with a history of high blood
    pressure. Add it to the logistic model `low ~ smoker + mother_kg + C(race)`. Find its odds
    ratio, and the likelihood-ratio statistic for adding it."""
    births = ek.datasets.load("baystate_births")
    formula = "low ~ smoker + mother_kg + C(race)"
    small = ek.regression.glm(births, formula, family="binomial")
    large = ek.regression.glm(births, formula + " + hypertension", family="binomial")
    test, ratio = large.likelihood_ratio_test(small), large.ratios.loc["hypertension"]
    return Solution(
        f"On 1 degree of freedom, p = {test.p:.3f}. Only 12 mothers had hypertension, so the odds "
        f"ratio's limits are wide: {ratio.lower:.1f} to {ratio.upper:.0f}.",
        Answer(
            "Odds ratio",
            ratio.estimate,
            mistakes={np.log(ratio.estimate): "That is the coefficient, which is the ratio's log."},
        ),
        Answer(
            "Likelihood-ratio statistic",
            test.statistic,
            mistakes={
                test.statistic / 2: "That is the gain in log-likelihood. Double it.",
                large.wald_test("hypertension").statistic: "That is Wald's statistic.",
            },
        ),
    )


@define_exercise(
    "00b-nested",
    hint="How much higher is the larger model's peak, and how many coefficients did that cost?",
    numbers=lambda rng: {"larger": -rng.integers(2055, 2085) / 10, "groups": rng.integers(3, 7)},
)
def nested(larger: float = -207.1, groups: int = 4) -> Solution:
    """An invented model has a log-likelihood of -210.4. Adding region, which has {groups}
    categories, raises it to {larger}. Test whether region matters. In Python, a chi-squared
    p-value is `stats.chi2.sf(statistic, df)`."""
    statistic = 2 * (larger + 210.4)
    p = stats.chi2.sf(statistic, groups - 1)
    return Solution(
        "Any added term raises the log-likelihood a little. A useless one raises the statistic by "
        "about 1 for each coefficient, so the degrees of freedom matter.",
        Answer("Statistic", statistic, mistakes={statistic / 2: "That is the gain. Double it."}),
        Answer(
            "Degrees of freedom",
            groups - 1,
            mistakes={groups: "One category is the reference, and has no coefficient."},
        ),
        Answer("p", p),
    )


@define_exercise("00b-report", hint="On what scale is each number, and what does its interval say?")
def report() -> Solution:
    """Criticise this invented report. Judge each claim, and then rewrite the report.

    > We used logistic regression to study back pain in 400 nurses, of whom about half had it.
    (1) The coefficient for night work was 0.69 (standard error 0.22), so night work raises the
    odds by 69%. (2) Lifting patients had no effect (odds ratio 1.8, limits 0.9 to 3.6).
    (3) The odds ratio for age was only 1.04 a year, so age hardly matters between 25 and 55."""
    night = np.exp(0.69 + np.array([0, -1.96, 1.96]) * 0.22)
    return Solution(
        "The report takes a log for a ratio, a wide interval for no effect, and a small unit for "
        "a small effect.",
        Answer(
            "(1) The odds ratio for night work is",
            night[0],
            mistakes={1.69: "That is the report's reading. The coefficient is a log."},
        ),
        Answer(
            "(2) For lifting, the data fit",
            "no effect, or a large one",
            options=["no effect only", "no effect, or a large one", "a large effect only"],
            mistakes={"no effect only": "The interval reaches 3.6."},
        ),
        Answer(
            "(3) The odds ratio for 30 years is",
            1.04**30,
            mistakes={1 + 0.04 * 30: "Ratios multiply, like compound interest. They do not add."},
        ),
        model_answer=f"Night workers had {night[0]:.1f} times the odds of back pain (95% limits "
        f"{night[1]:.1f} to {night[2]:.1f}). Pain was common, so the risk ratio is smaller. The "
        "result for lifting was inconclusive (1.8, limits 0.9 to 3.6). The odds rose "
        f"{1.04**10:.1f}-fold with each ten years of age.",
    )


@define_exercise(
    "00b-quitting", hint="What kind of outcome is it? That chooses the model. Education is a label."
)
def quitting() -> Solution:
    """Do people gain weight when they stop smoking? Load a real American cohort with
    `ek.datasets.load("nhefs_quit_smoking").dropna(subset="weight_change")`. The outcome,
    `weight_change`, is in kilograms from 1971 to 1982, and `quit` is 1 for those who stopped. Find
    the crude effect. Then adjust for `age`, `female`, `weight_1971` and `education` (five
    categories, coded 1 to 5). Write two or three sentences for a paper."""
    people = ek.datasets.load("nhefs_quit_smoking").dropna(subset="weight_change")
    crude = ek.regression.glm(people, "weight_change ~ quit").table.loc["quit"]
    formula = "weight_change ~ quit + age + female + weight_1971 + C(education)"
    adjusted = ek.regression.glm(people, formula).table.loc["quit"]
    return Solution(
        "The outcome is a measurement, so the model is linear. Those who quit were older, and "
        "older people gained less, so the crude comparison hides part of the effect.",
        Answer("Crude difference", crude.estimate, "kg"),
        Answer(
            "Adjusted difference",
            adjusted.estimate,
            "kg",
            mistakes={crude.estimate: "That is the crude difference. Add the other four terms."},
        ),
        model_answer=f"Among {len(people):,} smokers, those who quit gained "
        f"{crude.estimate:.1f} kg more than those who did not. Adjusted for age, sex, education "
        f"and starting weight, the difference was {adjusted.estimate:.1f} kg (95% limits "
        f"{adjusted.lower:.1f} to {adjusted.upper:.1f}). Quitting was not randomised, and people "
        "with no second weight were left out, so some bias may remain.",
    )


@define_check(
    "00b-write-risk",
    inputs=[(-1, 0.5, 4), (1.0, -0.031, 50), (-3, 0.7, 1), (0, 2, 0)],
    mistakes={
        lambda intercept, slope, x: intercept + slope * x: "That is the log odds. Two steps to go.",
        lambda intercept, slope, x: np.exp(intercept + slope * x): (
            "Those are the odds. Turn them into a risk."
        ),
        lambda intercept, slope, x: 1 / (1 + np.exp(intercept + slope * x)): (
            "That is the chance of not having the outcome."
        ),
    },
    hint="Go from the line to the log odds, from there to the odds, and from there to the risk.",
    explanation="However large or small the line's value is, the risk stays between 0 and 1.",
)
def predicted_risk(intercept: float, slope: float, x: float) -> float:
    """Write `predicted_risk(intercept, slope, x)`. It returns the risk, as a proportion, that a
    logistic regression with those two coefficients gives to someone whose predictor is `x`."""
    odds = np.exp(intercept + slope * x)
    return float(odds / (1 + odds))


@define_check(
    "00b-write-likelihood",
    inputs=[(0.4, 30, 74), (0.25, 30, 74), (0.1, 2, 5), (0.9, 0, 3)],
    mistakes={
        lambda risk, events, people: risk**events * (1 - risk) ** (people - events): (
            "That is the likelihood itself. Take its log."
        ),
        lambda risk, events, people: events * np.log(risk): (
            "The people without the outcome are data too."
        ),
        lambda risk, events, people: events * np.log(risk) + people * np.log(1 - risk): (
            "Only those without the outcome contribute 1 - risk."
        ),
    },
    hint="Each person adds the log of the chance of what happened to them. `np.log` is the log.",
    explanation="Logistic regression adds up just this, with each person's own predicted risk.",
)
def log_likelihood(risk: float, events: int, people: int) -> float:
    """Write `log_likelihood(risk, events, people)`, for `events` outcomes among `people` who all
    have the same `risk`. Leave out the constant that counts the possible orders."""
    return float(events * np.log(risk) + (people - events) * np.log(1 - risk))
