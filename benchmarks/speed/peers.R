# Seconds per analyte for MASS::boxcox, then for car::powerTransform, on a file of 120-value columns.
path <- commandArgs(trailingOnly = TRUE)[1]
x <- matrix(readBin(path, "double", file.size(path) / 8), nrow = 120)

by_mass <- function(y) {
  profile <- MASS::boxcox(lm(y ~ 1, y = TRUE), plotit = FALSE)
  profile$x[which.max(profile$y)]
}
for (peer in c(by_mass, car::powerTransform)) {
  peer(x[, 1])
  cat(system.time(suppressWarnings(apply(x, 2, peer)))[["elapsed"]] / ncol(x), "")
}
