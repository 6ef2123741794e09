print.qq_result <- function(x, digits = 4, max_rows = 20, ...) {
  table <- as.data.frame(x)
  if (!nrow(table) || !identical(names(table), names(attr(x, "job")$table))) {
    # The user chose the columns, and should see just those.
    print(table, digits = digits, ...)
    return(invisible(x))
  }
  rows <- table[seq_len(min(nrow(table), max_rows)), , drop = FALSE]
  one_model <- length(unique(table$model)) == 1
  shown <- rows[c(label_names(rows), "n", if (!one_model) "model")]
  model <- if (one_model) paste0(" (", table$model[1], ")")
  if (!all(is.na(rows$shape_param))) shown$shape <- each_number(rows$shape_param, digits)
  if (!all(is.na(rows$pvalue))) shown$P <- each_number(rows$pvalue, 2)
  if (inherits(x, "qq_fit")) {
    writeLines(paste0("QQ fits", model))
    for (name in c("intercept", "slope", "r")) shown[[name]] <- each_number(rows[[name]], digits)
  } else {
    percent <- function(p) paste0(100 * unique(p), "%", collapse = ", ")
    levels <- lapply(rows[c("coverage", "confidence")], percent)
    writeLines(paste0(levels[[1]], " reference intervals", model, ", with ", levels[[2]], " CIs"))
    for (limit in setdiff(c("lower", "upper"), unused_limit(rows$side))) {
      shown[[limit]] <- limit_text(rows, limit, digits)
    }
  }
  print(shown, row.names = FALSE, right = FALSE, ...)
  if (nrow(table) > nrow(rows)) {
    cat("... and", nrow(table) - nrow(rows), "more rows. as.data.frame() shows everything.\n")
  }
  for (i in which(nzchar(rows$note))) {
    writeLines(strwrap(paste0(row_title(rows[i, ]), ": ", rows$note[i]), exdent = 2))
  }
  invisible(x)
}

unused_limit <- function(side) c("lower"[all(side == "upper")], "upper"[all(side == "lower")])

# Analytes differ in scale, so each number is rounded by itself.
each_number <- function(x, digits) vapply(x, format, "", digits = digits)

limit_text <- function(rows, limit, digits) {
  part <- function(name) {
    paste0(rows[[paste0(name, "_qualifier")]], each_number(rows[[name]], digits))
  }
  ci <- paste0(" (", part(paste0(limit, "_ci_low")), " to ", part(paste0(limit, "_ci_high")), ")")
  paste0(part(limit), ifelse(is.na(rows[[paste0(limit, "_ci_low")]]), "", ci))
}

# The analyte and its groups stand before n.
label_names <- function(table) names(table)[seq_len(match("n", names(table)) - 1)]

row_title <- function(row) {
  paste(vapply(row[label_names(row)], as.character, ""), collapse = ", ")
}
