# Multi-centre methods on invented tables, by stats, metafor, survival and lme4.
source("common.R")
suppressMessages({library(metafor); library(lme4); library(survival)})
set.seed(20)
k <- 10
d <- data.frame(site = rep(1:k, each = 2), drug = c(1, 0), n = sample(25:70, 2 * k, TRUE), score = rep(round(rnorm(k), 1), each = 2))
d$cured <- rbinom(2 * k, d$n, plogis(-0.7 + rnorm(k, 0, 0.6)[d$site] + (d$drug - 0.5) * rnorm(k, 0.5, 0.8)[d$site]))
d$x <- d$drug - 0.5
a <- d$cured[d$drug == 1]; n1 <- d$n[d$drug == 1]; c0 <- d$cured[d$drug == 0]; n2 <- d$n[d$drug == 0]
tables <- array(rbind(a, c0, n1 - a, n2 - c0), c(2, 2, k))
fit <- function(f, link = "logit", ...) glm(update(cbind(cured, n - cured) ~ 1, f), binomial(link), d, control = glm.control(1e-14, 500), ...)
measures <- function(measure, link) {
  mh <- rma.mh(ai = a, n1i = n1, ci = c0, n2i = n2, measure = measure, add = 0, correct = FALSE)
  dl <- rma(ai = a, n1i = n1, ci = c0, n2i = n2, measure = measure, add = 0, method = "DL")
  start <- c(rep(binomial(link)$linkfun(0.3), k), 0)
  common <- fit(~ 0 + factor(site) + drug, link, start = start)
  sloped <- fit(~ 0 + factor(site) + drug + drug:score, link, start = c(start, 0))
  list(mh = c(mh$beta, mh$se), dl = c(dl$beta, dl$se, sqrt(dl$tau2)), q = dl$QE, blup = blup(dl)$pred, blup_se = blup(dl)$se,
       fixed = coef(common)[["drug"]], deviance = deviance(common), pearson = sum(residuals(common, "pearson")^2),
       lr = deviance(fit(~ 0 + factor(site), link, start = start[1:k])) - deviance(common),
       sloped = unname(tail(coef(sloped), 2)), sloped_se = unname(tail(sqrt(diag(vcov(sloped))), 2)), sloped_loglik = c(logLik(sloped)))
}
mh <- rma.mh(ai = a, n1i = n1, ci = c0, n2i = n2, add = 0, correct = FALSE)
logit <- fit(~ 0 + factor(site) + drug)
people <- d[rep(1:nrow(d), d$n), ]; people$y <- unlist(Map(function(s, n) rep(1:0, c(s, n - s)), d$cured, d$n))
given <- clogit(y ~ drug + strata(site), people)
exact <- mantelhaen.test(tables, exact = TRUE)
standard <- function(contrast) {
  value <- function(b) contrast(sapply(1:0, function(x) weighted.mean(plogis(b[1:k] + x * b[k + 1]), n1 + n2)))
  g <- sapply(1:(k + 1), function(j) { h <- 1e-5 * (1:(k + 1) == j); (value(coef(logit) + h) - value(coef(logit) - h)) / 2e-5 })
  c(value(coef(logit)), sqrt(g %*% vcov(logit) %*% g))
}
tight <- glmerControl("bobyqa", tolPwrss = 1e-13, optCtrl = list(rhoend = 1e-10))
mixed <- function(m) list(coef = unname(fixef(m)), se = unname(sqrt(diag(as.matrix(vcov(m))))), sd = unname(getME(m, "theta")), effects = unname(as.matrix(ranef(m)$site)))
write_reference("centres", list(
  data = d, `odds-ratio` = measures("OR", "logit"), `risk-ratio` = measures("RR", "log"), `risk-difference` = measures("RD", "identity"),
  cmh = mh$MH, breslow_day = mh$BD, tarone = mh$TA, fixed_se = sqrt(vcov(logit)["drug", "drug"]),
  profile = unname(suppressMessages(MASS:::confint.glm(logit, "drug"))),
  levels = unname(coef(summary(logit))[1:k, 1:2]),
  conditional = unname(c(coef(given), sqrt(vcov(given)))), exact = c(exact$conf.int, exact$p.value),
  standardised = list(`risk-difference` = standard(function(p) p[1] - p[2]), `risk-ratio` = standard(function(p) log(p[1] / p[2]))),
  random = mixed(glmer(cbind(cured, n - cured) ~ x + (1 | site), d, binomial, tight, nAGQ = 15)),
  laplace = mixed(glmer(cbind(cured, n - cured) ~ x + (1 + x || site), d, binomial, tight))
), c("metafor", "lme4", "survival"))
