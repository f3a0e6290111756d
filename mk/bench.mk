# The benchmarks (docs/benchmarks.md), their tests, and the linters for Python.
#   make bench [PARTS="race overhead"] [QUICK=1] [OPTIONS=NAME=VALUE] [ONLY=PATTERN] [SEEDS="0 1"]
#   make bench-papers [PAPERS=mohammed] [QUICK=1]

# Debian's own, which sees the packages that mk/need installs.
PYTHON ?= /usr/bin/python3
PARTS ?= race halves methods ablation rows field crystals ase surveys guards atoms field-time traffic overhead scaling threads memory
PAPERS ?= luksan mohammed modarres ferrandi gill

BENCH_OUTPUT := $(BUILD)/bench
ABLATION_TARGET := $(BUILD)/ablation
BENCH_PLACES := BENCH_OUTPUT=$(BENCH_OUTPUT) BENCH_RELEASE=$(RELEASE) BENCH_LEGACY=$(BUILD)/legacy \
                BENCH_ABLATION=$(ABLATION_TARGET)/$(CARGO_BUILD_TARGET)/release BENCH_DIFFERENTIAL=$(BUILD)/tests/differential
BENCH_PYTHON := $(BENCH_PLACES) $(PYTHON)
BENCH_FLAGS = $(if $(QUICK),--quick) $(if $(ONLY),--only '$(ONLY)') $(if $(OPTIONS),--options $(OPTIONS))
# The field problems' packages. FIELD_VENV may name an environment that already has them, and is then left as it is.
OWN_FIELD_VENV := $(BUILD)/field-venv
FIELD_VENV ?= $(OWN_FIELD_VENV)
FIELD_PARTS := $(filter field crystals ase surveys guards,$(PARTS))
OTHER_PARTS := $(filter-out $(FIELD_PARTS),$(PARTS))
LINT_VENV := $(BUILD)/lint-venv

.PHONY: bench bench-papers bench-runner bench-packages ablation-library test-bench lint-python

bench: $(if $(filter atoms,$(PARTS)),$(BUILD)/c_examples/xtb)
bench: $(if $(filter ase,$(PARTS)),ase-race-packages)
bench: $(if $(filter guards,$(PARTS)),ablation-library differential-program)
bench: bench-packages legacy $(if $(FIELD_PARTS),$(filter $(OWN_FIELD_VENV)/%,$(FIELD_VENV)/installed))
ifneq ($(OTHER_PARTS),)
	$(BENCH_PYTHON) -m benches $(OTHER_PARTS) $(BENCH_FLAGS)
endif
ifneq ($(FIELD_PARTS),)
	$(BENCH_PLACES) PYTHONPATH=$(ASE_RACE) $(FIELD_VENV)/bin/python -m benches.field $(FIELD_PARTS) $(BENCH_FLAGS) $(if $(SEEDS),--seeds $(SEEDS))
endif

# It has a target folder of its own, so that it can never be installed or timed in the place of the real library.
ablation-library: packages
	CARGO_TARGET_DIR=$(ABLATION_TARGET) $(CARGO) build --release $(CARGO_FLAGS) --features=varmet/ablation

bench-papers: bench-packages
	$(BENCH_PYTHON) -m benches $(if $(QUICK),--quick) $(PAPERS)

bench-packages: bench-runner
	@mk/need python3-scipy python3-matplotlib python3-pip

bench-runner: library
	@mk/need python3 liblbfgsb-dev liblbfgs-dev libnlopt-dev
	@mkdir -p $(BENCH_OUTPUT)
	$(CC) -O2 $(WARNINGS) -Iinclude $(wildcard benches/runner/*.c) -o $(BENCH_OUTPUT)/run -ldl -lm
	$(CC) -O2 $(WARNINGS) -Iinclude benches/parts/field_cost.c -o $(BENCH_OUTPUT)/field_cost -pthread $(LINK_VARMET)

TEST_SUITES += test-bench
test-bench: bench-runner
	$(BENCH_PYTHON) -m unittest discover --start-directory benches/tests --top-level-directory . --buffer

LINTERS += lint-python
lint-python: $(LINT_VENV)/installed
	$(LINT_VENV)/bin/ruff format --check .
	$(LINT_VENV)/bin/ruff check .
	$(LINT_VENV)/bin/mypy

$(LINT_VENV)/installed: benches/linters.txt
$(OWN_FIELD_VENV)/installed: benches/field/requirements.txt
$(LINT_VENV)/installed $(OWN_FIELD_VENV)/installed:
	@mk/need python3-venv
	$(PYTHON) -m venv --clear $(@D)
	$(@D)/bin/pip install --quiet --requirement $^
	@touch $@
