PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Modules are compiled when first used, and the tests start dozens of processes.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-all lint docs

# Public tables list this optimum, 33623, as open.
demo: $(VENV)/installed
	$(BIN)/fsjax solve ta021 --objective flowtime

test: $(VENV)/installed
	$(BIN)/pytest -q -n 2 --dist loadfile --no-loadscope-reorder -m "not thorough"

# One file holds most of these cases, so here the workers share files too.
test-all: $(VENV)/installed
	$(BIN)/pytest -q -n 2 --dist worksteal

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/installed
	$(BIN)/python .ci/site

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --no-compile --editable ".[dev,docs]"
	touch $@
