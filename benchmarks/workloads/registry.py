"""A DevCan triangle with gamma limits, and an attributable fraction with death competing."""

import numpy as np
import pandas as pd

import epikit as ek
from benchmarks.workload import RPeer, Workload


def registry(groups: int) -> pd.DataFrame:
    """SEER's layout of ages, 0, 1-4, 5-9 and so on, with rates like those of all cancers."""
    rng, age = np.random.default_rng(1), np.r_[0, 1, 5 * np.arange(1, groups - 1)]
    years = 3e7 * np.exp(-((age / 70) ** 4))
    cases = years * 0.025 / (1 + np.exp((64 - age) / 9))
    other = years * (1e-4 + 3e-5 * np.exp(0.093 * age))
    counts = {"cases": cases, "fatal": cases * 0.35, "other": other}
    return pd.DataFrame(
        {"age": age, "years": years} | {k: rng.poisson(v) for k, v in counts.items()}
    )


def triangle(table: pd.DataFrame) -> pd.DataFrame:
    return ek.incidence.registry_risk(
        table,
        age="age",
        cases="cases",
        disease_deaths="fatal",
        other_deaths="other",
        person_time="years",
        from_age=range(0, 96, 5),
        to_age=[*range(5, 96, 5), np.inf],
    ).table


def cohort(people: int) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    data = pd.DataFrame(
        {
            "born": rng.choice([1910, 1930, 1950], people),
            "male": rng.integers(2, size=people),
            "smoke": rng.integers(4, size=people),
            "bmi": rng.normal(27, 4, people).round(1),
        }
    )
    ill = rng.exponential(80 * np.exp(-0.1 * (data["bmi"] - 27) - 0.15 * data["smoke"]))
    dies = rng.exponential(60 * np.exp(0.03 * (data["born"] - 1930) - 0.3 * data["smoke"]))
    years = np.minimum.reduce([ill, dies, rng.uniform(10, 20, people)])
    return data.assign(years=years, ill=(ill == years) * 1, died=(dies == years) * 1)


def fraction(data: pd.DataFrame) -> list[float]:
    hazards = ek.incidence.cohort_hazards(
        data,
        "male + C(smoke) + bmi",
        time="years",
        event="ill",
        competing="died",
        breaks=[5, 10, 15, 20],
        strata="born",
    )
    change = {"smoke": {2: 0, 3: 0}}
    found = ek.incidence.attributable_fraction(data, hazards, change=change, horizon=17)
    return [found.estimate, *hazards.table["estimate"], *hazards.table["se"]]


# R gives the two fits and the estimate, but no interval for the fraction.
IN_R = """
long <- survSplit(Surv(years, factor(ill + 2 * died)) ~ born + male + smoke + bmi, d,
                  cut = c(5, 10, 15), episode = "period", event = "status", end = "years")
long$cell <- interaction(long$period, long$born)
fits <- lapply(c("1", "2"), function(k) glm(status == k ~ 0 + cell + male + factor(smoke) + bmi,
  poisson, long, offset = log(years - tstart)))
risk <- function(smoke) {
  x <- cbind(d$male, outer(smoke, 1:3, "=="), d$bmi)
  h <- lapply(fits, function(f)
    exp(t(matrix(coef(f)[1:12], 4))[(d$born - 1890) / 20, ] + c(x %*% coef(f)[13:17])))
  all <- h[[1]] + h[[2]]
  s <- cbind(1, exp(-all %*% (upper.tri(diag(4), TRUE) * c(5, 5, 5, 2))))
  sum(h[[1]] / all * (s[, 1:4] - s[, 2:5]))
}
c(1 - risk(d$smoke * (d$smoke < 2)) / risk(d$smoke), sapply(fits, coef)[13:17, ],
  sapply(fits, function(f) sqrt(diag(vcov(f))))[13:17, ])
"""

WORKLOADS = [
    Workload("DevCan triangle: 210 risks with gamma limits", registry, 20, triangle, seconds=0.3),
    Workload(
        "Attributable fraction, with both hazards fitted",
        cohort,
        100_000,
        fraction,
        {"R survSplit and glm": RPeer("survival", IN_R)},
        tolerance=1e-5,
        seconds=3,
        scales=True,
    ),
]
