drawn <- function(...) {
  pdf(NULL)
  on.exit(dev.off())
  plot(...)
}

test_that("print shows limits, qualifiers and notes", {
  needs_python()
  x <- panel()
  limits <- qq_interval(x, "nonparametric", lod = c(CRP = 0.5))
  text <- capture_output(print(limits))
  expect_match(text, "95% reference intervals (nonparametric), with 90% CIs", fixed = TRUE)
  expect_match(text, format(quantile(x[, "ALT"], 0.975, type = 6), digits = 4), fixed = TRUE)
  expect_match(text, "CRP +120 +<0.5")
  expect_match(text, "CRP: A limit")
  expect_output(print(limits, max_rows = 1), "and 2 more rows")
  expect_output(print(limits[c("analyte", "n_missing")]), "n_missing")
  expect_output(print(qq_fit(x, "normal")), "intercept +slope")
  expect_false(grepl("lower", capture_output(print(qq_interval(x, "normal", side = "upper")))))
})

test_that("plot draws the chosen row's values and model, however the rows were moved", {
  needs_python()
  x <- panel()
  limits <- qq_interval(x, "normal")
  shown <- drawn(limits[3:1, ], which = 1, main = "Sodium")[[1]]
  expect_equal(shown$points$value, sort(x[, "Na"]))
  expect_equal(shown$points$score, hazen(120))
  expect_equal(shown$curve$value, mean(x[, "Na"]) + sd(x[, "Na"]) * shown$curve$score)
  expect_identical(drawn(subset(limits, analyte == "Na"))[[1]], shown)

  marked <- drawn(qq_fit(x, "boxcox", lod = c(CRP = 0.5), winsor = 2), which = "CRP")[[1]]
  expect_identical(sum(marked$points$kind == "left-censored"), sum(x[, "CRP"] < 0.5))
  expect_identical(sum(marked$points$kind == "winsorized"), 2L)

  expect_refusal(drawn(limits, which = "K"), "which must")
  expect_refusal(drawn(rbind(limits, qq_interval(2 * x, "normal"))), "were changed")
})

test_that("plot copes with groups, with no line, and with no values", {
  needs_python()
  data <- data.frame(sex = factor(c("M", "F"), c("M", "F")), ALT = panel()[, "ALT"], none = NA)
  shown <- drawn(qq_table(data, by = "sex", model = "nonparametric"))
  expect_equal(shown[[1]]$points$value, sort(data$ALT[data$sex == "M"]))
  expect_null(shown[[1]]$curve)
  expect_identical(nrow(shown[[3]]$points), 0L)
})

test_that("as.data.frame leaves the subjects' data behind", {
  needs_python()
  table <- as.data.frame(qq_fit(panel(), "normal"))
  expect_setequal(names(attributes(table)), c("names", "row.names", "class"))
  expect_identical(class(table), "data.frame")
})
