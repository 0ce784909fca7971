PYTHON ?= python3
export PYTHON
BIN := .venv/bin
KERNELS := $(shell find sparseqp -name '*.pyx' -o -name '*.pxd')
WITH_SUITESPARSE := . scripts/suitesparse.sh &&
INSTALL := $(WITH_SUITESPARSE) $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile

.PHONY: build demo test torch test-oldest sanitize wheels lint docs pictures bench bench-check system clean

build: .venv/built  ## set up .venv, and compile the kernels that have changed

demo: .venv/built  ## solve a generated portfolio of 100,000 assets
	$(BIN)/python examples/demo.py

test: .venv/extra-test  ## run the tests; SPARSEQP_DATA adds those on the public sets
	@sh scripts/mpi-packages.sh $(BIN)/python
	$(BIN)/python -m pytest -q

torch: .venv/built  ## add PyTorch, which is gigabytes, so that the tests of its layer do not skip
	$(INSTALL) torch==2.13.0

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

# NumPy, SciPy and Cython are installed once. On them scikit-sparse and the kernels then compile, side by side.
.venv/installed: pyproject.toml setup.py | $(BIN)/python
	$(WITH_SUITESPARSE) $(BIN)/python scripts/requirements.py build run >.venv/requirements.txt
	$(INSTALL) $$(grep -v scikit-sparse .venv/requirements.txt)
	$(INSTALL) --no-build-isolation $$(grep scikit-sparse .venv/requirements.txt) & \
	$(INSTALL) --no-build-isolation --no-deps --editable .; status=$$?; wait $$! && exit $$status
	touch $@

.venv/built: $(KERNELS) | .venv/installed
	@touch $@.begun  # so that an edit during the build counts as newer
	$(BIN)/python setup.py --quiet build_ext --build-lib .
	@mv $@.begun $@

# pip takes the extra's list from the sparseqp that is installed, and does not build it again.
.venv/extra-%: .venv/installed | .venv/built
	$(INSTALL) 'sparseqp[$*]'
	touch $@ $(if $(filter dev,$*),.venv/extra-test)

clean:
	rm -rf .venv .venv-oldest build dist site wheels sparseqp.egg-info
	find sparseqp -name '*.so' -delete
