PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo docs examples test lint bench clean

demo: $(VENV)/.installed
	$(BIN)/symrisk ruin --intensity 1 --premium 150.75 --at 0,10,100,1000,100000 --digits 30 --derive \
	  --claims "Mixture(weights=[1/2, 1/2], components=[Erlang(shape=2, rate=2), Erlang(shape=2, rate=0.01)])"

test: $(VENV)/.installed-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto --dist worksteal

examples: $(VENV)/.installed-dev
	ls examples/*.py | MPLBACKEND=Agg xargs -t -n 1 -P 2 $(BIN)/python >/dev/null
	$(BIN)/python -m manual.commands
	$(BIN)/python -m manual.pairs

# The site, in build/site. It runs the worksheets, and a warning or a broken link fails it.
# `python -m manual --quick` leaves the worksheets unrun.
docs: $(VENV)/.installed-docs
	$(BIN)/python -m manual

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.installed-dev
	$(BIN)/python -m pip install --quiet --editable ".[bench]"
	status=0; for name in laws ruin any_law real_losses aggregate_claims dividends linear_barrier textbook renewal discrete_time fitting; do \
	  $(BIN)/python -m benchmarks.$$name || status=1; \
	done; $(BIN)/python -m manual.pairs || status=1; exit $$status

clean:
	rm -rf $(VENV) build dist

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ $(VENV)/.installed

$(VENV)/.installed-docs: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[docs]"
	touch $@ $(VENV)/.installed
