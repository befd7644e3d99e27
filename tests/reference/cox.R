# Cox models, log-rank tests and curve summaries of the veterans' lung cancer trial, with
# made-up entry times, weights and clusters.
source("common.R")
library(survival)
d <- with(veteran, data.frame(time, status, trt, karno, age, prior, cell = as.character(celltype)))
i <- seq_len(nrow(d))
d$entry <- floor(d$time * (i %% 4) / 6)
d$w <- 1 + (i %% 5) / 2
d$w <- d$w / mean(d$w)
d$id <- i %% 40
new <- data.frame(karno = c(40, 80), age = c(70, 50), cell = c("adeno", "large"), prior = c(0, 10))
times <- c(30, 100, 200)
one <- function(ties) {
  f <- Surv(entry, time, status) ~ karno + age + cell + strata(prior)
  environment(f) <- environment()
  fit <- coxph(f, d, ties = ties, model = TRUE, control = coxph.control(eps = 1e-11))
  weighted <- coxph(f, d, ties = ties, weights = w, cluster = id)
  curves <- summary(survfit(fit, new, conf.type = "log-log"), times)
  kinds <- c("martingale", "deviance", "score", "dfbeta", "schoenfeld", "scaledsch")
  scales <- c("km", "rank", "identity", "log")
  list(coef = unname(coef(fit)), cov = vcov(fit), loglik = fit$loglik, score = fit$score,
       weighted = unname(coef(weighted)), robust = vcov(weighted),
       curves = unclass(curves)[c("surv", "std.err", "lower", "upper")],
       product = summary(survfit(fit, new, stype = 1), times)$surv,
       residuals = sapply(kinds, function(k) unname(head(resid(fit, k), 12)), simplify = FALSE),
       zph = sapply(scales, function(s) unname(cox.zph(fit, s)$table[, 1]), simplify = FALSE))
}
test <- survdiff(Surv(time, status) ~ cell + strata(prior), d)
late <- coxph(Surv(entry, time, status) ~ cell, d, ties = "exact", iter.max = 0)
km <- survfit(Surv(time, status) ~ cell, d, conf.type = "log-log")
aalen <- summary(survfit(Surv(entry, time, status) ~ 1, d), times)
write_reference("cox", list(
  data = d, new = new, efron = one("efron"), breslow = one("breslow"),
  logrank = list(chisq = test$chisq, expected = rowSums(test$exp), late = late$score),
  quantiles = lapply(quantile(km, c(0.25, 0.5)), unname),
  restricted = unname(summary(km, rmean = 150)$table[, c("rmean", "se(rmean)")]),
  odds = list(midp = unname(epitools::or.midp(matrix(c(12, 5, 7, 16), 2))$conf.int),
              exact = c(fisher.test(matrix(c(12, 5, 7, 16), 2))$conf.int)),
  episodes = unname(coef(coxph(Surv(tstart, tstop, died) ~ treated + age, tmerge(
    data.frame(i, age = d$age), data.frame(i, d), id = i, died = event(time, status),
    treated = tdc(karno)
  )))),
  aalen = list(estimate = aalen$cumhaz, se = aalen$std.chaz)
), "survival")
