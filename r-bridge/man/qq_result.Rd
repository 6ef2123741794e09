\name{qq_result}
\alias{qq_result}
\alias{print.qq_result}
\alias{plot.qq_result}
\alias{confint.qq_result}
\alias{tidy.qq_result}
\alias{as.data.frame.qq_result}
\title{Print, plot and tidy results}
\description{
\code{print} shows the main columns, as many as fit the console, and tells each cause for action
once. The column \code{note} has all that there is to say of a row.

\code{confint}, and \code{tidy} from generics or broom, give a row for each limit.

\code{plot} draws each row's histogram, and its values against their normal scores, with the
limits as lines, their CIs as bands, and the fitted model as a curve: for the local model, a curve at
each limit. For the indirect model the scores are those within the healthy part.

Like a fit by \code{lm}, a result carries the data it was made from (for a file, its path).
\code{as.data.frame} gives the table alone, which is the thing to share.
}
\usage{
\method{print}{qq_result}(x, digits = 4, max_rows = 20, ...)
\method{plot}{qq_result}(x, which = seq_len(min(nrow(x), 9)), ...,
  panels = c("histogram", "qq"))
\method{confint}{qq_result}(object, parm, level = NULL, ...)
\method{as.data.frame}{qq_result}(x, ...)
}
\arguments{
\item{x, object}{A result of \code{\link{qq_fit}}, \code{\link{qq_interval}} or \code{\link{qq_table}}, or
  some of its rows. \code{print} also takes those of \code{\link{qq_verify}} and
  \code{\link{qq_score}}.}
\item{digits}{Significant digits. Unless it is given, a study's limits are shown as reported,
  and others to three digits or as many as tell them apart.}
\item{max_rows}{The most rows to show.}
\item{panels}{Which of the two plots to draw.}
\item{level}{If given, it must be the \code{confidence} that the limits were fitted with.}
\item{which, parm}{Row numbers, or analytes' names.}
\item{...}{Passed on to the data frame's method, or to the QQ plot's \code{\link[graphics]{plot.default}}.}
}
\value{
\code{print} returns \code{x}, invisibly. \code{plot} returns, invisibly, a list with an entry for
each row: its \code{histogram}, its \code{points} and, if a line was fitted, its \code{curve}.

\code{confint} and \code{tidy} return a data frame with the analyte, its groups, \code{term}
(\code{"lower"} or \code{"upper"}), \code{estimate}, \code{conf.low}, \code{conf.high},
\code{qualifier} (\code{"<"} or \code{">"} for a bound), \code{nobs} and \code{status}.
}
\examples{
if (qq_available()) {
  limits <- qq_interval(airquality[1:4], lod = c(Ozone = 10))
  print(limits, digits = 3)
  plot(limits, which = "Ozone")
  as.data.frame(limits)[c("analyte", "lower", "upper")]
}
}
