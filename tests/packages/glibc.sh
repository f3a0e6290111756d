#!/usr/bin/env bash
# glibc.sh PREFIX: the shared libraries load on RHEL 9, which has glibc 2.34 and the libgcc of GCC 11.
. "$(dirname "$0")/../support.sh"

for library in "$1"/lib/libvarmet.so "$1"/lib/varmet/legacy/*.so; do
  readelf --version-info "$library" | sed -nE 's/.* Name: ((GLIBC|GCC)_\S+) .*/\1/p' >versions
  grep -q GLIBC_ versions || fail "no versions were read from $library"
  for newest in GLIBC_2.34 GCC_11.0; do
    needed=$({ echo $newest && grep "^${newest%_*}_" versions; } | sort --version-sort | tail -n 1) || true
    [ "$needed" = $newest ] || fail "$library needs $needed: $(nm -Duj "$library" | grep -F "@$needed" | xargs)"
  done
done
