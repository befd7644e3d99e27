# Sizes and powers by stats, solved more finely than its default tolerance.
source("common.R")
tests <- data.frame(alternative = c("two.sided", "two.sided", "one.sided"), strict = c(FALSE, TRUE, FALSE))
plans <- merge(tests, data.frame(alpha = c(0.05, 0.01, 0.2), power = c(0.9, 0.8, 0.5), n = c(20, 150, 6)))
solved <- function(cases, f) {
  rows <- split(cases, seq_len(nrow(cases)))
  with_plan <- function(x, ...) f(x, sig.level = x$alpha, alternative = x$alternative, strict = x$strict, tol = 1e-12, ...)
  cases$needed <- sapply(rows, function(x) with_plan(x, power = x$power)$n)
  cases$achieved <- sapply(rows, function(x) with_plan(x, n = x$n)$power)
  cases
}
write_reference("two_arm_power", list(
  means = solved(merge(plans, data.frame(difference = c(5, 0.1, 3), sd = c(10, 2, 3.5))),
                 function(x, ...) power.t.test(delta = x$difference, sd = x$sd, ...)),
  proportions = solved(merge(plans, data.frame(first = c(0.3, 0.02, 0.95, 0.2), second = c(0.2, 0.01, 0.6, 0))),
                       function(x, ...) power.prop.test(p1 = x$first, p2 = x$second, ...))
))
