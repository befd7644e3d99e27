# Limits and tests that rest on few degrees of freedom: a survey's subgroups, and lm's F tests.
source("common.R")
suppressMessages(library(survey))
set.seed(8)
d <- expand.grid(person = 1:10, unit = 1:3, stratum = 1:8)
n <- nrow(d)
d$region <- c("coast", "coast", "hills", "hills", "hills", "plain", "plain", "plain")[d$stratum]
# Renters live in only some units of some strata, so their group cuts across the design.
d$renter <- as.integer(d$stratum %in% c(1, 3, 4, 6, 7) & (d$unit < 3 | d$stratum == 4) & d$person > 3)
d$w <- round(runif(n, 20, 90))
d$x <- round(rnorm(n), 2)
d$diet <- sample(c("fish", "meat", "plants"), n, TRUE)
shared <- rnorm(24, 0, 0.4)[3 * (d$stratum - 1) + d$unit]
d$y <- round(0.4 * d$x + 0.3 * (d$diet == "meat") + shared + rnorm(n), 2)
d$ill <- rbinom(n, 1, plogis(-0.4 + 0.5 * d$x + shared))
design <- svydesign(~unit, strata = ~stratum, weights = ~w, data = d, nest = TRUE)

share <- function(part) {
  found <- svyciprop(~ill, part, method = "xlogit", df = degf(part))
  list(df = degf(part), values = unname(c(coef(found), SE(found), confint(found))))
}
# svyglm would take a further degree of freedom for each slope; Stata and SUDAAN do not.
model <- function(formula, part, family) {
  fit <- svyglm(formula, part, family = family, control = glm.control(1e-14))
  test <- regTermTest(fit, ~diet, df = degf(part))
  list(df = degf(part), estimate = unname(coef(fit)), se = unname(SE(fit)),
       lower = unname(confint(fit, ddf = degf(part))[, 1]),
       p = unname(coef(summary(fit, df.resid = degf(part)))[, 4]),
       diet = c(test$Ftest, test$df, test$ddf, test$p))
}
parts <- list(hills = subset(design, region == "hills"), renter = subset(design, renter == 1))

few <- d[seq(1, n, by = 8), ]
full <- lm(y ~ diet + x + I(x^2), few)
f_test <- function(smaller) unlist(anova(lm(smaller, few), full)[2, c("F", "Df", "Res.Df", "Pr(>F)")], use.names = FALSE)

write_reference("subgroups", list(
  data = d,
  regions = lapply(split(d$region, d$region), function(r) share(subset(design, region == r[1]))),
  renters = share(parts$renter),
  gaussian = lapply(parts, function(part) model(y ~ diet + x, part, gaussian())),
  binomial = lapply(parts, function(part) model(ill ~ diet + x, part, quasibinomial())),
  lm = list(diet = f_test(y ~ x + I(x^2)), x = f_test(y ~ diet), bend = f_test(y ~ diet + x), all = f_test(y ~ 1))
), "survey")
