# Cox models with tt() terms, and with covariates that tmerge updates at visits. Simulated data.
library(survival)
set.seed(3)
n <- 80
d <- data.frame(id = 1:n, x = round(rnorm(n), 2), arm = sample(c("a", "b", "c"), n, TRUE),
                ward = rep(0:1, n / 2), w = round(runif(n, 0.5, 3), 1), family = (1:n + 2) %/% 3)
d$exit <- ceiling(rweibull(n, ifelse(d$arm == "a", 0.8, 1.6), 12 * exp(-0.3 * d$x)))
d$died <- rbinom(n, 1, 0.8)
d$entry <- floor(d$exit * runif(n)) * rbinom(n, 1, 0.4)
told <- function(fit) list(coef = unname(coef(fit)), se = unname(sqrt(diag(vcov(fit)))))
by_log <- function(x, t, ...) x * log(t)
plain <- coxph(Surv(exit, died) ~ x + arm + tt(x), d, tt = by_log)
# Split at every event time, the term in time is an ordinary column.
cut <- survSplit(Surv(entry, exit, died) ~ ., d, cut = unique(d$exit))
cut <- transform(cut, b = (arm == "b") * exit, c = (arm == "c") * exit)
full <- Surv(entry, exit, died) ~ x + arm + b + c + strata(ward)

v <- data.frame(id = sample(n, 260, TRUE), day = sample(-1:14, 260, TRUE), lab = round(rnorm(260), 2))
v <- v[!duplicated(v[1:2]), ]
v$lab[sample(nrow(v), 25)] <- NA
merged <- tmerge(d[c("id", "x")], d, id = id, died = event(exit, died), tstart = entry, tstop = exit)
merged <- tmerge(merged, v, id = id, lab = tdc(day, lab))
updated <- coxph(Surv(tstart, tstop, died) ~ x + lab, merged)
jsonlite::write_json(list(
  data = d, visits = v, log = told(plain), loglik = plain$loglik[2],
  weighted = told(coxph(full, cut, weights = w, cluster = id)),
  clustered = told(coxph(full, cut, cluster = family, ties = "breslow")),
  updated = told(updated)
), "changing_in_time.json", digits = 12, dataframe = "columns", na = "null", auto_unbox = TRUE)
