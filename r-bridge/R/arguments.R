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
  list(
    names = encode(analyte_names(x)),
    is_text = encode(is_text),
    numbers = encode(as.double(numbers), c(NROW(x), sum(!is_text))),
    text = encode(as.character(text), c(NROW(x), sum(is_text)))
  )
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

encode_options <- function(options) {
  Map(function(value, name) {
    if (is.data.frame(value)) value <- as.matrix(value)
    if (is.list(value) && all(lengths(value) == 1)) value <- unlist(value)
    if (!is.atomic(value)) fail(name, " must be a vector or a matrix, not ", class(value)[1], ".")
    # quantile() names its result "5%", which is no analyte's name.
    by_name <- !is.null(names(value)) && !all(grepl("^[0-9.]+%$", names(value)))
    c(encode(value), if (by_name) list(names = encode(names(value))))
  }, options, names(options))
}

# `x < 0.5` is NA wherever x is, and such an entry is simply missing.
settle_mask <- function(mask, x, name) {
  if (is.data.frame(mask)) mask <- as.matrix(mask)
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
