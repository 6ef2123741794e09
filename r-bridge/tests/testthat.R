library(testthat)
library(qqarray)

results <- as.data.frame(test_check("qqarray", stop_on_warning = TRUE))
if (nzchar(Sys.getenv("CI")) && any(results$skipped)) {
  stop("With CI set no test may skip: ", toString(results$test[results$skipped]))
}
