# Kappas from vcd and psych, with a jackknife that really leaves out each subject.
source("common.R")
data(SexualFun, package = "vcd")
couples <- as.data.frame(SexualFun)
each <- couples[rep(seq_len(nrow(couples)), couples$Freq), 1:2]
jack <- function(d, f) {
  n <- nrow(d); k <- f(d); out <- sapply(seq_len(n), function(i) f(d[-i, ]))
  list(estimate = k, se = (n - 1) * sd(out) / sqrt(n), corrected = n * k - (n - 1) * mean(out))
}
vcd_kappa <- function(weights, which) function(d) vcd::Kappa(table(d), weights)[[which]][["value"]]
# vcd transposes the chance table, which matters only for asymmetric weights.
by_definition <- function(loss) function(d) {
  cells <- table(d)
  1 - sum(loss * cells) / sum(loss * outer(rowSums(cells), colSums(cells)) / sum(cells))
}
lopsided <- matrix(c(0, 1, 2, 6, 3, 0, 1, 2, 4, 2, 0, 1, 5, 5, 1, 0), 4, byrow = TRUE)
fun <- data.frame(lapply(each, function(v) factor(as.integer(v) > 2, c(TRUE, FALSE))))
write_reference("agreement", list(
  couples = couples, order = levels(couples$Husband), lopsided = lopsided,
  unweighted = jack(each, vcd_kappa("Equal-Spacing", "Unweighted")),
  linear = jack(each, vcd_kappa("Equal-Spacing", "Weighted")),
  quadratic = jack(each, vcd_kappa("Fleiss-Cohen", "Weighted")),
  given = jack(each, by_definition(lopsided)),
  psych = psych::cohen.kappa(unclass(SexualFun))$weighted.kappa,
  two_by_two = unclass(table(fun)),
  k_08 = jack(fun, by_definition(matrix(c(0, 0.2, 0.8, 0), 2)))
), c("vcd", "psych"))
