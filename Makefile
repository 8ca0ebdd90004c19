# Each target sets up what it needs in $(VENV). Choose the Python with: make test PYTHON=python3.13 VENV=.venv313
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test lint bench soak sanitize fuzz mutants upgrade-test system-test old-sqlite-test generated translations

demo: $(VENV)/.installed
	@$(BIN)/signbridge demo $(FILES)

# Some tests wait for a real process, so four workers keep two cores busy. One test at a time spreads the slow ones.
test: $(VENV)/.installed-dev
	$(BIN)/pytest -q -n 4 --maxschedchunk 1 $(ARGS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.installed-dev
	$(BIN)/python -m bench $(ARGS)

soak: $(VENV)/.installed-dev
	$(BIN)/python -m bench.soak $(ARGS)

sanitize: $(VENV)/.installed-dev
	$(BIN)/python -m tests.slow.sanitize $(ARGS)

fuzz: $(VENV)/.installed-dev
	$(BIN)/python -m tests.slow.fuzz $(ARGS)

mutants: $(VENV)/.installed-dev
	$(BIN)/pip install -q --disable-pip-version-check -c constraints.txt -e '.[mutants]'
	$(BIN)/python -m tests.slow.mutants $(ARGS)

upgrade-test: $(VENV)/.installed-dev
	$(BIN)/pytest -q tests/slow/upgrade.py $(ARGS)

system-test: $(VENV)/.installed-dev
	$(BIN)/python -m tests.slow.system $(ARGS)

# The tests that reach the most queries in the least time.
OLD_SQLITE_TESTS = tests/store/test_stored_formats.py tests/store/test_backup.py tests/cli/test_list.py \
	tests/flows/archive/test_filing.py tests/flows/review/test_review.py tests/flows/signing/test_signing.py \
	tests/flows/evidence/test_entry.py
old-sqlite-test: $(VENV)/.installed-dev
	.ci/old-sqlite $(VENV)/sqlite-3.34 $(BIN)/python -m pytest -q $(or $(ARGS),-n 3 $(OLD_SQLITE_TESTS))

translations: $(VENV)/.installed-dev
	$(BIN)/python -m tests.language.update

generated: $(VENV)/.installed-dev
	$(BIN)/python -m tests.generated

$(VENV)/.installed: pyproject.toml constraints.txt $(wildcard setup.py src/signbridge/signatures/*/*.[ch])
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "signbridge needs Python 3.11 or later: set PYTHON")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q --disable-pip-version-check -c constraints.txt -e .
	@$(BIN)/python -m compileall -q src
	@touch $@

$(VENV)/.installed-dev: $(VENV)/.installed
	$(BIN)/pip install -q --disable-pip-version-check -c constraints.txt -e '.[dev]'
	@touch $@
