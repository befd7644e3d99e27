# Weighted Kaplan-Meier curves and log-rank tests, on a simulated cohort with ties and late entry.
source("common.R")
library(survival)
set.seed(18)

n <- 180
d <- data.frame(id = 1:n, arm = sample(c("a", "b", "c"), n, TRUE), site = sample(1:2, n, TRUE),
                w = round(exp(rnorm(n, 0, 0.7)), 2), entry = sample(0:4, n, TRUE) * rbinom(n, 1, 0.5))
life <- rexp(n, 0.1 * (1 + (d$arm == "b")) * sqrt(d$w))
watched <- runif(n, 2, 30)
d$time <- d$entry + ceiling(pmin(life, watched))
d$died <- as.integer(life < watched)

analyse <- function(y) {
  fit <- survfit(y ~ arm, d, weights = w, id = id, robust = TRUE, conf.type = "log-log")
  steps <- summary(fit, censored = TRUE)
  areas <- function(w) summary(survfit(y ~ d$arm, weights = w, robust = FALSE), rmean = 9.5)$table[, "rmean"]
  # The derivative of each area in each log weight.
  moved <- function(i, by) areas(d$w * exp(by * (1:n == i)))
  influence <- sapply(1:n, function(i) (moved(i, 1e-4) - moved(i, -1e-4)) / 2e-4)
  score <- function(formula) c(coxph(formula, d, weights = w, cluster = id, ties = "breslow")$rscore)
  list(steps = data.frame(steps[c("time", "n.risk", "n.event", "surv", "std.err", "lower", "upper")]),
       median = do.call(cbind, quantile(fit, 0.5)), mean = unname(areas(d$w)),
       mean_se = unname(sqrt(rowSums(influence^2))),
       logrank = score(y ~ arm), stratified = score(y ~ arm + strata(site)))
}
write_reference("weighted_curves", list(data = d, plain = analyse(Surv(d$time, d$died)),
                                        late = analyse(Surv(d$entry, d$time, d$died))), "survival")
