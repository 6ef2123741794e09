#!/bin/sh
# Build the R package, and run R CMD check with its tests and examples: check.sh PYTHON
# Any error or warning fails. With QQARRAY_NO_SKIPS set, so does a skipped test.
set -eu

[ $# -eq 1 ] || { echo "usage: $0 PYTHON" >&2; exit 2; }
python=$(command -v "$1") || { echo "$0: there is no Python at $1" >&2; exit 2; }
Rscript -e 'library(reticulate); library(testthat)' >/dev/null 2>&1 || {
    echo "$0: needs R: apt-get install r-base-core r-cran-reticulate r-cran-testthat" >&2
    exit 2
}
# Absolute, but with its link unresolved: the link is what makes it a virtual environment's.
RETICULATE_PYTHON=$(cd "$(dirname "$python")" && pwd)/$(basename "$python")
export RETICULATE_PYTHON
# tests/testthat.R reads CI, which a CI service sets whether or not skips are wanted.
export CI="${QQARRAY_NO_SKIPS:+true}"
package=$(cd "$(dirname "$0")" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'exit 130' INT TERM
cd "$work"

# Without this, the tests would skip and the examples would do nothing.
"$RETICULATE_PYTHON" -c 'import qqarray.r.bridge'

# An empty repository, so that the check stays off the network.
mkdir -p repository/src/contrib
: > repository/src/contrib/PACKAGES
echo "options(repos = c(CRAN = 'file://$work/repository'))" > profile.R
export R_PROFILE_USER="$work/profile.R"

R CMD build "$package"
_R_CHECK_TESTS_NLINES_=0 R CMD check --no-manual qqarray_*.tar.gz
sed -n '/Skipped tests/,$p; /^\[ FAIL/p' qqarray.Rcheck/tests/testthat.Rout | uniq
if grep -Eq '^Status:.*(ERROR|WARNING)' qqarray.Rcheck/00check.log; then
    exit 1
fi
