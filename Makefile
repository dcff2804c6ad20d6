PYTHON ?= python3
VENV ?= .venv
RUN = $(VENV)/bin/python
INSTALL = $(RUN) -m pip install --quiet

.PHONY: run test lint bench schema pins

run: $(VENV)/.runtime
	$(RUN) -m snakemake --cores all

test: $(VENV)/.development
	$(RUN) -m pytest --numprocesses auto --dist loadgroup

lint: $(VENV)/.development
	$(RUN) -m ruff check .
	$(RUN) -m ruff format --check .
	$(RUN) -m mypy
	$(RUN) -m snakefmt --check Snakefile workflow

bench: $(VENV)/.runtime
	$(RUN) -m benchmarks $(ONLY)

schema: $(VENV)/.runtime
	$(RUN) -m heatsweep schema > docs/study.schema.json

# Needs uv. Add UPGRADE=--upgrade to move to the newest versions.
COMPILE = uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate $(UPGRADE)
pins:
	echo "hatchling editables" | tr " " "\n" | $(COMPILE) pyproject.toml - --extra slurm -o requirements.txt
	$(COMPILE) pyproject.toml --all-extras --constraint requirements.txt -o requirements-dev.txt

# Bytecode is compiled here because some hosts never write it, and every job would then start slowly.
$(VENV)/.runtime: pyproject.toml requirements.txt
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "heatsweep needs Python 3.11 or later")'
	test -x $(RUN) || $(PYTHON) -m venv $(VENV)
	$(INSTALL) --requirement requirements.txt
	$(INSTALL) --no-deps --no-build-isolation --editable .
	$(RUN) -m compileall -q src
	touch $@

$(VENV)/.development: $(VENV)/.runtime requirements-dev.txt
	$(INSTALL) --requirement requirements-dev.txt
	touch $@
