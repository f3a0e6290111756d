# The differential test against L-BFGS-B 3.0 (docs/benchmarks.md).
#   make test-differential [DIFFERENTIAL="--seeds 1-20 --families rayleigh"]

DIFFERENTIAL ?= --brief
DIFFERENTIAL_PROGRAM := $(BUILD)/tests/differential

.PHONY: test-differential differential-program
TEST_SUITES += test-differential

# The original goes by its path, so that the search path cannot put the drop-in in its place.
test-differential: $(DIFFERENTIAL_PROGRAM) library legacy
	@mk/need liblbfgsb-dev
	OPENBLAS_NUM_THREADS=1 $< --original "$$($(CC) -print-file-name=liblbfgsb.so.0)" \
		--varmet $(RELEASE)/libvarmet.so --drop-in $(LEGACY)/liblbfgsb.so.0 $(DIFFERENTIAL)

differential-program: $(DIFFERENTIAL_PROGRAM)
$(DIFFERENTIAL_PROGRAM): $(wildcard tests/differential/*.[ch]) include/varmet.h
	@mkdir -p $(@D)
	$(CC) $(C_OPTIONS) -O2 -ffp-contract=off -D_GNU_SOURCE -pthread $(filter %.c,$^) -ldl -lm -o $@
