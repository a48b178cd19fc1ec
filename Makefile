# Each target makes the virtual environment that it needs.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

LOWEST ?= $(VENV)/lowest

.PHONY: demo test test-lowest lint catalogues

demo: $(VENV)/.installed
	$(BIN)/epirhythm demo -o demo

test: $(VENV)/.installed-dev
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal

# The tests again, with every dependency at the lower bound that pyproject.toml gives it.
test-lowest: $(LOWEST).txt
	$(MAKE) test VENV=$(LOWEST) PIP_OPTIONS='--constraint $<'

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Enter the bulletin's new messages in each language's catalogue. ADD=it begins one for Italian.
catalogues: $(VENV)/.installed
	$(BIN)/python support/catalogues.py $(ADD)

$(VENV)/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "epirhythm needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet -e .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet $(PIP_OPTIONS) -e '.[dev]'
	touch $@ $(VENV)/.installed

$(LOWEST).txt: pyproject.toml
	mkdir -p $(@D)
	sed -nE 's/^(    |cluster = \[)"([A-Za-z0-9_-]+)>=([0-9.]+).*/\2==\3/p' $< > $@
