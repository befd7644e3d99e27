# Searches for a cut in the veteran lung cancer trial, one cut at a time.
source("common.R")
library(survival)
d <- transform(veteran, early = 1 * (time < 60))[c("time", "status", "age", "karno", "diagtime", "prior", "trt", "early")]
d$marker <- d$karno + d$age %/% 10
cuts <- Filter(function(c) mean(d$marker <= c) >= 0.1 && mean(d$marker <= c) <= 0.9, sort(unique(d$marker)))
each <- function(f) sapply(cuts, function(c) unname(f(d$marker > c)))
pearson <- function(group, yates = FALSE) suppressWarnings(chisq.test(group, d$early, correct = yates))$statistic
pairs <- subset(expand.grid(a = cuts, b = cuts), mapply(function(a, b) mean(d$marker > a & d$marker <= b) >= 0.1, a, b))
pairs$statistic <- mapply(function(a, b) unname(pearson(cut(d$marker, c(-Inf, a, b, Inf)))), pairs$a, pairs$b)
z <- c(1.5, 2.4, 3.3)
set.seed(11)
ages <- Filter(function(c) mean(d$age <= c) >= 0.1 && mean(d$age <= c) <= 0.9, sort(unique(d$age)))
steps <- 1 * outer(d$age, ages, ">")
shuffled <- coin::independence_test(early ~ age, d, xtrafo = function(x) steps, teststat = "maximum",
                                    distribution = coin::approximate(2e5))
fit <- coxph(Surv(time, status) ~ karno, d)
write_reference("cutpoints", list(
  patients = `rownames<-`(d, NULL), cuts = cuts,
  logrank = each(function(high) survdiff(Surv(d$time, d$status) ~ high)$chisq),
  hazard_ratio = each(function(high) exp(coef(coxph(Surv(d$time, d$status) ~ high)))),
  pearson = each(pearson), yates = each(function(high) pearson(high, TRUE)),
  two_cuts = unname(unlist(pairs[which.max(pairs$statistic), ])),
  z = z, miller_siegmund = sapply(z, maxstat::pLausen92, minprop = 0.2, maxprop = 0.9),
  modified = sapply(z, maxstat::pLausen94, N = 80, m = seq(16, 72, 4)),
  permutation = as.numeric(coin::pvalue(shuffled)),
  predicted = c(quantile(survfit(fit, data.frame(karno = c(10, 99))), 0.25, conf.int = FALSE)),
  medians = c(quantile(survfit(Surv(time, status) ~ I(karno > 60), d), 0.45, conf.int = FALSE)),
  lowess = lowess(d$age, d$early, f = 0.7, iter = 0, delta = 0)$y[c(1, nrow(d))]
), c("survival", "maxstat", "coin"))
