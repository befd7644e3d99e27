"""The exercises of chapter 08."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import epikit as ek
from epikit.notebook.answers import Answer, Solution
from epikit.notebook.exercise import define_exercise
from epikit.notebook.function_checks import define_check


@define_exercise(
    "08-occasional",
    hint="Look at `uptake`, and find the two rows that you need. A calculator will do the rest.",
)
def occasional() -> Solution:
    """From the rebuilt counts in `uptake`, find the rate at which those who smoked on 1 to 4 days a
    week became daily smokers. Then give its crude ratio to the non-smokers' rate, with the lower
    95% limit by the paper's formula, ratio × exp(-1.96 √(1/a + 1/b)) for a and b events."""
    rows = ek.datasets.load("smoking_uptake_events").set_index("level")
    events, years = (rows.loc[["1-4_days", "non_smoker"], c] for c in ("events", "person_years"))
    rate = ek.rates.rate(events.iloc[0], years.iloc[0], per=1000, method="log")
    ratio = ek.rates.rate_ratio(events, years, method="log")
    risk = ek.rates.risk_from_rate(rate.estimate / 1000, 1)
    return Solution(
        f"The ratio's limits are {ratio.lower:.1f} to {ratio.upper:.1f}. The rate is not a "
        f"percentage: kept up for a year, it would turn {risk:.0%} into daily smokers.",
        Answer(
            "Rate",
            rate.estimate,
            "per 1,000 person-years",
            mistakes={rate.estimate / 1000: "That is per person-year."},
        ),
        Answer(
            "Rate ratio",
            ratio.estimate,
            mistakes={
                events.iloc[0]
                / events.iloc[1]: "That compares events, and ignores the time at risk."
            },
        ),
        Answer(
            "Lower limit",
            ratio.lower,
            mistakes={
                ratio.estimate
                * rate.lower
                / rate.estimate: "The non-smokers' rate is uncertain too."
            },
        ),
    )


@define_exercise(
    "08-survey",
    hint="Find the prevalence three times: plain, with the weights, and with the whole design.",
)
def survey() -> Solution:
    """How common is high cholesterol in America? From `high_cholesterol` in `nhanes`, give
    the best estimate and its standard error. Which part of the design moved the estimate?"""
    nhanes, outcome = ek.datasets.load("nhanes_cholesterol_survey"), "high_cholesterol"
    plain = ek.longitudinal.prevalence(nhanes, outcome=outcome)
    weighted = ek.longitudinal.prevalence(nhanes, outcome=outcome, weights="weight")
    full = ek.longitudinal.prevalence(
        nhanes, outcome=outcome, weights="weight", strata="stratum", cluster="psu"
    )
    return Solution(
        f"Weights take the estimate from {plain.estimate:.2%} to {full.estimate:.2%}. The standard "
        f"error grows from {100 * plain.se:.2f} to {100 * weighted.se:.2f} with them, and again "
        "with the sampling units, because neighbours are alike.",
        Answer(
            "Prevalence",
            100 * full.estimate,
            "%",
            mistakes={100 * plain.estimate: "That describes the sample. Weight it to the country."},
        ),
        Answer(
            "Standard error",
            100 * full.se,
            "percentage points",
            mistakes={
                100 * plain.se: "That treats the survey as a simple random sample.",
                100 * weighted.se: "That has the weights, but not the strata and sampling units.",
            },
        ),
        Answer(
            "The estimate was moved by the",
            "weights",
            options=["strata", "sampling units", "weights"],
            mistakes=dict.fromkeys(["strata", "sampling units"], "They change only the error."),
        ),
    )


