# Each target sets up what it needs in a virtual environment. Choose the interpreter with PYTHON=.
# The versions are those in uv.lock. RESOLUTION=highest or lowest-direct takes instead the newest or the oldest
# that pyproject.toml allows; give each of those its own VENV=.
PYTHON ?= python3
VENV ?= .venv
RESOLUTION ?= locked
BIN := $(VENV)/bin

.PHONY: demo test lint mypy pytest docs tutorials benchmarks lock clean

demo: $(VENV)/.with-core
	$(BIN)/python examples/demo.py

test: lint pytest

lint: mypy node_modules/.package-lock.json
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	npm run --silent lint

mypy: $(VENV)/.with-test
	$(BIN)/mypy

# The workers fill the cores, so threads within each would only get in the way.
pytest: $(VENV)/.with-test
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q --numprocesses=auto --maxprocesses=4 --dist=loadfile

docs: $(VENV)/.with-docs
	$(BIN)/sphinx-build -q --fail-on-warning --keep-going --fresh-env docs docs/_build/html

# Importing decoupler warns of missing widgets, with a path of this machine.
tutorials: export PYTHONWARNINGS = ignore:IProgress not found
tutorials: $(VENV)/.with-test
	for page in tutorials/*.ipynb; do $(BIN)/python -c "import nbclient, nbformat; \
		nbformat.write(nbclient.execute(nbformat.read('$$page', 4), record_timing=False), '$$page')" || exit; done

benchmarks: $(VENV)/.with-benchmarks
	$(BIN)/python benchmarks/paper_study.py
	$(BIN)/python benchmarks/defaults.py
	$(BIN)/python benchmarks/scale.py
	$(BIN)/python benchmarks/sharing.py
	$(BIN)/python benchmarks/gene_sets.py
	$(BIN)/python benchmarks/tables.py
	$(BIN)/python benchmarks/gaps.py
	$(BIN)/python benchmarks/report.py
	$(BIN)/python benchmarks/fuzz.py

lock: | $(BIN)/uv
	$(BIN)/uv lock --python $(BIN)/python --upgrade

clean:
	rm -rf .venv* node_modules demo docs/_build docs/generated

node_modules/.package-lock.json: package-lock.json
	npm ci --no-audit --no-fund --loglevel=error

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit("scwash needs Python 3.11 or later" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet uv==0.14.0

EXTRA = $(filter-out core,$*)

# --inexact keeps uv itself, and what the other targets installed.
$(VENV)/.with-%: pyproject.toml uv.lock | $(BIN)/uv
ifeq ($(RESOLUTION),locked)
	UV_PROJECT_ENVIRONMENT=$(VENV) $(BIN)/uv sync --quiet --python $(BIN)/python --locked --inexact $(EXTRA:%=--extra %)
else
	$(BIN)/uv pip install --quiet --python $(BIN)/python --resolution $(RESOLUTION) --upgrade --editable '.$(EXTRA:%=[%])'
endif
	@touch $@
