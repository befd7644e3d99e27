PYTHON ?= python3
BIN := .venv/bin
# make notebooks CHAPTERS="01 02" limits a target to those chapters.
CHAPTERS ?=
SITE ?= _site

.PHONY: install lab site test lint records notebooks screenshots bench coverage

install: .venv/installed

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ .venv/learner .venv/site

# A learner needs none of the developers' tools.
.venv/learner: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[files]'
	touch $@

lab: .venv/learner
	$(BIN)/epikit lab $(ARGS)

.venv/site: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[files,site]'
	touch $@ .venv/learner

site: .venv/site
	$(BIN)/python -m website --site "$(SITE)" $(CHAPTERS)

test: install
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 $(ARGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

records: install
	$(BIN)/python -m tests.test_public_surface
	$(BIN)/python -m tests.derived_tables

notebooks: install
	$(BIN)/python -m epikit.notebook.snapshots $(CHAPTERS)

screenshots: install
	$(BIN)/python -m benchmarks.screenshots $(CHAPTERS)

bench: install
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.scaling
	$(BIN)/python -m benchmarks.chapters $(CHAPTERS)

coverage: install
	$(BIN)/python -m benchmarks.coverage
