# Ordinary data that are easy to refuse: a heaped variable, a risk of 0, and a blank left end.
source("common.R")
suppressMessages({library(rms); library(survival)})
set.seed(15)
amount <- function(n) round(rgamma(n, 2, 0.1) + 0.5, 1)
heaped <- list(low = c(rep(0, 135), amount(165)), high = c(100 - amount(165), rep(100, 135)),
               both = c(rep(0, 120), round(runif(90, 1, 99), 1), rep(100, 90)))
cases <- expand.grid(count = 4:5, heap = names(heaped), stringsAsFactors = FALSE)
knots <- Map(function(heap, count) {
  list(heap = heap, count = count, knots = Hmisc::rcspline.eval(heaped[[heap]], nk = count, knots.only = TRUE))
}, cases$heap, cases$count, USE.NAMES = FALSE)

risks <- data.frame(risk = round(runif(150, 0.02, 0.9), 3))
risks$ill <- rbinom(150, 1, risks$risk^1.3)
risks[1:3, ] <- list(c(0, 0, 1), c(0, 0, 1))
checked <- suppressWarnings(val.prob(risks$risk, risks$ill, pl = FALSE))

visits <- data.frame(dose = round(runif(90, 0, 2), 1))
onset <- rweibull(90, 1.6, 9 * exp(-0.4 * visits$dose))
visits$left <- pmin(3 * floor(onset / 3), 9)
visits$right <- ifelse(onset > 9, NA, visits$left + 3)
visits$left[visits$left == 0] <- NA
families <- c(weibull = "weibull", `log-normal` = "lognormal", `log-logistic` = "loglogistic", exponential = "exponential")
fits <- lapply(families, function(family) {
  fit <- survreg(Surv(left, right, type = "interval2") ~ dose, visits, dist = family,
                 control = survreg.control(rel.tolerance = 1e-13))
  list(coef = unname(coef(fit)), se = unname(sqrt(diag(vcov(fit)))), loglik = fit$loglik[2])
})
write_reference("awkward_data", list(
  heaped = heaped, knots = knots, risks = risks, calibration = unname(checked[c("Intercept", "Slope")]),
  visits = visits, survreg = fits
), c("Hmisc", "rms", "survival"))
