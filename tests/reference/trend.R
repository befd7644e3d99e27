# Trend tests on a simulated trial with unequal groups and three strata.
source("common.R")
suppressMessages({library(coin); library(multcomp); library(mvtnorm)})
set.seed(21)
amounts <- c(0, 1, 2, 5, 10)
n <- c(60, 25, 30, 45, 20)
d <- data.frame(dose = rep(amounts, n), centre = factor(sample(3, sum(n), TRUE)))
d$grade <- findInterval(rlogis(sum(n), 0.07 * d$dose + 0.3 * as.integer(d$centre)), c(-0.5, 0.6, 1.8)) + 1
d$arm <- factor(d$dose)
z <- function(test) as.numeric(statistic(test))
steps <- do.call(rbind, lapply(1:3, function(j) transform(subset(d, grade >= j), on = 1 * (grade > j), block = paste(centre, j))))
pair <- droplevels(subset(d, dose %in% c(0, 10)))
pair$arm <- relevel(pair$arm, "10")
contrasts <- summary(glht(lm(grade ~ arm, d), mcp(arm = "Williams"), alternative = "greater"),
                     test = adjusted(maxpts = 2e6, abseps = 1e-5))$test

# Williams' statistic is the largest of these contrasts, all over one standard error.
pooled <- rev(cumsum(rev(n[-1])))
cov <- 1 / n[1] + 1 / outer(pooled, pooled, pmax)
williams_p <- 1 - pmvt(upper = rep(1.9 * sqrt(1 / n[1] + 1 / n[5]), 4), sigma = cov, df = sum(n) - 5,
                       algorithm = GenzBretz(2e6, 1e-7))
gaps <- diff(diag(5)) %*% diag(1 / n) %*% t(diff(diag(5)))
orthant <- function(v) as.numeric(pmvnorm(lower = rep(0, 4), sigma = v, algorithm = Miwa(512)))

# Weighted least squares on cumulative logits, with a numerical Jacobian.
counts <- table(d$dose, d$grade)
logits <- function(p) qlogis(1 - cumsum(p)[1:3] / sum(p))
blocks <- lapply(1:5, function(i) {
  p <- counts[i, ] / n[i]
  g <- sapply(1:4, function(j) (logits(p + 1e-6 * (1:4 == j)) - logits(p - 1e-6 * (1:4 == j))) / 2e-6)
  g %*% (diag(p) - outer(p, p)) %*% t(g) / n[i]
})
wls <- metafor::rma.mv(c(apply(counts, 1, logits)), metafor::bldiag(blocks),
                       mods = ~ 0 + factor(rep(1:3, 5)) + rep(amounts, each = 3))
means <- metafor::rma(c(tapply(d$grade, d$dose, mean)), c(tapply(d$grade, d$dose, var)) * (n - 1) / n^2,
                      mods = ~amounts, method = "FE")
po <- ordinal::clm(ordered(grade) ~ arm + centre, data = d)
write_reference("trend", list(
  trial = d[c("dose", "centre", "grade")],
  correlation = z(independence_test(grade ~ dose, d)),
  stratified = z(independence_test(grade ~ dose | centre, d)),
  spearman = z(spearman_test(grade ~ dose, d)),
  kendall = unname(cor.test(d$dose, d$grade, method = "kendall", exact = FALSE)$statistic),
  tarone = z(independence_test(on ~ dose | factor(block), steps)),
  exact = as.numeric(pvalue(independence_test(grade ~ arm | centre, pair, alternative = "greater", distribution = "exact"))),
  pearson = unname(suppressWarnings(chisq.test(counts))$statistic),
  gamma = unname(Hmisc::rcorr.cens(d$dose, d$grade, outx = TRUE)["Dxy"]),
  somers = unname(Hmisc::rcorr.cens(d$grade, d$dose)[c("Dxy", "S.D.")]),
  ordinary = unname(coef(summary(lm(grade ~ dose, d)))[, c(1, 2, 4)]),
  weighted = cbind(c(means$beta), means$se), logits = cbind(c(wls$beta), wls$se), logit_misfit = wls$QE,
  contrast = max(contrasts$tstat), contrast_p = min(contrasts$pvalues),
  williams_p = as.numeric(williams_p), all_levels = orthant(gaps), one_level = orthant(solve(gaps)),
  doses = unname(coef(summary(po))[4:7, c(1, 2, 4)]),
  whitehead = Hmisc::posamsize(c(0.1, 0.2, 0.4, 0.3), 1.8, fraction = 1 / 3, power = 0.8)$n
), c("coin", "multcomp", "mvtnorm", "metafor", "Hmisc", "ordinal"))
