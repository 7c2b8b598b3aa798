PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test bench lint results tables

run: .venv/installed
	$(BIN)/python -m benchmarks run all

test: .venv/installed-dev
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile --benchmark-disable

bench: .venv/installed-dev
	$(BIN)/python -m pytest tests/speed

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

results: .venv/installed
	$(BIN)/python -m benchmarks run all --full --no-cache --jobs 1
	$(BIN)/python -m benchmarks reproduce
	$(BIN)/python -m benchmarks.manual results claims

tables: .venv/installed
	$(BIN)/python -m benchmarks.manual

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable .
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@ .venv/installed
