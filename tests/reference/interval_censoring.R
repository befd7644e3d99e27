# Interval-censored and parametric survival, on simulated data and on two studies in npsurv.
source("common.R")
suppressMessages({library(survival); library(npsurv); library(polspline); library(coin)})
set.seed(7)
n <- 160
d <- data.frame(age = round(rnorm(n, 60, 8)), arm = rbinom(n, 1, 0.5), site = sample(c("a", "b", "c"), n, TRUE))
true <- rweibull(n, 1.4, 14 * exp(-0.4 * d$arm - 0.02 * (d$age - 60)))
visits <- t(replicate(n, cumsum(sample(2:7, 5, TRUE))))
seen <- rowSums(visits < true)
d$left <- cbind(0, visits)[cbind(1:n, seen + 1)]
d$right <- cbind(visits, Inf)[cbind(1:n, seen + 1)]
d$time <- pmin(ceiling(true), visits[, 5])
d$event <- as.integer(true <= visits[, 5])
d$entry <- floor(runif(n, 0, 0.7) * d$time)
exact <- d$event == 1 & runif(n) < 0.2
d$mixed_left <- ifelse(exact, d$time, d$left)
d$mixed_right <- ifelse(exact, d$time, d$right)
d$grid_left <- pmin(4 * floor(true / 4), 20)
d$grid_right <- ifelse(true > 20, Inf, d$grid_left + 4)

families <- c(exponential = "exponential", weibull = "weibull", "log-normal" = "lognormal", "log-logistic" = "loglogistic")
aft <- lapply(families, function(family) {
  y <- Surv(ifelse(d$mixed_left == 0, NA, d$mixed_left), ifelse(is.finite(d$mixed_right), d$mixed_right, NA), type = "interval2")
  fit <- survreg(y ~ age + arm, d, dist = family, control = survreg.control(rel.tolerance = 1e-13))
  median <- predict(fit, data.frame(age = 70, arm = 1), type = "quantile", p = 0.5, se.fit = TRUE)
  list(coef = unname(c(coef(fit), if (family != "exponential") log(fit$scale))), se = unname(sqrt(diag(vcov(fit)))),
       loglik = fit$loglik[2], median = unname(c(median$fit, median$se.fit)))
})

maximise <- function(loglik, start, ...) {
  fit <- nlminb(start, function(b) -loglik(b), control = list(rel.tol = 1e-14, iter.max = 5000, eval.max = 9000), ...)
  list(coef = fit$par, loglik = -fit$objective)
}
with_se <- function(loglik, start) {
  fit <- maximise(loglik, start)
  c(fit, list(se = sqrt(diag(solve(-optimHess(fit$coef, loglik))))))
}
late <- lapply(families[-1], function(family) with_se(function(b) {
  mean <- b[1] + b[2] * d$arm
  beyond <- function(t) 1 - psurvreg(t, mean, exp(b[3]), family)
  sum(log(ifelse(d$event == 1, dsurvreg(d$time, mean, exp(b[3]), family), beyond(d$time)) / beyond(d$entry)))
}, c(2, 0, 0)))

npmle <- function(records) {
  fit <- npsurv(records, tol = 1e-12, maxit = 1000)
  list(data = setNames(as.data.frame(records), c("left", "right", "count")), loglik = fit$ll,
       right = fit$f$right, mass = fit$f$p)
}
data(ap); data(marijuana)
turnbull <- list(ap = npmle(as.matrix(ap)), marijuana = npmle(as.matrix(marijuana)),
                 mixed = npmle(cbind(d$mixed_left, d$mixed_right, 1)))

split <- survSplit(Surv(entry, time, event) ~ arm, d, cut = c(5, 12), episode = "piece")
poisson <- glm(event ~ 0 + arm + factor(piece), poisson, split, offset = log(time - entry), epsilon = 1e-13)
piecewise <- with_se(function(b) {
  risk <- exp(b[1] * d$arm)
  beyond <- function(t) exp(-risk * (exp(b[2]) * pmin(t, 5) + exp(b[3]) * pmax(pmin(t, 12) - 5, 0) + exp(b[4]) * pmax(t - 12, 0)))
  hazard <- risk * exp(b[2 + (d$time > 5) + (d$time > 12)])
  sum(log(ifelse(exact, hazard * beyond(d$time), beyond(d$left) - beyond(d$right))))
}, c(0, -3, -3, -3))

# With one schedule for everyone, Finkelstein's model is a complementary log-log regression.
periods <- survSplit(Surv(pmin(grid_right, 20), is.finite(grid_right)) ~ age + arm, d, cut = 4 * 1:4, episode = "period", event = "ill", end = "stop")
grouped <- glm(ill ~ age + arm + factor(period), binomial("cloglog"), periods, epsilon = 1e-14)
ends <- sort(unique(d$right[is.finite(d$right)]))
free <- maximise(function(b) {
  beyond <- function(t) ifelse(is.finite(t), exp(-exp(b[1] * d$arm) * c(0, cumsum(b[-1]))[findInterval(t, ends) + 1]), 0)
  sum(log(pmax(beyond(d$left) - beyond(d$right), 1e-300)))
}, c(0, rep(0.08, length(ends))), lower = c(-Inf, 0 * ends))

spline <- oldlogspline(uncensored = d$time[exact], right = d$left[!exact & d$right == Inf], lbound = 0,
                       interval = cbind(d$left, d$right)[!exact & d$right < Inf, ])
times <- c(2, 8, 15, 30, 50)
write_reference("interval_censoring", list(
  data = d, aft = aft, late = late, turnbull = turnbull, piecewise = piecewise,
  poisson = list(coef = unname(coef(poisson)), se = unname(sqrt(diag(vcov(poisson))))),
  grouped = list(coef = unname(coef(grouped)[2:3]), loglik = as.numeric(logLik(grouped)),
                 limits = unname(suppressMessages(confint(grouped, "arm")))),
  free = list(coef = free$coef[1], loglik = free$loglik),
  logrank = statistic(logrank_test(Surv(time, event) ~ factor(site), d)),
  spline = list(knots = spline$knots[spline$coef[-(1:2)] != 0], times = times, survival = 1 - poldlogspline(times, spline), density = doldlogspline(times, spline))
), c("survival", "npsurv", "polspline", "coin"))
