# The drop-in libraries. Each is cut from the one archive of legacy/, by the list in legacy/exports/.

LEGACY := $(BUILD)/legacy
LEGACY_NAMES := lbfgsb lbfgs m1qn3 plis
LEGACY_LIBRARIES := $(foreach name,$(LEGACY_NAMES),$(addprefix $(LEGACY)/lib$(name),.a .so .so.0))
LEGACY_CLIENTS := python3-scipy python3-pytest liblbfgsb-dev liblbfgsb-examples liblbfgs-dev \
                  libalgorithm-lbfgs-perl g++

.PHONY: legacy legacy-archive install-legacy test-legacy
.SECONDARY: $(LEGACY_NAMES:%=$(LEGACY)/objects/%.o)

ifeq ($(SYSTEM),Linux)
all: legacy
install: install-legacy
endif
legacy: $(LEGACY_LIBRARIES)

# Cargo knows whether it is out of date.
$(RELEASE)/libvarmet_legacy.a: legacy-archive ;
legacy-archive: packages
	$(CARGO) build --release $(CARGO_FLAGS) --package varmet-legacy

$(LEGACY)/c/%.o: legacy/c/%.c legacy/c/lb3.h
	@mkdir -p $(@D)
	$(CC) $(C_OPTIONS) -fPIC -fno-common -fno-lto -c $< -o $@

$(LEGACY)/c/forward_%.o: legacy/c/forward.c
	@mkdir -p $(@D)
	$(CC) $(C_OPTIONS) -fPIC -fno-lto -DNAME=$* -c $< -o $@

# The names that a rule's forward_NAME.o stand for.
forwarded = $(patsubst $(LEGACY)/c/forward_%.o,%,$(filter $(LEGACY)/c/forward_%.o,$^))

# One object with what the exports reach, in which all else is local: so the libraries link beside each other,
# libvarmet and any other Rust code. A client may have its own routine of a forwarded name.
$(LEGACY)/objects/%.o: legacy/exports/% $(RELEASE)/libvarmet_legacy.a
	@mkdir -p $(@D)
	$(LD) -r --gc-sections --force-group-allocation --strip-debug $(addprefix -u ,$(shell cat $<) $(addprefix forward_,$(forwarded))) \
	      $(filter %.o,$^) $(filter %.a,$^) -o $@
	$(OBJCOPY) --keep-global-symbols=$< $(addprefix --weaken-symbol=,$(forwarded)) \
	           $(foreach name,$(forwarded),--redefine-sym $(name)=own_$(name) --redefine-sym forward_$(name)=$(name)) \
	           --strip-unneeded --remove-section=.llvmbc --remove-section=.llvmcmd $@

$(LEGACY)/objects/lbfgsb.o: $(LEGACY)/c/forward_timer_.o
$(LEGACY)/objects/lbfgs.o: $(LEGACY)/c/lb3_defaults.o $(LEGACY)/c/forward_mcsrch_.o
$(LEGACY)/objects/m1qn3.o: $(patsubst %,$(LEGACY)/c/forward_%.o,euclid_ ctonbe_ ctcabe_ simul_rc_)
$(LEGACY)/liblbfgs.a $(LEGACY)/liblbfgs.so.0: $(LEGACY)/c/lb3.o
$(LEGACY)/libplis.a $(LEGACY)/libplis.so.0: $(LEGACY)/c/stat.o

# It calls the program's OBJ and DOBJ by name.
$(LEGACY)/libplis.so.0: private ALL_DEFINED :=

$(LEGACY)/lib%.a: $(LEGACY)/objects/%.o
	@rm -f $@
	$(AR) rcs $@ $^

$(LEGACY)/lib%.so.0: $(LEGACY)/objects/%.o
	$(CC) -shared $(LDFLAGS) -Wl,-soname,$(@F) $^ $(SHARED_LIBS) -o $@

$(LEGACY)/lib%.so: $(LEGACY)/lib%.so.0
	ln -sf $(<F) $@

# drop_in_pc(library, name for pkg-config, version): under the original's name and version, where it has them.
drop_in_pc = $(call fill,drop-in.pc,lib/varmet/legacy/pkgconfig,$(2).pc,s|@LIBRARY@|$(1)|; s|@PACKAGE@|$(2)|; s|@REPLACES@|$(3)|)

# Neither folder is on a search path, so nothing of the system's is replaced unasked.
install-legacy: legacy install-notices
	install -d "$(installed)/lib/varmet/legacy/pkgconfig" "$(installed)/include/varmet/legacy"
	install -m 644 legacy/include/lbfgs.h legacy/fortran/lbfgsb.f90 "$(installed)/include/varmet/legacy"
	$(call drop_in_pc,lbfgsb,lbfgsb,3.0)
	$(call drop_in_pc,lbfgs,liblbfgs,1.10)
	$(call drop_in_pc,m1qn3,m1qn3,3.3)
	$(call drop_in_pc,plis,plis,$(VERSION))
	install -m 644 $(filter %.a,$(LEGACY_LIBRARIES)) "$(installed)/lib/varmet/legacy"
	install -m 755 $(filter %.so.0,$(LEGACY_LIBRARIES)) "$(installed)/lib/varmet/legacy"
	for name in $(LEGACY_NAMES); do ln -sf lib$$name.so.0 "$(installed)/lib/varmet/legacy/lib$$name.so"; done

# The tests use the libraries as they are installed.
# They take longest, so they start first.
TEST_SUITES := test-legacy $(TEST_SUITES)
test-legacy: legacy $(ARCHIVE)
	@mk/need $(LEGACY_CLIENTS)
	$(MAKE) --silent install DESTDIR= PREFIX=$(LEGACY)/installed
	LEGACY=$(LEGACY)/installed/lib/varmet/legacy LIBVARMET=$(LEGACY)/installed/lib/libvarmet.a \
	STATIC_LIBS="$(STATIC_LIBS)" OPENBLAS_NUM_THREADS=1 \
	$(PYTHON) -B -m pytest -q -p no:cacheprovider --basetemp=$(LEGACY)/tests legacy/tests
