PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

.PHONY: help demo up test test-all slow oracles system released lowest lint schemas bench

## demo      Run the whole chain, offline, on a made-up sample.
demo: .venv/installed
	$(BIN)/tvws demo

## up        Run that sample unattended, under Airflow and on a Dask cluster.
up: .venv/installed-airflow
	$(BIN)/python -m infra.up

## test      Run the quick tests.
test: .venv/installed-dev
	$(PYTEST) --ignore tests/oracles --ignore tests/system --ignore tests/released -m "not slow"

## test-all  Run the quick tests and the four kinds below, together.
test-all: .venv/installed-all
	$(PYTEST)

## slow      Test the demo, the guides, random damage, kills and long series of builds.
slow: .venv/installed-dev
	$(PYTEST) --ignore tests/oracles --ignore tests/system --ignore tests/released -m slow

## oracles   Hold the product to real data and to other people's results.
oracles: .venv/installed-dev
	$(PYTEST) tests/oracles

## system    Test under real Airflow, an S3 server, a full disk and a browser, and check infra/. It needs Chromium,
##           promtool, socat and unshare. The S3 server is SeaweedFS if weed is installed, or else moto.
system: .venv/installed-all
	$(PYTEST) tests/system

## released  Show that today's code opens what each released commit stored, and keeps the last one's commands,
##           flags, settings, routes, JSON keys and Python names. It needs the whole git history.
released: .venv/installed-all
	$(PYTEST) tests/released

## lowest    Run the tests again, with each dependency at the lowest version that pyproject.toml allows.
lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	sed -nE 's/^    "([a-z0-9-]+)(\[[a-z]+\])?>=([0-9.]+).*/\1==\3/p' pyproject.toml > .venv-lowest/lowest.txt
	.venv-lowest/bin/python -m pip install --quiet --constraint .venv-lowest/lowest.txt --editable '.[dev]'
	$(MAKE) test slow BIN=.venv-lowest/bin --old-file .venv/installed-dev

# The records and terrain of the figures in docs/performance.md, which are not part of the repository.
RECORDS ?= ../shared/data/national-2014
TERRAIN ?= ../shared/data/terrain
SRTM_TILE ?= ../shared/data/terrain-3s/N44W072.hgt

## bench     Time a national deployment.
bench: .venv/installed-dev
	$(BIN)/python -m benchmarks.deployment $(RECORDS) $(TERRAIN) $(SRTM_TILE)

## lint      Run ruff, mypy and the import contracts, and check the portal's JavaScript. It needs Node.
lint: .venv/installed-all node_modules/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	npm run --silent check

## schemas   Regenerate schemas/ from the models. A test fails when they drift.
schemas: .venv/installed
	$(BIN)/python schemas/generate.py

help:
	@sed -n 's/^## //p' Makefile

node_modules/installed: package.json
	npm install --silent --no-audit --no-fund
	@touch $@

infra/.env:
	umask 077 && $(PYTHON) infra/passwords.py > $@

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) infra/supported.py
	$(PYTHON) -m venv .venv
	@echo "Installing the dependencies into .venv; this takes a minute or two."
	$(INSTALL) --only-binary :all: --editable .
	@touch $@

.venv/installed-dev: .venv/installed
	$(INSTALL) --editable '.[dev]'
	@touch $@

.venv/installed-airflow: .venv/installed
	$(INSTALL) --editable '.[airflow]'
	@touch $@

.venv/installed-all: .venv/installed-dev
	$(INSTALL) --editable '.[airflow,system]'
	@touch $@
