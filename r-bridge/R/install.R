qq_install <- function(source, envname = "r-qqarray", jax = FALSE, python = NULL) {
  requirement <- pip_requirement(source, jax)
  if (!reticulate::virtualenv_exists(envname)) {
    reticulate::virtualenv_create(envname, python = recent_python(python), packages = FALSE)
  }
  installed <- reticulate::virtualenv_python(envname)
  # reticulate's own installer would strip the quotes out of a path.
  if (system2(installed, c("-m", "pip", "install", "--upgrade", shQuote(requirement))) != 0) {
    fail("pip could not install ", requirement, ": see its messages above.")
  }
  if (envname != DEFAULT_ENVIRONMENT) {
    message("To use it, first call reticulate::use_virtualenv(", deparse(envname), ").")
  }
  if (reticulate::py_available()) message("Python is already running: restart R to use it.")
  invisible(installed)
}

# Never a bare name: qqarray is not on PyPI, and that name could be anybody's package there.
pip_requirement <- function(source, jax) {
  if (missing(source) || !is.character(source) || length(source) != 1 || is.na(source)) {
    fail("source must be the path of qqarray's folder or wheel, or its git URL.")
  }
  extras <- if (isTRUE(jax)) "[jax]"
  if (file.exists(source)) {
    return(paste0(normalizePath(source), extras))
  }
  url <- sub("^([[:alnum:]._-]+@[[:alnum:].-]+):/?", "ssh://\\1/", sub("^git\\+", "", source))
  if (!grepl("^(https?|ssh|git|file)://", url)) {
    fail("source must be a path that exists, or a git URL, and ", source, " is neither.")
  }
  paste0("qqarray", extras, " @ git+", url)
}

recent_python <- function(python) {
  candidates <- if (is.null(python)) c("python3", "python", paste0("python3.", 14:11)) else python
  test <- c("-c", shQuote("import sys; sys.exit(sys.version_info < (3, 11))"))
  for (found in Filter(nzchar, Sys.which(path.expand(candidates)))) {
    if (system2(found, test, stdout = FALSE, stderr = FALSE) == 0) {
      return(found)
    }
  }
  fail("qqarray needs Python 3.11 or later: install one, and give its path as python.")
}
