# Rates and standardisation on simulated strata, by stats, epitools and metafor.
source("common.R")
set.seed(1)
cells <- expand.grid(stratum = 1:6, exposed = 0:1)
cells$years <- round(runif(12, 200, 3000), 1)
cells$events <- rpois(12, cells$years * 0.004 * cells$stratum * (1 + 0.6 * cells$exposed))
a <- cells[cells$exposed == 1, ]
b <- cells[cells$exposed == 0, ]
pooled <- function(fit) c(fit$beta, fit$se)
mh <- function(m) metafor::rma.mh(x1i = a$events, t1i = a$years, x2i = b$events, t2i = b$years, measure = m)
iv <- function(m) metafor::rma(x1i = a$events, t1i = a$years, x2i = b$events, t2i = b$years, measure = m, method = "FE")
standard <- c(30, 25, 20, 12, 8, 5)
mid_p <- function(x, target) uniroot(function(m) ppois(x - 1, m) + dpois(x, m) / 2 - target, c(1e-9, 99), tol = 1e-13)$root
write_reference("rates", list(
  cells = cells, standard = standard,
  mh_ratio = pooled(mh("IRR")), mh_difference = pooled(mh("IRD")),
  iv_ratio = pooled(iv("IRR")), iv_difference = pooled(iv("IRD")),
  q_ratio = iv("IRR")$QE, q_difference = iv("IRD")$QE,
  standardised = unname(epitools::ageadjust.direct(a$events, a$years, stdpop = standard)),
  mid_p_4 = c(mid_p(4, 0.975), mid_p(4, 0.025)),
  ratio_mid_p = unname(epitools::rateratio.midp(c(9, 17), c(800, 500))$measure[2, 2:3]),
  wilson = c(prop.test(7, 31, correct = FALSE)$conf.int), clopper = c(binom.test(7, 31)$conf.int),
  smr = c(poisson.test(17, 9.3, conf.level = 0.9)$conf.int)
), c("epitools", "metafor"))