@define_exercise(
    "08-new-obesity",
    hint="Cut the records into intervals at risk, with age as the time.",
)
def new_obesity() -> Solution:
    """Among the Muscatine children (the real stand-in) who were not obese when first seen, how
    many became so, and at what crude rate? Give the girl-to-boy rate ratio from the complementary
    log-log model."""
    children = ek.datasets.load("muscatine_obesity_waves")
    rows = ek.longitudinal.person_periods(
        children, outcome="obese", cluster="id", time="age"
    ).records
    events = int(rows["event"].sum())
    rate = ek.rates.rate(events, rows["person_time"].sum(), per=1000).estimate
    ratio = ek.longitudinal.discrete_hazard(rows, "female").ratios.loc["female"]
    return Solution(
        f"The ratio's limits are {ratio['lower']:.2f} to {ratio['upper']:.2f}. Girls are more "
        "often obese, but these data cannot show that they become so faster.",
        Answer(
            "New cases",
            events,
            mistakes={
                int(
                    children.groupby("id")["obese"].max().sum()
                ): "That includes those obese from the start."
            },
        ),
        Answer(
            "Crude rate",
            rate,
            "per 1,000 person-years",
            mistakes={
                1000
                * events
                / rows["length"].sum(): "Count only half of an interval with an event.",
                2 * rate: "That is per wave. The waves are two years apart.",
            },
        ),
        Answer(
            "Rate ratio",
            ratio["estimate"],
            mistakes={1 / ratio["estimate"]: "That is boys against girls."},
        ),
    )


@define_exercise(
    "08-worth",
    hint="Find the design effect first. It multiplies the variance, not the standard error.",
    numbers=lambda rng: {
        "pupils": 100 * rng.integers(3, 20),
        "waves": rng.integers(3, 7),
        "r": rng.choice([0.3, 0.4, 0.6, 0.7]),
    },
)
def worth(pupils: int = 500, waves: int = 6, r: float = 0.6) -> Solution:
    """In an invented study, {pupils:,} pupils each answer {waves} times, and any two of a pupil's
    answers have a correlation of {r}. For the overall prevalence, how many independent people are
    the answers worth? By what factor must the naive standard error be multiplied?"""
    effect = 1 + (waves - 1) * r
    return Solution(
        f"The design effect is {effect:.1f}. For a prevalence, new pupils are worth much more than "
        "new waves.",
        Answer(
            "Independent people",
            pupils * waves / effect,
            mistakes={pupils / effect: "Divide the number of answers, not the number of pupils."},
        ),
        Answer(
            "Factor",
            np.sqrt(effect),
            mistakes={effect: "That is for the variance. Take its square root."},
        ),
    )


@define_exercise(
    "08-breathing",
    hint="The patient is the cluster, and the visit is the time. Is treatment compared between "
    "patients, or within them?",
)
def breathing() -> Solution:
    """Does the treatment help? In `trial`, model `good` on `active` alone. The columns `patient`
    and `visit` say whose row it is, and when. Give the odds ratio from a GEE with an exchangeable
    correlation, and the standard error of its log. Then give the naive error, from ordinary
    logistic regression. Write two sentences for a paper."""
    trial = ek.datasets.load("respiratory_status_visits").query("visit > 0")
    trial = trial.assign(active=1 * (trial.arm == "active"))
    visits: dict[str, Any] = {"cluster": "patient", "time": "visit", "corr": "exchangeable"}
    fit = ek.longitudinal.gee(trial, "good ~ active", **visits, family="binomial")
    naive = ek.regression.glm(trial, "good ~ active", family="binomial")
    ratio, robust_se = fit.ratios.loc["active"], fit.table.se["active"]
    return Solution(
        "Treatment is compared between patients, so the naive error is too small. No visit was "
        "missed, and the two fits give the same odds ratio.",
        Answer(
            "Odds ratio",
            ratio["estimate"],
            mistakes={fit.coef["active"]: "That is the log of the odds ratio."},
        ),
        Answer(
            "Robust standard error",
            robust_se,
            mistakes={naive.table.se["active"]: "That takes each visit for a new patient."},
        ),
        Answer("Naive standard error", naive.table.se["active"]),
        model_answer="Over the four visits, the odds of good breathing were "
        f"{ratio['estimate']:.1f} times as high on the active treatment (95% limits "
        f"{ratio['lower']:.1f} to {ratio['upper']:.1f}). We used GEE with an exchangeable working "
        "correlation and robust errors, to allow for repeated visits by the 111 patients.",
    )


