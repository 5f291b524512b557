# Each target makes its own environment in .venv, so a fresh clone needs only Python and make.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: example test lint

example: .venv/.runtime
	$(BIN)/tso solve examples/patrol/scenario.toml --plot patrol.png

test: .venv/.dev
	$(BIN)/pytest

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

.venv/.runtime: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.dev: .venv/.runtime
	$(BIN)/pip install --quiet --editable ".[dev]" --editable plugins/tso-footprint
	touch $@
