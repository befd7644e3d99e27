"""Capture-recapture, beside R's glm and a plain bootstrap."""

from itertools import combinations, product

import numpy as np
import pandas as pd

import epikit as ek
from benchmarks.workload import RPeer, Workload

ALL_MODELS = """
cells <- as.data.frame(table(d), responseName = "n")[-1, ]
x <- sapply(cells[1:4], as.numeric) - 1; k <- rowSums(x)
two <- combn(4, 2, function(p) x[, p[1]] * x[, p[2]]); h <- cbind(choose(k, 2), choose(k, 3))
three <- combn(4, 3, function(p) apply(x[, p], 1, prod))
designs <- c(list(x, cbind(k, h), cbind(x, h), cbind(x, two, three), cbind(x, h[, 1])),
             combn(4, 3, function(p) model.matrix(~ x + x[, p[1]] * x[, p[2]] * x[, p[3]]), FALSE))
for (s in 1:63) for (m in 0:2)
  designs <- c(designs, list(cbind(x, two[, bitwAnd(s, 2^(0:5)) > 0], h[, seq_len(m)])))
sort(sapply(designs, function(z) sum(cells$n) + exp(coef(glm(cells$n ~ z, poisson))[[1]])))
"""
COVERAGE = """
cells <- as.data.frame(table(d), responseName = "n")[-1, ]
x <- sapply(cells[1:4], as.numeric) - 1; k <- rowSums(x); p <- combn(4, 2)
two <- x[, p[1, ]] * x[, p[2, ]]
sizes <- function(z) {
  n <- colSums(z * x); S <- colSums(z * x * (k == 1)); C <- 1 - mean(S / n); D <- sum(z) - mean(S)
  A <- S[p[1, ]] + S[p[2, ]] + 2 * colSums(z * two * (k == 2))
  b <- sum(A * colSums(z * two) / (n[p[1, ]] * n[p[2, ]]))
  g <- function(N) D / C + (N * b - sum(A)) / (4 * C)
  c(D / C, (4 * D - sum(A)) / (4 * C - b), g(g(D / C)))
}
N <- sizes(cells$n)
se <- sapply(1:3, function(i) sd(apply(
  rmultinom(1000, round(N[i]), c(cells$n, N[i] - sum(cells$n)))[1:15, ], 2, sizes)[i, ]))
N
"""


def people(rows: int) -> pd.DataFrame:
    """Four lists, on which some people are easier to find than others."""
    rng = np.random.default_rng(3)
    listed = rng.logistic(size=(2 * rows, 4)) < rng.normal(-0.5, 0.8, (2 * rows, 1))
    return pd.DataFrame(listed[listed.any(axis=1)][:rows].astype(int), columns=list("abcd"))


def statsmodels_two_way(data: pd.DataFrame) -> np.ndarray:
    from statsmodels.api import GLM, families

    x = np.array(list(product([0, 1], repeat=4))[1:])
    y = np.bincount(data.to_numpy() @ [8, 4, 2, 1])[1:]
    two = np.array([x[:, j] * x[:, k] for j, k in combinations(range(4), 2)]).T
    designs = [np.c_[np.ones(15), x, two[:, list(s)]] for s in product([False, True], repeat=6)]
    return np.sort(
        [y.sum() + np.exp(GLM(y, z, families.Poisson()).fit().params[0]) for z in designs]
    )


WORKLOADS = [
    Workload(
        "All 198 log-linear models of four lists",
        people,
        2_000,
        lambda d: np.sort(ek.capture.compare_models(d).table["estimate"]),
        {"glm": RPeer("stats", ALL_MODELS)},
        seconds=0.3,
        scales=True,
    ),
    Workload(
        "The 64 two-way models of four lists",
        people,
        2_000,
        lambda d: np.sort(ek.capture.compare_models(d, "two-way").table["estimate"]),
        {"statsmodels": statsmodels_two_way},
    ),
    Workload(
        "Sample coverage, 1,000 replicates of each estimate",
        people,
        2_000,
        lambda d: ek.capture.sample_coverage(d).table["estimate"],
        {"base R": RPeer("stats", COVERAGE)},
        seconds=0.3,
        scales=True,
    ),
]