@define_exercise(
    "08-cells",
    hint="Make new weights with fewer cells, in a new column. Then repeat the last step.",
)
def cells() -> Solution:
    """A colleague overlooks age, and makes the cells from `obese_at_1` alone. What weighted
    prevalence does she get for `cohort` at wave 3? Give two decimals. Is her correction larger or
    smaller than ours?"""
    children = ek.datasets.load("muscatine_obesity_waves")
    children["obese_at_1"] = children.id.map(children[children.wave == 1].set_index("id").obese)
    cohort = children.dropna(subset="obese_at_1").copy()
    columns: dict[str, Any] = {"outcome": "obese", "cluster": "id", "time": "wave"}
    cohort["hers"] = ek.longitudinal.attrition_weights(cohort, **columns, by="obese_at_1").weights
    last = cohort[cohort.wave == 3].dropna(subset="obese")
    hers = 100 * np.average(last.obese, weights=last.hers)
    return Solution(
        "Her correction is over twice ours. She lets the young who stayed speak for older children "
        "who left, and the older ones were less often obese by wave 3 than their wave 1 suggests. "
        "Cells need whatever predicts both leaving and the outcome.",
        Answer(
            "Prevalence at wave 3",
            hers,
            "%",
            mistakes={100 * last.obese.mean(): "That has no weights."},
        ),
        Answer(
            "Her correction is",
            "larger",
            options=["larger", "smaller"],
            mistakes={"smaller": "Measure both from the unweighted 21.6%."},
        ),
    )


@define_exercise(
    "08-report", hint="Count the people, not the rows. Then ask who left, and what came first."
)
def report() -> Solution:
    """Criticise this invented report. Judge each claim, and then say what you would ask for.

    > We asked 400 students about heavy drinking in each of four terms. (1) Women drank less than
    men (logistic regression on all the answers, p = 0.03). (2) At first 120 drank heavily. Half of
    them had left by the last term, but only 28 of the other 280. Of the 312 who remained, 45 of the
    first group and 42 of the second drank heavily, so the prevalence fell from 30% to 28%. (3) In
    the last term heavy drinkers were more often depressed, so depression leads to drinking."""
    weighted = 100 * (45 * 120 / 60 + 42 * 280 / 252) / 400
    return Solution(
        "Returning drinkers get a weight of 2, and the others 280/252. The fall becomes a rise.",
        Answer(
            "(1) The honest p-value is probably",
            "larger",
            options=["smaller", "the same", "larger"],
            mistakes=dict.fromkeys(
                ["smaller", "the same"], "Sex is compared between students, who each answer often."
            ),
        ),
        Answer(
            "(2) Weighted for attrition, the last prevalence is",
            weighted,
            "%",
            mistakes={100 * 87 / 312: "That is the report's figure, among those who stayed."},
        ),
        Answer(
            "(3) That claim needs",
            "incidence, by earlier depression",
            options=["a larger sample", "robust errors", "incidence, by earlier depression"],
            mistakes=dict.fromkeys(
                ["a larger sample", "robust errors"], "That would not show which came first."
            ),
        ),
        model_answer="Please use robust errors, clustered by student. Heavy drinkers left "
        f"five times as often as the rest, and weighting gives {weighted:.0f}% in the last "
        "term, a rise. Even this assumes that leavers resemble stayers who began alike. For "
        "depression, follow those who did not drink heavily, and relate new heavy drinking to "
        "depression at the start of each term.",
    )


