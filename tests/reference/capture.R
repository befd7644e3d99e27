# Log-linear fits by glm, and the other estimators from their definitions, person by person.
source("common.R")
data(deermice, package = "VGAM")
mice <- deermice[, paste0("y", 1:6)]

cells <- function(people) {
  d <- as.data.frame(table(lapply(people, factor, 0:1)), responseName = "n")
  d[names(people)] <- lapply(d[names(people)], function(v) as.numeric(v) - 1)
  d$k <- rowSums(d[names(people)])
  d
}
fit <- function(formula, d) {
  g <- glm(formula, poisson, d[-1, ], control = list(epsilon = 1e-13, maxit = 100))
  missed <- exp(coef(g)[[1]])
  seen <- sum(d$n)
  loglik <- function(f0) {
    d$n[1] <- f0
    full <- glm(formula, quasipoisson, d, control = list(epsilon = 1e-12, maxit = 100))
    lgamma(seen + f0 + 1) - lgamma(f0 + 1) + sum(d$n * log(fitted(full) / (seen + f0)))
  }
  top <- optimize(loglik, c(0, 5 * missed + 5), maximum = TRUE, tol = 1e-8)
  gap <- function(f0) 2 * (top$objective - loglik(f0)) - qchisq(0.95, 1)
  lower <- if (gap(1e-9) < 0) 0 else uniroot(gap, c(1e-9, top$maximum), tol = 1e-9)$root
  upper <- uniroot(gap, top$maximum + c(0, 50), extendInt = "upX", tol = 1e-9)$root
  list(estimate = seen + missed, se = sqrt(missed + missed^2 * vcov(g)[1, 1]),
       deviance = deviance(g), df = df.residual(g), lower = seen + lower, upper = seen + upper)
}

set.seed(3)
ease <- rnorm(3000)
people <- as.data.frame(sapply(c(-1.5, -1, -0.5, -2), function(b) rbinom(3000, 1, plogis(b + ease))))
names(people) <- paste0("y", 1:4)
people <- people[rowSums(people) > 0, ]
four <- cells(people)
four_models <- list(
  "independence" = n ~ y1 + y2 + y3 + y4,
  "12/34" = n ~ y1 * y2 + y3 * y4,
  "134/2" = n ~ y1 * y3 * y4 + y2,
  "12=34/13" = n ~ y1 * y3 + y2 + y4 + I(y1 * y2 + y3 * y4),
  "13 + H1 + H2" = n ~ y1 * y3 + y2 + y4 + choose(k, 2) + choose(k, 3),
  "12/13/14/23/24/34 + H1" = n ~ (y1 + y2 + y3 + y4)^2,
  "symmetry" = n ~ k + I(k^2) + I(k^3),
  "saturated" = n ~ (y1 + y2 + y3 + y4)^3
)
mice_models <- list(
  "independence" = n ~ y1 + y2 + y3 + y4 + y5 + y6,
  "H1" = n ~ y1 + y2 + y3 + y4 + y5 + y6 + I(k^2),
  "12/56" = n ~ y1 * y2 + y3 + y4 + y5 * y6
)

coverage <- function(x) {
  x <- as.matrix(x); t <- ncol(x); k <- rowSums(x); n <- colSums(x); S <- colSums(x[k == 1, ])
  C <- 1 - mean(S / n); D <- nrow(x) - mean(S)
  step <- function(N) D / C + sum(combn(t, 2, function(p) {
    both <- x[, p[1]] * x[, p[2]]
    (sum(S[p]) + 2 * sum(both[k == 2])) * (N * sum(both) / prod(n[p]) - 1)
  })) / (t * C)
  c(D / C, uniroot(function(N) step(N) - N, c(1, 1e5), tol = 1e-11)$root, step(step(D / C)))
}
# The generalised jackknife, by really leaving out every set of j lists.
jackknife <- function(x, order) {
  t <- ncol(x)
  seen <- sapply(0:order, function(j) mean(combn(t, t - j, function(s) sum(rowSums(x[s]) > 0))))
  sum((-1)^(0:order) * choose(order, 0:order) * (t - 0:order)^order * seen) / factorial(order)
}
write_reference("capture", list(
  four = four[-1, 1:5], mice = mice,
  models = list(four = lapply(four_models, fit, four), mice = lapply(mice_models, fit, cells(mice))),
  coverage = coverage(people), jackknife = sapply(1:3, jackknife, x = people),
  mice_jackknife = sapply(1:5, jackknife, x = mice)
), "VGAM")
