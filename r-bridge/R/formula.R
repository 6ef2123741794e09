# Analytes and groups as R's users give them: by a formula, or by a grouped data frame.

groups_of <- function(data) {
  if (inherits(data, "grouped_df")) setdiff(names(attr(data, "groups")), ".rows")
}

# `also` holds the columns that `by` would mean if it were not given.
with_groups <- function(data, options, also = NULL) {
  if (length(groups <- groups_of(data))) {
    options$by <- union(if (is.null(options[["by"]])) also else options[["by"]], groups)
  }
  options
}

# The data and the options of a call. A formula may come before the data, or after them in a pipe.
with_formula <- function(arguments, named) {
  is_formula <- vapply(arguments, inherits, NA, "formula")
  others <- arguments[!is_formula]
  if (!length(others) || !names(others)[1] %in% c("", "data")) {
    fail("data is missing: give it after the formula.")
  }
  options <- do.call(named_options, c(others[-1], named))
  if (any(is_formula)) {
    formula <- arguments[is_formula][[1]]
    if (sum(is_formula) > 1 || length(formula) != 3) {
      fail("Give one formula, with analytes on the left and groups on the right: ALT + GGT ~ sex.")
    }
    said <- c(analytes_in(formula[[2]]), list(by = names_in(formula[[3]], c("+", "*", ":"))))
    for (name in names(Filter(length, said))) {
      options[[name]] <- union(said[[name]], options[[name]])
    }
  }
  list(data = others[[1]], options = options)
}

# Such as ALT + GGT, cbind(ALT, GGT), or . - Age.
analytes_in <- function(side) {
  if (is.call(side) && identical(side[[1]], quote(`-`)) && length(side) == 3) {
    kept <- analytes_in(side[[2]])
    removed <- names_in(side[[3]], "+")
    return(list(columns = setdiff(kept$columns, removed), exclude = c(kept$exclude, removed)))
  }
  columns <- names_in(side, c("+", "cbind"))
  list(columns = if (!"." %in% columns) columns)
}

names_in <- function(side, joints) {
  if (is.name(side) || is.character(side)) {
    return(as.character(side))
  }
  if (identical(side, 1)) {
    return(NULL)
  }
  if (!is.call(side) || !deparse1(side[[1]]) %in% c(joints, "(")) {
    fail("A formula takes only the names of columns, not ", deparse1(side), ".")
  }
  unlist(lapply(as.list(side)[-1], names_in, joints))
}
