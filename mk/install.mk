# make install PREFIX=... DESTDIR=..., make notices, make dist and make dist-source.

VERSIONED := $(call shared_library,.$(VERSION))
DIST := varmet-$(VERSION)-$(shell uname -m)-$(shell uname -s | tr A-Z a-z)
TARBALL ?= $(BUILD)/$(DIST).tar.gz
SOURCE := varmet-$(VERSION)
SOURCE_TARBALL ?= $(BUILD)/$(SOURCE)-source.tar.gz
# What the pkg-config file says. The tarball's finds its own place.
PKG_CONFIG_PREFIX ?= $(PREFIX)

# Installed in the layout of the source, so that its links hold.
MANUAL := $(wildcard *.md benches/README.md tests/differential/README.md CITATION.cff c_examples/*.c fortran/examples/*.f90 fortran/tutorial/*.f90) \
          $(wildcard python/examples/*.py) $(shell find docs -type f)

NM ?= nm
OBJCOPY ?= objcopy
ARCHIVE := $(BUILD)/libvarmet.a
NOTICES := $(BUILD)/THIRD-PARTY-NOTICES

installed = $(DESTDIR)$(PREFIX)
# fill(name, folder[, installed name, more commands for sed]): installs packaging/name.in.
fill = sed -e 's|@PREFIX@|$(PKG_CONFIG_PREFIX)|; s|@VERSION@|$(VERSION)|; s|@SONAME@|$(SONAME)|' \
           -e 's|@VERSIONED@|$(VERSIONED)|; s|@STATIC_LIBS@|$(STATIC_LIBS)|; s|@LEGACY_NAMES@|$(LEGACY_NAMES)|; $(4)' \
           packaging/$(1).in >"$(installed)/$(2)/$(or $(3),$(1))" && \
       chmod 644 "$(installed)/$(2)/$(or $(3),$(1))"

.PHONY: notices install-notices install-varmet install-archive dist dist-source test-packages

# Cargo knows whether it is out of date.
$(RELEASE)/libvarmet.a: library ;

# One object in which all but varmet_* is local. Cargo's archive would give the program Rust's own sqrt, fmod and
# quadruple arithmetic in place of those of the C library.
$(ARCHIVE): $(RELEASE)/libvarmet.a
	@mkdir -p $(@D)
	$(LD) -r --gc-sections --force-group-allocation --strip-debug \
	      $$($(NM) -D --defined-only $(RELEASE)/libvarmet.so | sed -n 's/.* varmet_/-u varmet_/p') $< -o $(@D)/varmet.o
	$(OBJCOPY) --wildcard --keep-global-symbol='varmet_*' \
	           --strip-unneeded --remove-section=.llvmbc --remove-section=.llvmcmd $(@D)/varmet.o
	@rm -f $@
	$(AR) rcs $@ $(@D)/varmet.o

# A part of `make`, so that a later `make install` downloads nothing. The drop-ins link what libvarmet links.
all: notices
notices: library
	@mkdir -p $(BUILD)
	CARGO="$(CARGO)" mk/notices $(NOTICES) $(RELEASE)/$(SHARED)

# Every target that installs a binary needs this one.
install-notices: notices
	install -d "$(installed)/share/doc/varmet"
	install -m 644 LICENSE-* $(NOTICES) "$(installed)/share/doc/varmet"

install: install-varmet
install-varmet: library install-notices
	install -d "$(installed)/include" "$(installed)/lib/pkgconfig" "$(installed)/lib/cmake/varmet"
	install -m 644 include/*.h fortran/*.f90 "$(installed)/include"
	install -m 755 $(RELEASE)/$(SHARED) "$(installed)/lib/$(VERSIONED)"
	ln -sf $(VERSIONED) "$(installed)/lib/$(SONAME)"
	ln -sf $(SONAME) "$(installed)/lib/$(SHARED)"
	$(call fill,varmet.pc,lib/pkgconfig)
	$(call fill,varmet-config.cmake,lib/cmake/varmet)
	$(call fill,varmet-config-version.cmake,lib/cmake/varmet)
	for file in $(MANUAL); do \
	  install -d "$(installed)/share/doc/varmet/$$(dirname $$file)" && \
	  install -m 644 $$file "$(installed)/share/doc/varmet/$$file" || exit 1; \
	done

ifeq ($(SYSTEM),Linux)
all: $(ARCHIVE)
install: install-archive
endif
install-archive: $(ARCHIVE) install-notices
	install -d "$(installed)/lib"
	install -m 644 $< "$(installed)/lib"

dist:
	rm -rf $(BUILD)/dist
	$(MAKE) install DESTDIR=$(BUILD)/dist PREFIX=/$(DIST) PKG_CONFIG_PREFIX='$$$${pcfiledir}/../..'
	tar -C $(BUILD)/dist --owner=0 --group=0 -czf "$(TARBALL)" $(DIST)
	@echo "Wrote $(TARBALL)"

# The files that git tracks, as they stand, and the crates of Cargo.lock.
dist-source: packages
	rm -rf $(BUILD)/source
	mkdir -p $(BUILD)/source/$(SOURCE)/.cargo
	git ls-files --error-unmatch -z . >$(BUILD)/source/files
	tar --null -T $(BUILD)/source/files -cf $(BUILD)/source/files.tar
	tar -C $(BUILD)/source/$(SOURCE) -xf $(BUILD)/source/files.tar
	CARGO="$(CARGO)" mk/vendor $(BUILD)/source/$(SOURCE)/vendor
	cp packaging/vendored.toml $(BUILD)/source/$(SOURCE)/.cargo/config.toml
	tar -C $(BUILD)/source --owner=0 --group=0 -czf "$(SOURCE_TARBALL)" $(SOURCE)
	rm -rf $(BUILD)/source
	@echo "Wrote $(SOURCE_TARBALL)"

TEST_SUITES += test-packages
test-packages: all test-tools
	@mk/need meson
	rm -rf $(BUILD)/packages
	$(MAKE) --silent install DESTDIR= PREFIX=$(BUILD)/packages
	for check in notices glibc cmake drop_ins meson; do tests/packages/$$check.sh $(BUILD)/packages || exit 1; done
