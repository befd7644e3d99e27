# Pooled tests, selection, indexes, smooths and predictions on simulated data, by rms.
source("common.R")
suppressMessages({library(rms); library(survival)})
set.seed(13)
n <- 300
d <- data.frame(x = round(rnorm(n, 5), 2), g = sample(c("a", "b", "c"), n, TRUE), u = round(runif(n), 2), v = round(rnorm(n), 2))
eta <- 0.6 * (d$x - 5) + 0.25 * (d$x - 5)^2 + 0.7 * (d$g == "b")
d$y <- findInterval(eta + rlogis(n), c(0, 1.3))
d$ill <- as.integer(d$y > 0)
d$level <- round(eta + rnorm(n), 2)
d$time <- ceiling(8 * rexp(n, exp(eta)))
d$event <- rbinom(n, 1, 0.75)
dd <- datadist(d); options(datadist = "dd")
logistic <- lrm(ill ~ rcs(x, 4) + g + u + v, d, x = TRUE, y = TRUE, eps = 1e-10)
ordinal <- lrm(y ~ rcs(x, 4) + g + u + v, d, x = TRUE, y = TRUE, eps = 1e-10)
cox <- cph(Surv(time, event) ~ rcs(x, 4) + g + u + v, d, x = TRUE, y = TRUE, surv = TRUE, time.inc = 6, eps = 1e-10)
linear <- ols(level ~ rcs(x, 4) + g + u + v, d, x = TRUE, y = TRUE)
crossed <- anova(lrm(y ~ rcs(x, 4) * g + u, d, eps = 1e-10))
selected <- function(m, ...) { b <- fastbw(m, ...); list(dropped = I(rownames(b$result)), statistic = I(unname(b$result[, "Chi-Sq"]))) }
validated <- function(m, ...) { capture.output(v <- validate(m, B = 1000, ...)); lapply(split(v[, c("index.orig", "index.corrected")], rownames(v)), unname) }
risk <- predict(logistic, type = "fitted")
smooth <- lowess(risk, d$ill, iter = 0, delta = 0)
outside <- plogis(0.3 + 0.9 * (d$x - 5))
ratio <- summary(cox, x = c(4, 6), est.all = FALSE)
km <- summary(survfit(Surv(time, event) ~ I(x > 5), d), times = 6)
curve <- calibrate(logistic, B = 500, predy = seq(sort(risk)[5], sort(risk)[n - 4], length = 50))
partial <- lowess(d$v, resid(logistic, "partial")[, "v"], iter = 0, delta = 0)
write_reference("prediction", list(
  data = d,
  anova = list(statistic = unname(crossed[, 1]), df = unname(crossed[, 2])),
  stats = list(logistic = as.list(logistic$stats), ordinal = as.list(ordinal$stats), cox = as.list(cox$stats), linear = as.list(linear$stats)),
  adjusted_r2 = summary.lm(linear)$adj.r.squared,
  selected = list(cox = selected(cox), logistic = selected(logistic, type = "individual"), ordinal = selected(ordinal, rule = "p", sls = 0.001)),
  validated = list(logistic = validated(logistic), cox = validated(cox), linear = validated(linear), selected = validated(logistic, bw = TRUE)),
  smooth = smooth, partial = partial,
  outside = as.list(val.prob(outside, d$ill, pl = FALSE)),
  ratio = unname(ratio[2, c("Effect", "Lower 0.95", "Upper 0.95")]),
  km = km$surv, corrected = unname(curve[, "calibrated.corrected"]),
  cox_risk = 1 - c(summary(survfit(coxph(Surv(time, event) ~ x + g, d), d[1:3, ]), times = 6)$surv),
  points = nomogram(lrm(ill ~ rcs(x, 4) + g, d, eps = 1e-10), x = 3:7)[c("x", "g")] |> lapply(\(axis) unname(axis$points))
), c("rms", "survival"))
