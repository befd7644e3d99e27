# Marginal means and adjusted survival on simulated patients. Run in this folder.
library(survival)
library(emmeans)
library(geepack)
library(nlme)
set.seed(18)
n <- 240
d <- data.frame(
  clinic = rep(1:60, each = 4), age = round(rnorm(n, 60, 10)), sex = sample(c("f", "m"), n, TRUE),
  arm = sample(c("a", "b", "c"), n, TRUE), w = round(runif(n, 0.5, 3), 1)
)
risk <- 0.04 * (d$age - 60) + 0.5 * (d$arm == "b") + rnorm(60, 0, 0.6)[d$clinic]
life <- rexp(n, exp(risk) / 6)
d$time <- ceiling(pmin(life, runif(n, 2, 12)))
d$died <- as.integer(life <= d$time)
d$visits <- rpois(n, d$time * exp(risk) / 2)
d$score <- round(50 + 8 * risk + rnorm(n, 0, 4), 1)

# The mean prediction under each arm, with a gradient by central differences.
standardised <- function(beta, cov, terms, inverse, w = rep(1, n)) {
  means <- function(b) sapply(c("a", "b", "c"), function(level) {
    x <- model.matrix(terms, transform(d, arm = factor(level, c("a", "b", "c"))))
    weighted.mean(inverse(drop(x %*% b)), w)
  })
  g <- sapply(seq_along(beta), function(j) {
    h <- replace(0 * beta, j, 1e-5 * sqrt(cov[j, j]))
    (means(beta + h) - means(beta - h)) / (2 * h[j])
  })
  v <- g %*% cov %*% t(g)
  m <- means(beta)
  log_slope <- c(-1 / m[1], 1 / m[2], 0)
  list(estimate = unname(m), se = unname(sqrt(diag(v))),
       difference_se = sqrt(v[1, 1] + v[2, 2] - 2 * v[1, 2]),
       log_ratio_se = sqrt(drop(log_slope %*% v %*% log_slope)))
}
terms <- ~ arm * age + sex
tight <- glm.control(1e-14, 100)
logistic <- glm(update(terms, died ~ .), binomial, d, control = tight)
poisson <- glm(visits ~ arm * age + sex + offset(log(time)), poisson, d, control = tight)
gee <- geeglm(died ~ arm * age + sex, binomial, d, weights = w, id = clinic,
              control = geese.control(1e-12, 200))
mixed <- lme(score ~ arm * age + sex, d, ~ 1 | clinic, control = lmeControl(msTol = 1e-12))
linear <- emmeans(lm(score ~ arm * age + sex, d), "arm", weights = "proportional")

times <- c(1, 2.5, 6)
curves <- function(fit, w = rep(1, n)) unlist(lapply(c("a", "b", "c"), function(level) {
  each <- survfit(fit, transform(d, arm = level), se.fit = FALSE)
  drop(matrix(summary(each, times, extend = TRUE)$surv, length(times)) %*% w) / sum(w)
}))
# The infinitesimal jackknife: nudge each person's weight in the fit, but not in the average.
weighted <- function(fit_w) coxph(Surv(time, died) ~ arm + age, d, weights = fit_w, ties = "breslow",
                                  eps = 1e-12, toler.chol = 1e-13, model = TRUE)
influence <- sapply(1:n, function(i) {
  nudged <- function(by) curves(weighted(replace(d$w, i, d$w[i] * (1 + by))), d$w)
  (nudged(1e-4) - nudged(-1e-4)) / 2e-4
})
out <- list(
  data = d, times = times,
  logistic = standardised(coef(logistic), vcov(logistic), terms, plogis),
  poisson = standardised(coef(poisson), vcov(poisson), terms, exp),
  gee = standardised(coef(gee), vcov(gee), terms, plogis, d$w),
  mixed = standardised(fixef(mixed), vcov(mixed), terms, identity),
  linear = as.data.frame(linear)[c("emmean", "SE", "lower.CL", "upper.CL")],
  linear_contrast = as.data.frame(summary(contrast(linear, "trt.vs.ctrl"), adjust = "none"))[c("estimate", "SE", "p.value")],
  efron = curves(coxph(Surv(time, died) ~ arm * age + strata(sex), d, eps = 1e-12, toler.chol = 1e-13)),
  weighted = list(estimate = curves(weighted(d$w), d$w), se = sqrt(rowSums(influence^2)),
                  difference_se = sqrt(sum((influence[6, ] - influence[3, ])^2))),
  age = lapply(split(d$age, d$arm), function(x) c(mean(x), sd(x), unname(quantile(x, c(0.5, 0.25, 0.75)))))
)
jsonlite::write_json(out, "standardising.json", dataframe = "columns", digits = NA, auto_unbox = TRUE)
