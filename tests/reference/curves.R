# Kaplan-Meier and Aalen-Johansen on simulated data with ties and late entry, by survival and etm.
source("common.R")
library(survival)
set.seed(2)
n <- 150
d <- data.frame(entry = sample(0:4, n, TRUE, c(6, 1, 1, 1, 1)), status = sample(0:2, n, TRUE))
d$exit <- d$entry + sample(1:12, n, TRUE)
times <- c(1, 3, 4.5, 8, 12)
km <- lapply(c("log-log" = "log-log", log = "log", logit = "logit", plain = "plain"), function(kind) {
  s <- summary(survfit(Surv(entry, exit, status == 1) ~ 1, d, conf.type = kind), times)
  data.frame(estimate = s$surv, se = s$std.err, lower = s$lower, upper = s$upper)
})
moves <- matrix(FALSE, 3, 3)
moves[1, 2:3] <- TRUE
records <- data.frame(id = 1:n, from = 0, to = ifelse(d$status == 0, "cens", d$status), entry = d$entry, exit = d$exit)
fit <- etm::etm(records, c("0", "1", "2"), moves, "cens", s = 0)
write_reference("curves", list(
  data = d, times = times, km = km,
  risk = etm::trprob(fit, "0 1", times), risk_se = sqrt(etm::trcov(fit, "0 1", times))
), c("survival", "etm"))
