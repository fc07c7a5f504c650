# Writes this folder's made-up tables. Run it from here, with Rscript.
corals <- data.frame(
  colony = c(7L, 7L, 12L, NA),
  taxon = factor(c("Porites", "Porites", NA, "Île")),
  date = as.Date(c("2021-01-01", "2022-06-14", NA, "1969-12-31")),
  size = c(1.234, NA, 250, 1e-4),
  fate = c(TRUE, FALSE, NA, TRUE),
  site = c("007", NA, "NA", "Île")
)
saveRDS(corals, "corals.rds")
saveRDS(corals, "corals-bzip2.rds", compress = "bzip2", version = 2)

Sys.setenv(TZ = "Australia/Sydney")
times <- data.frame(
  zoned = as.POSIXct(c("2021-01-01 23:30", NA), tz = "Pacific/Honolulu"),
  local = as.POSIXct(c("2021-01-01", "2021-06-14"))
)
times$notes <- list(1:2, "a")
class(times) <- c("tbl_df", "tbl", "data.frame")
second <- corals[3:4, ]
line <- lm(size ~ colony, corals)
save(corals, second, times, line, file = "reef.RData", compress = "xz")
saveRDS(1:3, "vector.rds", compress = FALSE)
