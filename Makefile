PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt
# Every benchmark, or some: make bench ONLY="simulations cutest"
ONLY ?= $(basename $(notdir $(wildcard tests/benchmarks/[a-z]*.py)))

# What `make wheels` carries besides the product: make wheels EXTRAS=postgres,cluster
EXTRAS ?= postgres,notifications

.PHONY: demo test lint bench wheels constraints

demo: $(VENV)/.product
	$(BIN)/advisor demo $(ARGS)

# Compiled first, since the tests start the product hundreds of times. In the order of their names, the slow files go first.
test: $(VENV)/.dev tests/peer/node_modules
	$(BIN)/python -m compileall -q advisor connectors tests/support
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.bench
	@set -e; for topic in $(ONLY); do echo "== $$topic"; $(BIN)/python -m tests.benchmarks.$$topic; done

# For a server without internet, on this platform and Python version. It gets every wheel in the folder.
wheels: $(BIN)/pip
	rm -rf wheels
	$(BIN)/pip wheel --quiet --constraint constraints.txt --wheel-dir wheels ".$(if $(EXTRAS),[$(EXTRAS)])"

# Pins the newest versions that fit.
constraints:
	$(PYTHON) -m venv --clear build/pins
	build/pins/bin/pip install --quiet ".[dev,bench]"
	build/pins/bin/pip list --format freeze --exclude gaslift-advisor --exclude pip --exclude setuptools > constraints.txt

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable .
	@touch $@

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable ".[dev]"
	@touch $@

$(VENV)/.bench: $(VENV)/.dev
	$(INSTALL) --editable ".[dev,bench]"
	@touch $@

# Without npm, the tests against node-opcua skip and say why.
tests/peer/node_modules: tests/peer/package.json
	-cd tests/peer && npm install --silent --ignore-scripts --no-package-lock --no-audit --no-fund && touch node_modules
