needs_python <- function() {
  skip_if_not(qq_available(), "no Python qqarray: run qq_install(), or set RETICULATE_PYTHON")
}

panel <- function(n = 120) {
  set.seed(7)
  cbind(ALT = rlnorm(n, 3, 0.4), CRP = rlnorm(n, 0, 0.8), Na = rnorm(n, 140, 2))
}

hazen <- function(n) qnorm((seq_len(n) - 0.5) / n)

# The QQ line through the given ranks, by R alone.
line_by_lm <- function(x, ranks = seq_along(x)) {
  unname(coef(lm(sort(x)[ranks] ~ hazen(length(x))[ranks])))
}

line_of <- function(fit) c(fit$intercept, fit$slope)

limits_of <- function(result) {
  unname(as.matrix(as.data.frame(result)[grep("^(lower|upper)(_ci_(low|high))?$", names(result))]))
}

expect_refusal <- function(call, pattern) expect_error(call, pattern, class = "qqarray_error")
