#!/usr/bin/env bash
# fpm.sh FPM: builds and runs a Fortran project that names this tree as a git dependency, as in docs/install.md.
. "$(dirname "$0")/../support.sh"
quietly make -C "$root" install DESTDIR= PREFIX="$scratch/prefix"
commit_copy "$root" varmet.git

mkdir -p model/app model/src
cp "$root/fortran/tutorial/membrane.f90" model/src
cp "$root/fortran/examples/diagonal.f90" model/app/main.f90
cat >model/fpm.toml <<TOML
name = "model"

[dependencies]
varmet = { git = "file://$scratch/varmet.git" }
TOML
cd model
LIBRARY_PATH=$scratch/prefix/lib LD_LIBRARY_PATH=$scratch/prefix/lib quietly "$1" run

grep -qx "version = \"$(PKG_CONFIG_PATH=$scratch/prefix/lib/pkgconfig pkg-config --modversion varmet)\"" "$root/fpm.toml" ||
  fail "fpm.toml has another version than the library"
