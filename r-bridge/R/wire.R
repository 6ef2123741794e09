# Vectors cross to Python and back as bytes. qqarray/r/wire.py is the other half, and says why.

encode <- function(x, shape = if (is.null(dim(x))) length(x) else dim(x)) {
  force(shape)
  if (is.logical(x) && !anyNA(x)) {
    type <- "logical"
    data <- as.raw(x)
  } else if (holds_numbers(x)) {
    type <- "double"
    data <- writeBin(as.double(x), raw())
  } else {
    type <- "character"
    text <- enc2utf8(as.character(x))
    marked <- paste0("+", text, recycle0 = TRUE)
    marked[is.na(text)] <- ""
    data <- writeBin(marked, raw(), useBytes = TRUE)
  }
  list(type = type, data = data, shape = as.list(shape))
}

decode <- function(packet) {
  x <- readBin(packet$data, packet$type, packet$length)
  if (!is.null(packet$levels)) {
    levels <- readBin(packet$levels, "character", max(0L, x))
    Encoding(levels) <- "UTF-8"
    return(levels[x])
  }
  x[is.na(x)] <- NA # R's NA, for Python's NaN
  x
}

decode_columns <- function(group) {
  structure(lapply(group$columns, decode), names = decode(group$names))
}

# A column of nothing but NA is logical in R.
holds_numbers <- function(x) is.numeric(x) || (is.logical(x) && all(is.na(x)))
