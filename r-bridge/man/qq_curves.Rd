\name{qq_curves}
\alias{qq_curves}
\alias{predict.qq_curves}
\alias{plot.qq_curves}
\alias{print.qq_curves}
\alias{as.data.frame.qq_curves}
\title{Reference limits that vary smoothly with age}
\description{
Fits each analyte's limits as smooth functions of age, with confidence bands. For age bins, and for
groups, give \code{age} to \code{\link{qq_table}}.
}
\usage{
qq_curves(x, age, ...)
\method{predict}{qq_curves}(object, newdata, x = NULL, ...)
\method{plot}{qq_curves}(x, which = 1, ...)
}
\arguments{
\item{x}{For \code{qq_curves}, the results, as for \code{\link{qq_interval}}. For \code{predict},
  new results: a row for each age, and a column for each analyte. For \code{plot}, the curves.}
\item{age}{A number for each subject: age in any unit, or another covariate.}
\item{object}{A result of \code{qq_curves}.}
\item{newdata}{Ages, or a data frame with the column \code{age}.}
\item{which}{One analyte, by name or number.}
\item{...}{For \code{qq_curves}, by name: \code{model} (\code{"indirect"} for patients),
\code{coverage}, \code{confidence}, \code{side}, \code{interval}, and the
  options of \code{\link{qq_interval}} that read and censor results. For \code{plot}, graphical
  parameters.}
}
\value{
A list with \code{fits}, a row for each analyte, and \code{limits}, a row for each analyte and round
age. \code{predict} gives such rows for the ages in \code{newdata} or, with \code{x}, each result's
z score for its age. Outside the ages seen, both are \code{NA}.
}
\examples{
if (qq_available()) {
  curves <- qq_curves(ChickWeight$weight, ChickWeight$Time)
  print(predict(curves, c(5, 15))[c("age", "lower", "upper")])
  print(predict(curves, 10, x = c(60, 110)))
}
}
