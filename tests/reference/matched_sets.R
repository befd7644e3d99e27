# 1:2 matching by MatchIt, on the simulated data of propensity.R. It is given the distances.
source("common.R")
suppressMessages(library(MatchIt))
d <- as.data.frame(jsonlite::read_json("propensity.json", simplifyVector = TRUE)$data)
d <- d[order(-d$e), ]
gaps <- with(d, abs(outer(qlogis(e[t == 1]), qlogis(e[t == 0]), "-")))
width <- 0.2 * sqrt(mean(tapply(qlogis(d$e), d$t, var)))
# With replacement MatchIt 4.5.1 lists a lone control within the caliper twice, so none is set.
matched <- function(replace) {
  m <- matchit(t ~ a + b + g, d, distance = ifelse(gaps > width & !replace, Inf, gaps), m.order = "data",
               ratio = 2, replace = replace)
  s <- summary(m)$sum.matched
  list(pairs = sum(!is.na(m$match.matrix)), difference = s[c("a", "b"), 1] - s[c("a", "b"), 2],
       effect = unname(coef(lm(y ~ t, d, weights = m$weights))["t"]))
}
write_reference("matched_sets", list(without = matched(FALSE), with = matched(TRUE)), "MatchIt")
