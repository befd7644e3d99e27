# Principal components, rotations and variable clustering of mtcars and airquality.
source("common.R")
items <- mtcars[c("mpg", "cyl", "disp", "hp", "drat", "wt", "qsec", "gear", "carb")]
pc <- prcomp(items, scale. = TRUE)
a <- pc$rotation[, 1:3] %*% diag(pc$sdev[1:3])
v <- unclass(varimax(a, eps = 1e-14)$loadings)
p <- promax(v, m = 4)
air <- transform(airquality, Month = factor(month.abb[Month]))
tree <- function(similarity) {
  found <- Hmisc::varclus(~ Ozone + Solar.R + Wind + Temp + Month + Day, data = air, similarity = similarity)
  list(similarity = unname(found$sim), heights = found$hclust$height)
}
set.seed(1)
x <- round(rnorm(400), 2)
bowl <- data.frame(x, y = round(x^2 + rnorm(400), 2))
write_reference("reduction", list(
  items = `rownames<-`(items, NULL), eigenvalues = pc$sdev^2, first_scores = unname(pc$x[, 1]),
  varimax = unname(v), promax = unname(unclass(p$loadings)),
  correlations = solve(crossprod(p$rotmat)),
  air = air, spearman = tree("spearman"), pearson = tree("pearson"), hoeffding = tree("hoeffding"),
  bowl = bowl, bowl_d = Hmisc::hoeffd(bowl$x, bowl$y)$D[1, 2]
), "Hmisc")
