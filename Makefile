# Each target installs what it needs into $(VENV) first.
PYTHON ?= python3
VENV ?= .venv
RESULTS ?= results
FIGURES ?= figures
REPORT ?= report.html

# pip installs no bytecode here, to save time, so let Python store the bytecode that it makes later.
unexport PYTHONDONTWRITEBYTECODE

BIN := $(VENV)/bin
CONFIGS := $(addprefix configs/,$(addsuffix .yaml,fig1 fig2 fig3 fig4 fig5 fig6 fig7 fig8 exact-zone beyond coast field city radios bay privacy))

.PHONY: run test lint check-install figures check check-report check-notebook manual docs bench

## Compute the paper's Fig. 3 anew, and draw it. It goes to out/, which git ignores.
run: RESULTS = out/results
run: FIGURES = out/figures
run: $(VENV)/core
	@$(BIN)/pzbf run configs/fig3.yaml --force --out $(RESULTS)
	@$(BIN)/pzbf plot fig3 --results $(RESULTS) --out $(FIGURES)

test: $(VENV)/all
	$(BIN)/pytest -q -n 2 --dist worksteal

lint: $(VENV)/all
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

## Compute whatever $(RESULTS) lacks, draw every figure, and score the claims. FORCE=1 computes it all.
figures: $(VENV)/all
	$(BIN)/pzbf run $(CONFIGS) --out $(RESULTS) $(if $(FORCE),--force)
	$(BIN)/pzbf plot --results $(RESULTS) --out $(FIGURES)
	$(BIN)/pzbf claims --results $(RESULTS) --sensitivity $(if $(FORCE),--force)

## Fail if a panel is missing, a design breaks a limit, a verdict differs from the committed one, or a
## figure has text that overlaps or is cut off, in either style.
check: $(VENV)/all
	$(BIN)/python tools/check_figures.py $(RESULTS) $(FIGURES) $(CONFIGS)

## Write the report of $(RESULTS), and use it in a headless Chromium. It fails without one.
check-report: $(VENV)/all
	$(BIN)/pzbf report --results $(RESULTS) --out $(REPORT)
	$(BIN)/python tools/check_report.py $(REPORT)

## Fail unless wheels exist for each platform, and a short study runs on the oldest libraries that we allow.
check-install: $(VENV)/all
	$(BIN)/python tools/check_install.py

## Run the example notebook in a Jupyter kernel.
check-notebook: $(VENV)/all
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/python tools/check_notebook.py configs/first-study.ipynb

## Build the manual as a site with search, in out/manual/. A broken link fails it.
manual: $(VENV)/all
	$(BIN)/mkdocs build --strict

## Rewrite the generated parts of the docs from the committed results.
docs: $(VENV)/all
	$(BIN)/python tools/update_docs.py

## Measure speed against release 1.1.0, and rewrite the tables of docs/reference/benchmarks.md.
bench: $(VENV)/all
	$(BIN)/python -m benchmarks --write

$(VENV)/core: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("pzbf needs Python 3.11 or later; name one with PYTHON=")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --no-compile --editable .
	@touch $@

$(VENV)/all: $(VENV)/core
	$(BIN)/pip install --quiet --no-compile --editable '.[cluster,sites,dev]'
	@$(BIN)/python tools/warm_up.py
	@touch $@
