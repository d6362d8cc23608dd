PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
DEVELOPING := .venv/.developing

.PHONY: install demo test test-slow lint docs wheel-check bench results stubs constraints

install: $(INSTALLED)

demo: $(INSTALLED)
	$(BIN)/opdpp demo --requests 200000

test: $(DEVELOPING)
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal -m 'not slow'

test-slow: $(DEVELOPING)
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal -m slow

docs: $(DEVELOPING)
	$(BIN)/sphinx-build -q -E -W --keep-going -c docs . site

lint: $(DEVELOPING)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python scripts/check_import_cycles.py
	$(BIN)/python scripts/generate_stubs.py --check
	$(BIN)/python scripts/check_contract.py

wheel-check: $(DEVELOPING)
	$(BIN)/python -m scripts.check_wheel

bench: $(DEVELOPING)
	for name in simulator own_policy startup groups optimizer_speed controller_speed controller_reload controller_restoration controller_stalls restconf orders bands planning client_speed dashboard cluster; \
	do $(BIN)/python -m benchmarks.$$name || exit; done
	$(BIN)/python -m benchmarks.policies speed

results: $(DEVELOPING)
	$(BIN)/python -m benchmarks.optimizer_quality
	$(BIN)/python -m benchmarks.policies
	$(BIN)/opdpp benchmark
	for name in protection restoration gnpy_agreement real_equipment; do $(BIN)/python -m benchmarks.$$name || exit; done

stubs: $(DEVELOPING)
	$(BIN)/python scripts/generate_stubs.py

constraints: $(DEVELOPING)
	{ echo '# The versions that CI uses. `make constraints` writes this file from .venv.'; \
	  $(BIN)/pip list --format freeze --exclude opdpp --exclude pip --exclude setuptools; } > constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "opdpp needs Python 3.11 or later; try: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

$(INSTALLED): pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install -q -c constraints.txt -e .
	@touch $@

$(DEVELOPING): pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install -q -c constraints.txt -e '.[dev,dask,docs,gnpy,gym]'
	@touch $(INSTALLED) $@
