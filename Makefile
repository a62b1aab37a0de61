# Each target sets up .venv first. Arguments for `nrcrystal run` go in ARGS:
#     make ARGS="--configfile config/quick.yaml"
PYTHON ?= python3
CORES ?= all
BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)
RUN := "$(BIN)/nrcrystal" run --cores $(CORES)

.PHONY: all setup quick report weak-drive finite-size melting plasticity yield-stress fracture chase inertia test lint test-slow test-cluster bench docs reference pins

all: setup
	@$(RUN) $(ARGS)

quick: setup
	@$(RUN) --configfile config/quick.yaml $(ARGS)

report: all
	@$(RUN) $(ARGS) --report report.html

weak-drive finite-size melting plasticity yield-stress fracture chase inertia: setup
	@$(RUN) --configfile config/$(subst -,_,$@).yaml --directory studies/$@ $(ARGS)

test: lint
	"$(BIN)/pytest" -n auto --maxprocesses 4 --dist worksteal $(ARGS)

lint: .venv/test.installed
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"
	"$(BIN)/snakefmt" --check Snakefile workflow/rules workflow/studies
	"$(BIN)/snakemake" --lint

# A workflow takes two cores by itself, so only the other slow tests run side by side.
test-slow: .venv/test.installed
	"$(BIN)/pytest" -m slow -n 2 --dist worksteal --ignore tests/workflow $(ARGS)
	"$(BIN)/pytest" -m slow tests/workflow $(ARGS)

test-cluster: .venv/test.installed
	"$(BIN)/pytest" -m cluster $(ARGS)

bench: .venv/bench.installed
	OPENBLAS_NUM_THREADS=1 "$(BIN)/python" -m benchmarks $(ARGS)

docs: .venv/docs.installed
	"$(BIN)/sphinx-build" --quiet --fail-on-warning --fresh-env docs build/docs
	@echo "The site begins at build/docs/index.html"

reference: setup
	for page in config mixtures; do "$(BIN)/python" -m nrcrystal.sweep.config.reference docs/$$page.md; done

setup: .venv/installed

.venv/installed: envs/requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed: make PYTHON=...")'
	$(PYTHON) -m venv .venv
	"$(BIN)/pip" install --quiet --no-deps --requirement envs/requirements.txt
	"$(BIN)/pip" install --quiet --no-deps --no-build-isolation --editable .
	@echo "Compiling the kernels: about a minute, only once."
	@"$(BIN)/python" -m nrcrystal.warm
	touch $@

.venv/%.installed: envs/%.txt .venv/installed
	"$(BIN)/pip" install --quiet --no-deps --requirement $<
	touch $@

# Pin anew, with uv. The files of the extras list only what they add.
COMPILE := uv pip compile pyproject.toml --quiet --universal --python-version 3.11 --no-header --no-annotate
pins:
	$(COMPILE) --extra cluster --group build > envs/requirements.txt
	for extra in test bench docs; do \
		$(COMPILE) --extra $$extra -c envs/requirements.txt | grep -vxFf envs/requirements.txt > envs/$$extra.txt; \
	done
	sed -i '/^      - /d' envs/conda.yaml
	sed 's/.*/      - "&"/' envs/requirements.txt >> envs/conda.yaml
