plot.qq_result <- function(x, which = seq_len(min(nrow(x), 9)), ...,
                           panels = c("histogram", "qq")) {
  panels <- match.arg(panels, several.ok = TRUE)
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
  limits <- grep("^(lower|upper)(_ci_low|_ci_high)?$", names(rows), value = TRUE)
  about <- rows[c("model", "winsor", "shape_param", "r", "n", limits)]
  reply <- ask_python(job, lapply(each, function(i) c(as.list(about[i, ]), place = places[i])))
  drawings <- split(lapply(reply, list2DF), factor(sub(":.*", "", names(reply)), each))
  if ((count <- nrow(rows) * length(panels)) > 1) {
    grid <- if (length(panels) > 1) c(min(nrow(rows), 3), 2) else grDevices::n2mfrow(min(count, 9))
    has_pages <- count > prod(grid) && grDevices::dev.interactive()
    before <- graphics::par(mfrow = grid, mar = c(4, 4, 2.5, 1), ask = has_pages)
    on.exit(graphics::par(before))
  }
  invisible(lapply(each, function(i) {
    drawing <- structure(drawings[[i]], names = sub(".*:", "", names(drawings[[i]])))
    plot_row(drawing, rows[i, ], panels, ...)
  }))
}

chosen_rows <- function(x, which) {
  known <- if (is.character(which)) x$analyte else if (is.numeric(which)) seq_len(nrow(x))
  if (!length(which) || !all(which %in% known)) {
    fail("which must hold analytes' names, or row numbers from 1 to ", nrow(x), ".")
  }
  if (is.character(which)) unlist(lapply(which, function(a) which(x$analyte == a))) else which
}

BARS <- "#9EC5DE"
CENSORED <- "#009E73"
LIMITS <- "#D55E00"

# A row for each finite limit: the limit, and the two ends of its CI.
drawn_limits <- function(row) {
  ends <- Filter(function(end) isTRUE(is.finite(row[[end]])), c("lower", "upper"))
  part <- function(suffix) as.double(unlist(row[paste0(ends, suffix, recycle0 = TRUE)]))
  list2DF(list(limit = part(""), low = part("_ci_low"), high = part("_ci_high")))
}

plot_row <- function(drawing, row, panels, ...) {
  title <- text_from_python("titles", row)
  for (panel in panels) {
    if (!nrow(drawing$points)) {
      graphics::plot.new()
      graphics::title(title, xlab = "No values to plot")
    } else if (panel == "histogram") {
      plot_histogram(drawing, drawn_limits(row), title)
    } else {
      plot_qq(drawing, drawn_limits(row), title, row$model, ...)
    }
  }
  drawing
}

# An unbounded CI runs off the edge.
shade_cis <- function(limits, is_upright) {
  x <- graphics::grconvertX(0:1, "npc")
  y <- graphics::grconvertY(0:1, "npc")
  for (i in seq_len(nrow(limits))) {
    along <- if (is_upright) x else y
    ci <- c(max(limits$low[i], along[1]), min(limits$high[i], along[2]))
    corners <- if (is_upright) rbind(ci, y) else rbind(x, ci)
    graphics::rect(corners[1], corners[2], corners[3], corners[4], col = "#F8E5D6", border = NA)
  }
  graphics::box()
}

plot_histogram <- function(drawing, limits, title) {
  bars <- drawing$histogram
  graphics::plot(drawing$axis$view, c(0, max(bars$total)),
    type = "n", main = title, xlab = drawing$axis$label[1], ylab = "Subjects"
  )
  shade_cis(limits, is_upright = TRUE)
  graphics::rect(bars$from, bars$measured, bars$to, bars$total, col = CENSORED, border = NA)
  graphics::rect(bars$from, 0, bars$to, bars$measured, col = BARS, border = NA)
  graphics::abline(v = limits$limit, col = LIMITS, lwd = 2)
}

plot_qq <- function(drawing, limits, title, model, ...) {
  points <- drawing$points
  symbols <- c(
    measured = 16, winsorized = 1, "left-censored" = 6, "right-censored" = 2, "far apart" = 15
  )
  defaults <- list(
    x = quote(points$score), y = quote(points$value), pch = symbols[points$kind],
    ylim = range(points$value, limits$limit), main = paste0(title, " (", model, ")"),
    xlab = paste0("Normal score", if (model == "indirect") " in the healthy part"),
    ylab = "Result", col = "grey30", panel.first = quote(shade_cis(limits, is_upright = FALSE))
  )
  given <- list(...)
  do.call(graphics::plot, c(defaults[setdiff(names(defaults), names(given))], given))
  if (!is.null(drawing$curve)) graphics::lines(drawing$curve, col = "#0072B2", lwd = 2)
  graphics::abline(h = limits$limit, col = LIMITS, lty = 2)
  kinds <- intersect(names(symbols), points$kind)
  if (length(kinds) > 1 && is.null(given[["pch"]])) {
    graphics::legend("topleft", kinds, pch = symbols[kinds], col = "grey30", bg = "white")
  }
}
