# Firth's logistic regression on simulated data, by brglm2, and its profile by direct maximisation.
source("common.R")
library(brglm2)
set.seed(18)
n <- 60
d <- data.frame(x = round(rnorm(n), 1), g = sample(c("a", "b", "c"), n, TRUE), shift = round(runif(n), 1), tried = sample(5, n, TRUE))
d$usual <- rbinom(n, 1, plogis(d$x - 0.5))
d$empty <- d$usual * (d$g != "c")
d$perfect <- as.integer(d$x > 0.25)
d$some <- rbinom(n, d$tried, plogis(d$x - 2))
d$x[7] <- NA
fit <- function(formula) glm(formula, binomial, d, method = "brglmFit", type = "AS_mean", epsilon = 1e-12, maxit = 2000)
report <- function(m) list(coef = unname(coef(m)), se = unname(sqrt(diag(vcov(m)))))
profiled <- function(m, more = 0) {
  X <- model.matrix(m)
  height <- function(b) {
    e <- drop(X %*% b)
    sum(plogis((2 * m$y - 1) * e, log.p = TRUE)) + c(determinant(crossprod(X * sqrt(dlogis(e))))$modulus) / 2
  }
  climb <- function(start, v, j) tryCatch(optim(start, function(b) height(append(b, v, j - 1)), method = "BFGS",
    control = list(fnscale = -1, reltol = 1e-15, maxit = 300, ndeps = rep(1e-5, 3)))$value, error = function(e) -Inf)
  # Under complete separation there are several peaks, so the climb has several starts.
  starts <- c(list(coef(m)), lapply(seq_len(more), function(i) coef(m) * runif(1, 0.7, 4) + rnorm(4, sd = 6)))
  # Random starts miss one narrow peak, which epikit found. Its height is still R's own.
  if (more) starts <- c(starts, list(c(-20, 35, 15, 7)))
  fall <- function(v, j) 2 * (height(coef(m)) - max(sapply(starts, function(s) climb(s[-j], v, j))))
  limit <- function(j, side) uniroot(function(v) fall(v, j) - qchisq(0.95, 1), coef(m)[j] + c(0, side * 6 * report(m)$se[j]), tol = 1e-10)$root
  c(report(m), list(profile = t(sapply(c(2, 4), function(j) c(limit(j, -1), limit(j, 1), pchisq(fall(0, j), 1, lower.tail = FALSE))))))
}
write_reference("firth", list(
  data = as.list(d), usual = profiled(fit(usual ~ x + g)), empty = profiled(fit(empty ~ x + g)),
  perfect = profiled(fit(perfect ~ x + g), more = 50), grouped = report(fit(cbind(some, tried - some) ~ x + g + offset(shift)))
), "brglm2")
