subjects <- function() {
  sex <- factor(rep(c("M", "F"), 60), levels = c("M", "F", "X"))
  data.frame(sex, site = rep(2:1, each = 60), panel()[, 1:2])
}

test_that("each group is fitted by itself, and keeps its type and order", {
  needs_python()
  data <- subjects()
  table <- qq_table(data, by = c("sex", "site"), model = "boxcox", winsor = 1)
  expect_identical(table$analyte, rep(c("ALT", "CRP"), each = 4))
  expect_identical(table$sex, factor(rep(c("M", "M", "F", "F"), 2), levels = levels(data$sex)))
  expect_identical(table$site, rep(1:2, 4))
  alone <- qq_interval(subset(data, sex == "F" & site == 1)$CRP, "boxcox", winsor = 1)
  expect_equal(limits_of(table[7, ]), limits_of(alone))
  expect_true(all(names(alone) %in% names(table)))
})

test_that("subjects without a label are a group of their own", {
  needs_python()
  data <- subjects()
  data$sex[1:10] <- NA
  table <- qq_table(data, by = "sex", columns = "ALT", model = "normal")
  expect_identical(as.character(table$sex), c("M", "F", NA))
  expect_identical(table$n, c(55L, 55L, 10L))
})

test_that("wide frames, long frames and files agree", {
  needs_python()
  data <- subjects()[-2]
  data$ALT <- round(data$ALT, 2)
  data$CRP <- ifelse(data$CRP < 0.5, "<0.5", round(data$CRP, 2))
  wide <- qq_table(data, by = "sex")
  expect_identical(sum(wide$n_left_censored), sum(data$CRP == "<0.5"))

  long <- data.frame(data["sex"], test = rep(c("ALT", "CRP"), each = 120), y = unlist(data[-1]),
    row.names = NULL
  )
  stacked <- qq_table(long, by = "sex", analyte_column = "test", value_column = "y")
  expect_identical(stacked$sex, wide$sex)
  expect_equal(limits_of(stacked), limits_of(wide))

  file <- tempfile(fileext = ".csv")
  write.csv(data, file, row.names = FALSE)
  expect_equal(limits_of(qq_table(file, by = "sex"))[c(2, 1, 4, 3), ], limits_of(wide))
})

test_that("skipped columns are messages, and wrong calls use R's spelling", {
  needs_python()
  expect_message(
    table <- qq_table(subjects()[-2], model = "boxcox", lod = c(CRP = 0.5)), "Skipped as text: sex"
  )
  expect_identical(table$n_left_censored, c(0L, sum(subjects()$CRP < 0.5)))
  expect_refusal(qq_table(subjects(), by = "gender"), "^by: there is no column \"gender\"")
  expect_refusal(qq_table(subjects(), value_column = "ALT"), "^analyte_column and value_column")
  expect_refusal(qq_table(tempfile()), "There is no file")
})
