PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --constraint deploy/constraints.txt

.PHONY: demo test test-lowest test-systemd lint scorecard benchmark

demo: .venv/product
	$(BIN)/ilmt-streaks demo

# Many tests wait for a daemon, so three processes fill two cores. Each has one BLAS thread.
test: .venv/dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 3 --dist worksteal

# Each dependency at its lower bound. Old versions warn of what newer ones beside them deprecate.
test-lowest:
	$(PYTHON) -m venv --clear .venv/lowest
	sed -n 's/\[binary\]//; s/^ *"\([a-z0-9-]*\)>=\([0-9.]*\)",.*/\1==\2/p' pyproject.toml > .venv/lowest/pins.txt
	.venv/lowest/bin/pip install --quiet --constraint .venv/lowest/pins.txt --editable '.[dev]'
	OPENBLAS_NUM_THREADS=1 .venv/lowest/bin/pytest -W ignore --numprocesses auto --maxprocesses 4

# Boots Debian in QEMU. It needs root, debootstrap and qemu-system-x86, and is too slow for CI.
test-systemd: .venv/dev
	$(BIN)/pytest --verbose --exitfirst --durations 0 tests/deploy/under_systemd.py

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

scorecard: .venv/dev
	$(BIN)/python -m tests.benchmarks.scorecard

benchmark: .venv/bench
	$(BIN)/python -m tests.benchmarks.speed

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/product: pyproject.toml deploy/constraints.txt | $(BIN)/pip
	$(INSTALL) --editable .
	touch $@

.venv/dev .venv/bench: .venv/%: pyproject.toml deploy/constraints.txt | $(BIN)/pip
	$(INSTALL) --editable '.[$*]'
	touch $@
