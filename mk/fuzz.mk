# make fuzz [FUZZ_SECONDS=...]: fuzzes the checkpoint reader. It is not part of `make test`.

FUZZ_SECONDS ?= 300
FUZZ_CORPUS := $(CURDIR)/fuzz/corpus/checkpoint

.PHONY: fuzz lint-fuzz

# Without a sanitizer, which would need nightly Rust; assertions and overflow checks are on.
fuzz: packages
	@mk/need g++
	@$(CARGO) fuzz --version >/dev/null 2>&1 || $(CARGO) install --locked cargo-fuzz
	@mkdir -p $(FUZZ_CORPUS)
	VARMET_FUZZ_CORPUS=$(FUZZ_CORPUS) $(CARGO) test $(CHECK_FLAGS) --test rust checkpoints::damage::mutated
	VARMET_LINK_FLAGS= VARMET_BLAS="$(BLAS_LIBS)" $(CARGO) fuzz run --sanitizer none --codegen-units 16 checkpoint -- \
	  -max_total_time=$(FUZZ_SECONDS) -timeout=20 -malloc_limit_mb=128 -use_value_profile=1

LINTERS += lint-fuzz
lint-fuzz:
	rustfmt --check --edition 2024 fuzz/src/checkpoint.rs
