# Simulated 2x2 tables, by stats, metafor and Epi. Stratum 5 has an empty cell, 6 no cases,
# 7 only cases, and 8 nobody unexposed.
source("common.R")
set.seed(18)
n1 <- c(60, 45, 80, 33, 12, 9, 3, 7); n0 <- c(70, 90, 41, 58, 15, 6, 2, 0)
a <- c(rbinom(4, n1[1:4], c(.3, .5, .4, .6)), 4, 0, 3, 2)
c0 <- c(rbinom(4, n0[1:4], c(.2, .2, .35, .4)), 0, 0, 2, 0)
cells <- data.frame(stratum = 1:8, exposed = rep(c(1, 0), each = 8), ill = rep(c(1, 0), each = 16),
                    n = c(a, c0, n1 - a, n0 - c0))
mh <- function(measure, k) metafor::rma.mh(ai = a[k], n1i = n1[k], ci = c0[k], n2i = n0[k],
  measure = measure, add = 0, to = "none", drop00 = FALSE, correct = FALSE, level = 90)
row <- function(measure) with(suppressWarnings(mh(measure, 1:7)), {
  back <- if (measure == "RD") identity else exp
  c(back(beta), se, back(ci.lb), back(ci.ub), pval)
})
tables <- xtabs(n ~ I(1 - exposed) + I(1 - ill) + stratum, cells)
cmh <- mantelhaen.test(tables, correct = FALSE, conf.level = 0.9)
whole <- apply(tables, 1:2, sum)
write_reference("two_by_two", list(
  cells = cells, pooled = lapply(c("RR", "RD", "OR"), row),
  cmh = unname(c(cmh$statistic, cmh$p.value)), odds = unname(c(cmh$estimate, cmh$conf.int)),
  breslow_day = with(suppressWarnings(mh("OR", 1:5)), c(BD, BDp)),
  ratios = unname(Epi::twoby2(whole, print = FALSE)$measures[1:2, ]),
  difference = c(prop.test(whole, correct = FALSE)$conf.int),
  pearson = with(chisq.test(whole, correct = FALSE), unname(c(statistic, p.value)))
), c("metafor", "Epi"))
