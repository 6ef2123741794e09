# A study, its verification, and patients' flags. Python declares and checks their options.

POOLED_LABEL <- "(all)"

# The usual options are named so that editors complete them. They follow the dots, and so are
# never matched by a part of their name.
qq_table <- function(data, ..., by = NULL, where = NULL, columns = NULL, exclude = NULL,
                     age = NULL, age_bands = NULL, model = NULL, coverage = NULL, side = NULL,
                     lod = NULL, unit = NULL, outliers = NULL, drop = NULL, accept = NULL,
                     reason = NULL, pool = NULL, report = NULL, out = NULL) {
  named <- named_arguments()
  call <- with_formula(list(data = data, ...), named)
  study_result("table", call$data, with_groups(call$data, call$options))
}

qq_inspect <- function(data, ...) {
  options <- with_groups(data, named_options(...))
  if (!is.null(options[["study"]])) options$study <- as_source(options[["study"]])
  list2DF(ask_python(list(task = "inspect", data = as_source(data), options = options))$table)
}

qq_verify <- function(data, limits = NULL, ..., by = NULL, where = NULL, age = NULL,
                      stage = NULL, report = NULL, out = NULL) {
  options <- do.call(named_options, c(list(limits = limits, ...), named_arguments()))
  stored <- if (inherits(limits, "qq_result")) intersect(label_columns(limits)[-1], names(data))
  study_result("verify", data, with_groups(data, options, also = stored))
}

qq_score <- function(data, limits = NULL, ..., by = NULL, where = NULL, age = NULL,
                     id_column = NULL, out = NULL) {
  options <- do.call(named_options, c(list(limits = limits, ...), named_arguments()))
  study_result("score", data, options)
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
