PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-slow lint benchmark

demo: .venv/has-fairsweep
	$(BIN)/fairsweep run sweeps/fair_contract.toml
	@echo "To have the fairsweep command in this shell: source .venv/bin/activate"

test: .venv/has-test
	$(BIN)/pytest -n auto --maxprocesses 4

test-slow: .venv/has-test
	$(BIN)/pytest -n auto --maxprocesses 4 -m slow

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: .venv/has-benchmark
	$(BIN)/python -m benchmarks

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "fairsweep needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/has-fairsweep: pyproject.toml | $(BIN)/pip
	@echo "Installing fairsweep into .venv; the first time takes a minute or two."
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	@touch $@
