# The tests of building with another BLAS. Each builds the library again, which is too slow for every change.

BLAS_TESTS := test-other-blas test-link-flags test-blas-features

.PHONY: $(BLAS_TESTS)

EXTENDED_SUITES += $(BLAS_TESTS)

test-other-blas:
	@mk/need libblas-dev
	+tests/packages/other_blas.sh $(BUILD)/other-blas

test-link-flags: packages
	+tests/packages/link_flags.sh $(BUILD)/link-flags

test-blas-features: packages
	@mk/need libblis-serial-dev libblas-dev git
	CARGO="$(CARGO)" CARGO_TARGET_DIR=$(BUILD)/blas-features tests/packages/blas_features.sh
