# Marginal models on a simulated panel with gaps, by geepack and survey.
source("common.R")
suppressMessages({library(geepack); library(survey)})
set.seed(8)
n <- 80
d <- data.frame(id = rep(1:n, each = 4), wave = rep(1:4, n), arm = rep(rbinom(n, 1, 0.5), each = 4),
                x = round(rnorm(4 * n), 2), years = round(runif(4 * n, 1, 2), 2),
                w = rep(round(runif(n, 1, 4), 1), each = 4))
d$stratum <- (d$id - 1) %/% 20; d$school <- (d$id - 1) %% 4
u <- rep(rnorm(n), each = 4)
d$ill <- rbinom(4 * n, 1, plogis(-0.6 + u + 0.5 * d$arm + 0.3 * d$x))
d$visits <- rpois(4 * n, d$years * exp(0.3 * u + 0.2 * d$x))
d$level <- round(0.6 * u + d$x + rnorm(4 * n), 2)
full <- d
d <- d[runif(4 * n) < 0.8, ]
tight <- geese.control(epsilon = 1e-11, maxit = 200)
report <- function(m) list(coef = unname(coef(m)), se = sqrt(diag(m$geese$vbeta)), alpha = unname(m$geese$alpha),
                           naive = sqrt(diag(m$geese$vbeta.naiv)), scale = unname(m$geese$gamma))
# geepack's own unstructured matrix cannot take gaps, so each pair's parameter is spelt out.
pairs <- do.call(rbind, lapply(split(d$wave, d$id), function(w) if (length(w) > 1) t(combn(w, 2))))
z <- list(unstructured = model.matrix(~ 0 + factor(10 * pairs[, 1] + pairs[, 2])),
          banded = 1 * outer(pairs[, 2] - pairs[, 1], 1:2, "=="))
models <- list(binomial = ill ~ arm + x, poisson = visits ~ arm + x + offset(log(years)), gaussian = level ~ arm + x)
fits <- list()
for (f in names(models)) {
  for (s in c("independence", "exchangeable", "ar1"))
    fits[[f]][[s]] <- report(geeglm(models[[f]], f, d, id = id, waves = wave, corstr = s, control = tight))
  for (s in names(z))
    fits[[f]][[s]] <- report(geeglm(models[[f]], f, d, id = id, corstr = "userdefined", zcor = z[[s]], control = tight))
}
exact <- glm.control(1e-14, 100)
design <- svydesign(~school, strata = ~stratum, weights = ~w, data = d, nest = TRUE)
survey_fit <- function(m) list(coef = unname(coef(m)), se = unname(SE(m)))
shares <- svyby(~ill, ~arm + wave, design, svymean)
overall <- svyciprop(~ill, design, method = "xlogit")
rare <- subset(design, x > 1.2)
write_reference("gee", list(
  data = d, fits = fits,
  survey = survey_fit(svyglm(ill ~ arm + x, design, family = quasibinomial, control = exact)),
  domain = survey_fit(svyglm(level ~ arm, rare)),
  by_subject = survey_fit(svyglm(ill ~ arm + x, svydesign(~id, weights = ~w, data = d), family = quasibinomial, control = exact)),
  shares = shares, overall = c(as.numeric(overall), as.numeric(confint(overall)))
), c("geepack", "survey"))
