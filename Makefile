# Each target makes the environment that it needs. PYTHON picks the interpreter.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
TARGET ?= target
ENCODING ?= utf-8
MAX_FEATURES ?= 10
TABLE_OPTIONS = --encoding="$(ENCODING)" --categorical="$(CATEGORICAL)" --na="$(NA)" --drop="$(DROP)"

.PHONY: demo test lint docs bench bench-quick test-versions

demo: $(VENV)/has-examples
	$(BIN)/python examples/select_features.py --max-features="$(MAX_FEATURES)" $(if $(CSV),"$(CSV)" "$(TARGET)" $(TABLE_OPTIONS))

test: $(VENV)/has-test
	$(BIN)/python -m pytest -q -n 2 --dist loadgroup

lint: $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/has-docs
	$(BIN)/mkdocs build --strict --quiet

# Rewrites every table and plot of the manual, and last the README's.
BENCHMARKS ?= speed out_of_core selection real_data losses blocks curves intervals starts
bench: $(VENV)/has-adelie
	for name in $(BENCHMARKS) headline; do $(BIN)/python benchmarks/$$name.py --write || exit; done

# Runs every script in benchmarks/ on tiny problems.
bench-quick: $(VENV)/has-adelie
	$(BIN)/python benchmarks/harness/quick.py

# adelie asks for NumPy 1 but runs on 2, which the other peers need. So it is installed without its
# dependencies, and the bench extra supplies them.
$(VENV)/has-adelie: $(VENV)/has-bench
	$(BIN)/python -m pip install --quiet $(PIP_OPTIONS) --no-deps adelie
	touch $@

# The suite on the oldest Python and dependencies that are declared, and on the newest.
OLDEST ?= python3.10
NEWEST ?= python3.13
test-versions:
	$(MAKE) test PYTHON=$(OLDEST) VENV=.venv-oldest PIP_OPTIONS="-c .ci/oldest.txt"
	$(MAKE) test PYTHON=$(NEWEST) VENV=.venv-newest

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet $(PIP_OPTIONS) -e ".[$*]"
	touch $@
