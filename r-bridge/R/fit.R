qq_fit <- function(x, model, ...) array_result("fit", x, model, ...)

qq_interval <- function(x, model, ...) array_result("interval", x, model, ...)

qq_table <- function(data, ...) {
  if (is.character(data) && length(data) == 1 && is.null(dim(data))) {
    if (!file.exists(data)) fail("There is no file ", data, ".")
    data <- structure(normalizePath(data), class = "qq_path")
  }
  job <- list(task = "table", data = data, options = named_options(...))
  reply <- ask_python(job)
  table <- list2DF(reply$table)
  sources <- reply$labels$columns
  if (!is.data.frame(data) || !length(sources)) {
    return(new_result(table, job))
  }
  # Groups keep the type they came with, and factors the order of their levels.
  groups <- 1 + seq_along(sources)
  for (i in seq_along(sources)) {
    labels <- data[[sources[i]]]
    if (!is.character(labels)) table[[groups[i]]] <- labels[reply$labels$rows]
  }
  new_result(table, job, level_order(table[c(1, groups)]))
}

level_order <- function(labels) {
  ranks <- lapply(labels, function(v) if (is.character(v)) match(v, unique(v)) else xtfrm(v))
  do.call(order, unname(ranks))
}

array_result <- function(.task, x, model, ...) {
  if (missing(model) || is.null(model)) fail("model is missing: give one, such as \"boxcox\".")
  options <- named_options(model = model, ...)
  for (name in intersect(c("left_censored", "right_censored"), names(options))) {
    options[[name]] <- settle_mask(options[[name]], x, name)
  }
  # Beside a vector, names are those of subjects: there is only one analyte.
  if (length(dim(x)) < 2) options <- lapply(options, unname)
  axis <- options[["axis"]]
  options[["axis"]] <- NULL
  if (!is.null(axis) && !isTRUE(axis == 0)) {
    if (!isTRUE(axis == 1) || !is.matrix(x)) {
      fail("axis must be 0, or 1 for a matrix with an analyte in each row.")
    }
    x <- t(x)
    options <- lapply(options, function(value) if (is.matrix(value)) t(value) else value)
  }
  job <- list(task = .task, data = x, options = options)
  new_result(list2DF(ask_python(job)$table), job)
}

# The job and Python's own table stay with the result, for plot().
new_result <- function(table, job, rows = NULL) {
  job$table <- table
  if (!is.null(rows)) {
    table <- table[rows, , drop = FALSE]
    rownames(table) <- NULL
  }
  structure(table, job = job, class = c(paste0("qq_", job$task), "qq_result", "data.frame"))
}

# The method for data frames would drop the job, as in subset().
`[.qq_result` <- function(x, ...) {
  part <- NextMethod()
  if (inherits(part, "qq_result")) attr(part, "job") <- attr(x, "job")
  part
}

as.data.frame.qq_result <- function(x, ...) {
  as.data.frame(structure(x, job = NULL, class = "data.frame"), ...)
}
