PYTHON ?= python3
JOBS ?= -1
OUT ?= out

SHELL := bash
BIN := .venv/bin
LOWEST := .venv-lowest
NEWEST := .venv-newest
SLPMM := $(BIN)/python -m slpmm
PYTEST := -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal
FIGURES := figure1 figure2 figure3 figure4 figure5
BYTECODE_TESTS := tests/engine tests/runners/reuse
PAPER_DATA := gisette cina mnist dax dowjones sp100 dowjones_30000

.PHONY: help demo figures $(FIGURES) rates reproduction leaderboard standings referee docs gallery bench bench-all bench-networks test test-slow test-lowest test-newest regression lint check-install lock
.DEFAULT_GOAL := help
.NOTPARALLEL:

help: ## list these targets
	@awk -F ':.*## ' '/^[^ \t]+:.*## / { sub(/\$$\(FIGURES\)/, "figure1 ... 5", $$1); printf "  make %-15s %s\n", $$1, $$2 }' Makefile
	@echo "Variables: JOBS (default -1, all cores), OUT (default out), PYTHON (default python3), SLPMM_DATA."

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("slpmm needs Python 3.11 or later; try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml requirements.lock | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint requirements.lock --editable .
	@touch $@

.venv/installed-all: pyproject.toml requirements.lock | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint requirements.lock --editable '.[cluster,cutest,data,dev]'
	@touch .venv/installed $@

.venv/installed-docs: .venv/installed
	$(BIN)/python -m pip install --quiet --constraint requirements.lock --editable '.[docs]'
	@touch $@

# PyTorch is large, so only the targets that cannot do without it install it.
.venv/installed-torch: .venv/installed-all
	$(BIN)/python -m pip install --quiet --constraint requirements.lock torch==2.13.0 cooper-optim==1.0.1
	@touch $@

demo: .venv/installed ## six methods on three problems, with no download
	$(SLPMM) run experiment=demo --jobs $(JOBS) --out "$(OUT)/demo"

$(FIGURES): .venv/installed ## one of the paper's figures
	$(SLPMM) run experiment=$@ --jobs $(JOBS) --out "$(OUT)/$@"

# The figures run side by side, longest first: starting workers for each would take longer than most of their runs.
figures: .venv/installed ## all five; draws what it can, then names any missing data
	@set -o pipefail; cores=$$($(BIN)/python -c 'import os; print(os.cpu_count() if $(JOBS) < 0 else $(JOBS))'); \
	printf 'figure%s\n' 3 1 5 2 4 | xargs -n 1 -P $$cores sh -c \
	    'said=$$($(SLPMM) run experiment=$$2 --jobs $$0 --out "$$1/$$2"); code=$$?; echo "$$said"; exit $$code' \
	    $$(((cores + 4) / 5)) "$(OUT)" 2>&1 | cat; status=$$?; \
	echo; echo "Drawn:"; ls "$(OUT)"/figure[1-5]/figures/figure[1-5].pdf; \
	[ $$status -eq 0 ] || SLPMM_OFFLINE=1 $(SLPMM) data fetch $(PAPER_DATA) > /dev/null; exit $$status

rates: .venv/installed ## the convergence rates of the paper's theorems
	$(SLPMM) run experiment=rates --jobs $(JOBS) --out "$(OUT)/rates"

reproduction: .venv/installed ## rewrite the tables of docs/reproduction.md
	$(BIN)/python benchmarks/reproduction.py --jobs $(JOBS) --out "$(OUT)"

leaderboard: .venv/installed-all ## run what the built-in methods' entries lack; it needs all the data, and resumes
	$(BIN)/python benchmarks/leaderboard.py --jobs $(JOBS)
	$(BIN)/python benchmarks/standings.py

standings: .venv/installed ## rewrite the manual's tables of the leaderboard, without any run
	$(BIN)/python benchmarks/standings.py

referee: .venv/installed ## run the leaderboard's leading methods under other rules
	$(BIN)/python benchmarks/referee.py --jobs $(JOBS)

docs: .venv/installed-docs ## build the manual as a site in OUT/site; a warning fails it
	$(BIN)/python docs/site/build.py "$(OUT)/site"

gallery: .venv/installed-torch ## run the examples, and keep their pictures in docs/gallery; one needs JAX
	cd docs/gallery && for example in ../../examples/*.py; do ../../$(BIN)/python $$example || exit; done

bench: .venv/installed ## speed beside a NumPy baseline and a fused loop
	$(BIN)/python benchmarks/speed.py

bench-all: bench ## also whole figures, commands, long sweeps and large shapes
	for name in counting commands sweeps long_runs shapes storage; do $(BIN)/python benchmarks/$$name.py || exit; done

bench-networks: .venv/installed-torch ## the PyTorch optimizer and from_torch, beside Cooper
	$(BIN)/python benchmarks/networks.py --jobs $(JOBS)

test: .venv/installed-all ## the quick tests, which touch every module
	$(BIN)/python $(PYTEST) -m "not slow"

test-slow: .venv/installed-all ## the other tests
	$(BIN)/python $(PYTEST) -m slow

$(LOWEST)/installed: pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	sed -n '/^dependencies/,/^dev/p' pyproject.toml | grep -oE '"[^"]+>=[0-9.]+' | \
	    sed -E 's/"//; s/\[.*\]//; s/>=/==/' > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/python -m pip install --quiet --constraint $(LOWEST)/constraints.txt --editable '.[cluster,cutest,data]' \
	    hypothesis pytest pytest-xdist
	@touch $@

# Old libraries warn about each other, so here a warning is no error.
test-lowest: $(LOWEST)/installed ## the regression gate and the tests, at the lowest versions that pyproject.toml allows
	$(LOWEST)/bin/python -m slpmm check --jobs $(JOBS)
	$(LOWEST)/bin/python $(PYTEST) --override-ini filterwarnings=

$(NEWEST)/installed: pyproject.toml requirements.lock
	"$$($(PYTHON) .ci/newest-python.py)" -m venv --clear $(NEWEST)
	$(NEWEST)/bin/python -m pip install --quiet --constraint requirements.lock --editable . hypothesis pytest pytest-xdist
	@touch $@

# Compiling a method and finding its key both read Python's bytecode, which changes with every version.
test-newest: $(NEWEST)/installed ## the engine's and the keys' tests, on the newest Python here
	$(NEWEST)/bin/python --version
	$(NEWEST)/bin/python $(PYTEST) $(BYTECODE_TESTS)

regression: .venv/installed-all ## compare fixed-seed runs with the reference numbers
	$(SLPMM) check --jobs $(JOBS)

lint: .venv/installed-all ## ruff on all code, mypy and the import rules on the source
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

check-install: .venv/installed-all ## run the demo and the manual from a wheel, and install from a git URL
	bash .ci/check-install

lock: ## pin the newest versions in requirements.lock
	@folder=$$(mktemp -d) && $(PYTHON) -m venv "$$folder" && "$$folder/bin/pip" install --quiet '.[cluster,cutest,data,dev,docs]' && \
	{ head -n 1 requirements.lock; "$$folder/bin/pip" freeze --exclude slpmm; } > "$$folder/lock" && \
	cp "$$folder/lock" requirements.lock && rm -r "$$folder"
