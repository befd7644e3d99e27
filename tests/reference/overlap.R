# Overlap weights by survey, on the simulated data of propensity.R.
source("common.R")
suppressMessages(library(survey))
d <- as.data.frame(jsonlite::read_json("propensity.json", simplifyVector = TRUE)$data)
d$w <- ifelse(d$t == 1, 1 - d$e, d$e)
design <- svydesign(~1, weights = ~w, data = d)
# survey scales the variance by n / (n - 1), and HC1 by n / (n - 2).
effect <- function(m) unname(c(coef(m)["t"], sqrt(vcov(m)["t", "t"] * (nrow(d) - 1) / (nrow(d) - 2))))
write_reference("overlap", list(
  difference = effect(svyglm(y ~ t, design)),
  odds = effect(svyglm(ill ~ t, design, family = quasibinomial, control = glm.control(1e-14)))
), "survey")
