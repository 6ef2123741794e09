# R's data and options as packets. Python reads the cells, and checks the values.

encode_data <- function(x, argument) {
  if (inherits(x, "qq_path")) {
    return(list(path = encode(unclass(x))))
  }
  if (is.data.frame(x)) {
    columns <- as.list(x)
    flat <- vapply(columns, function(v) length(v) == nrow(x) && !is_plain_list(v), NA)
    if (!all(flat)) {
      fail("Column ", names(x)[!flat][1], " holds a list or a matrix: give each analyte a column.")
    }
    is_text <- !vapply(columns, holds_numbers, NA, USE.NAMES = FALSE)
    numbers <- unlist(lapply(columns[!is_text], as.double), use.names = FALSE)
    text <- unlist(lapply(columns[is_text], as.character), use.names = FALSE)
  } else if (is.atomic(x) && !is.null(x) && length(dim(x)) <= 2) {
    is_text <- rep(!holds_numbers(x), NCOL(x))
    numbers <- if (holds_numbers(x)) x
    text <- if (!holds_numbers(x)) x
  } else {
    fail(argument, " must be a vector, a matrix or a data frame, not ", class(x)[1], ".")
  }
  if (!NROW(x) || !NCOL(x)) fail(argument, " is empty.")
  data <- list(
    names = encode(analyte_names(x)),
    is_text = encode(is_text),
    numbers = encode(as.double(numbers), c(NROW(x), sum(!is_text))),
    text = encode(as.character(text), c(NROW(x), sum(is_text)))
  )
  has_row_names <- if (is.data.frame(x)) .row_names_info(x) > 0 else !is.null(rownames(x))
  if (has_row_names) data$row_names <- encode(rownames(x))
  data
}

is_plain_list <- function(x) is.list(x) && !inherits(x, "POSIXlt")

analyte_names <- function(x) {
  if (length(dim(x)) < 2) {
    return("x")
  }
  names <- if (is.null(colnames(x))) character(ncol(x)) else colnames(x)
  unnamed <- is.na(names) | !nzchar(names)
  names[unnamed] <- paste0("V", which(unnamed))
  names
}

named_options <- function(...) {
  options <- list(...)
  if (length(options) && (is.null(names(options)) || !all(nzchar(names(options))))) {
    fail("Options must be named, as in model = \"boxcox\" or lod = 0.5.")
  }
  if (anyDuplicated(names(options))) {
    fail(names(options)[anyDuplicated(names(options))], " is given twice.")
  }
  Filter(Negate(is.null), options)
}

# The arguments that the calling function names after its dots.
named_arguments <- function() {
  names <- names(formals(sys.function(sys.parent())))
  mget(names[-seq_len(match("...", names))], parent.frame())
}

encode_options <- function(options) Map(encode_value, options, names(options))

encode_value <- function(value, name) {
  if (is.data.frame(value)) {
    return(list(table = encode_data(value, name)))
  }
  if (is.list(value)) {
    value <- Filter(Negate(is.null), value)
    packet <- list(items = unname(lapply(value, encode_value, name)))
  } else if (is.atomic(value)) {
    packet <- encode(if (length(dim(value)) == 1) c(value) else value)
  } else {
    fail(name, " must be a vector, a matrix or a list, not ", class(value)[1], ".")
  }
  # quantile() names its result "5%", which is no analyte's name.
  by_name <- !is.null(names(value)) && !all(grepl("^[0-9.]+%$", names(value)))
  c(packet, if (by_name) list(names = encode(names(value))))
}

# A file is kept by its whole path, for plot() to find from any folder.
as_source <- function(x) {
  if (!is.character(x) || length(x) != 1 || !is.null(dim(x))) {
    return(x)
  }
  if (!file.exists(x)) fail("There is no file ", x, ".")
  structure(normalizePath(x), class = "qq_path")
}

# A matrix of limits or marks whose columns bear the analytes' names goes by those names.
in_order_of <- function(x, value, name) {
  given <- colnames(value)
  if (identical(given, colnames(x)) || !any(given %in% colnames(x))) {
    return(value)
  }
  if (length(unknown <- setdiff(given, colnames(x)))) {
    fail(name, ": there is no analyte \"", unknown[1], "\".")
  }
  if (anyDuplicated(given)) fail(name, " names \"", given[anyDuplicated(given)], "\" twice.")
  if (length(given) == 1 && ncol(x) > 1) fail(name, " must have a column for each analyte.")
  value[, intersect(colnames(x), given), drop = FALSE]
}

# `x < 0.5` is NA wherever x is, and such an entry is simply missing.
settle_mask <- function(mask, x, name) {
  if (!is.logical(mask)) fail(name, " must be logical, with an entry for each value.")
  if (anyNA(mask)) {
    missing <- is.na(x)
    if (length(missing) != length(mask) || any(is.na(mask) & !missing)) {
      fail(name, " may be NA only where x is NA.")
    }
    mask[is.na(mask)] <- FALSE
  }
  mask
}
