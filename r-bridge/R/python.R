# Finding Python, and calling it. Loading this package does not start Python.

PROTOCOL <- 1L
DEFAULT_ENVIRONMENT <- "r-qqarray"

state <- new.env(parent = emptyenv())

fail <- function(...) stop(errorCondition(paste0(...), class = "qqarray_error"))

bridge <- function() {
  if (is.null(state$bridge)) {
    # Only a preference: RETICULATE_PYTHON, or a Python that the user required, comes first.
    if (!reticulate::py_available() && reticulate::virtualenv_exists(DEFAULT_ENVIRONMENT)) {
      reticulate::use_virtualenv(DEFAULT_ENVIRONMENT, required = FALSE)
    }
    state$bridge <- tryCatch(
      {
        reticulate::import("qqarray")
        reticulate::import("qqarray.r.bridge")
      },
      error = function(e) {
        fail(
          "The Python package qqarray could not be loaded (",
          sub("\n.*", "", trimws(conditionMessage(e))), "). Run qq_install(\"path or git URL\"), ",
          "or set RETICULATE_PYTHON to a Python that has it, and restart R."
        )
      }
    )
  }
  state$bridge
}

qq_available <- function() {
  tryCatch(!is.null(bridge()), qqarray_error = function(e) FALSE)
}

# `job` holds a task, its data and its options. With a `row`, the answer is that row's plot.
ask_python <- function(job, row = NULL) {
  request <- list(
    protocol = PROTOCOL,
    task = job$task,
    data = encode_data(job$data, if (job$task == "table") "data" else "x"),
    options = encode_options(job$options)
  )
  if (!is.null(row)) request$row <- encode_options(row)
  reply <- lapply(bridge()$answer(request), decode_columns)
  if (!is.null(reply$said$error)) fail(reply$said$error)
  for (note in reply$said$notes) message(note)
  reply
}
