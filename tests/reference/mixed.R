# Mixed and repeated-measures models on simulated data, by lme4, nlme and stats.
source("common.R")
library(lme4); library(nlme)
set.seed(18)
m <- 60
d <- data.frame(id = rep(1:m, each = 5), visit = rep(0:4, m), arm = rep(rep(0:1, m / 2), each = 5))
d$t <- round(d$visit + runif(nrow(d), -0.3, 0.3), 2)
d$x <- round(rnorm(nrow(d)), 2)
d$weeks <- sample(1:3, nrow(d), TRUE)
a <- rnorm(m)[d$id]; b <- 0.15 * a + rnorm(m, 0, 0.35)[d$id]
d$y <- round(10 + 2 * a + (0.5 + 0.3 * d$arm + b) * d$t + 0.4 * d$x + rnorm(nrow(d), 0, 0.7), 3)
d$ill <- rbinom(nrow(d), 1, plogis(-0.5 + 1.2 * a + 0.5 * d$arm + 0.4 * d$x))
d$fits <- rpois(nrow(d), d$weeks * exp(0.5 + 0.6 * a + (0.6 * b - 0.1) * d$t))
d <- d[runif(nrow(d)) > 0.15, ]
fixed <- function(beta, fit) list(coef = unname(beta), se = unname(sqrt(diag(as.matrix(vcov(fit))))), loglik = c(logLik(fit)))
report <- function(fit) c(fixed(fixef(fit), fit), list(aic = AIC(fit), bic = BIC(fit), sigma = sigma(fit),
  cov = c(as.matrix(Matrix::bdiag(VarCorr(fit)))), effects = unname(as.matrix(ranef(fit)$id))[1:4, ], fitted = unname(fitted(fit))[1:6]))
tight <- list(rhoend = 1e-10)
linear <- function(f, ...) report(lmer(f, d, control = lmerControl("bobyqa", optCtrl = tight), ...))
general <- function(f, ...) report(glmer(f, d, control = glmerControl("bobyqa", tolPwrss = 1e-13, optCtrl = tight), ...))
unstructured <- function(method) {
  fit <- gls(y ~ factor(visit) * arm + x, d, corSymm(form = ~ I(visit + 1) | id), varIdent(form = ~ 1 | visit),
             method = method, control = glsControl(tolerance = 1e-10, msTol = 1e-12))
  whole <- as.character(names(which(table(d$id) == 5))[1])
  c(fixed(coef(fit), fit), list(names = names(coef(fit)), cov = c(getVarCov(fit, individual = whole))))
}
intercept <- lme(y ~ t * arm + x, d, ~ 1 | id)
slopes <- do.call(rbind, lapply(split(d, d$id), function(p) if (nrow(p) > 1) data.frame(arm = p$arm[1], b = coef(lm(y ~ t, p))[[2]])))
one <- slopes$b[slopes$arm == 1]; other <- slopes$b[slopes$arm == 0]
student <- function(...) with(t.test(one, other, ...), c(stderr, conf.int, p.value))
ranks <- wilcox.test(one, other, conf.int = TRUE)
lagged <- function(k) d$ill[match(paste(d$id, d$visit - k), paste(d$id, d$visit))]
chain <- glm(ill ~ arm + x + lagged(1) + lagged(2), binomial, d, control = glm.control(1e-14))
write_reference("mixed", list(
  data = d,
  intercept = linear(y ~ t * arm + x + (1 | id)), slope = linear(y ~ t * arm + x + (1 + t | id)),
  ml = linear(y ~ t * arm + x + (1 + t | id), REML = FALSE), independent = linear(y ~ t * arm + x + (1 + t || id)),
  lme = list(df = unname(intercept$fixDF$X), p = unname(summary(intercept)$tTable[, "p-value"])),
  mmrm_reml = unstructured("REML"), mmrm_ml = unstructured("ML"),
  logistic = general(ill ~ arm + x + (1 | id), family = binomial, nAGQ = 25),
  logistic_3 = general(ill ~ arm + x + (1 | id), family = binomial, nAGQ = 3),
  laplace = general(ill ~ arm + x + (1 | id), family = binomial),
  poisson = general(fits ~ t + arm + offset(log(weeks)) + (1 | id), family = poisson, nAGQ = 25),
  poisson_slope = general(fits ~ t + arm + offset(log(weeks)) + (1 + t | id), family = poisson),
  difference = mean(one) - mean(other), welch = student(), pooled = student(var.equal = TRUE),
  wilcoxon = unname(with(ranks, c(estimate, conf.int, p.value))), transition = fixed(coef(chain), chain)
), c("lme4", "nlme"))
