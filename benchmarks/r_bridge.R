# Seconds for qq_interval, then for car, on one matrix. benchmarks/r_bridge.py runs this.
arguments <- commandArgs(trailingOnly = TRUE)
library(qqarray, lib.loc = arguments[1])
set.seed(1)
x <- matrix(rlnorm(120 * as.integer(arguments[2]), 3, 0.4), nrow = 120)
seconds <- function(work) system.time(work)[["elapsed"]]

stopifnot(!anyNA(qq_interval(x, "boxcox")$upper_ci_high))
invisible(car::powerTransform(x[, 1]))
ours <- median(replicate(7, seconds(qq_interval(x, "boxcox"))))
cat(ours, seconds(suppressWarnings(apply(x, 2, car::powerTransform))))
