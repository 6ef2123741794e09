\name{qq_score}
\alias{qq_score}
\alias{predict.qq_result}
\title{Flag patients' results}
\description{
Holds each result against the limits of its analyte, group and age. \code{predict(object, newdata)}
is \code{qq_score(newdata, object)}.
}
\usage{
qq_score(data, limits = NULL, ..., by = NULL, where = NULL, age = NULL,
  id_column = NULL, out = NULL)
\method{predict}{qq_result}(object, newdata, ...)
}
\arguments{
\item{data, newdata}{The patients' results: anything that \code{\link{qq_table}} reads.}
\item{limits}{As for \code{\link{qq_verify}}.}
\item{object}{A result of \code{\link{qq_table}} or \code{\link{qq_interval}}, or some of its rows.}
\item{...}{By name: the options of \code{\link{qq_table}} that read and select the results,
  and \code{study}. None is carried over from \code{object}.}
\item{by, where, age, out}{As in \code{\link{qq_table}}.}
\item{id_column}{The column that names the patients.}
}
\value{
A data frame of class \code{\link{qq_result}} with a row per result: \code{row}, \code{id},
\code{analyte}, \code{value}, \code{lower}, \code{upper}, \code{flag} (\code{"L"}, \code{"H"} or
\code{""}), \code{zlog}, \code{note}, \code{status} and the qualifiers. \code{zlog} is the result on
a log scale that puts 95\% limits at -1.96 and 1.96. A result that could not be judged has an empty
flag too, but the status \code{"NOT_JUDGED"}, and says why in \code{note}.
}
\examples{
if (qq_available()) {
  limits <- qq_table(iris, by = "Species", columns = "Sepal.Length")
  print(predict(limits, data.frame(Species = c("setosa", "virginica"), Sepal.Length = 6.5)))
}
}
