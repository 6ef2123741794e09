\name{qq_table}
\alias{qq_table}
\title{A reference-interval study of a whole table}
\description{
Finds the analytes in a data frame or a file, and gives their limits, with a row per analyte and
group. Columns of labels, dates and identifiers are skipped, with a message.
}
\usage{
qq_table(data, ..., by = NULL, where = NULL, columns = NULL, exclude = NULL,
  age = NULL, age_bands = NULL, model = NULL, coverage = NULL, side = NULL,
  lod = NULL, unit = NULL, outliers = NULL, drop = NULL, accept = NULL,
  reason = NULL, pool = NULL, report = NULL, out = NULL)
}
\arguments{
\item{data}{A data frame, matrix or vector, or the path of a file that \code{qqarray fit} reads. A
  grouped data frame's groups are \code{by}. A formula may come before or after it:
  \code{ALT + GGT ~ sex}, \code{. ~ sex} or \code{. - Age ~ 1}.}
\item{...}{Other options, by name. Every option of \code{qqarray fit} is one, with \code{_} for
  \code{-}: for instance \code{analyte_column} and \code{value_column} for a long table,
  \code{repeats = "first"}, \code{missing = -999}, \code{study} for a file of options,
  \code{analytes = list(CRP = list(side = "upper"))} and \code{laboratory = list(name = "Core")}.}
\item{by}{The names of columns that split the subjects into groups. A factor stays a factor,
  and orders the rows by its levels. Labels that differ only in case are one group.}
\item{where}{Conditions that a row must all meet: \code{c("age>=18", "site=A|B")}.}
\item{columns, exclude}{The names of the analytes to fit, or to leave out.}
\item{age, age_bands}{The column of ages, and edges such as \code{c(18, 40, 65)}.
  Without edges the limits are curves, given as bins of age.}
\item{model, coverage, side}{As in \code{\link{qq_interval}}, whose other options apply too.}
\item{lod, unit}{Detection limits and units, by name as in \code{c(CRP = 0.5)}.}
\item{outliers}{\code{"horn"} or \code{"dixon"} leaves out what that rule marks.}
\item{drop, accept}{Subjects, by ID or row name, whose results are left out, or were checked and
  are real. \code{c(K = "S7")} is one result.}
\item{reason}{Why, for the report: \code{c("K=S7" = "haemolysed")}.}
\item{pool}{\code{TRUE} adds a row for the groups together, labelled \code{"(all)"}.}
\item{report, out}{The paths of an HTML report, and of a file for the table.}
}
\value{
A data frame of class \code{\link{qq_result}}: the columns of \code{\link{qq_interval}}, with the
\code{by} columns after \code{analyte}, and at the end the outliers, the tests of the partition, the
limits as reported, the exclusions and the ages.
}
\seealso{\code{\link{qq_verify}}, \code{\link{qq_score}}}
\examples{
if (qq_available()) {
  print(qq_table(Sepal.Length + Sepal.Width ~ Species, iris))
}
}
