# `make demo` and `make test` do all their own set-up: system packages, then a virtual environment in .venv.
PYTHON ?= python3
BIN := .venv/bin

WINDOWS ?= 3.11 3.12 3.13
NEWEST := 3.15
UV := $(BIN)/uv

.PHONY: demo test test-slow test-bounds test-newest test-oldest test-windows test-arm test-bundle wheels lint install dev
demo: install
	$(BIN)/livedetect demo

test: dev
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal -m "not slow"

test-slow: dev
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal -m slow $(CHOSEN)

# Such kernels have a cache of their own, since numba's does not tell them from the others.
test-bounds: dev
	NUMBA_BOUNDSCHECK=1 NUMBA_CACHE_DIR=$(CURDIR)/.platforms/bounds-cache $(BIN)/python -m pytest -p no:cacheprovider -m "not slow" tests/tracking

# The built wheel, installed afresh as the README says: on the newest Python, with the newest dependencies.
test-newest: dev
	scripts/install-tool $(NEWEST) .platforms/newest
	PLATFORMS=newest $(BIN)/python -m pytest tests/platforms/test_installed.py

# Every dependency at its lower bound. The constraints refuse a bound that the resolver would have to pass over.
test-oldest: dev
	$(UV) venv --quiet --clear --python 3.11 .platforms/oldest
	sed -n 's/^    "\([^;]*\)>=\([^,"]*\).*",$$/\1==\2/p' pyproject.toml > .platforms/oldest/bounds.txt
	$(UV) pip install --python .platforms/oldest --resolution lowest-direct -c .platforms/oldest/bounds.txt -e .
	$(UV) pip install --quiet --python .platforms/oldest -c .platforms/oldest/bounds.txt hypothesis playwright psutil pytest
	NUMBA_CACHE_DIR=$(CURDIR)/.platforms/oldest-cache .platforms/oldest/bin/python -m pytest -m "not slow" \
		tests/files tests/cli/test_commands.py tests/evaluation tests/learning/test_quick.py tests/outputs \
		tests/inputs/test_jack.py tests/inputs/test_network.py tests/daemon/control

# Windows' Pythons under Wine, and a Raspberry Pi's under QEMU. Both need Debian or Ubuntu on x86-64.
test-windows: dev $(WINDOWS:%=.platforms/windows-%/ready)
	PLATFORMS="$(WINDOWS:%=windows-%)" PATIENCE=600 $(BIN)/python -m pytest --numprocesses 2 --dist loadgroup $(CHOSEN) tests/platforms/test_anywhere.py tests/platforms/test_windows.py

test-arm: dev .platforms/arm/ready
	PLATFORMS=arm PATIENCE=1800 $(BIN)/python -m pytest tests/platforms/test_anywhere.py -k "onsets or callback"

# Every shipped model, built at a small size in a copy of the project. It needs the corpus.
test-bundle: dev
	scripts/system-packages bundle
	$(BIN)/python -m pip install --quiet torch
	$(BIN)/python -m pytest tests/building/test_bundle.py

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
