PYTHON ?= python3
CORES ?= all
BIN := .venv/bin
PYTEST := $(BIN)/pytest --numprocesses auto --dist worksteal
SIMULATED := resources/solitary-islands-simulated

.PHONY: run test test-slow test-workflow test-long test-slurm coverage lint verify bench docs simulated

run: .venv/.installed
	$(BIN)/snakemake --cores $(CORES)

test: .venv/.installed
	$(PYTEST) --ignore=tests/workflow -m "not slow and not long"

test-slow: .venv/.installed
	$(PYTEST) --ignore=tests/workflow -m "slow and not long"

test-workflow: .venv/.installed
	$(PYTEST) tests/workflow -m "not long"

test-long: .venv/.installed
	$(PYTEST) -m long
	CORALCAST_FUZZ=25 $(PYTEST) tests/census/test_fuzz.py

coverage: .venv/.installed
	$(PYTEST) -m "not long" --cov --cov-report=json:.coverage.json
	$(BIN)/python -m tests.branches .coverage.json

test-slurm: .venv/.installed
	$(BIN)/pytest tests/cluster/test_slurm.py

verify: .venv/.installed
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.verification.long_runs

bench: .venv/.installed
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.benchmarks.against_r
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.benchmarks.runs
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.benchmarks.scaling
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.benchmarks.sites
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.benchmarks.census
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.benchmarks.sweep
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.benchmarks.netcdf

docs: .venv/.installed
	$(BIN)/python -m docs.write_reference

simulated: .venv/.installed
	$(BIN)/coralcast simulate $(SIMULATED)/truth.yaml $(SIMULATED) --no-study

lint: .venv/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/snakefmt --check Snakefile workflow/rules
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

.venv/.installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("coralcast needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[test,lint]'
	touch $@
