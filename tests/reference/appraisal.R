# Hierarchical selection and a risk function on the Mayo trial in primary biliary cirrhosis.
source("common.R")
library(survival)
levels <- list(c("age", "sex"), c("hepato", "spiders", "ascites"), c("factor(stage)", "trt"),
               c("log(bili)", "albumin", "platelet"), c("protime", "ast"))
d <- na.omit(transform(pbc, dead = 1 * (status == 2))[c("time", "dead", all.vars(reformulate(unlist(levels))))])
cox <- function(terms) coxph(reformulate(terms, "Surv(time, dead)"), d)
logistic <- function(terms) glm(reformulate(terms, "dead"), binomial, d, control = list(epsilon = 1e-12))
wald <- function(fitter, terms) {
  fit <- fitter(terms)
  sapply(terms, function(term) {
    at <- startsWith(names(coef(fit)), term)
    pchisq(c(coef(fit)[at] %*% solve(vcov(fit)[at, at], coef(fit)[at])), sum(at), lower.tail = FALSE)
  })
}
prune <- function(fitter, terms, force = NULL) {
  while (length(setdiff(terms, force))) {
    p <- wald(fitter, terms)[setdiff(terms, force)]
    if (max(p) <= 0.05) break
    terms <- setdiff(terms, names(which.max(p)))
  }
  terms
}
backward <- function(fitter, levels, force = NULL) Reduce(function(kept, level) prune(fitter, c(kept, level), force), levels, NULL)
forward <- function(kept, level) {
  while (length(level)) {
    p <- sapply(level, function(term) wald(cox, c(kept, term))[[term]])
    if (min(p) > 0.05) break
    kept <- prune(cox, c(kept, names(which.min(p))))
    level <- setdiff(level, names(which.min(p)))
  }
  kept
}
kept <- backward(cox, levels)
fit <- coxph(Surv(time, dead) ~ age + albumin + protime, d)
write_reference("appraisal", list(
  patients = `rownames<-`(d, NULL), backward = kept, coefficients = unname(coef(cox(kept))),
  forced = backward(cox, levels, "trt"), forward = Reduce(forward, levels, NULL),
  screened = backward(cox, lapply(levels, prune, fitter = cox)), logistic = backward(logistic, levels),
  beta = as.list(coef(fit)), centre = sum(coef(fit) * fit$means),
  baseline = summary(survfit(fit), c(1000, 3000))$surv,
  risks = c(1 - summary(survfit(fit, d[1:3, ]), c(1000, 3000))$surv)
), "survival")
