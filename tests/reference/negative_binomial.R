# Negative binomial regression on simulated counts, by MASS::glm.nb and sandwich.
source("common.R")
library(MASS)
set.seed(18)
n <- 150
d <- data.frame(x = round(rnorm(n), 2), g = sample(c("a", "b", "c"), n, TRUE), site = sample(40, n, TRUE),
                years = round(runif(n, 0.2, 4), 2), w = round(runif(n, 0.5, 3), 2))
mu <- d$years * exp(0.4 * d$x + 0.5 * (d$g == "b"))
d$usual <- rnbinom(n, mu = mu, size = 1.5)
d$zeros <- rnbinom(n, mu = 2 * mu, size = 0.2)
d$slight <- rnbinom(n, mu = 10 * mu, size = 150)
d$huge <- rnbinom(n, mu = 8000 * mu, size = 4)
d$x[c(5, 60)] <- NA
control <- glm.control(1e-13, 500)
fit <- function(y, terms = "x + g") glm.nb(as.formula(paste(y, "~", terms, "+ offset(log(years))")), d, control = control)
# SE.theta is taken one step before convergence, so those steps are run further.
theta_se <- function(m) attr(theta.ml(m$y, fitted(m), limit = 100, eps = 1e-8), "SE")
report <- function(m) list(coef = unname(coef(m)), se = unname(sqrt(diag(vcov(m)))), theta = m$theta, theta_se = theta_se(m),
                           loglik = c(logLik(m)), aic = AIC(m), deviance = deviance(m))
usual <- fit("usual")
kept <- na.omit(d)
held <- function(b) glm(usual ~ g + offset(log(years) + b * x), negative.binomial(usual$theta), transform(kept, b = b), control = control)
limit <- function(side) uniroot(function(b) deviance(held(b)) - deviance(usual) - qchisq(0.95, 1), coef(usual)[2] + c(0, side), tol = 1e-11)$root
weighted <- glm.nb(usual ~ x + g + offset(log(years)), kept, weights = w, control = control)
predicted <- predict(usual, transform(d[1:3, ], years = 1), type = "response", se.fit = TRUE)
write_reference("negative_binomial", list(
  data = as.list(d), usual = report(usual), zeros = report(fit("zeros")), slight = report(fit("slight")), huge = report(fit("huge")),
  cluster_se = unname(sqrt(diag(sandwich::vcovCL(usual, kept$site, type = "HC0")))),
  weighted = list(coef = unname(coef(weighted)), se = unname(sqrt(diag(sandwich::sandwich(weighted))))),
  without_g = anova(fit("usual", "x"), usual)[2, "LR stat."], profile = c(limit(-1), limit(1)),
  predicted = unname(predicted$fit), predicted_se = unname(predicted$se.fit)
), c("MASS", "sandwich"))
