# Simulated counts in wide age groups, standardised by epitools. Each standard is added up here
# from its published groups.
source("common.R")
cells <- data.frame(age = c(0, 15, 45, 65, 85), events = c(0, 7, 31, 96, 40),
                    person_time = c(9100, 20400, 13800, 6900, 750))
standards <- list(
  who = c(8.86 + 8.69 + 8.60, 8.47 + 8.22 + 7.93 + 7.61 + 7.15 + 6.59, 6.04 + 5.37 + 4.55 + 3.72,
          2.96 + 2.21 + 1.52 + 0.91, 0.635),
  `european-2013` = c(16000, 38000, 26500, 17000, 2500),
  `us-2000` = c(214700, 436833, 222081, 110878, 15508)
)
rates <- lapply(standards, function(s) unname(epitools::ageadjust.direct(cells$events, cells$person_time, stdpop = s)))
write_reference("standard_populations", c(list(cells = cells), rates), "epitools")
