plot.qq_result <- function(x, which = seq_len(min(nrow(x), 9)), ...) {
  job <- attr(x, "job")
  if (inherits(x, c("qq_verify", "qq_score"))) {
    fail("plot() draws fits: give it a result of qq_table(), qq_interval() or qq_fit().")
  }
  if (is.null(job) || !all(names(job$table) %in% names(x))) {
    fail("plot() needs a result with all of its columns.")
  }
  rows <- as.data.frame(x)[chosen_rows(x, which), names(job$table), drop = FALSE]
  places <- original_places(rows, job)
  if (anyNA(places)) fail("plot() needs rows as one call returned them, and these were changed.")
  if (missing(which) && nrow(x) > nrow(rows)) {
    message("Showing ", nrow(rows), " of ", nrow(x), " rows: choose others with `which`.")
  }
  each <- seq_len(nrow(rows))
  about <- rows[c("model", "winsor", "shape_param", "r", "n")]
  reply <- ask_python(job, lapply(each, function(i) c(as.list(about[i, ]), place = places[i])))
  drawings <- split(lapply(reply, list2DF), factor(sub(":.*", "", names(reply)), each))
  if (nrow(rows) > 1) {
    before <- graphics::par(mfrow = grDevices::n2mfrow(min(nrow(rows), 9)), mar = c(4, 4, 2.5, 1))
    on.exit(graphics::par(before))
  }
  invisible(lapply(each, function(i) {
    drawing <- structure(drawings[[i]], names = sub(".*:", "", names(drawings[[i]])))
    plot_row(drawing, rows[i, ], ...)
  }))
}

chosen_rows <- function(x, which) {
  known <- if (is.character(which)) x$analyte else if (is.numeric(which)) seq_len(nrow(x))
  if (!length(which) || !all(which %in% known)) {
    fail("which must hold analytes' names, or row numbers from 1 to ", nrow(x), ".")
  }
  if (is.character(which)) unlist(lapply(which, function(a) which(x$analyte == a))) else which
}

plot_row <- function(drawing, row, ...) {
  points <- drawing$points
  if (!nrow(points)) {
    graphics::plot.new()
    graphics::title(text_from_python("titles", row), xlab = "No values to plot")
    return(drawing)
  }
  limits <- Filter(is.finite, c(row[["lower"]], row[["upper"]]))
  symbols <- c(measured = 16, winsorized = 1, "left-censored" = 6, "right-censored" = 2)
  defaults <- list(
    x = quote(points$score), y = quote(points$value), pch = symbols[points$kind],
    ylim = range(points$value, limits), main = paste0(text_from_python("titles", row), " (", row$model, ")"),
    xlab = paste0("Normal score", if (row$model == "indirect") " in the healthy part"),
    ylab = "Value", col = "grey30"
  )
  given <- list(...)
  do.call(graphics::plot, c(defaults[setdiff(names(defaults), names(given))], given))
  if (!is.null(drawing$curve)) graphics::lines(drawing$curve, col = "#0072B2", lwd = 2)
  graphics::abline(h = limits, col = "#D55E00", lty = 2)
  kinds <- intersect(names(symbols), points$kind)
  if (length(kinds) > 1 && is.null(given[["pch"]])) {
    graphics::legend("topleft", kinds, pch = symbols[kinds], col = "grey30", bg = "white")
  }
  drawing
}
