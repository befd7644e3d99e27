# Dose-response fits, power, and the chance of crossing sequential bounds.
source("common.R")
suppressMessages({library(mvtnorm); library(survival)})
d <- data.frame(dose = warpbreaks$breaks %/% 12 * 25, response = 1 / seq_len(54) + as.integer(warpbreaks$tension))
fit <- lm(response ~ dose + I(dose^2), d)
lack <- anova(fit, lm(response ~ factor(dose), d))
curve <- list(data = d, table = unname(cbind(coef(summary(fit))[, c(1, 2, 4)], confint(fit))),
              overall = unname(c(summary(fit)$fstatistic[1], summary(fit)$r.squared, summary(fit)$adj.r.squared, sigma(fit))),
              lack = c(lack$F[2], lack$Df[2], lack$`Pr(>F)`[2]),
              diagnostics = unname(cbind(rstandard(fit), hatvalues(fit), cooks.distance(fit))))
size <- power.t.test(delta = 3, sd = 4, power = 0.85, sig.level = 0.01, strict = TRUE, tol = 1e-10)$n

events <- c(40, 55, 170, 300); lower <- c(-1, -0.5, 0.6, 1.9); upper <- c(3.2, 2.9, 2.4, 2)
correlation <- sqrt(outer(events, events, pmin) / outer(events, events, pmax))
crossing <- sapply(1:4, function(k) {
  i <- seq_len(k - 1)
  pmvnorm(c(lower[i], upper[k]), c(upper[i], 40), mean = 0.25 * sqrt(events[1:k] / 4),
          sigma = correlation[1:k, 1:k, drop = FALSE], algorithm = Miwa(steps = 2048))
})

set.seed(17)
trial <- data.frame(start = round(runif(120, 0, 400)), arm = rep(0:1, 60))
trial$days <- ceiling(rexp(120, exp(-0.5 * trial$arm) / 300))
trial$died <- rbinom(120, 1, 0.85)
replay <- t(sapply(c(250, 600), function(cut) {
  known <- transform(subset(trial, start < cut), died = died * (start + days <= cut), days = pmin(days, cut - start))
  test <- survdiff(Surv(days, died) ~ arm, known)
  cox <- coxph(Surv(days, died) ~ arm, known)
  unname(c(nrow(known), sum(test$obs), -diff(log(test$obs / test$exp)), -coef(cox), sqrt(vcov(cox))))
}))
write_reference("trial_design", list(
  curve = curve, size = size, trial = trial, replay = replay,
  bounds = list(events = events, lower = lower, upper = upper, effect = 0.25, crossing = crossing)
), c("mvtnorm", "survival"))
