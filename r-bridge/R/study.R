# A study, its verification, and patients' flags. Python declares and checks their options.

POOLED_LABEL <- "(all)"

qq_table <- function(data, ...) study_result("table", data, named_options(...))

qq_inspect <- function(data, ...) {
  options <- named_options(...)
  if (!is.null(options[["study"]])) options$study <- as_source(options[["study"]])
  list2DF(ask_python(list(task = "inspect", data = as_source(data), options = options))$table)
}

qq_verify <- function(data, limits = NULL, ...) {
  study_result("verify", data, named_options(limits = limits, ...))
}

qq_score <- function(data, limits = NULL, ...) {
  study_result("score", data, named_options(limits = limits, ...))
}

predict.qq_result <- function(object, newdata, ...) {
  if (!inherits(object, c("qq_table", "qq_interval"))) {
    fail("predict() needs limits, from qq_table() or qq_interval().")
  }
  if (missing(newdata)) fail("newdata is missing: give the results to flag.")
  qq_score(newdata, object, ...)
}

study_result <- function(task, data, options) {
  for (name in intersect(c("study", "limits"), names(options))) {
    given <- options[[name]]
    options[[name]] <- as_source(if (inherits(given, "qq_curves")) given$limits else given)
  }
  job <- list(task = task, data = as_source(data), options = options)
  reply <- ask_python(job)
  table <- list2DF(reply$table)
  rows <- NULL
  if (is.data.frame(data) && length(sources <- reply$labels$columns)) {
    groups <- 1 + seq_along(sources)
    table[groups] <- Map(typed_labels, table[groups], data[sources], list(reply$labels$rows))
    rows <- level_order(table[c(1, groups)], pooled = is.na(reply$labels$rows))
  }
  # Only a study is plotted, so only a study keeps its subjects' data.
  result <- new_result(table, if (task == "table") job else job["task"], reply, rows)
  if (length(failure <- reply$said$not_verified)) {
    classes <- c("qqarray_not_verified", "qqarray_error")
    stop(errorCondition(failure, table = result, class = classes))
  }
  result
}

# Groups keep the type they came with, and factors the order of their levels. A pool has no row.
typed_labels <- function(as_text, column, rows) {
  if (is.character(column) || (anyNA(rows) && !is.factor(column))) {
    return(as_text)
  }
  labels <- column[rows]
  if (anyNA(rows)) {
    levels(labels) <- union(levels(labels), POOLED_LABEL)
    labels[is.na(rows)] <- POOLED_LABEL
  }
  labels
}

level_order <- function(labels, pooled) {
  ranks <- lapply(labels, function(v) if (is.character(v)) match(v, unique(v)) else xtfrm(v))
  do.call(order, unname(c(ranks[1], list(pooled), ranks[-1])))
}
