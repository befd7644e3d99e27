# A simulated cohort: piecewise exponential fits by survSplit and glm, and attributable fractions
# from the textbook formula with numerical gradients.
source("common.R")
library(survival)
set.seed(10)
n <- 500
d <- data.frame(smoke = sample(c("current", "former", "never"), n, TRUE), born = sample(c(1930, 1950), n, TRUE),
                bmi = round(rnorm(n, 27, 4), 1), male = rbinom(n, 1, 0.5))
ill <- rexp(n, 0.03 * exp(0.08 * (d$bmi - 27) + 0.6 * (d$smoke == "current")))
dies <- rexp(n, 0.03 * exp(0.9 * (d$smoke == "current") + 0.6 * (d$born == 1930)))
end <- runif(n, 6, 16)
# Times are rounded up to half-years, so that some events fall on a cut or on the day of death.
up <- function(t) ceiling(2 * t) / 2
d <- transform(d, died = as.integer(dies <= end), death_time = up(pmin(dies, end)),
               ill = as.integer(ill <= pmin(dies, end)), ill_time = up(pmin(ill, dies, end)))
cuts <- c(0, 3, 7, 12)
fit <- function(time, event) {
  long <- survSplit(Surv(t, y) ~ ., data.frame(d, t = time, y = event), cut = cuts[-1], episode = "period")
  long <- long[long$period <= 3, ]
  long$cell <- interaction(long$period, long$born)
  glm(y ~ 0 + cell + smoke + bmi + male + bmi:male + offset(log(t - tstart)), poisson, long,
      control = list(epsilon = 1e-14))
}
disease <- fit(d$ill_time, d$ill)
first_death <- fit(d$ill_time, d$died * (1 - d$ill))
death <- fit(d$death_time, d$died)
hazards <- function(b, p) {
  x <- with(p, cbind(smoke == "former", smoke == "never", bmi, male, bmi * male))
  exp(t(matrix(b[1:6], 3))[1 + (p$born == 1950), ] + c(x %*% b[7:11]))
}
risk <- function(b, p, t) {
  own <- hazards(b[1:11], p)
  all <- own + if (length(b) > 11) hazards(b[12:22], p) else 0
  s <- cbind(1, exp(-t(apply(t(all) * diff(pmin(cuts, t)), 2, cumsum))))
  mean(rowSums(own / all * (s[, 1:3] - s[, 2:4])))
}
delta <- function(f, fits) {
  b <- unlist(lapply(fits, coef))
  g <- sapply(seq_along(b), function(i) { h <- 1e-6 * (seq_along(b) == i); (f(b + h) - f(b - h)) / 2e-6 })
  c(f(b), sqrt(c(g %*% as.matrix(Matrix::bdiag(lapply(fits, vcov))) %*% g)))
}
changed <- function(p) transform(p, smoke = ifelse(smoke == "current", "former", smoke), bmi = pmin(bmi, 28))
paf <- function(b, p, from, to) 1 - (risk(b, changed(p), to) - risk(b, changed(p), from)) / (risk(b, p, to) - risk(b, p, from))
both <- list(disease, first_death)
write_reference("attributable", list(
  data = d, coef = unname(c(coef(disease), coef(first_death))), cov = unname(vcov(disease)),
  disease = delta(function(b) paf(b, d, 0, 10), both),
  death_by_period = delta(function(b) paf(b, d, 5, 10), list(death)),
  risk_difference = delta(function(b) risk(b, d, 10) - risk(b, changed(d), 10), both),
  women_minus_men = delta(function(b) paf(b, d[d$male == 0, ], 0, 10) - paf(b, d[d$male == 1, ], 0, 10), both)
), "survival")
