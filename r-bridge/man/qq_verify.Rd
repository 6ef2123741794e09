\name{qq_verify}
\alias{qq_verify}
\title{Check limits on new healthy subjects}
\description{
Counts the new results that lie outside stored limits (CLSI EP28-A3c). Of 20 results, at most 2
outside is a \code{"pass"}, 3 or 4 calls for 20 more (\code{"repeat"}), and 5 is a \code{"fail"}. At
any other size or coverage, the counts are those that a sound interval is no more likely to exceed.
}
\usage{
qq_verify(data, limits = NULL, ..., by = NULL, where = NULL, age = NULL,
  stage = NULL, report = NULL, out = NULL)
}
\arguments{
\item{data}{The new results: anything that \code{\link{qq_table}} reads. The limits' groups and ages
  are looked for here, under the same column names.}
\item{limits}{A result of \code{\link{qq_table}} or \code{\link{qq_interval}}, the path of a stored
  one, or any data frame with the columns \code{analyte}, \code{lower} and \code{upper}. It may be
  left out if \code{study} names it.}
\item{...}{By name: the options of \code{\link{qq_table}} that read and select \code{data},
  \code{study}, and \code{strict = TRUE}.}
\item{by, where, age, report, out}{As in \code{\link{qq_table}}.}
\item{stage}{2 for the second 20 subjects.}
}
\value{
A data frame of class \code{\link{qq_result}} with a row per analyte and group: \code{n},
\code{n_below}, \code{n_above}, \code{n_outside}, \code{n_allowed}, \code{verdict}, the limits,
\code{note} and \code{status}.

With \code{strict = TRUE}, a row that does not pass is an error of class
\code{qqarray_not_verified}, whose element \code{table} is that data frame.
}
\examples{
if (qq_available()) {
  limits <- data.frame(analyte = "Na", lower = 135, upper = 145)
  print(qq_verify(data.frame(Na = c(134, 146, rep(138:143, 3))), limits))
}
}
