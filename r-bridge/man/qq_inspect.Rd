\name{qq_inspect}
\alias{qq_inspect}
\title{See how a table is read}
\description{
Shows what each column of a file or a data frame is taken for, which rows are set aside, why, and
how surely. It works on a table that \code{\link{qq_table}} stops at, and says what is undecided.
}
\usage{
qq_inspect(data, ...)
}
\arguments{
\item{data}{A data frame, or the path of a file.}
\item{...}{The options of \code{\link{qq_table}} that read and select, such as \code{data_rows},
  \code{literal} and \code{qualifier_column}.}
}
\value{
A data frame with a row for each column of \code{data}: its \code{role}, the analyte that it is
\code{of}, the \code{basis} and the \code{reason} for that, counts of its cells, and what is
\code{undecided}. The last columns give the sheet, the header row and the rows set aside.
}
