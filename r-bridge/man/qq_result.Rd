\name{qq_result}
\alias{qq_result}
\alias{print.qq_result}
\alias{plot.qq_result}
\alias{as.data.frame.qq_result}
\title{Print and plot results}
\description{
\code{print} shows the main columns, as many as fit the console, and tells each cause for action
once. The column \code{note} has all that there is to say of a row.

\code{plot} draws each row's values against their normal scores, in the original units, with the
reference limits as dashed lines and the fitted model as a curve: for the local model, a curve at
each limit. For the indirect model the scores are those within the healthy part.

Like a fit by \code{lm}, a result carries the data it was made from (for a file, its path).
\code{as.data.frame} gives the table alone, which is the thing to share.
}
\usage{
\method{print}{qq_result}(x, digits = 4, max_rows = 20, ...)
\method{plot}{qq_result}(x, which = seq_len(min(nrow(x), 9)), ...)
\method{as.data.frame}{qq_result}(x, ...)
}
\arguments{
\item{x}{A result of \code{\link{qq_fit}}, \code{\link{qq_interval}} or \code{\link{qq_table}}, or
  some of its rows. \code{print} also takes those of \code{\link{qq_verify}} and
  \code{\link{qq_score}}.}
\item{digits}{Significant digits. Unless it is given, a study's limits are shown as reported,
  and others to three digits or as many as tell them apart.}
\item{max_rows}{The most rows to show.}
\item{which}{Row numbers, or analytes' names.}
\item{...}{Passed on to the data frame's method, or to \code{\link[graphics]{plot.default}}.}
}
\value{
\code{print} returns \code{x}, invisibly. \code{plot} returns, invisibly, a list with an entry for
each panel: its \code{points} and, if a line was fitted, its \code{curve}.
}
\examples{
if (qq_available()) {
  limits <- qq_interval(airquality[1:4], lod = c(Ozone = 10))
  print(limits, digits = 3)
  plot(limits, which = "Ozone")
  as.data.frame(limits)[c("analyte", "lower", "upper")]
}
}
