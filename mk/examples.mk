# How the C and Fortran programs of this tree are built, and `make run`.

CFLAGS ?= -O2 -g
FFLAGS ?= -O2 -g
FORTRAN_CHECKS ?= -std=f2003 -pedantic $(WARNINGS)
MPICC ?= mpicc
MPIFC ?= mpifort

C_OPTIONS = -std=c99 -pedantic $(WARNINGS) $(CFLAGS) -Iinclude
MODULES := $(BUILD)/fortran/modules
MPI_MODULES := $(MODULES)/varmet.o $(MODULES)/varmet_mpi.o
# A program's own modules go beside it, since two programs may use one name.
FORTRAN_OPTIONS = $(FORTRAN_CHECKS) $(FFLAGS) -I$(MODULES) -J$@.modules
LINK_VARMET := $(LDFLAGS) -L$(RELEASE) -Wl,-rpath,$(RELEASE) -lvarmet -lm

# programs(sources): where they are built.
programs = $(addprefix $(BUILD)/,$(basename $(1)))

.PHONY: run mpi-packages

run: $(call programs,fortran/examples/torsion.f90 c_examples/lennard_jones.c)
	@for program in $^; do echo; $$program || exit 1; done

mpi-packages: packages
	@mk/need libopenmpi-dev openmpi-bin

$(MODULES)/varmet.o: fortran/varmet.f90 | packages
	@mkdir -p $(@D)
	$(FC) $(FORTRAN_CHECKS) $(FFLAGS) -J$(@D) -c $< -o $@

$(MODULES)/varmet_mpi.o: fortran/varmet_mpi.f90 $(MODULES)/varmet.o | mpi-packages
	$(MPIFC) $(FORTRAN_CHECKS) $(FFLAGS) -J$(@D) -c $< -o $@

$(BUILD)/c_examples/%: c_examples/%.c include/varmet.h | library
	@mkdir -p $(@D)
	$(CC) $(C_OPTIONS) $< $(LINK_VARMET) -o $@

$(BUILD)/fortran/examples/%: fortran/examples/%.f90 $(MODULES)/varmet.o | library
	@mkdir -p $@.modules
	$(FC) $(FORTRAN_OPTIONS) $^ $(LINK_VARMET) -o $@

$(BUILD)/c_examples/xtb: c_examples/xtb.c include/varmet.h | library
	@mk/need libxtb-dev
	@mkdir -p $(@D)
	$(CC) $(C_OPTIONS) $< $(LINK_VARMET) -lxtb -o $@

$(BUILD)/c_examples/torsion_mpi: c_examples/torsion_mpi.c $(wildcard include/*.h) | library mpi-packages
	@mkdir -p $(@D)
	$(MPICC) $(C_OPTIONS) $< $(LINK_VARMET) -o $@

$(BUILD)/fortran/examples/%_mpi: fortran/examples/%_mpi.f90 $(MPI_MODULES) | library
	@mkdir -p $@.modules
	$(MPIFC) $(FORTRAN_OPTIONS) $^ $(LINK_VARMET) -o $@
