qq_fit <- function(x, model, ...) array_result("fit", x, model, list(...))

qq_interval <- function(x, model = "local", ..., coverage = NULL, confidence = NULL, side = NULL,
                        lod = NULL, uloq = NULL, interval = NULL) {
  options <- c(list(...), named_arguments())
  array_result("interval", x, model, options)
}

array_result <- function(task, x, model, options) {
  if (missing(model) || is.null(model)) fail("model is missing: give one, such as \"boxcox\".")
  job <- array_job(task, x, do.call(named_options, c(list(model = model), options)))
  reply <- ask_python(job)
  new_result(list2DF(reply$table), job, reply)
}

array_job <- function(task, x, options) {
  if (length(groups <- groups_of(x))) {
    fail("x is grouped by ", groups[1], ": use qq_table(), or ungroup it to pool the groups.")
  }
  options <- lapply(options, function(value) if (is.data.frame(value)) as.matrix(value) else value)
  axis <- options[["axis"]]
  options[["axis"]] <- NULL
  if (!is.null(axis) && !isTRUE(axis == 0)) {
    if (!isTRUE(axis == 1) || !is.matrix(x)) {
      fail("axis must be 0, or 1 for a matrix with an analyte in each row.")
    }
    x <- t(x)
    options <- lapply(options, function(value) if (is.matrix(value)) t(value) else value)
  }
  options <- Map(function(value, name) in_order_of(x, value, name), options, names(options))
  for (name in intersect(c("left_censored", "right_censored"), names(options))) {
    options[[name]] <- settle_mask(options[[name]], x, name)
  }
  # Beside a vector, names are those of subjects: there is only one analyte.
  if (length(dim(x)) < 2) options <- lapply(options, unname)
  list(task = task, data = x, options = options)
}

# The job, Python's own table and its remarks stay with the result, for print() and plot().
new_result <- function(table, job, reply, rows = NULL) {
  job$table <- table
  job$remarks <- list2DF(reply$remarks)
  job$routine_rows <- reply$said$routine_rows
  if (!is.null(rows)) {
    table <- table[rows, , drop = FALSE]
    rownames(table) <- NULL
  }
  structure(table, job = job, class = c(paste0("qq_", job$task), "qq_result", "data.frame"))
}

# Where each row stood in Python's table, as rows may be sorted, filtered or bound to others since.
original_places <- function(x, job, columns = names(job$table)) {
  key <- function(table) do.call(paste, c(unname(as.list(table)[columns]), sep = "\r"))
  match(key(x), key(job$table))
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
