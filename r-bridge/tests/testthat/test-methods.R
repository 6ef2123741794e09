drawn <- function(...) {
  pdf(NULL)
  on.exit(dev.off())
  plot(...)
}

test_that("print shows limits, qualifiers and notes", {
  needs_python()
  x <- panel()
  limits <- qq_interval(x, "nonparametric", lod = c(CRP = 0.5))
  text <- capture_output(print(limits, digits = 4))
  expect_match(text, "95% reference intervals (nonparametric), with 90% CIs", fixed = TRUE)
  expect_match(text, format(quantile(x[, "ALT"], 0.975, type = 6), digits = 4), fixed = TRUE)
  expect_match(text, "CRP +120 +<0.5")
  expect_match(text, "CRP: A limit")
  expect_output(print(limits, max_rows = 1), "and 2 more rows")
  expect_output(print(limits[c("analyte", "n_missing")]), "n_missing")
  expect_output(print(qq_fit(x, "normal")), "intercept +slope")
  expect_false(grepl("lower", capture_output(print(qq_interval(x, "normal", side = "upper")))))
})

test_that("a table prints in one block that fits the console, with few notes", {
  needs_python()
  table <- qq_table(iris, by = "Species")
  for (width in c(80, 50, 40)) {
    lines <- capture_output_lines(print(table), width = width)
    expect_lte(max(nchar(lines)), width)
    expect_length(grep("^(Sepal|Petal).* 50 ", lines), 12)
    expect_lte(length(lines), 22)
  }
  lines <- capture_output_lines(print(table))
  expect_match(lines[3], sprintf("Sepal.Length +setosa +50 %.1f +[(]", table$lower_reported[1]))
})

test_that("a cause for action is told once, of the rows that are there", {
  needs_python()
  x <- panel()
  table <- qq_table(data.frame(x, GGT = x[, "CRP"]^2), model = "normal")
  told <- function(rows) paste(capture_output_lines(print(rows), width = 200), collapse = "\n")
  expect_length(gregexpr("reject this model", told(table))[[1]], 1)
  expect_match(told(table[4:2, ]), "GGT, CRP: The data reject")
  expect_false(grepl("reject", told(table[3, ])))
  both <- rbind(qq_interval(x[, 3], "normal"), qq_interval(x[, 2], "normal"))
  expect_match(told(both), "x in 1 of 2 rows: The data reject")
})

test_that("the local lines pass through the percentiles", {
  needs_python()
  x <- panel()[, "ALT"]
  limits <- qq_interval(x, coverage = 0.9, interval = "percentile")
  curve <- na.omit(drawn(limits)[[1]]$curve)
  at_limits <- approx(curve$score, curve$value, qnorm(c(0.05, 0.95)))$y
  expect_equal(at_limits, c(limits$lower, limits$upper), tolerance = 1e-4)
  expect_true(all(drawn(qq_interval(x, side = "upper"))[[1]]$curve$score >= 0, na.rm = TRUE))
  expect_equal(drawn(qq_interval(x, "lognormal"))[[1]]$points$value, sort(x))
})

test_that("indirect rows show and plot their healthy part", {
  needs_python()
  set.seed(1)
  limits <- qq_interval(round(c(rnorm(4000, 100, 5), rnorm(1000, 140, 8))), "indirect")
  expect_output(print(limits), "healthy.* (7[6-9]|8[0-4])%")
  for (part in drawn(limits)[[1]][c("points", "curve")]) {
    expect_equal(approx(part$score, part$value, c(-1, 1))$y, c(95, 105), tolerance = 0.01)
  }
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
