PYTHON ?= python3
BIN := .venv/bin
SOURCES := pyproject.toml setup.py $(shell find sparseqp -name '*.pyx' -o -name '*.pxd')

.PHONY: demo test test-oldest lint docs pictures bench-check system clean

demo: .venv/built  ## solve a generated portfolio of 100,000 assets
	$(BIN)/python examples/demo.py

test: .venv/extra-test  ## run the tests; SPARSEQP_DATA adds those on the public sets
	$(BIN)/python -m pytest -q

test-oldest: | system  ## run the tests with each dependency at the oldest version that pyproject.toml allows
	$(PYTHON) scripts/oldest.py

lint: .venv/extra-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: .venv/extra-docs  ## build the manual in site/; search needs it served: python -m http.server -d site
	$(BIN)/mkdocs build

pictures: .venv/extra-docs  ## redraw the tutorial's pictures, by running its code
	$(BIN)/python scripts/tutorial.py

bench-check: export ASV_PYTHONPATH = $(CURDIR)
bench-check: .venv/extra-dev  ## run each benchmark once, at its smallest size
	$(BIN)/asv machine --yes >/dev/null
	$(BIN)/asv check --python=same
	SPARSEQP_BENCH_SMALL=1 $(BIN)/asv run --python=same --quick --show-stderr --launch-method=forkserver

system:
	@PYTHON=$(PYTHON) sh scripts/system-packages.sh

$(BIN)/python: | system
	$(PYTHON) -m venv .venv

.venv/built: $(SOURCES) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/extra-%: $(SOURCES) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@ .venv/built

clean:
	rm -rf .venv .venv-oldest build dist site sparseqp.egg-info
	find sparseqp -name '*.so' -delete
