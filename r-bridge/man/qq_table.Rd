\name{qq_table}
\alias{qq_table}
\title{Reference intervals for a whole table}
\description{
Finds the analytes in a data frame or a file, chooses a model for each, and gives a row per analyte
and group. Columns of labels, dates and identifiers are skipped, with a message.
}
\usage{
qq_table(data, ...)
}
\arguments{
\item{data}{A data frame, matrix or vector, or the path of a CSV, TSV or Excel file.}
\item{...}{Options, by name: see below.}
}
\section{Options}{
\describe{
\item{\code{model}}{\code{"auto"} (the default) chooses for each analyte, and says why in
  \code{note}. Any model of \code{\link{qq_interval}} may be named instead.}
\item{\code{by}}{The names of columns that split the subjects into groups. A factor stays a factor,
  and orders the rows by its levels. Labels that differ only in case are one group.}
\item{\code{columns}, \code{exclude}}{The names of the analytes to fit, or to leave out.}
\item{\code{analyte_column}, \code{value_column}}{For a long table, with a row per result.}
\item{\code{lod}, \code{uloq}}{One number for all, or by name as in \code{c(CRP = 0.5)}.}
\item{\code{sheet}, \code{header_row}, \code{encoding}, \code{delimiter}, \code{decimal},
  \code{number_repeats}}{For files that need help.}
}
\code{winsor}, \code{coverage}, \code{confidence}, \code{side}, \code{inference}, \code{backend},
\code{percentile}, \code{seed}, \code{shape_param}, \code{bounds} and \code{criterion} are as in
\code{\link{qq_interval}}, with one value for the whole table.
}
\value{
A data frame of class \code{\link{qq_result}}: the columns of \code{\link{qq_interval}}, with the
\code{by} columns after \code{analyte}, and the outlier screens and the Harris-Boyd test at the end.
}
\examples{
if (qq_available()) {
  print(qq_table(iris, by = "Species", columns = c("Sepal.Length", "Sepal.Width")))
}
}
