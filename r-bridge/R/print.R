# Python lays out the rows, as it does its own, so that both show the same numbers.

print.qq_result <- function(x, digits = 4, max_rows = 20, ...) {
  table <- as.data.frame(x)
  job <- attr(x, "job")
  # The user may have chosen columns, or have read a saved result where there is no Python.
  if (!nrow(table) || !identical(names(table), names(job$table)) || !has_python()) {
    print(table, digits = digits, ...)
    return(invisible(x))
  }
  places <- original_places(table, job, key_columns(table))
  remarks <- job$remarks
  remarks$row <- match(remarks$row, places)
  # A row from another call has only its whole note.
  foreign <- which(is.na(places) & nzchar(table$note))
  remarks <- rbind(remarks[!is.na(remarks$row), ], whole_notes(table, foreign))
  options <- list(max_rows = max_rows, has_routine_notes = any(places %in% job$routine_rows))
  if (!missing(digits)) options$digits <- digits
  writeLines(text_from_python("print", table, job$task, remarks, options))
  invisible(x)
}

has_python <- function() !inherits(try(bridge(), silent = TRUE), "try-error")

label_columns <- function(table) names(table)[seq_len(match("n", names(table), nomatch = 4) - 1)]

key_columns <- function(table) intersect(c(label_columns(table), "age_from", "note"), names(table))

whole_notes <- function(table, rows) {
  list2DF(list(row = rows, sentence = table$note[rows], detail = character(length(rows))))
}

text_from_python <- function(task, table, of = "", remarks = list(), options = list()) {
  request <- list(
    protocol = PROTOCOL, task = task, of = of, table = lapply(table, encode),
    remarks = lapply(remarks, encode),
    options = encode_options(c(options, width = getOption("width")))
  )
  answer_to(request)$print$text
}
