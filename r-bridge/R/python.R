# Finding Python, and calling it. Loading this package does not start Python.

PROTOCOL <- 4L
DEFAULT_ENVIRONMENT <- "r-qqarray"
# Left with no Python, reticulate would download one or make an environment, which has no qqarray.
NO_PROVISIONING <- c(
  RETICULATE_USE_MANAGED_VENV = "no",
  RETICULATE_AUTOCREATE_PACKAGE_VENV = "no",
  RETICULATE_MINICONDA_ENABLED = "FALSE"
)

state <- new.env(parent = emptyenv())

fail <- function(...) stop(errorCondition(paste0(...), class = "qqarray_error"))

qq_available <- function() {
  tryCatch(!is.null(bridge()), qqarray_error = function(e) FALSE)
}

bridge <- function() {
  if (is.null(state$bridge)) state$bridge <- load_bridge()
  state$bridge
}

# The user's own choice comes first, then qq_install's environment, then any Python with qqarray.
load_bridge <- function() {
  chosen_by <- users_choice()
  installed <- if (reticulate::virtualenv_exists(DEFAULT_ENVIRONMENT)) {
    reticulate::virtualenv_python(DEFAULT_ENVIRONMENT)
  }
  python <- if (is.null(chosen_by)) if (is.null(installed)) python_with_qqarray() else installed
  # A mere preference would lose to any .venv in the working folder.
  tryCatch(
    with_variables(c(RETICULATE_PYTHON = python), {
      reticulate::import("qqarray")
      reticulate::import("qqarray.r.bridge")
    }),
    error = function(e) {
      reason <- sub("\n.*", "", trimws(conditionMessage(e)))
      not_loaded(paste0("could not be loaded (", reason, ")"), chosen_by, installed)
    }
  )
}

users_choice <- function() {
  if (reticulate::py_available()) {
    return("what started Python in this session")
  }
  for (variable in c("RETICULATE_PYTHON", "RETICULATE_PYTHON_ENV")) {
    if (nzchar(Sys.getenv(variable))) {
      return(variable)
    }
  }
  inside <- asNamespace("reticulate")
  if (!is.null(inside$.globals$required_python_version)) {
    return("a call of use_python(), use_virtualenv() or use_condaenv()")
  }
  # From reticulate 1.41, one may ask for a managed environment that has qqarray.
  if (!is.null(inside$py_require) && any(grepl("qqarray", inside$py_require()$packages))) {
    "py_require()"
  }
}

# Each is asked in a process of its own: R can start only one Python, and qq_install may follow.
python_with_qqarray <- function() {
  discovered <- with_variables(NO_PROVISIONING, tryCatch(
    reticulate::py_discover_config("qqarray")$python,
    error = function(e) NULL
  ))
  # A folder called qqarray, such as a clone in the working folder, has no origin.
  test <- "import importlib.util as u; assert u.find_spec('qqarray').origin"
  for (python in Filter(nzchar, unique(c(discovered, Sys.which(c("python3", "python")))))) {
    if (system2(python, c("-c", shQuote(test)), stdout = FALSE, stderr = FALSE) == 0) {
      return(unname(python))
    }
  }
  not_loaded("is not installed", NULL, NULL)
}

not_loaded <- function(what, chosen_by, installed) {
  chosen <- if (!is.null(chosen_by)) paste0(" That Python was chosen by ", chosen_by, ".")
  remedy <- if (is.null(installed)) {
    "Run qq_install(\"path or git URL\"), or set RETICULATE_PYTHON to a Python that has it"
  } else if (is.null(chosen_by)) {
    "Its environment is damaged: run qq_install(\"path or git URL\") again"
  } else {
    paste("To use the environment", DEFAULT_ENVIRONMENT, "set RETICULATE_PYTHON to", installed)
  }
  restart <- if (reticulate::py_available()) ", and restart R"
  fail("The Python package qqarray ", what, ".", chosen, " ", remedy, restart, ".")
}

with_variables <- function(values, code) {
  if (length(values)) {
    before <- Sys.getenv(names(values), NA, names = TRUE)
    on.exit({
      Sys.unsetenv(names(values))
      if (!all(is.na(before))) do.call(Sys.setenv, as.list(before[!is.na(before)]))
    })
    do.call(Sys.setenv, as.list(values))
  }
  code
}

# `job` holds a task, its data and its options. With `rows`, the answer is their plots.
ask_python <- function(job, rows = NULL) {
  request <- list(
    protocol = PROTOCOL,
    task = job$task,
    data = encode_data(job$data, if (job$task %in% c("fit", "interval", "curves")) "x" else "data"),
    options = encode_options(job$options)
  )
  if (!is.null(rows)) request$rows <- lapply(rows, encode_options)
  answer_to(request)
}

answer_to <- function(request) {
  reply <- lapply(bridge()$answer(request), decode_columns)
  if (!is.null(reply$said$error)) fail(reply$said$error)
  for (note in reply$said$notes) message(note)
  reply
}
