cohort <- function() {
  x <- round(panel(240), 1)
  sex <- factor(rep(c("M", "F"), 120), levels = c("M", "F"))
  data.frame(id = paste0("S", 1:240), sex, age = rep(11:70, each = 4), x[, c("ALT", "Na")])
}

quietly <- suppressMessages

test_that("a study's selections are those of subset()", {
  needs_python()
  data <- cohort()
  data$ALT[200] <- -999
  table <- quietly(qq_table(data,
    where = c("age>=18", "age<70"), by = "sex", age = "age", age_bands = c(18, 40, Inf),
    pool = TRUE, drop = c("S101", "S103"), missing = list(ALT = c(-999, -1)),
    analytes = list(Na = list(model = "normal", side = "upper", decimals = 0)), model = "boxcox"
  ))
  expect_identical(levels(table$sex), c("M", "F", "(all)"))
  expect_identical(as.integer(table$sex), rep(1:3, each = 2, times = 2))
  kept <- subset(data, age >= 18 & age < 70 & !id %in% c("S101", "S103"))
  men <- subset(kept, sex == "M" & age < 40)
  expect_equal(limits_of(table[1, ]), limits_of(qq_interval(men$ALT, "boxcox")))
  older <- subset(kept, age >= 40)
  expect_identical(table$n[6], sum(older$ALT > 0))
  expect_equal(table$upper[12], qnorm(0.95, mean(older$Na), sd(older$Na)))
  expect_identical(table$upper_reported[12], round(table$upper[12]))
})

test_that("a study file is read, a report is written, and plot() writes nothing", {
  needs_python()
  files <- tempfile(fileext = c(".toml", ".html", ".csv"))
  writeLines(c('by = "sex"', 'columns = ["Na"]', "coverage = 0.9", 'outliers = "horn"'), files[1])
  data <- cohort()
  data$Na[1] <- 160
  table <- quietly(qq_table(data,
    study = files[1], report = files[2], out = files[3], max_plots = 0,
    laboratory = c(name = "Harbour lab")
  ))
  expect_identical(table$coverage, c(0.9, 0.9))
  expect_match(table$excluded[1], "S1 (160)", fixed = TRUE)
  expect_match(paste(readLines(files[2], warn = FALSE), collapse = ""), "Harbour lab")
  expect_identical(qq_score(data.frame(sex = "F", Na = 120), files[3])$flag, "L")
  unlink(files[2:3])
  pdf(NULL)
  on.exit(dev.off())
  expect_identical(nrow(plot(table, which = 1)[[1]]$points), table$n[1])
  expect_false(any(file.exists(files[2:3])))
})

test_that("verification counts the results outside, and can be strict", {
  needs_python()
  limits <- data.frame(analyte = c("Na", "K"), lower = c(135, 3.5), upper = c(145, 5.1))
  new <- data.frame(Na = c(134, 146, 145, rep(140, 17)), K = c(3.1, 5.2, 5.3, rep(4.2, 17)))
  checked <- qq_verify(new, limits)
  expect_identical(checked$n_outside, 2:3)
  expect_identical(checked$verdict, c("pass", "repeat"))
  expect_output(print(checked), "1 of 2 pass.*K +repeat +3.5 +5.1 +20 +1 +2 +2.*stage = 2")
  expect_identical(qq_verify(new, limits, stage = 2)$verdict, c("pass", "fail"))
  error <- tryCatch(qq_verify(new, limits, strict = TRUE), qqarray_not_verified = identity)
  expect_identical(error$table$verdict, checked$verdict)
  expect_refusal(qq_verify(new), "limits")
  expect_refusal(plot(checked), "draws fits")
})

test_that("patients are flagged by group, and predict() is qq_score()", {
  needs_python()
  limits <- data.frame(analyte = "Hb", sex = c("F", "M"), lower = c(12, 13.5), upper = c(16, 17.5))
  patients <- data.frame(id = letters[1:4], sex = c("F", "M", "F", "X"), Hb = c(13, 13, 17, 9))
  scored <- quietly(qq_score(patients, limits))
  expect_identical(scored$flag, c("", "L", "H", ""))
  zlog <- (log(13) - log(12 * 16) / 2) / log(16 / 12) * 2 * 1.96
  expect_equal(scored$zlog[1], zlog, tolerance = 1e-4)
  expect_output(print(scored), "1 low, 1 high, 1 not judged.*No limits for this group")
  expect_null(attr(scored, "job")$data)

  table <- quietly(qq_table(cohort(), by = "sex", columns = "Na"))
  new <- data.frame(sex = "F", Na = table$upper_reported[2] + c(0, 0.1))
  expect_identical(predict(table, new), qq_score(new, table))
  expect_identical(predict(table, new)$flag, c("", "H"))
  expect_identical(predict(qq_interval(cohort()$Na), c(120, 140, 160))$flag, c("L", "", "H"))
  expect_refusal(predict(qq_fit(1:30, "normal"), 3), "needs limits")
  expect_refusal(predict(table), "newdata is missing")
})

test_that("errors spell options as R does", {
  needs_python()
  expect_refusal(qq_table(cohort(), where = "age>99"), "^where = \"age>99\"")
  expect_refusal(qq_table(cohort(), shape_param = 0), "model = \"boxcox\"")
  expect_refusal(qq_table(cohort(), age_band = 1:2), "Did you mean \"age_bands\"")
  expect_refusal(qq_table(cohort(), by = "--sex"), "\"--sex\"")
})

test_that("groups keep a name that a newer result column has too", {
  data <- data.frame(outliers = iris$Species, age_from = "young", x = iris$Sepal.Length)
  limits <- qq_table(data, by = c("outliers", "age_from"))
  expect_identical(limits$outliers, unique(iris$Species))
  expect_true("outliers (result)" %in% names(limits))
  expect_false(any(grepl("ages", capture.output(print(limits)))))
  expect_identical(qq_verify(data, limits)$upper, limits$upper_reported)
})

test_that("qq_inspect says what each column was taken for", {
  needs_python()
  data <- data.frame(id = 101:250, sex = rep(1:2, 75), species = iris$Species, x = iris$Sepal.Length)
  expect_identical(qq_inspect(data)$role, c("id", "code", "label", "analyte"))
  expect_identical(qq_inspect(data, columns = "sex")$basis[2], "given")
})

test_that("a finding is printed with the banner and the advice, and can be settled", {
  needs_python()
  set.seed(1)
  data <- data.frame(id = sprintf("S%03d", 1:240), sex = rep(c("F", "M"), 120), K = rnorm(240, 4, 0.3))
  data$Crea <- rnorm(240, c(65, 85), 8)
  data$K[7] <- 42
  shown <- function(...) paste(trimws(capture.output(qq_table(data, by = "sex", ...))), collapse = " ")
  expect_match(shown(), "do not rely on 1 of 4 rows")
  expect_match(shown(), "Crea: The groups need separate intervals")
  expect_match(shown(accept = c(K = "S007")), "checked, and accepted")
  expect_false(grepl("do not rely", shown(accept = "K=S007")))
  expect_equal(qq_table(data, drop = list(K = "S007"))$n, c(239, 240))
  expect_equal(qq_table(data, drop = sapply("S007", identity))$n, c(239, 239))
})

test_that("patients are scored by curves", {
  needs_python()
  set.seed(1)
  age <- runif(400, 1, 18)
  curves <- qq_curves(data.frame(A = rnorm(400, 50 + 2 * age, 5)), age)
  expect_identical(qq_score(data.frame(age = c(3, 15), A = 80), curves)$flag, c("H", ""))
})
