# Fine-Gray regression and Gray's test, on simulated cohorts.
source("common.R")
library(cmprsk)
set.seed(18)

cohort <- function(n, digits, censored = TRUE) {
  d <- data.frame(x = round(rnorm(n), 2), arm = sample(c("a", "b", "c"), n, TRUE),
                  site = sample(1:2, n, TRUE))
  waits <- cbind(if (censored) rexp(n, 0.12) else Inf, rexp(n, 0.15 * exp(0.5 * d$x)),
                 rexp(n, 0.1 * exp(0.7 * (d$arm == "b"))), rexp(n, 0.03))
  d$time <- round(apply(waits, 1, min), digits)
  d$status <- apply(waits, 1, which.min) - 1
  d
}
# Whole times tie every kind of exit with every other, and some are 0.
cohorts <- list(untied = cohort(120, 6), tied = cohort(150, 0), uncensored = cohort(60, 0, FALSE))
# One arm's follow-up ends early, and one value is missing.
short <- cohort(90, 1)
short$status[short$arm == "c" & short$time > 2] <- 0
short$time[short$arm == "c"] <- pmin(short$time[short$arm == "c"], 2)
short$x[4] <- NA
cohorts$short <- short

analyse <- function(d) lapply(1:2, function(cause) {
  # crr reads the censoring curve just before each time, except at 0. A shift removes the exception.
  fit <- crr(d$time + 1, d$status, cbind(d$x, d$arm == "b", d$arm == "c"), failcode = cause,
             gtol = 1e-12, maxiter = 50)
  risk <- unclass(predict(fit, rbind(c(-1, 0, 0), c(0.5, 1, 0))))
  list(coef = unname(fit$coef), cov = fit$var, times = risk[, 1] - 1, risk = t(risk[, -1]),
       gray = cuminc(d$time, d$status, d$arm)$Tests[cause, ],
       stratified = cuminc(d$time, d$status, d$arm, d$site)$Tests[cause, ])
})
write_reference("competing_risks", lapply(cohorts, function(d) list(data = d, causes = analyse(d))),
                "cmprsk")
