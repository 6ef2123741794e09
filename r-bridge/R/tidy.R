# A row for each limit, under broom's names.

ENDS <- c("lower", "upper")
SUFFIXES <- c(estimate = "", conf.low = "_ci_low", conf.high = "_ci_high", qualifier = "_qualifier")

tidy.qq_result <- function(x, ...) {
  if (!all(c("n", "side", "status", "confidence", outer(ENDS, SUFFIXES, paste0)) %in% names(x))) {
    fail("This needs limits with all their columns, from qq_table() or qq_interval().")
  }
  table <- as.data.frame(x)
  level <- list(...)[["conf.level"]]
  if (any(abs(table$confidence - level) > 1e-9)) {
    fail("The CIs are at the level ", table$confidence[1], ": give confidence = ", level, " to the fit.")
  }
  row <- rep(seq_len(nrow(table)), each = 2)
  labels <- intersect(c(label_columns(table), "age_from", "age_to"), names(table))
  limits <- table[row, labels, drop = FALSE]
  limits$term <- rep(ENDS, nrow(table))
  for (name in names(SUFFIXES)) limits[[name]] <- c(t(table[paste0(ENDS, SUFFIXES[[name]])]))
  limits$nobs <- table$n[row]
  limits$status <- table$status[row]
  limits <- limits[table$side[row] == "both" | table$side[row] == limits$term, ]
  rownames(limits) <- NULL
  limits
}

confint.qq_result <- function(object, parm, level = NULL, ...) {
  if (!missing(parm)) object <- object[chosen_rows(object, parm), ]
  tidy.qq_result(object, conf.level = level)
}
