PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-fast-clock compile docs test-slow test-lowest lint bench clean

run: .venv/installed
	$(BIN)/grbm-sim run tour

test: lint docs compile
	$(BIN)/pytest -q -n 2

# The same tests, with every time limit passing twenty times as fast. No result may change.
test-fast-clock: compile
	PYTHONPATH=$(CURDIR)/tests/fast_clock $(BIN)/pytest -q -n 2

# Compile the source and the solver once, so that not each process of the tests has to.
compile: .venv/installed-dev
	$(BIN)/python -m compileall -q grbm_sim
	$(BIN)/python -m tests.compile_kernels

# The manual as a site, in docs/_build/index.html. A broken link or anchor is an error.
docs: .venv/installed-dev
	$(BIN)/sphinx-build --quiet --fail-on-warning --keep-going --fresh-env docs docs/_build

test-slow: compile
	$(BIN)/pytest -q -n 2 -m slow
	$(BIN)/pytest -q -n 2 --hypothesis-profile thorough tests/test_parsers_survive.py

# The same tests, with the oldest version of each dependency that pyproject.toml admits.
test-lowest: .venv/installed-dev
	$(BIN)/uv pip compile --quiet --resolution lowest-direct --extra parquet --no-deps \
		--python $(BIN)/python pyproject.toml > .venv/lowest.txt
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv/lowest
	$(BIN)/uv pip install --quiet --python .venv/lowest --constraint .venv/lowest.txt --editable '.[dev]'
	.venv/lowest/bin/python -m tests.compile_kernels
	.venv/lowest/bin/pytest -q -n 2

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check grbm_sim scenarios tests docs/*.py
	$(BIN)/mypy
	$(BIN)/lint-imports

# Start-up is measured with compiled files, as an installed package has them.
bench: .venv/installed
	$(BIN)/python -m compileall -q grbm_sim
	$(BIN)/python -m tests.benchmarks.speed

clean:
	rm -rf .venv dist docs/_build .hypothesis .*_cache

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "grbm_sim needs Python 3.11 or newer: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	@touch $@ .venv/installed
