# Each target makes its own environment in .venv, so a fresh clone needs only Python and make.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: example test lint docs test-oldest

example: .venv/.runtime
	$(BIN)/tso solve examples/patrol/scenario.toml --plot patrol.png

test: .venv/.dev
	$(BIN)/tso compile
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

# The tests again, with every dependency at its lower limit. That needs the oldest Python too: 3.11.
test-oldest: .venv-oldest/.dev
	NUMBA_CACHE_DIR=$(CURDIR)/.venv-oldest/compiled .venv-oldest/bin/pytest

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The manual as a site, in build/site. Any warning fails the build.
docs: .venv/.dev
	$(BIN)/mkdocs build --strict

.venv/.runtime: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.dev: .venv/.runtime
	$(BIN)/pip install --quiet --editable ".[dev]" --editable plugins/tso-footprint
	touch $@

.venv-oldest/.dev: pyproject.toml .ci/oldest.py
	$(PYTHON) -m venv --clear .venv-oldest
	$(PYTHON) .ci/oldest.py > .venv-oldest/limits.txt
	.venv-oldest/bin/pip install --quiet --constraint .venv-oldest/limits.txt \
		--editable ".[dev]" --editable plugins/tso-footprint
	touch $@
