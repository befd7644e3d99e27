# Propensity scores on simulated data, by stats, MASS, MatchIt and survey.
source("common.R")
suppressMessages({library(MatchIt); library(survey)})
set.seed(4)
n <- 300
d <- data.frame(a = round(rnorm(n), 3), b = round(rexp(n), 3), g = sample(c("p", "q", "r"), n, TRUE),
                noise = round(rnorm(n), 3))
d$t <- rbinom(n, 1, plogis(-1.5 + 0.6 * d$a + 0.4 * d$b + 0.4 * (d$g == "q")))
d$y <- round(d$t + d$a + 0.5 * d$b + rnorm(n), 3)
d$ill <- rbinom(n, 1, plogis(-0.5 + 0.8 * d$t + 0.5 * d$a))
model <- t ~ a + b + g
fit <- glm(model, binomial, d, control = glm.control(1e-14))
d$e <- unname(fitted(fit))
logit <- qlogis(d$e)
width <- 0.2 * sqrt(mean(tapply(logit, d$t, var)))
# MatchIt 4.5.1 can miss the nearest control when it is given scores, so it gets their distances.
matched <- function(caliper = Inf, ...) {
  sorted <- d[order(-d$e), ]
  gaps <- with(sorted, abs(outer(qlogis(e[t == 1]), qlogis(e[t == 0]), "-")))
  m <- matchit(model, sorted, distance = ifelse(gaps > caliper, Inf, gaps), m.order = "data", ...)
  s <- summary(m)$sum.matched
  list(pairs = sum(!is.na(m$match.matrix)), difference = s[c("a", "b"), 1] - s[c("a", "b"), 2])
}
d$k <- floor(4 * rank(d$e) / (n + 1)) + 1
d$w <- ifelse(d$t == 1, 1 / d$e, 1 / (1 - d$e))
design <- svydesign(~1, weights = ~w, data = d)
effect <- function(m) unname(c(coef(m)["t"], sqrt(vcov(m)["t", "t"])))
write_reference("propensity", list(
  data = d, discriminant = unname(predict(MASS::lda(model, d))$posterior[, 2]),
  stepwise = names(coef(step(glm(t ~ 1, binomial, d), ~ a + b + g + noise, k = qchisq(0.95, 1), trace = 0))),
  nearest = matched(), caliper = matched(caliper = width), replace = matched(replace = TRUE),
  t = unname(-t.test(a ~ t, d, var.equal = TRUE)$statistic),
  f = c(anova(lm(a ~ factor(k) + t, d))["t", "F value"], anova(lm(a ~ factor(k) * t, d))[3, "F value"]),
  weighted = effect(svyglm(y ~ t, design)), odds = effect(svyglm(ill ~ t, design, family = quasibinomial)),
  score = effect(lm(y ~ t + e + b, d)), strata = effect(glm(ill ~ t + factor(k), binomial, d, control = glm.control(1e-14))),
  # Only the controls are enough for a slope of their own in each stratum.
  within = mean(predict(lm(y ~ factor(k) + a, d[d$t == 1, ]), d) - predict(lm(y ~ factor(k) * a, d[d$t == 0, ]), d))
), c("MatchIt", "MASS", "survey"))
