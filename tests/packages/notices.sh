#!/usr/bin/env bash
# notices.sh PREFIX: the installed notices cover the code in the installed libraries, and bear out the README.
. "$(dirname "$0")/../support.sh"
notices=$1/share/doc/varmet/THIRD-PARTY-NOTICES

# The libraries' own symbols tell which crates they hold, whatever cargo says.
nm --demangle "$1/lib/libvarmet.so" | sed -nE 's/^\w+ [tT] <?([a-z][a-z0-9_]+)::.*/\1/p' | sort -u >crates
# The drop-ins have no symbols, but name the sources in their panic messages.
cat "$1"/lib/varmet/legacy/*.so.0 | grep -aoE '/[a-z][a-z0-9_-]+-[0-9]+\.[0-9]+\.[0-9]+/src/' |
  sed -E 's|^/(.*)-[0-9.]+/src/|\1|' | sort -u >crates_of_drop_ins
for list in crates crates_of_drop_ins; do
  grep -qx nabo $list || fail "the $list were not recognised"
  while read -r crate; do
    case $crate in varmet | std_detect | panic_unwind) continue ;; esac # ours, and parts of std
    grep -qE "^(Crate |  (\w+, )*)${crate//[-_]/[-_]}[ ,]" "$notices" || fail "$crate has no notice"
  done <$list
done

awk '/^Crate / { crate = $2; lacking[crate] } /Permission is hereby granted/ { delete lacking[crate] }
     END { for (crate in lacking) print crate }' "$notices" >lacking
[ ! -s lacking ] || fail "these crates have no MIT licence, which docs/install.md promises: $(xargs <lacking)"

quietly make -C "$root" install-legacy DESTDIR= PREFIX="$scratch/drop-ins"
cmp "$notices" drop-ins/share/doc/varmet/THIRD-PARTY-NOTICES || fail "the drop-ins alone come without the notices"

# credits EXPECTED [LIBRARY]: which of OpenBLAS and libgfortran the notices for that library name.
credits() {
  quietly "$root/mk/notices" written "${@:2}"
  [ "$(sed -nE 's/^(OpenBLAS|libgfortran), .*/\1/p' written | xargs)" = "$1" ] || fail "the notices of ${2-a bundle} should add '$1'"
}
echo 'double cblas_ddot(); int main(void) { return cblas_ddot(0, 0, 1, 0, 1); }' >dot.c
quietly cc -s dot.c -lopenblas -o shared_blas
quietly cc -s dot.c -l:libopenblas.a -lpthread -lm -o static_blas
echo 'print *, 1; end' >print.f90
quietly gfortran -s -static-libgfortran print.f90 -o static_runtime
credits "" shared_blas
credits OpenBLAS static_blas
credits libgfortran static_runtime
credits "OpenBLAS libgfortran"
