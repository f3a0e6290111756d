# The benchmarks (docs/benchmarks.md), their tests, and the linters for Python.
#   make bench [PARTS="race overhead"] [QUICK=1]      make bench-papers [PAPERS=mohammed] [QUICK=1]

# Debian's own, which sees the packages that mk/need installs.
PYTHON ?= /usr/bin/python3
PARTS ?= race methods ablation applications overhead scaling threads memory
PAPERS ?= luksan mohammed modarres ferrandi gill

BENCH_OUTPUT := $(BUILD)/bench
BENCH_PYTHON := BENCH_OUTPUT=$(BENCH_OUTPUT) BENCH_RELEASE=$(RELEASE) BENCH_LEGACY=$(BUILD)/legacy $(PYTHON)
LINT_VENV := $(BUILD)/lint-venv

.PHONY: bench bench-papers bench-runner bench-packages test-bench lint-python

bench: bench-packages legacy
	$(BENCH_PYTHON) -m benches $(if $(QUICK),--quick) $(PARTS)

bench-papers: bench-packages
	$(BENCH_PYTHON) -m benches $(if $(QUICK),--quick) $(PAPERS)

bench-packages: bench-runner
	@mk/need python3-scipy python3-matplotlib python3-pip

bench-runner: library
	@mk/need python3 liblbfgsb-dev liblbfgs-dev libnlopt-dev
	@mkdir -p $(BENCH_OUTPUT)
	$(CC) -O2 $(WARNINGS) -Iinclude $(wildcard benches/runner/*.c) -o $(BENCH_OUTPUT)/run -ldl -lm

test: test-bench
test-bench: bench-runner
	$(BENCH_PYTHON) -m unittest discover --start-directory benches/tests --top-level-directory . --buffer

lint: lint-python
lint-python: $(LINT_VENV)/installed
	$(LINT_VENV)/bin/ruff format --check .
	$(LINT_VENV)/bin/ruff check .
	$(LINT_VENV)/bin/mypy

$(LINT_VENV)/installed: benches/linters.txt
	@mk/need python3-venv
	$(PYTHON) -m venv --clear $(LINT_VENV)
	$(LINT_VENV)/bin/pip install --quiet --requirement $<
	@touch $@
