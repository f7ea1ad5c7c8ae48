# Each target sets up what it needs in .venv. It finds a suitable Python, unless PYTHON names one.
# It installs with uv; INSTALLER=pip uses pip instead.
BIN := .venv/bin
INSTALL := .ci/install .venv
# An editable install leaves the project's own files uncompiled.
COMPILE := $(BIN)/python -m compileall -q flows tasks warehouse schemas

.PHONY: install demo quick test lint pins venv

install: .venv/installed

demo: .venv/installed
	$(BIN)/emas demo

quick: .venv/installed-dev
	$(BIN)/pytest -n 2 -m "not (server or tensorflow or slow)" $(ARGS)

# A third process fills the time that the others spend waiting for servers.
test: .venv/installed-dev
	$(BIN)/pytest -n 3 $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Rewrites constraints.txt with the newest versions that pyproject.toml allows.
pins: venv
	$(BIN)/pip install --quiet --upgrade uv
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--upgrade --no-header --no-annotate --quiet --output-file constraints.txt

venv:
	@.ci/make-venv .venv

.venv/installed: pyproject.toml constraints.txt | venv
	$(INSTALL) --constraint constraints.txt --editable .
	$(COMPILE)
	touch $@

# The old DuckDB is for the test that analysts' tools can read the published file.
.venv/installed-dev: pyproject.toml constraints.txt | venv
	$(INSTALL) --quiet --constraint constraints.txt --editable ".[dev,dask]"
	$(INSTALL) --quiet --upgrade --no-deps --target .venv/duckdb-1.4 "duckdb==1.4.*"
	$(COMPILE)
	touch $@ .venv/installed
