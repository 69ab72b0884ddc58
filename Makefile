# `make demo` and `make test` do all their own set-up: system packages, then a virtual environment in .venv.
PYTHON ?= python3
BIN := .venv/bin

WINDOWS ?= 3.11 3.12 3.13

.PHONY: demo test test-slow test-windows test-arm wheels lint install dev
demo: install
	$(BIN)/livedetect demo

test: dev
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal -m "not slow"

test-slow: dev
	$(BIN)/python -m pytest --numprocesses 2 -m slow

# Windows' Pythons under Wine, and a Raspberry Pi's under QEMU. Both need Debian or Ubuntu on x86-64.
test-windows: dev $(WINDOWS:%=.platforms/windows-%/ready)
	PLATFORMS="$(WINDOWS:%=windows-%)" PATIENCE=600 $(BIN)/python -m pytest --numprocesses 2 --dist loadgroup $(CHOSEN) tests/platforms/*.py

test-arm: dev .platforms/arm/ready
	PLATFORMS=arm PATIENCE=1800 $(BIN)/python -m pytest tests/platforms/test_anywhere.py -k onsets

.platforms/%/ready: pyproject.toml scripts/foreign_python.py | .venv/installed-dev
	scripts/system-packages $(firstword $(subst -, ,$*))
	$(BIN)/python scripts/foreign_python.py $*
	touch $@

wheels: dev
	$(BIN)/python scripts/check_wheels.py

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy
	$(BIN)/mypy --platform win32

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
