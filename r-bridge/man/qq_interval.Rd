\name{qq_interval}
\alias{qq_interval}
\title{Reference limits with confidence intervals}
\description{
Finds each analyte's reference limits under one model, with a confidence interval on each limit.
}
\usage{
qq_interval(x, model = "local", ..., coverage = NULL, confidence = NULL,
  side = NULL, lod = NULL, uloq = NULL, interval = NULL)
}
\arguments{
\item{x}{A vector, matrix or data frame, as for \code{\link{qq_fit}}.}
\item{model}{\code{"local"} weights the Box-Cox line toward each limit, and so needs no model to be
  true. Or one of \code{\link{qq_fit}}'s models, \code{"nonparametric"}, \code{"robust"} or
  \code{"robust_boxcox"} (CLSI EP28-A3c), or \code{"indirect"} for patients' results.}
\item{...}{The options of \code{\link{qq_fit}}, and those below, by name.}
\item{lod, uloq}{As in \code{\link{qq_fit}}.}
\item{coverage}{The fraction of the population within the limits; 0.95 by default.}
\item{confidence}{The level of the confidence intervals; 0.90 by default.}
\item{side}{\code{"both"} (the default), \code{"lower"} or \code{"upper"}.}
\item{interval}{\code{"prediction"} limits hold \code{coverage} of new subjects, on average
  over studies, and are the default of \code{"local"}. \code{"percentile"} gives the best estimate of
  each percentile, and is the default of \code{\link{qq_fit}}'s models.}
}
\section{Other options}{
\describe{
\item{\code{percentile}}{For \code{"nonparametric"}: \code{"clsi"} (the default) or \code{"hazen"}.}
\item{\code{seed}}{For the bootstrap of the robust models. \code{set.seed} has no effect on it.}
}
}
\value{
A data frame of class \code{\link{qq_result}} with a row per analyte: \code{analyte}, \code{n},
\code{n_missing}, \code{n_left_censored}, \code{n_right_censored}, \code{model}, \code{winsor},
\code{shape_param}, \code{r}, \code{pvalue}, \code{lower}, \code{lower_ci_low},
\code{lower_ci_high}, \code{upper}, \code{upper_ci_low}, \code{upper_ci_high}, \code{status} and
\code{note}. The settings follow, and for each of the six numbers a qualifier such as
\code{lower_qualifier}: \code{"<"} or \code{">"} where the truth is only known to lie beyond it.
\code{"indirect"} adds \code{healthy_fraction}. \code{interval} says which kind of limits they are.
}
\seealso{\code{\link{qq_table}} adds groups, ages, outlier screens and a report.}
\examples{
if (qq_available()) {
  set.seed(1)
  panel <- cbind(ALT = rlnorm(120, 3, 0.4), CRP = rlnorm(120, 0, 0.8))
  print(qq_interval(panel, lod = c(CRP = 0.5)))

  reported <- ifelse(panel[, "CRP"] < 0.5, "<0.5", round(panel[, "CRP"], 2))
  print(qq_interval(reported, "boxcox", side = "upper"))
}
}
