# Summary measures of the Orthodont growth data (nlme), by lm, sandwich and anova.mlm.
source("common.R")
full <- with(nlme::Orthodont, data.frame(id = as.character(Subject), sex = as.character(Sex), age, y = distance))
full$site <- c("a", "b", "c")[1 + as.integer(factor(full$id)) %% 3]
d <- full[-c(3, 8, 18, 19, 72, 90), ]
per <- do.call(rbind, lapply(split(d, d$id), function(p) {
  t <- p$age - 8
  data.frame(male = p$sex[1] == "Male", site = p$site[1], base = p$y[1], mean = mean(p$y[-1]),
             slope = coef(lm(p$y ~ t))[[2]], rto = coef(lm(I(p$y - p$y[1]) ~ 0 + t))[[1]],
             auc = sum(diff(t) * (head(p$y, -1) + p$y[-1]) / 2), last = tail(p$y, 1), max = max(p$y[-1]))
}))
row <- function(fit) unname(c(coef(summary(fit))[2, 1:2], confint(fit)[2, ], coef(summary(fit))[2, 4]))
names <- c("mean", "slope", "rto", "auc", "last", "max")
w <- reshape(full, direction = "wide", idvar = c("id", "sex", "site"), timevar = "age")
w$male <- w$sex == "Male"
many <- lm(cbind(y.8, y.10, y.12, y.14) ~ male, w)
sphere <- anova(many, X = ~1, test = "Spherical")
centres <- lm(mean ~ male + base + site, per)
# Generalised least squares for three sequences of a cross-over, with period effects.
on_b <- c(0, 1, 1, 1, 0, 0, 0, 1, 0)
x <- cbind(on_b, diag(3)[rep(1:3, 3), ])
v <- matrix(c(2, 1, .5, 1, 3, 1.2, .5, 1.2, 2.5), 3)
precision <- solve(diag(3) %x% v)
write_reference("summary_measures", list(
  full = full, data = d, patients = as.list(per[names]),
  ancova = lapply(per[names], function(s) row(lm(s ~ per$male + per$base))),
  change = row(lm(I(mean - base) ~ male, per)), raw = row(lm(mean ~ male, per)),
  centres = c(coef(centres)[[2]], sqrt(sandwich::vcovHC(centres, "HC3")[2, 2])),
  baselines = list(last = row(lm(I((y.12 + y.14) / 2) ~ male + y.10, w)),
                   mean = row(lm(I((y.12 + y.14) / 2) ~ male + I(y.8 + y.10), w)),
                   all = row(lm(I((y.12 + y.14) / 2) ~ male + y.8 + y.10, w))),
  visit_12 = row(lm(y.12 ~ male + y.8, w)),
  profile_p = c(anova(many, test = "Hotelling-Lawley")$`Pr(>F)`[2],
                anova(many, M = ~1, test = "Spherical")$`Pr(>F)`[2], unname(unlist(sphere[2, 5:7]))),
  crossover = list(covariance = v, weights = solve(t(x) %*% precision %*% x, t(x) %*% precision)[1, ])
), c("nlme", "sandwich"))
