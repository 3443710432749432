PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-slow test-lowest lint bench clean

run: .venv/installed
	$(BIN)/grbm-sim run tour

test: lint
	$(BIN)/pytest -q -n 2

test-slow: .venv/installed-dev
	$(BIN)/pytest -q -n 2 -m slow

# The same tests, with the oldest version of each dependency that pyproject.toml admits.
test-lowest: .venv/installed-dev
	$(BIN)/uv pip compile --quiet --resolution lowest-direct --extra parquet --no-deps \
		--python $(BIN)/python pyproject.toml > .venv/lowest.txt
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv/lowest
	$(BIN)/uv pip install --quiet --python .venv/lowest --constraint .venv/lowest.txt --editable '.[dev]'
	.venv/lowest/bin/pytest -q -n 2

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check grbm_sim scenarios tests
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed
	$(BIN)/python -m tests.benchmarks.speed

clean:
	rm -rf .venv dist .hypothesis .*_cache

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "grbm_sim needs Python 3.11 or newer: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	@touch $@ .venv/installed
