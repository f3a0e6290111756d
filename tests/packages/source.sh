#!/usr/bin/env bash
# Builds and installs the tarball of `make dist-source` as on a cluster: with no network, no crates at hand, and an
# OpenBLAS that only pkg-config knows of.
. "$(dirname "$0")/../support.sh"
quietly make -C "$root" dist-source SOURCE_TARBALL="$scratch/source.tar.gz"
tar -xzf source.tar.gz
[ "$(wc -c <source.tar.gz)" -lt 15000000 ] || fail "the tarball has grown beyond 15 MB"

# Its own soname shows that this one was linked, and not the system's.
mkdir site
cc -shared -fPIC -Wl,-soname,libsite_openblas.so -Wl,--no-as-needed -x c - -lopenblas -o site/libsite_openblas.so <<'C'
double cblas_ddot(int n, const double *x, int incx, const double *y, int incy) {
    double sum = 0;
    for (int i = 0; i < n; i++) sum += x[i * incx] * y[i * incy];
    return sum;
}
C
echo "INPUT($scratch/site/libsite_openblas.so $(cc -print-file-name=libopenblas.so))" >site/libopenblas.so
printf 'Name: openblas\nDescription: A module\nVersion: 1\nLibs: -L%s -lopenblas\n' "$scratch/site" >site/openblas.pc
export PKG_CONFIG_PATH=$scratch/site:$scratch/prefix/lib/pkgconfig
export LD_LIBRARY_PATH=$scratch/site:$scratch/prefix/lib:${LD_LIBRARY_PATH-}

quietly env -u MAKEFLAGS -u CARGO_TARGET_DIR CARGO_HOME="$scratch/no crates" \
  unshare --net --map-root-user make -C varmet-* install PREFIX="$scratch/prefix"

for library in prefix/lib/{libvarmet.so,varmet/legacy/liblbfgsb.so}; do
  readelf -d "$library" | grep libsite_openblas >/dev/null || fail "$library does not use pkg-config's OpenBLAS"
done
# shellcheck disable=SC2046 # the flags are meant to split
quietly cc "$root/c_examples/lennard_jones.c" $(pkg-config --cflags --libs varmet) -lm -o program
quietly ./program
