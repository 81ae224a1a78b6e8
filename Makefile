# Each target sets up what it needs in .venv. Only Python 3.11 or later and make are assumed.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
INSTALL = $(BIN)/python -m pip install --quiet --disable-pip-version-check -c requirements.lock

.PHONY: demo test lint docs screenshots bench campaign mutants under-load every-step random-input fuzz install-check

demo: $(VENV)/.has-app
	$(BIN)/gpsconsole sim://ublox

# Many tests wait on real ports, hence so many workers. Others start the program, which is slow uncompiled.
test: $(VENV)/.has-dev
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n 6 --dist worksteal

lint: $(VENV)/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.has-app
	$(BIN)/python -m tests.settings_page > docs/settings.md

screenshots: $(VENV)/.has-dev
	$(BIN)/python -m tests.screenshots

bench: $(VENV)/.has-bench
	$(BIN)/python -m benchmarks

campaign: $(VENV)/.has-dev
	$(BIN)/python -m tests.campaign

mutants: $(VENV)/.has-dev
	$(BIN)/python -m tests.mutants

under-load: $(VENV)/.has-dev
	$(BIN)/python -m tests.link.under_load

every-step: $(VENV)/.has-dev
	EVERY_STEP=1 $(BIN)/pytest tests/checkup/test_checkup_interrupted.py

random-input: $(VENV)/.has-dev
	$(BIN)/python -m tests.tui.monkey

fuzz: $(VENV)/.has-fuzz
	$(BIN)/python -m tests.fuzz

install-check: $(VENV)/.has-app
	$(BIN)/python .ci/check_installs.py

$(VENV)/.has-app: pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("gpsconsole needs Python 3.11 or later. Name one, as in: make demo PYTHON=python3.12")'
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(INSTALL) --editable .
	touch $@

$(VENV)/.has-dev $(VENV)/.has-bench $(VENV)/.has-fuzz: $(VENV)/.has-%: $(VENV)/.has-app
	$(INSTALL) 'pip>=25.1'
	$(INSTALL) --group $*
	touch $@
