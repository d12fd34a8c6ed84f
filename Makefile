PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: scan test lint bench tools

scan: $(VENV)/.has-run
	$(BIN)/distillscan run scans/quickstart.toml
	$(BIN)/distillscan show results/quickstart.h5
	$(BIN)/distillscan plot results/quickstart.h5

# The tests start many processes. Each would compile the source anew where Python is told to save no bytecode.
# Idle threads of one test process must not spin on the other's core.
test: $(VENV)/.has-test
	$(BIN)/python -m compileall -q engine
	OPENBLAS_NUM_THREADS=1 OMP_WAIT_POLICY=passive $(BIN)/python -m pytest --numprocesses=2 --dist=worksteal

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python .ci/check_style.py engine

bench: $(VENV)/.has-run
	$(BIN)/python benchmarks/run.py $(TABLES)

# What scan, test and lint need, in one run of pip.
tools: | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[test,lint]'
	touch $(VENV)/.has-run $(VENV)/.has-test $(VENV)/.has-lint

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
