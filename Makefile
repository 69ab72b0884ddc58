# `make demo` and `make test` do all their own set-up: system packages, then a virtual environment in .venv.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint install dev
demo: install
	$(BIN)/livedetect demo

test: dev
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

install: .venv/installed

dev: .venv/installed-dev
	scripts/system-packages test

$(BIN)/python:
	PYTHON=$(PYTHON) scripts/system-packages run
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e '.[dev]'
	touch $@ .venv/installed
