PYTHON ?= python3
VENV ?= .venv
RUN = $(VENV)/bin/python
INSTALL = $(RUN) -m pip install --quiet

.PHONY: run test test-all lint bench schema docs gallery pins wheels

run: $(VENV)/.runtime
	$(RUN) -m heatsweep run

test: $(VENV)/.development
	$(RUN) -m pytest --numprocesses auto --dist loadgroup

test-all:
	HEATSWEEP_TEST_SLOW=1 HEATSWEEP_TEST_ALL=1 $(MAKE) test

lint: $(VENV)/.development
	$(RUN) -m ruff check .
	$(RUN) -m ruff format --check .
	$(RUN) -m mypy
	$(RUN) -m snakefmt --check Snakefile workflow examples

bench: $(VENV)/.runtime
	$(RUN) -m benchmarks $(ONLY)

schema: $(VENV)/.runtime
	$(RUN) -m heatsweep schema > docs/study.schema.json

docs: schema
	$(RUN) docs/generate.py

gallery: $(VENV)/.runtime
	$(RUN) docs/draw_gallery.py

# Needs uv. Add UPGRADE=--upgrade to move to the newest versions.
COMPILE = uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate $(UPGRADE)
pins:
	echo "hatchling editables" | tr " " "\n" | $(COMPILE) pyproject.toml - --extra slurm -o requirements.txt
	$(COMPILE) pyproject.toml --all-extras --constraint requirements.txt -o requirements-dev.txt

# Needs uv. Checks the README's list of platforms that install without a compiler. connection-pool is plain Python.
WHEELS = MACOSX_DEPLOYMENT_TARGET=14.0 uv pip install --quiet --dry-run --only-binary :all: --no-binary connection-pool
wheels:
	for platform in x86_64-manylinux_2_28 aarch64-apple-darwin x86_64-apple-darwin; do for python in 3.11 3.12 3.13; do \
		echo $$platform $$python; \
		$(WHEELS) --target build/wheels --python-platform $$platform --python-version $$python -r requirements.txt || exit; \
	done; done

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
