# Ordinal models and the c index on simulated data, by ordinal, VGAM, rms and survival.
source("common.R")
suppressMessages({library(rms); library(survival)})
set.seed(14)
n <- 300
d <- data.frame(x = round(rnorm(n, 5), 2), g = sample(c("a", "b", "c"), n, TRUE), b = rbinom(n, 1, 0.4))
d$y <- findInterval(0.7 * (d$x - 5) + 0.6 * (d$g == "b") + 0.4 * d$b + rlogis(n), c(-0.6, 0.5, 1.6))
d$time <- ceiling(5 * rexp(n, exp(0.5 * (d$x - 5))))
d$event <- rbinom(n, 1, 0.7)
d$score <- round(d$x, 1)
d$level <- factor(d$y)
report <- function(m, v = vcov(m), loglik = c(logLik(m))) list(coef = unname(coef(m)), se = unname(sqrt(diag(v))), loglik = loglik)
cumulative <- function(link) report(ordinal::clm(level ~ x + g, data = d, link = link, gradTol = 1e-10))
vector <- function(family) {
  m <- VGAM::vglm(ordered(y) ~ x + g, family, d, epsilon = 1e-13, maxit = 100)
  list(coef = unname(VGAM::coef(m)), se = unname(sqrt(diag(VGAM::vcov(m)))), loglik = VGAM::logLik(m), fitted = unname(VGAM::fitted(m)[1:3, ]))
}
penalised <- function(m) list(coef = unname(coef(m)), se = unname(sqrt(diag(vcov(m)))), df = unname(m$stats["d.f."]))
u <- with(d, cr.setup(y))
records <- cbind(d[u$subs, ], cohort = u$cohort, passed = 1 - u$y)
pairs <- function(m) list(c = m$concordance, se = sqrt(m$var), count = unname(m$count[1:3]))
po <- ordinal::clm(level ~ x + g, data = d, gradTol = 1e-10)
lowest <- predict(po, d[1:3, c("x", "g")], type = "cum.prob", se.fit = TRUE)
write_reference("ordinal", list(
  data = d[names(d) != "level"],
  cumulative = sapply(c("logit", "probit", "cloglog", "loglog"), cumulative, simplify = FALSE),
  expected = vector(VGAM::cumulative(parallel = TRUE, reverse = TRUE)),
  partial = vector(VGAM::cumulative(parallel = FALSE ~ 1 + x, reverse = TRUE)),
  forward = vector(VGAM::cratio(parallel = TRUE)),
  backward = vector(VGAM::sratio(parallel = TRUE, reverse = TRUE)),
  extended = vector(VGAM::cratio(parallel = FALSE)),
  adjacent = vector(VGAM::acat(parallel = TRUE)),
  penalised = penalised(lrm(y ~ rcs(x, c(4, 5, 6)) * b + g, d, eps = 1e-10, penalty = list(simple = 2, nonlinear = 5, interaction = 20))),
  penalised_extended = penalised(lrm(passed ~ cohort * (x + g), records, eps = 1e-10, penalty = list(simple = 1, interaction = 15))),
  at_most_1 = unname(lowest$cprob1[, 2]), at_most_1_se = unname(lowest$se.cprob1[, 2]),
  c_censored = pairs(concordance(Surv(time, event) ~ score, d, reverse = TRUE)),
  c_ordinal = pairs(concordance(y ~ score, d)), c_binary = pairs(concordance(b ~ score, d))
), c("ordinal", "VGAM", "rms", "survival"))
