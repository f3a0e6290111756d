# make run, make test, make install PREFIX=..., make dist, make bench. The parts are in mk/.

PREFIX ?= /usr/local
# A relative prefix would mean nothing in the pkg-config file.
override PREFIX := $(if $(filter /%,$(firstword $(PREFIX) /)),,$(CURDIR)/)$(PREFIX)
CARGO ?= cargo
ifeq ($(origin FC),default)
FC := gfortran
endif

VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
RUST_VERSION := $(shell sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
RELEASE := $(abspath $(or $(CARGO_TARGET_DIR),target)/$(CARGO_BUILD_TARGET)/release)
BUILD := $(CURDIR)/build
WARNINGS := -Wall -Wextra -Werror

# Another BLAS in place of OpenBLAS, as linker flags: make BLAS="-lblis".
BLAS ?=
RUN_PATH := -Wl,-rpath,
OPENBLAS_LIBS = $(or $(shell pkg-config --libs openblas 2>/dev/null),-lopenblas)
BLAS_LIBS = $(strip $(or $(BLAS),$(OPENBLAS_LIBS)) $(patsubst -L%,$(RUN_PATH)%,$(filter -L%,$(BLAS))))
# What libvarmet.a needs: the BLAS, and the C library for Rust's standard library.
SYSTEM_LIBS := -lpthread -ldl -lm
STATIC_LIBS = $(BLAS_LIBS) $(SYSTEM_LIBS)

FEATURES = varmet/heap-reserve $(shell mk/has-rust 1.89 && echo varmet/avx512)
BLAS_FLAGS = --locked $(if $(BLAS),--no-default-features)
CARGO_FLAGS = $(BLAS_FLAGS) $(addprefix --features=,$(FEATURES))
# One set of features for the tests and the linters, so that they share what they build. It leaves out AVX-512,
# so the Rust tests run the AVX2 kernels, and the other suites the widest that the processor has.
CHECK_FLAGS = --workspace $(BLAS_FLAGS) --features=varmet/header

# The archive and the drop-in libraries need GNU binutils or the GNU C library, so `make` builds them on Linux alone.
SYSTEM := $(shell uname -s)
ifeq ($(SYSTEM),Darwin)
shared_library = libvarmet$(1).dylib
SHARED_LIBS = $(BLAS_LIBS)
else
shared_library = libvarmet.so$(1)
# A BLAS that lacks a routine stops the build.
ALL_DEFINED := -Wl,-z,defs
# The parts of a BLAS such as MKL need each other without saying so.
SHARED_LIBS = -Wl,--no-as-needed $(BLAS_LIBS) -Wl,--as-needed $(SYSTEM_LIBS) $(ALL_DEFINED)
endif
export VARMET_LINK_FLAGS := $(if $(BLAS),$(SHARED_LIBS))
unexport VARMET_BLAS
SHARED := $(call shared_library)
SONAME := $(call shared_library,.0)

# Only the targets for trying and testing varmet install system packages, or stop at a compiler's warning.
ifeq ($(filter-out all library legacy notices install install-% dist dist-source clean,$(MAKECMDGOALS)),)
export INSTALL_PACKAGES := no
WARNINGS := -Wall
endif

.PHONY: all packages library test test-extended test-build test-extended-build test-rust lint lint-rust generated install clean
.DELETE_ON_ERROR:

all: library

packages:
	@CARGO="$(CARGO)" mk/need-rust $(RUST_VERSION)
ifneq ($(INSTALL_PACKAGES),no)
	@mk/need gfortran pkg-config $(if $(BLAS),,libopenblas-dev)
else ifeq ($(BLAS),)
# Advice alone, since the linker may know of an OpenBLAS that pkg-config does not.
	@pkg-config --exists openblas 2>/dev/null || mk/need libopenblas-dev || true
endif

library: packages
	$(CARGO) build --release $(CARGO_FLAGS)
	@ln -sf $(SHARED) $(RELEASE)/$(SONAME)

test-rust: packages
	$(CARGO) test $(CHECK_FLAGS)

LINTERS += lint-rust
lint-rust: packages
	$(CARGO) fmt --all --check
	$(CARGO) clippy --all-targets $(CHECK_FLAGS) -- -D warnings
	RUSTDOCFLAGS="-D warnings" $(CARGO) doc --no-deps $(CHECK_FLAGS)

# Rewrites include/varmet.h and docs/options.md from the code.
generated: packages
	VARMET_REGENERATE=1 $(CARGO) test $(CHECK_FLAGS) --test rust generated

clean:
	$(CARGO) clean
	rm -rf $(BUILD)

include $(sort $(wildcard mk/*.mk))

# All that more than one suite needs, so that the suites can run side by side.
test-build: test-tools all $(MPI_MODULES)
test-extended-build: test-build oldest-rust

# The Rust tests have a build of their own, which starts at once. test-crate is the last suite, since the others
# would wait for its lock on the target folder. With LINT=yes the linters run beside the suites that end last.
test: packages
	@mk/suites $(BUILD)/logs --meanwhile test-rust --first test-build $(TEST_SUITES) test-crate $(if $(LINT),$(LINTERS))

test-extended: packages
	@mk/suites $(BUILD)/logs --first test-extended-build $(EXTENDED_SUITES)

lint: packages
	@mk/suites $(BUILD)/logs $(LINTERS)
