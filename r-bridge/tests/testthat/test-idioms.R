people <- function() {
  set.seed(3)
  sex <- rep(c("F", "M"), each = 60)
  data.frame(sex, Age = sample(20:70, 120, TRUE), ALT = rlnorm(120, 3), GGT = rlnorm(120, 3))
}

# As dplyr::group_by makes it.
grouped <- function(data, by) {
  groups <- unique(data[by])
  groups$.rows <- unname(split(seq_len(nrow(data)), data[by]))
  attr(data, "groups") <- groups
  class(data) <- c("grouped_df", "data.frame")
  data
}

test_that("a formula, in any place, and a grouped frame say what by and columns say", {
  needs_python()
  d <- people()
  expected <- as.data.frame(qq_table(d, by = "sex", columns = c("ALT", "GGT")))
  expect_identical(expected$n, rep(60L, 4))
  for (result in list(
    qq_table(ALT + GGT ~ sex, d), qq_table(cbind(ALT, GGT) ~ sex, data = d),
    d |> qq_table(. - Age ~ sex), qq_table(grouped(d, "sex"), exclude = "Age"),
    qq_table(ALT + GGT ~ 1, grouped(d, "sex"))
  )) {
    expect_identical(as.data.frame(result), expected)
  }
  expect_identical(unique(qq_table(. ~ sex, d)$analyte), c("Age", "ALT", "GGT"))
  expect_refusal(qq_table(log(ALT) ~ sex, d), "only the names of columns, not log")
  expect_refusal(qq_table(ALT ~ sex), "data is missing")
  expect_refusal(qq_table(~sex, d), "analytes on the left")
})

test_that("groups are never pooled in silence", {
  needs_python()
  d <- grouped(people(), "sex")
  expect_refusal(qq_interval(d), "grouped by sex")
  limits <- data.frame(analyte = "ALT", lower = 1, upper = 200)
  expect_identical(suppressMessages(qq_verify(d, limits, columns = "ALT"))$sex, c("F", "M"))
})

test_that("confint and tidy give a row for each limit", {
  needs_python()
  limits <- qq_table(ALT + GGT ~ sex, people(), analytes = list(GGT = list(side = "upper")))
  long <- confint(limits)
  expect_identical(long$term, c("lower", "upper", "lower", "upper", "upper", "upper"))
  expect_identical(long$estimate[long$term == "upper"], limits$upper)
  expect_identical(long$conf.low[long$term == "lower"], limits$lower_ci_low[1:2])
  expect_identical(confint(limits, "GGT", 0.9)$conf.high, limits$upper_ci_high[3:4])
  expect_refusal(confint(limits, level = 0.95), "confidence = 0.95")
  skip_if_not_installed("generics")
  expect_identical(generics::tidy(limits), long)
})

test_that("plot's histogram counts each result, and the censored apart", {
  needs_python()
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  x <- round(panel()[, "Na"])
  bars <- plot(qq_table(data.frame(Na = x), lod = 138))[[1]]$histogram
  breaks <- c(bars$from[1], bars$to)
  expect_identical(bars$total, graphics::hist(pmax(x, 138), breaks, plot = FALSE)$counts)
  expect_identical(sum(bars$total - bars$measured), sum(x < 138))
})

test_that("citation names the developers whole, and the paper", {
  cited <- paste(format(expect_silent(citation("qqarray")), "text"), collapse = " ")
  expect_match(cited, "The qqarray developers \\(2026\\).*Hawkins DM")
})
