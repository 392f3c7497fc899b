PYTHON ?= python3
BIN := .venv/bin
# Modules are compiled when first used, and the tests start dozens of processes.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-all lint

demo: .venv/installed
	$(BIN)/fsjax solve ta001 --objective flowtime

test: .venv/installed
	$(BIN)/pytest -q -n 2 --dist loadfile -m "not thorough"

test-all: .venv/installed
	$(BIN)/pytest -q -n 2 --dist loadfile

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-compile --editable ".[dev]"
	touch $@
