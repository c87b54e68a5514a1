PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOCK := requirements-dev.lock
INSTALL := $(BIN)/pip install

.PHONY: run test lint docs bench experiments notebooks lock

run: $(VENV)/.installed
	$(BIN)/vcplan reproduce

# Neighbouring tests share what is slow to make, so each process takes a long run of them.
test: $(VENV)/.installed-dev
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

docs: $(VENV)/.installed-dev
	$(BIN)/mkdocs build --strict
	@echo "Open build/site/index.html"

bench: $(VENV)/.installed-dev
	@missed=0; for part in "speed.py $(DAYS)" networks.py "timetables.py $(DAYS)" "trips.py $(DAYS)" limits.py quality.py reading.py; do \
		$(BIN)/python experiments/benchmark/$$part || missed=1; \
	done; exit $$missed

experiments: $(VENV)/.installed
	for file in experiments/*.toml; do $(BIN)/vcplan experiment $$file --out results/$$(basename $$file .toml) || exit; done

notebooks: $(VENV)/.installed-dev
	PATH="$(abspath $(BIN)):$$PATH" jupyter execute --inplace notebooks/*.ipynb

lock: $(VENV)/.installed-dev
	$(BIN)/uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 --upgrade --quiet \
		--no-annotate --custom-compile-command "make lock" --output-file $(LOCK)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(INSTALL) --quiet --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml $(LOCK) | $(BIN)/pip
	$(INSTALL) --quiet --constraint $(LOCK) --editable ".[dev]"
	touch $@ $(VENV)/.installed
