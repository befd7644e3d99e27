# Regression-adjusted effects after matching, in strata and on the score, where the effect varies.
source("common.R")
suppressMessages({library(MatchIt); library(sandwich)})
set.seed(23)
n <- 500
d <- data.frame(a = round(rnorm(n), 3), b = round(runif(n, -2, 2), 3))
d$t <- rbinom(n, 1, plogis(-0.6 + 0.5 * d$a + 0.2 * d$b))
d$y <- round(d$a + 0.4 * d$b^2 + d$t * (2 + d$a - 0.5 * d$b) + rnorm(n), 3)
d$e <- unname(fitted(glm(t ~ a + b, binomial, d, control = glm.control(1e-14))))
people <- list(everyone = rep(TRUE, n), treated = d$t == 1, controls = d$t == 0)

# Matching: the treated's outcomes, less what a regression in their controls predicts for them.
sorted <- d[order(-d$e), ]
gaps <- with(sorted, abs(outer(qlogis(e[t == 1]), qlogis(e[t == 0]), "-")))
pairs <- matchit(t ~ a + b, sorted, distance = gaps, m.order = "data")$match.matrix
treated <- d[rownames(pairs), ]
controls <- d[pairs[, 1], ]
matched <- mean(treated$y - predict(lm(y ~ a + b, controls), treated))

# Strata: a regression in each group, averaged over the estimand's people. With two strata each
# group has 30 or more in each, and so slopes of its own there. With eight it has not.
in_strata <- function(size, formula) {
  d$k <- factor(floor(size * rank(d$e) / (n + 1)))
  stopifnot(all(tapply(d$y, d[c("t", "k")], length) >= 30) == (size == 2),
            size == 2 || all(apply(table(d$t, d$k), 1, min) < 30))
  gap <- predict(lm(formula, d[d$t == 1, ]), d) - predict(lm(formula, d[d$t == 0, ]), d)
  lapply(people, function(who) mean(gap[who]))
}

# Separate lines: the coefficient of treatment, with every term centred on the estimand's people.
separate <- lapply(people, function(who) {
  fit <- lm(y ~ t * (I(e - mean(e[who])) + I(b - mean(b[who]))), d)
  # The centres are a sample's means, which adds the variance of the mean of the people's effects.
  gains <- (predict(fit, transform(d, t = 1)) - predict(fit, transform(d, t = 0)))[who]
  c(coef(fit)[["t"]], sqrt(c(vcovHC(fit, "HC0")["t", "t"], vcov(fit)["t", "t"]) + var(gains) / sum(who)))
})
write_reference("adjusted_effects", list(
  data = d[c("a", "b", "t", "y")], matched = matched, controls = sort(as.integer(pairs) - 1),
  own_slopes = in_strata(2, y ~ k * (a + b)), common_slopes = in_strata(8, y ~ k + a + b), separate = separate
), c("MatchIt", "sandwich"))
