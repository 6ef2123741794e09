test_that("a path or a git URL becomes a pip requirement", {
  expect_identical(pip_requirement(tempdir(), TRUE), paste0(normalizePath(tempdir()), "[jax]"))
  for (url in c("https://example.org/q.git@v1", "git+https://example.org/q.git@v1")) {
    expect_identical(pip_requirement(url, FALSE), "qqarray @ git+https://example.org/q.git@v1")
  }
  expect_identical(
    pip_requirement("git@example.org:lab/q.git", TRUE),
    "qqarray[jax] @ git+ssh://git@example.org/lab/q.git"
  )
})

test_that("nothing is fetched by name, and no environment is made for a wrong call", {
  environment <- tempfile()
  expect_refusal(qq_install("qqarray-from-pypi", environment), "is neither")
  expect_refusal(qq_install(envname = environment), "source must be")
  expect_refusal(qq_install(tempdir(), environment, python = tempfile()), "Python 3.11 or later")
  expect_false(file.exists(environment))
})

test_that("pip's Python has SSL, and R's library path is put back", {
  needs_python()
  python <- reticulate::py_config()$python
  before <- Sys.getenv("LD_LIBRARY_PATH")
  expect_identical(with_own_library(python, system2(python, c("-c", shQuote("import ssl")))), 0L)
  expect_identical(Sys.getenv("LD_LIBRARY_PATH"), before)
})
