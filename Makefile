PYTHON ?= python3
VENV ?= .venv
SEED ?= 0
BIN = $(VENV)/bin
# Each core has a test process already.
PYTEST = OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --dist loadfile

.PHONY: demo test test-more mutants lint setup gpu-compiler

demo: $(VENV)/.installed
	$(BIN)/qqarray fit examples/panel.csv --by sex

test: $(VENV)/.installed-dev
	$(PYTEST) -m 'not slow'

# All that `make test` leaves out, or skips on a machine without the extras.
test-more: $(VENV)/.installed-dev
	@if command -v Rscript >/dev/null; then $(MAKE) --no-print-directory $(VENV)/.installed-r || \
		{ echo "rpy2 did not build; see docs/crosscheck.md."; test -z "$$QQARRAY_NO_SKIPS"; }; fi
	$(PYTEST) -m 'slow or needs'
	@if Rscript -e 'library(reticulate); library(testthat)' >/dev/null 2>&1; then \
		bash r-bridge/check.sh "$(abspath $(BIN))/python"; else \
		echo "R CMD check skipped. To get R: apt-get install --no-install-recommends $$(xargs < .ci/r-packages.txt)"; \
		test -z "$$QQARRAY_NO_SKIPS"; fi

mutants: $(VENV)/.installed-dev
	$(BIN)/python -m pip install --quiet cosmic-ray coverage
	$(BIN)/python -m benchmarks.mutants --seed $(SEED)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

setup: $(VENV)/.installed-dev

# XLA's compiler for NVIDIA cards, which runs without one. It must be of JAX's own version.
gpu-compiler: $(VENV)/.installed-dev
	version=$$($(BIN)/python -c 'import jaxlib; print(jaxlib.__version__)') && \
	$(BIN)/python -m pip install --quiet --no-compile \
		jax-cuda12-plugin==$$version jax-cuda12-pjrt==$$version nvidia-cuda-nvcc-cu12

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/.installed

# Current rpy2 needs R 4.5.
$(VENV)/.installed-r: $(VENV)/.installed-dev
	$(BIN)/python -m pip install --quiet --editable \
		".[$$(Rscript -e 'cat(if (getRversion() >= "4.5") "r" else "r-legacy")')]"
	touch $@
