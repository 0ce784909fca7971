PYTHON ?= python3
export PYTHON
BIN := .venv/bin
SOURCES := pyproject.toml setup.py $(shell find sparseqp -name '*.pyx' -o -name '*.pxd')
# Which scikit-sparse compiles depends on the SuiteSparse that is installed.
WITH_SUITESPARSE := . scripts/suitesparse.sh &&
INSTALL := $(WITH_SUITESPARSE) $(BIN)/python -m pip install --quiet "$$SCIKIT_SPARSE" --editable

.PHONY: demo test test-oldest sanitize wheels lint docs pictures bench bench-check system clean

demo: .venv/built  ## solve a generated portfolio of 100,000 assets
	$(BIN)/python examples/demo.py

test: .venv/extra-test  ## run the tests; SPARSEQP_DATA adds those on the public sets
	$(BIN)/python -m pytest -q

test-oldest: | system  ## run the tests with each dependency at the oldest version that pyproject.toml allows
	$(WITH_SUITESPARSE) $(PYTHON) scripts/oldest.py

sanitize: .venv/extra-dev  ## run the tests of the kernels under AddressSanitizer
	PYTHON=$(BIN)/python sh scripts/sanitize.sh

wheels: | system  ## build wheels/, which installs with no compiler and no SuiteSparse
	sh scripts/wheels.sh

lint: .venv/extra-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: .venv/extra-docs  ## build the manual in site/; search needs it served: python -m http.server -d site
	$(BIN)/mkdocs build

pictures: .venv/extra-docs  ## redraw the tutorial's pictures, by running its code
	$(BIN)/python scripts/tutorial.py

bench: .venv/extra-dev  ## compare the working tree with main; fails on a slowdown or a grown count
	$(BIN)/python -m scripts.bench

bench-check: export ASV_PYTHONPATH = $(CURDIR)
bench-check: .venv/extra-dev  ## run each benchmark once, at its smallest size
	$(BIN)/asv machine --yes >/dev/null
	$(BIN)/asv check --python=same
	SPARSEQP_BENCH_SMALL=1 $(BIN)/asv run --python=same --quick --show-stderr --launch-method=forkserver

system:
	@sh scripts/system-packages.sh

$(BIN)/python: | system
	$(PYTHON) -m venv .venv

.venv/built: $(SOURCES) | $(BIN)/python
	$(INSTALL) .
	touch $@

.venv/extra-%: $(SOURCES) | $(BIN)/python
	$(INSTALL) '.[$*]'
	touch $@ .venv/built $(if $(filter dev,$*),.venv/extra-test)

clean:
	rm -rf .venv .venv-oldest build dist site wheels sparseqp.egg-info
	find sparseqp -name '*.so' -delete
