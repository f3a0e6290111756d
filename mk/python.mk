# The Python package: the library that pip puts into it (python/build_hook.py), and its tests.

PYTHON_BUILD := $(BUILD)/python
PYTHON_VENV := $(BUILD)/python-venv
ASE_RACE := $(BUILD)/ase-race

# The package holds the installed archive and OpenBLAS's, with all but varmet_* hidden, so that it needs no system BLAS
# and never meets NumPy's. With another BLAS, or an OpenBLAS that has no archive, it holds the usual shared library.
OPENBLAS_ARCHIVE = $(firstword $(wildcard $(patsubst -L%,%/libopenblas.a,$(filter -L%,$(OPENBLAS_LIBS))) \
                                          $(shell $(CC) -print-file-name=libopenblas.a)))

.PHONY: python-library test-python test-wheel ase-race-packages

python-library: $(PYTHON_BUILD)/libvarmet.so
	CARGO="$(CARGO)" mk/notices $(PYTHON_BUILD)/THIRD-PARTY-NOTICES $<

$(PYTHON_BUILD)/libvarmet.so: $(if $(filter Linux,$(SYSTEM)),$(ARCHIVE),library) python/one_thread.c python/exports.map
	@mkdir -p $(@D)
	$(if $(and $(filter Linux,$(SYSTEM)),$(if $(BLAS),,$(OPENBLAS_ARCHIVE))),$(link_with_openblas),$(copy_shared))

link_with_openblas = $(CC) -shared -fPIC -s $(LDFLAGS) -Wl,--whole-archive $(ARCHIVE) -Wl,--no-whole-archive \
                     python/one_thread.c -Wl,--wrap=openblas_num_threads_env $(OPENBLAS_ARCHIVE) $(SYSTEM_LIBS) \
                     -Wl,--version-script=python/exports.map,--gc-sections $(ALL_DEFINED) -o $@
copy_shared = @echo "The Python package will need this machine's BLAS." >&2 && cp $(RELEASE)/$(SHARED) $@

TEST_SUITES += test-python
test-python: $(PYTHON_VENV)/installed library mpi-packages
	+$(PYTHON_VENV)/bin/pip install --quiet --no-build-isolation --no-deps --force-reinstall .
	python/tests/run.sh $(PYTHON_VENV)/bin/python

# The git URL builds the library again.
EXTENDED_SUITES += test-wheel
test-wheel: test-tools
	@mk/need python3-venv
	+python/tests/wheel.sh $(PYTHON)

# The package and Sella for `make bench`, in a folder of their own, since FIELD_VENV is to be left as it is.
ase-race-packages: library $(filter $(OWN_FIELD_VENV)/%,$(FIELD_VENV)/installed)
	+$(FIELD_VENV)/bin/pip install --quiet --no-deps --upgrade --target $(ASE_RACE) --requirement benches/field/sella.txt .

$(PYTHON_VENV)/installed: python/tests/requirements.txt
	@mk/need python3-venv
	$(PYTHON) -m venv --clear $(@D)
	$(@D)/bin/pip install --quiet --no-compile --requirement $^
	@touch $@
