# Generalised linear models on simulated data, by stats, sandwich, MASS and Hmisc.
source("common.R")
set.seed(3)
n <- 200
d <- data.frame(x = round(rnorm(n), 3), g = sample(c("a", "b", "c"), n, TRUE), site = sample(40, n, TRUE),
                years = round(runif(n, 1, 4), 2), w = round(runif(n, 0.5, 3), 2))
d$sick <- rbinom(n, 1, plogis(-1.2 + 0.4 * d$x + 0.4 * (d$g == "b")))
d$visits <- rpois(n, d$years * exp(0.3 * d$x))
d$level <- round(2 + d$x + rnorm(n), 3)
fit <- function(...) glm(..., data = d, control = glm.control(1e-14, 200))
report <- function(m, v = vcov(m)) list(coef = unname(coef(m)), se = unname(sqrt(diag(v))), loglik = c(logLik(m)), deviance = deviance(m))
logit <- fit(sick ~ x + g, binomial)
weighted <- glm(sick ~ x + g, quasibinomial, d, weights = w, control = glm.control(1e-14))
predicted <- predict(logit, d[1:3, ], type = "response", se.fit = TRUE)
write_reference("glm", list(
  data = d,
  gaussian = report(fit(level ~ x + g, gaussian)), logit = report(logit),
  probit = report(fit(sick ~ x + g, binomial("probit"))),
  cloglog = report(fit(sick ~ x + g, binomial("cloglog"))),
  log = report(fit(sick ~ x + g, binomial("log"), start = c(-1.5, 0, 0, 0))),
  poisson = report(fit(visits ~ x + g + offset(log(years)), poisson)),
  quasi = report(fit(visits ~ x + g + offset(log(years)), quasipoisson)),
  cluster = report(logit, sandwich::vcovCL(logit, d$site, type = "HC0")),
  weighted = report(weighted, sandwich::sandwich(weighted)),
  spline = report(fit(sick ~ Hmisc::rcspline.eval(x, nk = 4, inclx = TRUE), binomial)),
  profile = unname(suppressMessages(MASS:::confint.glm(logit))["x", ]),
  predicted = unname(predicted$fit), predicted_se = unname(predicted$se.fit)
), c("sandwich", "MASS", "Hmisc"))
