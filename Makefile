PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
NEWEST_PYTHON = 3.14
NEWEST = $(abspath $(VENV))/python$(NEWEST_PYTHON)

.PHONY: scan test test-newest lint bench tools

scan: $(VENV)/.has-run
	$(BIN)/distillscan run scans/quickstart.toml
	$(BIN)/distillscan show results/quickstart.h5
	$(BIN)/distillscan plot results/quickstart.h5

# The tests start many processes. Each would compile the source anew where Python is told to save no bytecode.
# Idle threads of one test process must not spin on the other's core.
test: $(VENV)/.has-test
	$(BIN)/python -m compileall -q engine
	OPENBLAS_NUM_THREADS=1 OMP_WAIT_POLICY=passive $(BIN)/python -m pytest --numprocesses=2 --dist=worksteal

# The readers and the store lean most on Python, SciPy and h5py, so they are tested on the newest of each too.
# Forging and changing files takes half of the time, and tests the checks of claims rather than the store.
test-newest: $(NEWEST)/.has-test
	OPENBLAS_NUM_THREADS=1 OMP_WAIT_POLICY=passive PYTHONPATH=$(abspath .ci):$(abspath tests) $(NEWEST)/bin/python \
		-m pytest --noconftest -p no_warm_up tests/states tests/store \
		--ignore=tests/store/test_forgeries.py --ignore=tests/store/test_changes.py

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

$(NEWEST)/bin/python: | $(BIN)/python
	$(BIN)/python -m pip install --quiet py-rattler
	$(BIN)/python .ci/get_python.py $(NEWEST_PYTHON) $(NEWEST)

$(NEWEST)/.has-test: pyproject.toml | $(NEWEST)/bin/python
	$(NEWEST)/bin/python -m pip install --quiet --no-compile --editable . pytest h5netcdf netCDF4 qiskit qutip sympy xarray
	touch $@
