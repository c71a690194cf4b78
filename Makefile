PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile
# The guides, random damage, kills and long series of builds, which would take `make test` past five minutes.
SLOW := tests/demo/test_guides.py \
	tests/jobs/test_build.py tests/jobs/test_corrections.py tests/jobs/test_incremental.py \
	tests/jobs/test_week_to_week.py tests/jobs/test_weekly_sync.py tests/lookup/test_operation.py \
	tests/lookup/test_paws_envelope.py tests/lookup/test_pending.py tests/registry/test_killed.py \
	tests/sources/test_damage.py tests/studies/test_study.py tests/jobs/test_saved_settings.py \
	tests/jobs/test_believable_records.py tests/lookup/test_every_face.py tests/lookup/test_fitness.py \
	tests/lookup/test_state.py tests/portal/test_lanes.py

.PHONY: help demo up test slow oracles system released lowest lint schemas bench

## demo      Run the whole chain, offline, on a made-up sample.
demo: .venv/installed
	$(BIN)/tvws demo

## up        Run that sample unattended, under Airflow and on a Dask cluster.
up: .venv/installed-airflow
	$(BIN)/python -m infra.up

## test      Run the quick tests.
test: .venv/installed-dev
	$(PYTEST) --ignore tests/oracles --ignore tests/system --ignore tests/released $(addprefix --ignore ,$(SLOW))

## slow      Test the guides, random damage, kills and long series of builds.
slow: .venv/installed-dev
	$(PYTEST) $(SLOW)

## oracles   Hold the product to real data and to other people's results.
oracles: .venv/installed-dev
	$(PYTEST) tests/oracles

## system    Test under real Airflow, an S3 server, a full disk and a browser, and check infra/. It needs Chromium,
##           promtool, socat and unshare. The S3 server is SeaweedFS if weed is installed, or else moto.
system: .venv/installed-all
	$(PYTEST) tests/system

## released  Show that today's code opens what each released commit stored, and keeps its commands, flags, settings,
##           routes, JSON keys, Python names and DAG files. It needs the whole git history.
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

## bench     Time a national deployment beside the released commit.
bench: .venv/installed-dev
	$(BIN)/python -m benchmarks.deployment $(RECORDS) $(TERRAIN) $(SRTM_TILE)

## lint      Run ruff, mypy and the import contracts.
lint: .venv/installed-all
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

## schemas   Regenerate schemas/ from the models. A test fails when they drift.
schemas: .venv/installed
	$(BIN)/python schemas/generate.py

help:
	@sed -n 's/^## //p' Makefile

infra/.env:
	umask 077 && $(PYTHON) infra/passwords.py > $@

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "tvws needs Python 3.11 or later: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	@echo "Installing the dependencies into .venv; this takes a minute or two."
	$(INSTALL) --editable .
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
