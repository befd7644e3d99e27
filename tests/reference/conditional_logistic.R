# Conditional logistic regression on simulated sets, by survival::clogit.
source("common.R")
library(survival)
set.seed(18)
simulate <- function(sizes, slope = 0.6) {
  set <- rep(seq_along(sizes), sizes)
  n <- length(set)
  d <- data.frame(set, x = round(rnorm(n), 1), g = sample(c("a", "b", "c"), n, TRUE))
  d$case <- rbinom(n, 1, plogis(rnorm(length(sizes), -0.5)[set] + slope * d$x + 0.5 * (d$g == "b")))
  d[sample(n), ]
}
fit <- function(formula, d) clogit(formula, d, method = "exact", control = coxph.control(eps = 1e-12, toler.chol = 1e-14, iter.max = 100))
report <- function(d) {
  m <- fit(case ~ x + g + strata(set), d)
  list(data = as.list(d), coef = unname(coef(m)), cov = unname(vcov(m)), loglik = m$loglik, n = m$n,
       without_g = fit(case ~ x + strata(set), d)$loglik[2])
}
small <- simulate(sample(1:8, 80, TRUE))
small$x[c(3, 40, 77)] <- NA
whole <- fit(case ~ x + g + strata(set), small)
drop <- function(b) 2 * (whole$loglik[2] - fit(case ~ g + offset(b * x) + strata(set), transform(small, b = b))$loglik[2]) - qchisq(0.95, 1)
write_reference("conditional_logistic", list(
  small = report(small), large = report(simulate(c(500, 200, 60, 2))),
  steep = report(simulate(rep(c(5, 70), 4), slope = 4)),
  profile = c(uniroot(drop, coef(whole)[1] - 1:0, tol = 1e-11)$root, uniroot(drop, coef(whole)[1] + 0:1, tol = 1e-11)$root)
), "survival")
