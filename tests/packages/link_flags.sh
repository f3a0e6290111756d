#!/usr/bin/env bash
# link_flags.sh FOLDER: builds there with a BLAS that comes in parts, as MKL does, and with one that has no CBLAS.
. "$(dirname "$0")/../support.sh"
folder=$1
export CARGO_PROFILE_RELEASE_OPT_LEVEL=0
build() { make -C "$root" BUILD="$folder" CARGO_TARGET_DIR="$folder/target" BLAS="-L$scratch $1" "${@:2}"; }

# The interface needs the core, and does not say so. The core needs OpenBLAS, which has the other routines.
cat >interface.c <<'C'
double core_dot(int n, const double *x, const double *y);
double cblas_ddot(int n, const double *x, int incx, const double *y, int incy) { return core_dot(n, x, y); }
C
cat >core.c <<'C'
double core_dot(int n, const double *x, const double *y) {
    double sum = 0;
    for (int i = 0; i < n; i++) sum += x[i] * y[i];
    return sum;
}
C
for part in interface core; do
  cc -fPIC -c $part.c
  cc -shared $part.o -o lib$part.so
  ar rcs lib$part.a $part.o
done

# serves FLAGS: programs link with the libraries that these flags give, and solve their problems.
serves() {
  quietly build "$1" "$folder/c_examples/lennard_jones" "$folder/tests/hosts/drop_ins"
  quietly "$folder/c_examples/lennard_jones"
  quietly "$folder/tests/hosts/drop_ins" setulb
  grep -q '^solved' output || fail "setulb did not solve its problem with $1"
  ldd "$folder"/{target/release/libvarmet.so,legacy/liblbfgsb.so} >loaded
}

serves "-linterface -lcore -lopenblas"
[ "$(grep -c libcore.so loaded)" = 2 ] || fail "a part of the BLAS was dropped"

serves "-Wl,-Bstatic,--start-group -lcore -linterface -Wl,--end-group,-Bdynamic -lopenblas"
if grep -E 'lib(core|interface)' loaded; then fail "the flags lost their order"; fi

if build -lcore library >output 2>&1; then fail "a BLAS with no CBLAS was accepted"; fi
grep -q 'undefined.*cblas_' output || { cat output >&2 && fail "the missing routine is not named"; }
