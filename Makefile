# `make demo` and `make test` do their own set-up: they need Python 3.11+ and make, and no root.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
FIRMWARE_FILES = $(shell find firmware boards host_tools/ssb_tools/budget/on_thumb -name '*.py')

.PHONY: demo test test-long lint setup bytecode generated check-install lock clean

demo: setup
	@mkdir -p build
	$(BIN)/ssb demo --report build/demo.html

test: bytecode
	$(BIN)/pytest -n auto -m 'not long' --junitxml=build/results.xml $(PYTEST_ARGS)

test-long: bytecode
	$(BIN)/pytest -n auto -m long $(PYTEST_ARGS)

lint: setup build/typings
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --config-file stubs/firmware.ini $(FIRMWARE_FILES)

setup: $(READY)

# The tests start `ssb` hundreds of times. Where Python is told to write no bytecode, each would compile it anew.
bytecode: setup
	@$(BIN)/python -m compileall -q host_tools firmware

$(READY): requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=...")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --no-deps -r requirements.lock
	$(BIN)/pip install --quiet --disable-pip-version-check --no-deps --no-build-isolation --editable .
	@touch $@

build/typings: | $(READY)
	$(BIN)/pip install --quiet --target $@ 'micropython-stm32-stubs==1.29.*'

# package.json and the manual's tables, after a row or a firmware file is added, changed or removed.
generated: setup
	$(BIN)/python -m tests.generated

# Installs the project outside the checkout and runs the demo there. FROM is wheel or git.
check-install: setup
	$(BIN)/python -m tests.campaigns.install $(or $(FROM),wheel)

lock:
	uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file requirements.lock

clean:
	rm -rf .venv build dist mutants

# The long campaigns, and the short forms for a board.
include $(wildcard make/*.mk)
