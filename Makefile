# Each target sets up what it needs in .venv. It finds a suitable Python, unless PYTHON names one.
BIN := .venv/bin

.PHONY: install demo quick test lint pins venv

install: .venv/installed

demo: .venv/installed
	$(BIN)/emas demo

quick: .venv/installed-dev
	$(BIN)/pytest -n 2 -m "not (server or tensorflow or slow)" $(ARGS)

test: .venv/installed-dev
	$(BIN)/pytest -n 2 $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Rewrites constraints.txt with the newest versions that pyproject.toml allows.
pins: venv
	$(BIN)/pip install --quiet uv
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--upgrade --no-header --no-annotate --quiet --output-file constraints.txt

venv:
	@.ci/make-venv .venv

.venv/installed: pyproject.toml constraints.txt | venv
	$(BIN)/pip install --constraint constraints.txt --editable .
	touch $@

# The old DuckDB is for the test that analysts' tools can read the published file.
.venv/installed-dev: pyproject.toml constraints.txt | venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[dev,dask]"
	$(BIN)/pip install --quiet --upgrade --no-deps --no-warn-conflicts --target .venv/duckdb-1.4 "duckdb==1.4.*"
	touch $@ .venv/installed
