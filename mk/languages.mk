# The tests of what C, C++ and Fortran users touch.

EXAMPLES := $(wildcard c_examples/*.c fortran/examples/*.f90)
C_TESTS := $(addprefix tests/c/,main.c atoms.c bad_input.c solving.c independence.c checker.c grid.c single.c preconditioner.c \
                                held.c relaxation.c target_value.c)
C_TEST_PROGRAMS := $(addprefix $(BUILD)/tests/c/,main resume traps full_heap)
FORTRAN_TESTS := $(addprefix tests/fortran/,support.f90 arguments.f90 atoms.f90 features.f90 grids.f90 single.f90 \
                                            held.f90 relaxation.f90 target_value.f90 main.f90)
WIDE_FORTRAN = -fdefault-integer-8 -fdefault-real-8 $(if $(FORTRAN_CHECKS),$(FORTRAN_CHECKS) -fcheck=all -fcheck=no-array-temps)
LANGUAGE_TESTS := $(addprefix test-,interface c fortran examples tutorial released mpi install snippets)

.PHONY: $(LANGUAGE_TESTS) test-crate test-tools test-flang test-fpm lint-shell

TEST_SUITES += $(LANGUAGE_TESTS)

test-tools: mpi-packages
	@mk/need g++ valgrind cmake git

test-interface: library test-tools
	tests/interface.sh $(RELEASE)/libvarmet.so

test-c: $(C_TEST_PROGRAMS) | test-tools
	tests/c/run.sh $^

test-fortran: $(BUILD)/tests/fortran/main $(BUILD)/tests/fortran/wide | test-tools
	tests/fortran/run.sh $^

test-examples: $(call programs,$(EXAMPLES))
	tests/examples.sh $^

test-tutorial: library legacy $(ARCHIVE)
	@mk/need liblbfgsb-dev
	$(MAKE) --silent install DESTDIR= PREFIX=$(BUILD)/tutorial
	tests/tutorial.sh $(BUILD)/tutorial

test-released: library $(MPI_MODULES)
	CC="$(CC)" FC="$(FC)" MPICC="$(MPICC)" MPIFC="$(MPIFC)" tests/released/run.sh $(RELEASE) $(MODULES)

test-mpi: $(BUILD)/tests/mpi/from_c $(BUILD)/tests/mpi/from_fortran
	tests/mpi/run.sh $^

test-install: library test-tools
	+tests/packages/install.sh $(CC) $(CXX) $(FC)

test-crate: library test-tools
	CARGO="$(CARGO)" CARGO_TARGET_DIR=$(dir $(RELEASE)) tests/packages/crate.sh $(FEATURES)

test-snippets: library legacy test-tools $(MPI_MODULES)
	tests/snippets.sh $(RELEASE) $(MODULES) $(LEGACY) $(abspath README.md $(wildcard docs/*.md))

# Too slow for every change: LLVM's Fortran compiler, and fpm.
EXTENDED_SUITES += test-flang test-fpm

test-flang:
	@mk/need flang-19
	$(MAKE) FC=flang-new-19 FORTRAN_CHECKS= BUILD=$(BUILD)/flang test-fortran test-install \
		test-examples EXAMPLES="$(filter-out %_mpi.f90,$(wildcard fortran/examples/*.f90))"

FPM_VENV := $(BUILD)/fpm-venv
test-fpm: $(FPM_VENV)/installed test-tools
	+tests/packages/fpm.sh $(FPM_VENV)/bin/fpm

$(FPM_VENV)/installed:
	@mk/need python3-venv
	$(PYTHON) -m venv --clear $(@D)
	$(@D)/bin/pip install --quiet fpm==0.12.0
	@touch $@

$(BUILD)/tests/c/main: $(C_TESTS)
$(BUILD)/tests/c/resume: tests/c/resume.c
$(BUILD)/tests/c/traps: tests/c/traps.c
$(BUILD)/tests/c/full_heap: tests/c/full_heap.c
$(C_TEST_PROGRAMS): tests/c/support.h include/varmet.h Cargo.toml | library
	@mkdir -p $(@D)
	$(CC) $(C_OPTIONS) -pthread -DVERSION='"$(VERSION)"' $(filter %.c,$^) $(LINK_VARMET) -o $@

$(BUILD)/tests/fortran/main: $(FORTRAN_TESTS) $(MODULES)/varmet.o | library
	@mkdir -p $@.modules
	$(FC) $(FORTRAN_OPTIONS) $^ $(LINK_VARMET) -o $@

# As many codes are built: with default integers and reals of 64 bits.
$(BUILD)/tests/fortran/wide: fortran/varmet.f90 $(FORTRAN_TESTS) | library
	@mkdir -p $@.modules
	$(FC) $(WIDE_FORTRAN) -J$@.modules $^ $(LINK_VARMET) -o $@

$(BUILD)/tests/mpi/from_c: tests/mpi/from_c.c tests/c/support.h $(wildcard include/*.h) | library mpi-packages
	@mkdir -p $(@D)
	$(MPICC) $(C_OPTIONS) $< $(LINK_VARMET) -o $@

$(BUILD)/tests/mpi/from_fortran: tests/fortran/support.f90 tests/mpi/from_fortran.f90 $(MPI_MODULES) | library
	@mkdir -p $@.modules
	$(MPIFC) $(FORTRAN_OPTIONS) $^ $(LINK_VARMET) -o $@

LINTERS += lint-shell
lint-shell:
	@mk/need shellcheck
	shellcheck --external-sources --source-path=SCRIPTDIR $(filter-out %.mk,$(wildcard mk/*)) .ci/run $(wildcard tests/*.sh tests/*/*.sh python/tests/*.sh)
