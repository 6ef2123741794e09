# Limits that vary with age. Python keeps nothing between calls, so the data stay with the result.

qq_curves <- function(x, age, ...) {
  if (missing(age) || !is.numeric(age)) fail("age must be numbers, one for each subject.")
  job <- array_job("curves", x, named_options(age = as.double(age), ...))
  reply <- ask_python(job)
  structure(list(fits = list2DF(reply$fits), limits = list2DF(reply$table), job = job),
    class = "qq_curves"
  )
}

predict.qq_curves <- function(object, newdata, x = NULL, ...) {
  if (...length()) fail("predict() takes only newdata, the ages, and x, the results.")
  if (missing(newdata)) {
    if (!is.null(x)) fail("newdata is missing: give the age of each result.")
    return(object$limits)
  }
  ages <- if (is.data.frame(newdata)) newdata[["age"]] else newdata
  if (!is.numeric(ages) || !length(ages)) {
    fail("newdata must be ages, or a data frame with the column age.")
  }
  job <- object$job
  job$options$at <- as.double(ages)
  if (is.null(x)) {
    return(list2DF(suppressMessages(ask_python(job))$table))
  }
  results <- new_results(x, object$fits$analyte, length(ages))
  job$options$new <- results
  results[] <- suppressMessages(ask_python(job))$scores$z
  if (is.null(dim(x))) structure(c(results), names = names(x)) else results
}

# A matrix with a column for each analyte. Named columns go by name.
new_results <- function(x, analytes, subjects) {
  by_name <- !is.null(colnames(x)) && !identical(analytes, "x")
  if (by_name && !all(analytes %in% colnames(x))) {
    fail("x has no column \"", setdiff(analytes, colnames(x))[1], "\".")
  }
  results <- as.matrix(if (by_name) x[, analytes, drop = FALSE] else x)
  if (!holds_numbers(results)) fail("x must hold numbers.")
  if (ncol(results) != length(analytes) || !subjects %in% c(1, nrow(results))) {
    fail("x must have a row for each age, and a column for each analyte.")
  }
  matrix(as.double(results), nrow(results), dimnames = list(rownames(results), analytes))
}

as.data.frame.qq_curves <- function(x, ...) x$limits

print.qq_curves <- function(x, max_rows = 20, ...) {
  if (!has_python()) {
    print(x$fits, ...)
    return(invisible(x))
  }
  remarks <- whole_notes(x$fits, which(nzchar(x$fits$note)))
  options <- list(max_rows = max_rows, has_routine_notes = FALSE)
  writeLines(text_from_python("print", x$fits, "curves", remarks, options))
  invisible(x)
}

plot.qq_curves <- function(x, which = 1, ...) {
  row <- chosen_rows(x$fits, which)
  if (length(row) != 1) fail("which must be one analyte.")
  analyte <- x$fits$analyte[row]
  size <- nrow(x$limits) / nrow(x$fits)
  curve <- x$limits[(row - 1) * size + seq_len(size), ]
  data <- x$job$data
  column <- if (is.null(dim(data))) data else data[, match(analyte, analyte_names(data)), drop = TRUE]
  # Text such as "<0.5" is censored, and has no one place in the plot.
  values <- suppressWarnings(as.double(as.character(column)))
  limits <- as.matrix(curve[c("lower", "median", "upper")])
  if (!any(is.finite(limits))) fail(analyte, " has no curves to plot. ", x$fits$note[row])
  defaults <- list(
    x = quote(x$job$options$age), y = quote(values), ylim = range(values, limits, finite = TRUE),
    main = analyte, xlab = "Age", ylab = "Value", pch = 20, col = "grey60"
  )
  given <- list(...)
  do.call(graphics::plot, c(defaults[setdiff(names(defaults), names(given))], given))
  bands <- as.matrix(curve[grep("_ci_(low|high)$", names(curve))])
  graphics::matlines(curve$age, bands, col = "#D55E00", lty = 3)
  graphics::matlines(curve$age, limits, col = "#D55E00", lty = c(1, 2, 1), lwd = 2)
  invisible(curve)
}
