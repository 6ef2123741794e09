children <- function(n = 2000) {
  set.seed(3)
  age <- runif(n, 0, 18)
  data.frame(age, rising = rnorm(n, 50 + 2 * age, 5), flat = rnorm(n, 140, 2))
}

test_that("curves give the true limits and z scores, by analyte's name", {
  needs_python()
  data <- children()
  curves <- qq_curves(data[-1], data$age)
  found <- predict(curves, c(5, 15, 40))
  expect_equal(found$analyte, rep(c("rising", "flat"), each = 3))
  truth <- qnorm(0.975, c(60, 80, NA, 140, 140, NA), rep(c(5, 2), each = 3))
  expect_equal(found$upper, truth, tolerance = 0.015)
  expect_equal(found$status[1:3], c("OK", "OK", "OUTSIDE_AGES"))
  new <- data.frame(flat = c(142, 138), age = c(5, 15), rising = c(70, 80))
  z <- predict(curves, new, x = new)
  expect_equal(z, cbind(rising = c(2, 0), flat = c(1, -1)), tolerance = 0.15)
  expect_output(print(curves), "rising +2000")
  pdf(NULL)
  on.exit(dev.off())
  expect_equal(unique(plot(curves, "flat")$analyte), "flat")
})

test_that("a vector may hold censored results, and bad calls name their cause", {
  needs_python()
  data <- children()
  curves <- qq_curves(ifelse(data$rising < 52, "<52", data$rising), data$age, side = "lower")
  expect_equal(predict(curves, c(1, 15))$status, c("EXTRAPOLATED", "OK"))
  expect_equal(predict(curves, 15, x = c(a = 70)), c(a = -2), tolerance = 0.1)
  expect_refusal(qq_curves(data$flat), "age must be numbers")
  expect_refusal(qq_curves(data$flat, 1:3), "one number for each of the 2000 subjects")
  expect_refusal(qq_curves(data$flat, data$age, model = "t"), "must be one of")
  expect_refusal(predict(curves, 1:2, x = 1:3), "a row for each age")
})

test_that("a table by age has bins that flag new results", {
  needs_python()
  bins <- qq_table(children(), age = "age")
  expect_equal(sum(bins$analyte == "flat"), 1)
  expect_gt(sum(bins$analyte == "rising"), 5)
  flags <- predict(bins, data.frame(age = c(1, 17), rising = 70, flat = 140))
  expect_equal(flags$flag[flags$analyte == "rising"], c("H", "L"))
})
