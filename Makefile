# Each target sets up what it needs in a virtual environment. Choose the interpreter with PYTHON=.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test docs benchmarks clean

demo: $(VENV)/.with-core
	$(BIN)/python examples/demo.py

test: $(VENV)/.with-test
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/pytest -q --numprocesses=auto --maxprocesses=4 --dist=loadfile

docs: $(VENV)/.with-docs
	$(BIN)/sphinx-build -q --fail-on-warning --keep-going --fresh-env docs docs/_build/html

benchmarks: $(VENV)/.with-benchmarks
	$(BIN)/python benchmarks/paper_study.py
	$(BIN)/python benchmarks/defaults.py
	$(BIN)/python benchmarks/scale.py
	$(BIN)/python benchmarks/fuzz.py

clean:
	rm -rf .venv* demo docs/_build docs/generated

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit("scwash needs Python 3.11 or later" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.with-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable '.$(if $(filter-out core,$*),[$*])'
	@touch $@
