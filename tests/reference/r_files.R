# Small files as R itself saves them, for the reader's tests. The values are invented.
visits <- data.frame(
  id = 1:3, weight = c(71.5, NA, 80), site = c("Malm\u00f6", NA, "Lund"), seen = c(TRUE, NA, FALSE),
  cigarettes = c(10L, NA, 0L), arm = factor(c("b", NA, "a"), c("b", "a", "c")),
  grade = ordered(c("low", "high", "low"), c("low", "high")),
  day = as.Date(c("2020-04-03", NA, "1950-01-01")),
  moment = as.POSIXct(c("2020-04-03 10:30:00", NA, "1950-01-01 00:00:00"), tz = "UTC"),
  stay = as.difftime(c(25, NA, 1), units = "hours")
)
tidy <- tibble::tibble(alive = haven::labelled(c(1, 2, 2), c(No = 1, Yes = 2)), notes = list(1, 2, 3))
named <- data.frame(deaths = c(3, 4), row.names = c("north", "south"))
limit <- 3
saveRDS(visits, "visits.rds")
saveRDS(tidy, "tidy.rds", compress = "xz")
saveRDS(1:3, "vector.rds", compress = FALSE)
save(named, visits, limit, file = "workspace.RData", compress = "bzip2")
