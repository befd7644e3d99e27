# Rubin's rules by mice, on tables that mice imputed from simulated data.
source("common.R")
suppressMessages({library(mice); library(survival)})
set.seed(18)
n <- 90
d <- data.frame(a = round(rnorm(n), 1), g = factor(sample(c("p", "q", "r"), n, TRUE)))
d$b <- round(0.5 * d$a + rnorm(n), 1)
d$y <- round(d$a + d$b + (d$g == "q") + rnorm(n), 1)
d$ill <- rbinom(n, 1, plogis(0.6 * d$a))
d$visits <- rpois(n, exp(0.3 * d$b))
d$years <- ceiling(5 * rexp(n, exp(0.4 * d$a)))
d$died <- rbinom(n, 1, 0.7)
for (name in c("a", "b", "g")) d[sample(n, 20), name] <- NA
imputed <- mice(d, m = 5, printFlag = FALSE)
tight <- glm.control(1e-14)
pooled <- function(fits, ...) {
  found <- pool(fits, ...)
  s <- summary(found, conf.int = TRUE)
  list(table = unname(cbind(s$estimate, s$std.error, s$`2.5 %`, s$`97.5 %`, s$p.value)),
       df = s$df, fmi = found$pooled$fmi)
}
linear <- with(imputed, lm(y ~ a + b + g))
joint <- mitml::testConstraints(linear$analyses, constraints = c("gq", "gr"), method = "D1")$test
write_reference("missing", list(
  tables = complete(imputed, "long"), linear = pooled(linear), large = pooled(linear, dfcom = Inf),
  logistic = pooled(with(imputed, glm(ill ~ a + b + g, binomial, control = tight))),
  poisson = pooled(with(imputed, glm(visits ~ a + b + g, poisson, control = tight))),
  cox = pooled(with(imputed, coxph(Surv(years, died) ~ a + b + g, eps = 1e-11))),
  joint = unname(joint[1, 1:4])
), c("mice", "mitml", "survival"))
