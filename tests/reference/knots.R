# The default knots of a restricted cubic spline, on either side of 100 untied values.
# With 20 values or fewer, Hmisc takes the lowest and the highest for heaps of ties.
source("common.R")
set.seed(1)
x <- sample(unique(round(rlnorm(400, 3, 0.6), 2)), 150)
cases <- expand.grid(count = 3:7, n = c(30, 60, 99, 100, 150))
cases <- Map(function(n, count) {
  list(n = n, count = count, knots = Hmisc::rcspline.eval(x[1:n], nk = count, knots.only = TRUE))
}, cases$n, cases$count)
write_reference("knots", list(x = x, cases = cases), "Hmisc")