@define_exercise(
    "08-homeless",
    hint="First cut the records into intervals at risk, with time in years. The crude rate and the "
    "model both work from those intervals.",
)
def homeless() -> Solution:
    """Does depression come before homelessness? In `detox`, `id` is the person, `years` the time of
    the interview, and `homeless` the yes/no outcome. Among those who were housed when first seen,
    find the crude rate of becoming homeless. Then find the rate ratio for `depression` (ten points
    of the score), adjusted for `female`. Write two or three sentences for a paper."""
    detox = ek.datasets.load("detox_cohort_waves")
    detox = detox.assign(years=detox.days / 365.25, depression=detox.cesd / 10)
    periods = ek.longitudinal.person_periods(detox, outcome="homeless", cluster="id", time="years")
    rows = periods.records
    events = int(rows["event"].sum())
    rate = 1000 * events / rows["person_time"].sum()
    ratio = ek.longitudinal.discrete_hazard(rows, "depression + female").ratios.loc["depression"]
    by_wave = ek.longitudinal.discrete_hazard(rows, "depression + female + C(wave)")
    return Solution(
        "A steady rate is a poor assumption here: the first interval is by far the riskiest, and "
        "it is also when people were most depressed. Add `C(wave)`, so that each wave has its own "
        f"rate, and the ratio is {by_wave.ratios.estimate['depression']:.2f}.",
        Answer(
            "Crude rate",
            rate,
            "per 1,000 person-years",
            mistakes={
                1000 * events / rows["length"].sum(): "Count half of an interval with an event."
            },
        ),
        Answer(
            "Rate ratio",
            ratio["estimate"],
            mistakes={np.log(ratio["estimate"]): "That is the log of the ratio."},
        ),
        model_answer=f"Of {rows['id'].nunique()} people who were housed at first and seen again, "
        f"{events} became homeless, or {rate:.0f} per 1,000 person-years. Ten more points of "
        f"depression at the start of an interval went with {ratio['estimate']:.2f} times the rate "
        f"(95% limits {ratio['lower']:.2f} to {ratio['upper']:.2f}), given sex. Allowing for "
        f"the wave reduced this to {by_wave.ratios.estimate['depression']:.2f}. Interviews asked "
        "about the past six months, so long gaps may hide some spells.",
    )


@define_check(
    "08-write-se",
    inputs=[
        (np.array([[1, 1, 1], [1, 1, 1], [0, 0, 0], [0, 0, 0]]),),
        (np.array([[1, 1], [0, 0], [0, 1], [0, 0], [0, 0]]),),
        (np.array([[1, 0, 1, 1], [0, 0, 0, 1], [1, 1, 1, 1]]),),
    ],
    mistakes={
        lambda a: np.sqrt(((a - a.mean()) ** 2).sum()) / a.size: (
            "That is the naive error. Add up each child's residuals before you square them."
        ),
        lambda a: np.sqrt(((a - a.mean()).sum(axis=1) ** 2).sum()) / len(a): (
            "Divide by the number of answers, not the number of children."
        ),
        lambda a: np.sqrt(((a - a.mean()).sum(axis=0) ** 2).sum()) / a.size: (
            "That adds up each wave. Add along the rows, for each child."
        ),
    },
    hint="Take three steps: the residuals, each child's total, and then the formula. The "
    "prevalence is the mean of all the answers.",
    explanation="The order is everything. Square first and then add, and you have the naive error.",
)
def robust_se(answers: NDArray[np.int64]) -> float:
    """Write `robust_se(answers)`, for an array of 1s and 0s with a row for each child and a column
    for each wave. It returns the robust standard error of the overall prevalence."""
    residuals = answers - answers.mean()
    totals = residuals.sum(axis=1)
    return float(np.sqrt((totals**2).sum()) / answers.size)


@define_check(
    "08-write-rate",
    inputs=[(20, 100, 0.5), (60, 80, 2), (3, 500, 1)],
    mistakes={
        lambda started, at_risk, length: started / at_risk / length: (
            "That keeps those who started at risk for the whole interval."
        ),
        lambda started, at_risk, length: started / (at_risk - started / 2) / length: (
            "That is the crude rate, which guesses that they started half way. Use the log."
        ),
        lambda started, at_risk, length: -np.log(1 - started / at_risk): (
            "That is the rate times the length. Divide by the length."
        ),
    },
    hint="Find the share who started, and then undo the bend. `np.log` is the natural log.",
    explanation="If everyone starts, the rate is infinite: the waves were too far apart to say.",
)
def rate_between_waves(started: int, at_risk: int, length: float) -> float:
    """Write `rate_between_waves(started, at_risk, length)`. Of `at_risk` people, `started` have had
    the event by the next wave, `length` years later. It returns the steady rate per year."""
    return float(-np.log(1 - started / at_risk) / length)
