# Two simulated cohorts, split by Epi. The first is in quarter years, so that many entries and
# events fall on a break; the second has dates. Both run beyond the breaks on every side.
source("common.R")
library(Epi)
set.seed(4)
n <- 150
age <- c(40, 45, 50, 60, 70); period <- c(1980, 1985, 1990, 2000)
years <- data.frame(born = 1915 + sample(0:35, n, TRUE), sex = sample(c("f", "m"), n, TRUE),
                    start = 1976 + sample(0:60, n, TRUE) / 4, died = rbinom(n, 1, 0.5))
years$stop <- floor(years$start) + sample(1:16, n, TRUE)
dates <- transform(years, born = as.Date("1915-01-01") + sample(13000, n),
                   start = as.Date("1976-01-01") + sample(5500, n))
dates$stop <- dates$start + sample(6000, n)
nation <- expand.grid(age = head(age, -1), period = head(period, -1), sex = c("f", "m"),
                      stringsAsFactors = FALSE)
nation$rate <- round(runif(nrow(nation), 500, 6000))
cells <- function(d) {
  x <- Lexis(entry = list(per = start, age = start - born), exit = list(per = stop),
             exit.status = died, data = d)
  x <- splitLexis(splitLexis(x, age, "age"), period, "per")
  x <- data.frame(sex = x$sex, age = timeBand(x, "age", "left"), period = timeBand(x, "per", "left"),
                  events = x$lex.Xst, person_time = x$lex.dur)
  inner <- x$age %in% head(age, -1) & x$period %in% head(period, -1)
  table <- aggregate(cbind(events, person_time) ~ period + age + sex, x[inner, ], sum)
  both <- merge(table, nation)
  smr <- lapply(split(both, both$sex), function(s) {
    expected <- sum(s$person_time * s$rate) / 1e5
    c(sum(s$events), expected, poisson.test(sum(s$events), expected)$conf.int)
  })
  list(cells = table, outside = unname(colSums(x[!inner, 4:5])), smr = unname(smr))
}
write_reference("lexis", list(
  age = age, period = period, nation = nation,
  years = c(list(data = years), cells(years)), dates = c(list(data = dates), cells(cal.yr(dates)))
), "Epi")
