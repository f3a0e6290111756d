# The libraries inside programs that are built, linked or run in unusual ways.

.PHONY: test-hosts test-old-processor test-mkl test-mopac

run_hosts = CC="$(CC)" FC="$(FC)" MPICC="$(MPICC)" MPIFC="$(MPIFC)" STATIC_LIBS="$(STATIC_LIBS)" tests/hosts/run.sh $(RELEASE) $(ARCHIVE) $(LEGACY)

TEST_SUITES += test-hosts
test-hosts: $(ARCHIVE) legacy mpi-packages
	$(run_hosts)

EXTENDED_SUITES += test-old-processor
test-old-processor: library
	@mk/need qemu-user
	$(run_hosts) old_processor

EXTENDED_SUITES += test-mkl
MKL_VENV := $(BUILD)/mkl-venv
test-mkl: library $(MKL_VENV)/installed
	MKL=$(MKL_VENV)/lib $(run_hosts) mkl

$(MKL_VENV)/installed:
	@mk/need python3-venv
	$(PYTHON) -m venv --clear $(@D)
	$(@D)/bin/pip install --quiet mkl==2026.2.2
	@touch $@

EXTENDED_SUITES += test-mopac
MOPAC_PREFIX ?= $(BUILD)/mopac
test-mopac: legacy $(MOPAC_PREFIX)/bin/mopac $(filter $(OWN_FIELD_VENV)/%,$(FIELD_VENV)/installed)
	$(FIELD_VENV)/bin/python -B tests/hosts/mopac.py $(MOPAC_PREFIX)/bin/mopac $(LEGACY)/liblbfgsb.so

$(MOPAC_PREFIX)/bin/mopac:
	@command -v micromamba >/dev/null || { echo "test-mopac needs micromamba, to install MOPAC from conda-forge." >&2; exit 1; }
	micromamba create --quiet --yes --prefix $(MOPAC_PREFIX) --override-channels --channel conda-forge mopac=23.2.5
