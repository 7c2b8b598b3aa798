PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test bench lint results tables bytecode

run: .venv/installed
	$(BIN)/python -m benchmarks run all

test: bytecode
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder --benchmark-disable

bench: bytecode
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

# The tests start many interpreters. Where those may not write bytecode, each would compile the source again.
bytecode: .venv/installed-dev
	$(BIN)/python -m compileall -q algorithms benchmarks datasets gps reports wifi

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable .
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@ .venv/installed
