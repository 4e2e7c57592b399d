PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo quick test test-all lint results

demo: .venv/installed
	$(BIN)/perfexp run experiment=demo

quick: .venv/dev-installed
	$(BIN)/pytest -n 2 --dist worksteal -m "not slow and not long"

test: .venv/dev-installed
	$(BIN)/pytest -n 3 --dist worksteal -m "not long"  # one more than the cores, as some tests mostly wait

test-all: .venv/dev-installed
	$(BIN)/pytest -n 3 --dist worksteal

lint: .venv/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

results: .venv/installed  # all studies, or those in STUDIES="NAME ..."
	$(BIN)/python benchmarks/publish_results.py $(STUDIES)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/dev-installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch .venv/installed $@
